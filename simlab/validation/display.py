"""A report's dataset as a table, as text and as a figure."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = {"fail": "tab:red", "inconclusive": "tab:orange", "pass": "tab:green"}  # from worst to best
_MARKERS = {"fail": "X", "inconclusive": "s", "pass": "o"}
_COLUMNS = ("verdict", "value", "estimate", "std_error", "bias", "error_lower", "error_upper")
_LAST_COLUMNS = ("detectable_error", "paths", "steps", "reason")
_MOST_ROWS, _MOST_TICKS = 30, 40


def table(data: xr.Dataset) -> pd.DataFrame:
    columns = {str(name): data[name].values for name in (*_labels(data), *_COLUMNS, *_LAST_COLUMNS)}
    frame = pd.DataFrame(columns).rename_axis("check")
    if not frame.reason.any():
        frame = frame.drop(columns="reason")
    return frame.sort_values("verdict", kind="stable")  # the alphabet happens to put the worst first


def text(data: xr.Dataset, verdict: str) -> str:
    counts = ", ".join(f"{n} {name}" for name in COLOURS if (n := int((data.verdict == name).sum())))
    settings = ", ".join(f"{name} {data.attrs[name]}" for name in ("tolerance", "alpha", "seed"))
    frame = table(data)
    shown = frame.drop(columns="reason", errors="ignore").iloc[:_MOST_ROWS]
    formats: Any = dict.fromkeys(("value", "estimate"), "{:.7g}".format)
    formats |= dict.fromkeys(("std_error", "bias", "detectable_error"), "{:.2g}".format)
    formats |= dict.fromkeys(("error_lower", "error_upper"), "{:+.3g}".format)
    lines = [
        f"{verdict}: {counts} ({settings})",
        shown.to_string(formatters=formats, float_format="{:g}".format),
    ]
    if len(frame) > len(shown):
        lines.append(f"... and {len(frame) - len(shown)} more checks")
    for reason in list(dict.fromkeys(filter(None, data.reason.values)))[:_MOST_ROWS]:
        checks = np.flatnonzero(data.reason.values == reason)
        lines.append(f"check {', '.join(map(str, checks[:8]))}{', ...' * (checks.size > 8)}: {reason}")
    return "\n".join(lines)


def plot(data: xr.Dataset) -> "Figure":
    from matplotlib.figure import Figure  # loaded late: most runs draw nothing

    count = data.sizes["check"]
    figure = Figure(figsize=(7.5, 1.8 + 0.22 * min(count, _MOST_TICKS)), layout="constrained")
    axes, rows = figure.subplots(), np.arange(count)
    for verdict, colour in COLOURS.items():
        if (chosen := data.verdict.values == verdict).any():
            axes.hlines(rows[chosen], data.error_lower[chosen], data.error_upper[chosen], color=colour)
            axes.plot(data.error[chosen], rows[chosen], _MARKERS[verdict], color=colour, ms=5, label=verdict)
    edges = np.array([data.tolerance_lower, data.tolerance_upper])
    shown = np.append(edges[np.isfinite(edges)] * 1.15, axes.dataLim.intervalx.clip(-1e300, 1e300) * 1.05)
    reach = np.abs(shown[np.abs(shown) < 1e299]).max(initial=0) or 1.0
    edges = np.nan_to_num(edges.clip(-reach, reach))  # a bound's tolerance has no end on one side
    axes.barh(rows, edges[1] - edges[0], 1, edges[0], color="0.88", zorder=0, label="tolerance")
    for row in rows[~np.isfinite(data.value.values)]:
        axes.text(0, row, "no number to judge", color=COLOURS["fail"], ha="center", va="center", size=8)
    axes.axvline(0, color="0.5", lw=0.8, zorder=1)
    if count <= _MOST_TICKS:
        axes.set_yticks(rows, _row_names(data), size=8, parse_math=False)
    axes.set(xlim=(-reach, reach), ylim=(count - 0.5, -0.5), ylabel="check")
    axes.set_xlabel("error: value less truth, with its interval for noise and bias")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _labels(data: xr.Dataset) -> list[str]:
    """The coordinates that describe the checks, less those that apply to none of them."""
    along = (str(name) for name, label in data.coords.items() if label.dims == ("check",) and name != "check")
    return [name for name in along if name != "product" and data[name].notnull().any()]


def _row_names(data: xr.Dataset) -> list[str]:
    labels = _labels(data)
    telling = [name for name in labels if len(set(map(str, data[name].values))) > 1] or labels
    return [
        ", ".join(
            str(value) if isinstance(value, str) else f"{name} {value:.4g}"
            for name, value in zip(telling, row, strict=True)
            if not pd.isna(value)
        )
        for row in zip(*(data[name].values for name in telling), strict=True)
    ]
