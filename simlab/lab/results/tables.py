"""A result as tidy tables."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from simlab.lab.store import conventions


def groups(data: xr.Dataset) -> dict[tuple[Hashable, ...], list[str]]:
    """Variables by their dimensions, without timings. The group that holds verdicts comes first."""
    grouped: dict[frozenset[Hashable], list[str]] = {}
    for name in dict.fromkeys([*conventions.verdict_names(data), *map(str, data.data_vars)]):
        if not conventions.is_timing(name):
            grouped.setdefault(frozenset(data[name].dims), []).append(name)
    return {data[names[0]].dims: names for names in grouped.values()}


def rows(
    data: xr.Dataset, names: Sequence[str], chosen: xr.DataArray, limit: int | None = None
) -> pd.DataFrame:
    """One row for each chosen point: its labels, then the variables in `names`."""
    dims = chosen.dims
    points = np.argwhere(chosen.values)[:limit]

    def column(name: Hashable) -> np.ndarray:
        variable = data[name].variable
        where = tuple(points[:, dims.index(dim)] for dim in variable.dims)
        return np.broadcast_to(variable.values[where], len(points))

    labels = [name for name, item in data.coords.items() if set(item.dims) <= set(dims)]
    labels = [name for name in labels if name not in conventions.CELL_COORDINATES]
    return pd.DataFrame({str(name): column(name) for name in dict.fromkeys([*dims, *labels, *names])})


def tidy(data: xr.Dataset, names: list[str], limit: int | None = None) -> pd.DataFrame:
    """The rows of one group, without those that only pad cells to a common shape."""
    present = xr.zeros_like(data[names[0]], dtype=bool)
    for name in names:
        present = present | ~conventions.is_missing(data[name])
    if not conventions.sweep_dims(data):
        present = xr.ones_like(present)
    return rows(data, names, present | (data.cell_status == "crashed"), limit)


def csv_files(data: xr.Dataset) -> Iterator[tuple[str, pd.DataFrame]]:
    swept = conventions.sweep_dims(data)
    for position, (dims, names) in enumerate(groups(data).items()):
        own = [str(dim) for dim in dims if dim not in swept] or ["scalars"]
        yield "-".join(["result", *own] if position else ["result"]), tidy(data, names)
    if swept:
        yield "cells", rows(data, conventions.CELL_COORDINATES, data.cell_status != "")
