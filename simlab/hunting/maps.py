"""Where a pricer is wrong, as a figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simlab.hunting.axes import Range
from simlab.hunting.probe import Trial
from simlab.hunting.results import Finding, Search
from simlab.hunting.slices import telling_axes
from simlab.reporting.drawing import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = (0, 0.01, 0.1, 1, 10, 100, 1e301)  # of the gap to the reference, in tolerances
_COLOURS = ("#e4edf3", "#b9d3e6", "#7fb0d3", "#f7b267", "#e4572e", "#9c1127")
_NO_NUMBER, _UNDECIDED = "#3b2a55", "#c8c8c8"
_SEEN_LEVELS = (1, 2, 5, 10, 20, 100, 1000)  # of the error that would have shown, over the least
_MOST_TICKS, _MOST_LARGE_DOTS = 8, 500


def draw(searches: Sequence[Search]) -> "Figure":
    """A row for each finding, and for each type of product that has none."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import BoundaryNorm, ListedColormap

    rows: list[tuple[Search, Any]] = [
        (search, finding) for search in searches for finding in search.findings or (None,)
    ]
    has_slices = any(finding.grid is not None if finding else _is_raced(search) for search, finding in rows)
    figure, grid = new_figure(len(rows), 2 if has_slices else 1, squeeze=False)
    figure.set_size_inches(10.5 if has_slices else 7, 0.6 + 3.8 * len(rows))
    colours = ListedColormap(_COLOURS).with_extremes(over=_NO_NUMBER, under=_UNDECIDED, bad="white")
    style: dict[str, Any] = {"cmap": colours, "norm": BoundaryNorm(_LEVELS, len(_COLOURS))}
    for (search, finding), panels in zip(rows, grid, strict=True):
        names = telling_axes(search.space, finding and finding.region)
        _scatter(panels[0], search, names, style)
        _frame(panels[0], search, finding, names)
        if finding and finding.grid is not None:
            edges = np.linspace(0, 1, len(finding.grid) + 1)
            panels[1].pcolormesh(edges, edges, _shades(finding.grid), **style)
            panels[1].set_title("with the other inputs as in the confirmed case", size=10)
            _frame(panels[1], search, finding, names)
        elif not finding and _is_raced(search):
            _errors_seen(figure, panels[1], search, names)
            _frame(panels[1], search, None, names)
        elif has_slices:
            panels[1].remove()
    is_raced = any(map(_is_raced, searches))
    has_undecided = any(trial.is_rough for search in searches for trial in search.screened)
    bar = figure.colorbar(
        ScalarMappable(**style),
        ax=[axes for axes in grid.flat if axes in figure.axes],
        extend="both" if has_undecided else "max",
        aspect=20 * len(rows),
        location="left" if is_raced and not any(finding for _, finding in rows) else "right",
    )
    lowest = "undecided" if has_undecided else "0"
    bar.set_ticks(_LEVELS, labels=[lowest, *(f"{level:g}" for level in _LEVELS[1:-1]), "no price"])
    bar.set_label(f"gap to the {'simulation' if is_raced else 'formula'}, in tolerances")
    if any(finding for _, finding in rows):
        handles = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(handles.values(), handles, loc="outside upper center", ncols=2, frameon=False)
    return figure


def _is_raced(search: Search) -> bool:
    return any(trial.is_simulated for trial in search.screened)


def _errors_seen(figure: "Figure", axes: Any, search: Search, names: list[str]) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import BoundaryNorm

    trials = sorted(search.screened, key=lambda trial: trial.error_seen)
    least = trials[0].error_seen if np.isfinite(trials[0].error_seen) else 1.0
    levels = [float(f"{least:.1g}") * times for times in _SEEN_LEVELS]
    sizes = np.clip([trial.error_seen for trial in trials], levels[0], 2 * levels[-1])
    norm = BoundaryNorm(levels, 256, extend="max")
    dots = axes.scatter(
        *_places(search, trials, names),
        _dot(search),
        sizes,
        cmap=colormaps["viridis_r"],
        norm=norm,
        linewidths=0,
    )
    axes.set_title("the error that would have shown", size=10)
    figure.colorbar(dots, ax=axes, format="%g")


def _places(search: Search, trials: Sequence[Trial], names: list[str]) -> list[list[float]]:
    return [[search.space.axes[name].place(trial.point[name]) for trial in trials] for name in names]


def _dot(search: Search) -> float:
    return 9 if len(search.screened) > _MOST_LARGE_DOTS else 24


def _shades(scores: Any) -> Any:
    return np.minimum(scores, 10 * _LEVELS[-1])  # matplotlib would mask an infinity


def _scatter(axes: Any, search: Search, names: list[str], style: dict[str, Any]) -> None:
    trials = sorted(search.screened, key=lambda trial: trial.shade)  # the worst are drawn on top
    shades = _shades([trial.shade for trial in trials])
    axes.scatter(*_places(search, trials, names), _dot(search), shades, linewidths=0, **style)
    axes.set_title(f"{search.space.type_name}: all {len(trials):,} screened cases", size=10)


def _frame(axes: Any, search: Search, finding: Finding | None, names: list[str]) -> None:
    spans = []
    for scale, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
        axis: Any = search.space.axes[name]
        scale.set_ticks(*_ticks(axis), size=8)
        scale.set_label_text(name)
        condition = finding.region.conditions.get(name) if finding and finding.region else None
        spans.append(condition.places[[0, -1]] if condition else np.array([0.0, 1.0]))
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    if finding:
        if finding.region:
            axes.plot(spans[0][[0, 1, 1, 0, 0]], spans[1][[0, 0, 1, 1, 0]], "k--", lw=1, label="region")
        place = [search.space.axes[name].place(finding.trial.point[name]) for name in names]
        axes.plot(*place, "*", color="white", mec="black", ms=14, label="confirmed failure")


def _ticks(axis: Range) -> tuple[list[float], list[str]]:
    values = axis.ticks
    values = values[:: -(-len(values) // _MOST_TICKS)]
    return [axis.place(value) for value in values], [f"{value:g}" for value in values]
