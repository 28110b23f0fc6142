"""A report's dataset as figures."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from simlab.reporting.drawing import new_figure, new_panels
from simlab.validation.report import display, labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_INTERVALS = 40
_STYLES = {"pass": ("#1b7f45", "o"), "inconclusive": ("#d98e00", "s"), "fail": ("#c4232f", "X")}
_LINEAR_RANGE = 12  # in tolerances; a linear axis that went further would hide the tolerance itself


def plot(data: xr.Dataset) -> "Figure":
    return intervals(data) if data.sizes["check"] <= MOST_INTERVALS else overview(data)


def intervals(data: xr.Dataset, checks: np.ndarray | None = None) -> "Figure":
    """A row for each check, or each of `checks`, with its error's interval over the tolerance."""
    names = [
        f"{n}: {name}"
        for n, name in enumerate(labels.names(data, labels.telling(data) or labels.applying(data)))
    ]
    checks = np.arange(len(names)) if checks is None else checks
    data, rows = data.isel(check=checks), np.arange(checks.size)
    figure, axes = new_figure()
    figure.set_size_inches(8.5, 1.3 + 0.22 * max(rows.size, 3))
    edges = np.array([data.tolerance_lower, data.tolerance_upper])
    ends = np.array([data.error_lower, data.error, data.error_upper])
    limit = 1.15 * max(_sizes(edges).max(initial=0), _sizes(ends).max(initial=0)) or 1.0
    if _sizes(edges).size and limit > _LINEAR_RANGE * (typical := np.median(_sizes(edges))):
        _logarithmic_beyond(axes, "x", typical, limit := 1.5 * limit)
    edges, ends = np.nan_to_num(edges.clip(-limit, limit)), ends.clip(-limit, limit)  # some have no end
    axes.barh(rows, edges[1] - edges[0], 1, edges[0], color="0.88", zorder=0, label="tolerance")
    for verdict, (colour, marker) in _STYLES.items():
        if (chosen := data.verdict.values == verdict).any():
            axes.hlines(rows[chosen], ends[0, chosen], ends[2, chosen], color=colour)
            axes.plot(ends[1, chosen], rows[chosen], marker, color=colour, ms=5, label=verdict)
    for row in rows[~np.isfinite(data.value.values)]:
        axes.text(0, row, "no number to judge", color=_STYLES["fail"][0], ha="center", va="center", size=8)
    axes.axvline(0, color="0.5", lw=0.8, zorder=1)
    axes.set_yticks(rows, [display.shortened(names[check], 64) for check in checks], size=8, parse_math=False)
    axes.set(xlim=(-limit, limit), ylim=(rows.size - 0.5, -0.5), xlabel="error: the value less the truth")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def overview(data: xr.Dataset) -> "Figure":
    """Each error in units of its tolerance, against the labels that may show a pattern."""
    numbers = [name for name in labels.varying(data) if data[name].dtype.kind == "f"][:2] or ["check"]
    figure, panels = new_panels(len(numbers))
    errors = display.errors_in_tolerances(data)
    limit = 1.3 * max(_sizes(errors).max(initial=0), 1)
    for axes, name in zip(panels, numbers, strict=True):
        if limit > _LINEAR_RANGE:
            _logarithmic_beyond(axes, "y", 1, limit)
        axes.axhspan(-1, 1, color="0.88", label="tolerance")
        for verdict, (colour, marker) in _STYLES.items():
            if (chosen := data.verdict.values == verdict).any():
                label = f"{verdict} ({chosen.sum():,})"
                axes.plot(data[name][chosen], errors[chosen], marker, color=colour, ms=4, mew=0, label=label)
        axes.set(xlabel=name.replace("_", " "), ylim=(-limit, limit))
    panels[0].set_ylabel("error, in tolerances")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _sizes(values: np.ndarray) -> np.ndarray:
    """The absolute values that an axis can show, less zeros."""
    sizes = np.abs(values)
    return sizes[(sizes > 0) & (sizes < 1e100)]


def _logarithmic_beyond(axes: Any, name: str, threshold: float, limit: float) -> None:
    getattr(axes, f"set_{name}scale")("symlog", linthresh=threshold)
    axes.minorticks_off()
    first, last = np.ceil(np.log10(8 * threshold)), np.floor(np.log10(limit))
    powers = 10 ** np.arange(first, last + 1, max(last - first, 0) // 4 + 1)
    ticks = [*-powers, -threshold, 0, threshold, *powers]
    getattr(axes, f"set_{name}ticks")(ticks, [f"{tick:.3g}" for tick in ticks])
