"""The files that `simlab calibrate` writes."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import xarray as xr

from analytic.calibration.result import Calibration
from simlab.io.files import write_bytes
from simlab.lab.drawing import png
from simlab.lab.fits import tables
from simlab.lab.fits.dataset import JOINT, VANILLAS
from simlab.lab.fits.figures import figures
from simlab.lab.results.tables import as_csv, escaped, markdown
from simlab.lab.spec.models import write_model
from simlab.lab.study import Tables
from simlab.market.curve import smooth_curve
from simlab.market.quotes import Market

_SOMETIMES = ("model-vanillas.yaml", "spreads.csv", "spreads.png")
FILES = ("model.yaml", "fit.csv", "dropped.csv", "smiles.png", "report.md", *_SOMETIMES)


def sections(data: xr.Dataset, market: Market) -> Tables:
    yield from tables.tables(data)
    if len(market.dropped):
        kinds = market.dropped.reason.str.replace(r"(?<=bound) .*| '.*'", "", regex=True).value_counts()
        yield (
            "Quotes left out (dropped.csv lists each)",
            kinds.reset_index(name="quotes")[["quotes", "reason"]],
        )


def write_folder(
    folder: Path, fits: Mapping[str, Calibration], data: xr.Dataset, market: Market, command: str
) -> None:
    """The models come first, since they took the time. Files left by an earlier fit are removed."""
    names = {JOINT: "model.yaml", VANILLAS: "model-vanillas.yaml" if JOINT in fits else "model.yaml"}
    for name, fit in fits.items():
        _write_fit(folder / names[name], name, fit, data, market, command)
    frames = {"fit.csv": tables.vanilla_rows(data), "dropped.csv": market.dropped}
    if "spread" in data.dims:
        frames["spreads.csv"] = tables.spread_rows(data)
    images = {f"{name}.png": png(figure) for name, figure in figures(data)}
    contents = {name: as_csv(frame.copy()) for name, frame in frames.items()} | images
    contents["report.md"] = _report(data, market, command, images).encode()
    for name, content in contents.items():
        write_bytes(folder / name, content)
    for name in set(_SOMETIMES) - set(contents) - {names[name] for name in fits}:
        (folder / name).unlink(missing_ok=True)


def _write_fit(
    path: Path, name: str, fit: Calibration, data: xr.Dataset, market: Market, command: str
) -> None:
    errors = fit.errors
    if "spread" in data.dims:
        row = tables.spread_errors(data).set_index("fit").loc[name]
        errors |= {"spread_mae": row["MAE price"], "spread_rmse": row["RMSE price"]}
    longest = max(future.maturity for item in fit.quotes for future in item.product.futures)
    what = "vanillas and calendar spreads" if name == JOINT else "vanillas"
    write_model(
        path,
        fit.model,
        description=f"Fitted to {fit.model_price.size} {what}"
        + (f" of {market.date}." if market.date else "."),
        curve=smooth_curve(market.futures, longest),
        calibration={
            "command": command,
            "errors": {measure: float(f"{error:.4g}") for measure, error in errors.items()},
        },
    )


def _report(data: xr.Dataset, market: Market, command: str, images: Iterable[str]) -> str:
    parts = [f"# Calibration{f' to the quotes of {market.date}' if market.date else ''}"]
    parts += [escaped(text) for text in (f"Made by: {command}", *market.notes)]
    for heading, table in sections(data, market):
        parts += [f"## {heading}", markdown(table)]
    return "\n\n".join([*parts, "## Figures", *(f"![{name[:-4]}]({name})" for name in images)]) + "\n"
