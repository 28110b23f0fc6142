"""Figures and tables for one cell, repeated over the few cells of a small sweep."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from simlab.lab.drawing import new_figure
from simlab.lab.results.conventions import sweep_dims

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
    columns = len(draws) if len(draws) > 1 else 2 if len(found) == 4 else min(len(found), 3)
    figure, grid = new_figure(-(-len(found) * len(draws) // columns), columns, squeeze=False)
    panels = iter(grid.flat)
    for label, cell in found:
        for draw in draws:
            draw(axes := next(panels), cell)
            axes.set_title(": ".join(filter(None, (label, axes.get_title()))), fontsize="medium")
    for spare in list(panels):
        spare.remove()
    return figure


def table_by_cell(data: xr.Dataset, make: Callable[[xr.Dataset], pd.DataFrame]) -> pd.DataFrame:
    tables = {label: make(cell) for label, cell in cells(data)}
    return pd.concat(tables, names=["case"]) if sweep_dims(data) else tables[""]


def _unpadded(cell: xr.Dataset) -> xr.Dataset:
    for dim in list(cell.dims):
        along = [name for name, item in cell.data_vars.items() if dim in item.dims and item.dtype.kind == "f"]
        cell = cell.dropna(dim, how="all", subset=along) if along else cell
    return cell
