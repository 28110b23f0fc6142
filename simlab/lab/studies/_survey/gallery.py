"""The survey's maps: one for each engine with a confirmed failure, in a figure for each group of books."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from simlab.hunting.probe import OUTCOMES
from simlab.lab.panels import cells
from simlab.lab.studies._survey.record import UNMAPPED
from simlab.lab.studies._survey.tables import has_finding, share_within
from simlab.reporting.document import Figures
from simlab.reporting.drawing import new_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS, _PANEL_INCHES = 3, (3.7, 3.0)
_LOGARITHMIC = 20  # an axis is, once its ends are this many times apart
_LONGEST_TITLE = 38  # characters, in type of the usual size
# In the order of drawing, so that the worst are on top.
_COLOURS = {
    "undecided": "#c8c8c8",
    "within half a tick": "#8fbcdb",
    "off by up to 2 ticks": "#f7b267",
    "up to 10": "#e4572e",
    "over 10": "#7d0d1f",
    "no price": "#6a3fb5",
}
_TICKS = (2, 10)


def figures(data: xr.Dataset) -> Figures:
    galleries: dict[str, list[xr.Dataset]] = {}
    for _, cell in cells(data):
        if has_finding(cell):
            galleries.setdefault(cell.gallery.item(), []).append(cell)
    for name, members in galleries.items():
        yield name, _figure(members)


def _figure(members: Sequence[xr.Dataset]) -> "Figure":
    columns = 2 if len(members) == 4 else min(len(members), _COLUMNS)
    figure, panels = new_panels(len(members), columns)
    width, height = _PANEL_INCHES
    figure.set_size_inches(width * max(columns, 2), 0.6 + height * -(-len(members) // columns))
    for axes, cell in zip(panels, members, strict=True):
        _draw(axes, cell)
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure


def _draw(axes: Any, cell: xr.Dataset) -> None:
    classes = _classes(cell)
    for label, colour in _COLOURS.items():
        chosen = classes == label
        axes.scatter(cell.x[chosen], cell.y[chosen], 14, colour, linewidths=0, label=label)
    left, right, bottom, top = (cell[name].item() for name in ("x_from", "x_to", "y_from", "y_to"))
    outline = [left, right, right, left, left], [bottom, bottom, top, top, bottom]
    axes.plot(*(([], []) if cell.region == UNMAPPED else outline), "k--", lw=1, label="region")
    star = cell.x_confirmed.item(), cell.y_confirmed.item()
    axes.plot(*star, "*", color="white", mec="black", ms=13, label="confirmed case")
    for side, axis, set_scale in (("x", axes.xaxis, axes.set_xscale), ("y", axes.yaxis, axes.set_yscale)):
        axis.set_label_text(cell[f"{side}_name"].item(), size=9)
        if 0 < _LOGARITHMIC * cell[side].min() < cell[side].max():
            set_scale("log")
            axis.set_major_formatter("{x:g}")
        else:
            axes.locator_params(side, nbins=5)
    axes.tick_params(labelsize=8)
    lines = [cell.engine_class.item(), cell.book.item(), f"{share_within(cell)} within half a tick"]
    size = 9 if len(lines[0]) <= _LONGEST_TITLE else 7.5
    axes.set_title("\n".join(lines), size=size, y=1)


def _classes(cell: xr.Dataset) -> np.ndarray:
    """The key of `_COLOURS` for each case."""
    undecided, within, *sizes, no_price = _COLOURS
    ticks = np.nan_to_num(abs(cell.error.values)) / (2 * cell.tolerance.item())
    by_size = np.array(sizes)[np.searchsorted(_TICKS, ticks)]
    classes = {"within": within, "beyond": by_size, "no price": no_price, "undecided": undecided}
    chosen = [cell.outcome.values == OUTCOMES.index(outcome) for outcome in classes]
    return np.select(chosen, list(classes.values()), "")
