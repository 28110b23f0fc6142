"""Figures and tables for one cell, repeated over the few cells of a small sweep."""

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from simlab.lab.store.conventions import sweep_dims
from simlab.reporting.drawing import new_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEW_CELLS = 6


def cells(data: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """Each cell that finished, with its label and without the padding that aligned it with the others."""
    dims, found = sweep_dims(data), []
    for index in np.ndindex(*(data.sizes[dim] for dim in dims)):
        cell = data.isel(dict(zip(dims, index, strict=True)))
        if cell.cell_status == "ok":
            labels = ((dim, cell[dim].item()) for dim in dims)
            names = [value if isinstance(value, str) else f"{dim} {value:g}" for dim, value in labels]
            found.append((", ".join(names), _unpadded(cell) if dims else cell))
    return found


def figure_by_cell(data: xr.Dataset, *draws: Callable[[Any, xr.Dataset], None]) -> "Figure":
    """A row for each cell and a column for each of `draws`. With one of those, cells fill the rows."""
    found = cells(data)
    figure, panels = new_panels(len(found) * len(draws), len(draws) if len(draws) > 1 else None)
    for axes, ((label, cell), draw) in zip(panels, itertools.product(found, draws), strict=True):
        draw(axes, cell)
        title = ": ".join(filter(None, (label, axes.get_title())))
        axes.set_title(title, fontsize="medium", y=1)  # with no `y`, every drawing measures the axes again
    return figure


def table_by_cell(data: xr.Dataset, make: Callable[[xr.Dataset], pd.DataFrame]) -> pd.DataFrame:
    tables = {label: make(cell) for label, cell in cells(data)}
    return pd.concat(tables, names=["case"]) if sweep_dims(data) else tables[""]


def _unpadded(cell: xr.Dataset) -> xr.Dataset:
    for dim in list(cell.dims):
        along = [name for name, item in cell.data_vars.items() if dim in item.dims and item.dtype.kind == "f"]
        cell = cell.dropna(dim, how="all", subset=along) if along else cell
    return cell
