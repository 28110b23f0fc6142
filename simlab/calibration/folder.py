"""The files that `simlab calibrate` writes."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from analytic.calibration.result import Calibration
from simlab.calibration import tables
from simlab.calibration.dataset import JOINT, VANILLAS, futures_of
from simlab.calibration.figures import figures
from simlab.market.curve import smooth_curve
from simlab.market.quotes.market import Market
from simlab.reporting.document import Code, Document, Facts, Picture, Section, Tables
from simlab.reporting.drawing import png
from simlab.reporting.folder import PAGES, write_report
from simlab.simulation.provenance import library_versions

_JOINT_FILES, _SPREAD_FILES = ("model-vanillas.yaml",), ("spreads.csv", "spreads.png")
FILES = ("model.yaml", "fit.csv", "dropped.csv", "smiles.png", *PAGES, *_JOINT_FILES, *_SPREAD_FILES)


def sections(data: xr.Dataset, market: Market) -> Tables:
    yield from tables.tables(data)
    if len(market.dropped):
        kinds = market.dropped.reason.str.replace(r"(?<=bound) .*| '.*'", "", regex=True).value_counts()
        yield (
            "Quotes left out (dropped.csv lists each)",
            kinds.reset_index(name="quotes")[["quotes", "reason"]],
        )


def model_files(
    fits: Mapping[str, Calibration], data: xr.Dataset, market: Market, command: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each model file's name and fields."""
    day = f" of {market.date}" if market.date else ""
    for name, fit in fits.items():
        errors = fit.errors
        if "spread" in data.dims:
            row = tables.spread_errors(data).set_index("fit").loc[name]
            errors |= {"spread_mae": row["MAE price"], "spread_rmse": row["RMSE price"]}
        rounded = {measure: float(f"{error:.4g}") for measure, error in errors.items()}
        longest = max(future.maturity for item in fit.quotes for future in futures_of(item))
        what = "vanillas and calendar spreads" if name == JOINT else "vanillas"
        fields = {
            "model": fit.model,
            "description": f"Fitted to {fit.model_price.size} {what}{day}.",
            "curve": smooth_curve(market.futures, longest),
            "calibration": {"command": command, "errors": rounded},
        }
        yield "model-vanillas.yaml" if name == VANILLAS and JOINT in fits else "model.yaml", fields


def write_fit_report(folder: Path, data: xr.Dataset, market: Market, command: str, inputs: str) -> None:
    """`inputs` has a line for each file read. An earlier fit's spare files are removed."""
    frames = {"fit.csv": tables.vanilla_rows(data), "dropped.csv": market.dropped}
    if "spread" in data.dims:
        frames["spreads.csv"] = tables.spread_rows(data)
    body: list[Section] = [(heading, [table]) for heading, table in sections(data, market)]
    body.append(("Figures", [Picture(name, png(figure)) for name, figure in figures(data)]))
    versions = ", ".join(" ".join(pair) for pair in json.loads(library_versions()).items())
    facts = Facts({"Input": "; ".join(inputs.splitlines()), "Versions": versions})
    body.append(("How it was made", [facts, *market.reading, Code(command)]))
    title = f"Calibration{f' to the quotes of {market.date}' if market.date else ''}"
    write_report(folder, Document(title, body, notes=market.notes), frames)
    spare: list[str] = []
    if JOINT not in data.fit:
        spare += _JOINT_FILES
    if "spread" not in data.dims:
        spare += _SPREAD_FILES
    for name in spare:
        (folder / name).unlink(missing_ok=True)
