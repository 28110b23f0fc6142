"""Default plots for any result: lines over one axis, heat maps over two, and scatter plots for a design."""

import math
import textwrap
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

from simlab.lab.store import conventions
from simlab.printable import printable
from simlab.reporting.document import Figures
from simlab.reporting.drawing import new_figure, new_panels
from simlab.validation.report.labels import telling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Slice: TypeAlias = dict[Hashable, int]

_VARIABLES, _LINES, _PANELS, _TICKS = 4, 8, 6, 12
_VERDICT_COLOURS = ("#bbbbbb", "#4477aa", "#eecc66", "#bb2233")  # none, then as conventions.VERDICTS


def default_figures(data: xr.Dataset) -> Figures:
    swept = [dim for dim in conventions.sweep_dims(data) if data.sizes[dim] > 1]
    if swept and conventions.verdict_names(data):
        yield "verdicts", _verdicts(data, swept)
    for name in _worth_plotting(data)[:_VARIABLES]:
        values, error = data[name], conventions.error_of(data, name)
        own = sorted((dim for dim in values.dims if values.sizes[dim] > 1), key=lambda dim: -data.sizes[dim])
        axes: Sequence[Hashable] = swept or own
        designs = [dim for dim in swept if data[dim].attrs["sweep"] == "design"]
        if designs:
            yield name, _scatter(values, error, designs[0])
        elif len(axes) == 1 or (axes and not swept and data.sizes[axes[1]] <= _LINES):
            yield name, _lines(values, error, axes[0])
        elif axes:
            yield name, _heat_maps(values, axes[:2])


def _worth_plotting(data: xr.Dataset) -> list[str]:
    """Those with a standard error first."""
    names = [
        str(name)
        for name, values in data.data_vars.items()
        if values.dtype.kind == "f" and np.isfinite(values).any()
        if not (conventions.is_timing(name) or conventions.is_error(name))
    ]
    return sorted(names, key=lambda name: conventions.error_of(data, name) is None)


def _lines(values: xr.DataArray, error: xr.DataArray | None, dim: Hashable) -> "Figure":
    figure, axes = new_figure()
    positions = _positions(axes, values, dim)
    order = np.argsort(positions)
    joined = (
        dim in values.coords and values[dim].dtype.kind in "iuf" and values[dim].attrs.get("sweep") != "cases"
    )
    slices, note = _slices(values, [dim], _LINES)
    for where in slices:
        x, y = positions[order], values[where].values[order]
        style = {"marker": "o" if len(x) <= 40 else "", "linestyle": "-" if joined else ""}
        (line,) = axes.plot(x, y, markersize=4, label=_label(values, where), **style)
        if error is not None:
            margin = 2 * error.broadcast_like(values)[where].values[order]
            if joined:
                axes.fill_between(x, y - margin, y + margin, color=line.get_color(), alpha=0.25, linewidth=0)
            else:
                axes.errorbar(x, y, margin, color=line.get_color(), linestyle="", capsize=3)
    axes.set_ylabel(_title(values) + ("" if error is None else "\n± 2 standard errors"))
    _legend(figure, axes, slices, note)
    return figure


def _scatter(values: xr.DataArray, error: xr.DataArray | None, dim: str) -> "Figure":
    fields = [item for name, item in values.coords.items() if item.dims == (dim,) and name != dim]
    fields = [item for item in fields if "sweep" in item.attrs]
    figure, panels = new_panels(len(fields[:_PANELS]))
    slices, note = _slices(values, [dim], _LINES // 2)
    for axes, field in zip(panels, fields, strict=False):
        for where in slices:
            margin = None if error is None else 2 * error.broadcast_like(values)[where].values
            style = {"marker": ".", "linestyle": "", "elinewidth": 0.6, "alpha": 0.7}
            axes.errorbar(field.values, values[where].values, margin, label=_label(values, where), **style)
        axes.set(xlabel=_title(field), xscale=field.attrs.get("scale", "linear"))
        axes.set_ylabel(_title(values) + ("" if error is None else "\n± 2 standard errors"))
    _legend(figure, panels[0], slices, note)
    return figure


def _heat_maps(values: xr.DataArray, dims: Sequence[Hashable], **style: Any) -> "Figure":
    slices, note = _slices(values, dims, _PANELS)
    figure, panels = new_panels(len(slices))
    for axes, where in zip(panels, slices, strict=True):
        grid = values[where].transpose(*reversed(dims)).values
        # Each panel has its own scale: one scale for all would show only how the panels differ.
        image = axes.imshow(
            np.atleast_2d(grid), origin="lower", aspect="auto", interpolation="nearest", **style
        )
        for axis, dim in zip((axes.xaxis, axes.yaxis), dims, strict=False):
            _name_ticks(axis, values, dim)
        axes.yaxis.set_visible(len(dims) > 1)
        axes.set_title(_label(values, where), fontsize="medium")
        figure.colorbar(image, ax=axes, label=_title(values))
    if note:
        figure.suptitle(note, fontsize="medium")
    return figure


def _verdicts(data: xr.Dataset, swept: list[str]) -> "Figure":
    from matplotlib.colors import ListedColormap

    worst = xr.zeros_like(data.cell_seed)
    for name in conventions.verdict_names(data):
        for rank, verdict in enumerate(conventions.VERDICTS, start=1):
            found = (data[name] == verdict).any(set(data[name].dims) - set(worst.dims))
            worst = worst.where(~found | (worst > rank), rank)
    worst = worst.max(set(worst.dims) - set(swept[:2])).rename("worst verdict")
    figure = _heat_maps(worst, swept[:2], cmap=ListedColormap(_VERDICT_COLOURS), vmin=-0.5, vmax=3.5)
    figure.axes[-1].set_yticks(range(4), ["crashed", *conventions.VERDICTS])
    return figure


def _slices(values: xr.DataArray, kept: Sequence[Hashable], limit: int) -> tuple[list[Slice], str]:
    """Up to `limit` evenly spread points of the other dimensions, and a note if some are left out."""
    others = [dim for dim in values.dims if dim not in kept]
    filled = np.argwhere(values.notnull().any(kept).values)
    picks = np.linspace(0, len(filled) - 1, min(len(filled), limit)).round().astype(int)
    slices = [dict(zip(others, map(int, filled[pick]), strict=True)) for pick in picks]
    return slices, f"{limit} of {len(filled):,} shown" if len(filled) > limit else ""


def _legend(figure: "Figure", axes: Any, slices: list[Slice], note: str) -> None:
    if len(slices) > 1:
        figure.set_figwidth(figure.get_figwidth() + 2)
        labelled = axes.get_legend_handles_labels()
        figure.legend(*labelled, loc="outside right upper", title=note or None, fontsize="small")


def _positions(axes: Any, values: xr.DataArray, dim: Hashable) -> np.ndarray:
    """Where each point of `dim` goes on the horizontal axis, which this also labels."""
    names = _describing(values, dim)
    along = values[names[0]]
    if len(names) > 1 or along.dtype.kind not in "iuf" or along.attrs.get("sweep") == "cases":
        _name_ticks(axes.xaxis, values, dim)
        return np.arange(values.sizes[dim])
    axes.set(xlabel=_title(along), xscale=along.attrs.get("scale", "linear"))
    return along.values


def _name_ticks(axis: Any, values: xr.DataArray, dim: Hashable) -> None:
    names = _describing(values, dim)
    ticks = range(0, values.sizes[dim], math.ceil(values.sizes[dim] / _TICKS))
    columns = [values[name].values for name in names]
    labels = [_short(", ".join(_text(column[at]) for column in columns), 32) for at in ticks]
    crowded = axis.axis_name == "x" and max(map(len, labels)) * len(labels) > 36
    axis.set_ticks(ticks, labels, **({"rotation": 40, "ha": "right"} if crowded else {}))
    axis.set_label_text(", ".join(_title(values[name]) for name in names))


def _describing(values: xr.DataArray, dim: Hashable) -> list[Hashable]:
    """The dimension's own labels or, with none, the coordinates that tell its points apart."""
    if dim in values.coords:
        return [dim]
    along = {name: ("check", item.values) for name, item in values.coords.items() if item.dims == (dim,)}
    return [*(telling(xr.Dataset(coords=along)) if along else ())][:4] or [dim]


def _label(values: xr.DataArray, where: Slice) -> str:
    pairs = (
        f"{name}={_short(_text(values[name].values[at]), 32)}"
        for dim, at in where.items()
        for name in _describing(values, dim)
        if values.sizes[dim] > 1
    )
    return textwrap.fill(", ".join(pairs), 36).lstrip("_")  # a legend hides what starts with `_`


def _title(values: xr.DataArray) -> str:
    units = f" ({values.attrs['units']})" if values.attrs.get("units") else ""
    return _short(f"{values.attrs.get('long_name', values.name)}{units}", 50)


def _text(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _short(text: str, length: int) -> str:
    return printable(text if len(text) <= length else text[: length - 1] + "…")
