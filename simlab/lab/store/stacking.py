"""Many cells' arrays as one array each, aligned by label and padded where cells differ.

`xarray.concat` does this at milliseconds a cell, and needs every cell in memory as a Dataset.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analytic.errors import InvalidArgument
from simlab.lab import limits
from simlab.lab.store.record import Array, Record


@dataclass
class _Dimension:
    """One of the study's own dimensions, as all the cells have it."""

    sizes: set[int] = field(default_factory=set)
    labelings: dict[tuple[str, bytes], np.ndarray] = field(default_factory=dict)
    labels: pd.Index | None = None  # set only where cells differ and can be aligned by label

    def align(self) -> None:
        arrays = list(self.labelings.values())
        kinds = {array.dtype.kind in "iuf" for array in arrays}
        if len(arrays) > 1 and len(kinds) == 1 and all(np.unique(a).size == a.size for a in arrays):
            labels = pd.Index(np.concatenate(arrays)).unique()
            self.labels = labels.sort_values() if kinds == {True} else labels

    @property
    def size(self) -> int:
        return max(self.sizes) if self.labels is None else len(self.labels)

    def positions(self, length: int, own_labels: Array | None) -> np.ndarray:
        if self.labels is None or own_labels is None:
            return np.arange(length)
        return self.labels.get_indexer(own_labels.values)


@dataclass
class _Variable:
    first: Array
    dims: dict[str, None] = field(default_factory=dict)
    dtypes: set[np.dtype] = field(default_factory=set)
    values: int = 0
    constant: bool = True

    def meet(self, array: Array) -> None:
        self.dims |= dict.fromkeys(array.dims)
        self.dtypes.add(array.values.dtype)
        self.values += array.values.size
        self.constant = self.constant and array.is_coordinate and _same(array.values, self.first.values)

    def empty(self, shape: tuple[int, ...]) -> np.ndarray:
        dtype = np.result_type(*self.dtypes)
        if dtype.kind == "U" or self.values == math.prod(shape):
            return np.zeros(shape, dtype)
        return np.full(shape, "NaT", dtype) if dtype.kind == "M" else np.full(shape, np.nan)


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and one.dtype == other.dtype and one.tobytes() == other.tobytes()


def stack(records: Callable[[], Iterable[Record]], sweep: dict[str, int], taken: set[str]) -> xr.Dataset:
    """`records()` gives the cells in the order of the sweep's points. It is called twice.

    A name in `taken` is the sweep's, so a study's own `rate` would become `result_rate`.
    """
    dimensions, variables = _survey(records())
    aligned = {name for name, dimension in dimensions.items() if dimension.labels is not None}
    shapes = _shapes(dimensions, variables, math.prod(sweep.values()))
    stacked = {name: variables[name].empty(shape) for name, shape in shapes.items()}
    for cell, record in enumerate(records()):
        for name in stacked.keys() & record.arrays.keys():
            _place(stacked[name][cell, ...], tuple(variables[name].dims), record, name, dimensions)

    own = {name: f"result_{name}" if name in taken else name for name in (*dimensions, *variables)}
    data_vars: dict[str, Any] = {}
    coords: dict[str, Any] = {}
    for name, variable in variables.items():
        dims, values, label = [own[dim] for dim in variable.dims], variable.first.values.copy(), own[name]
        if name in aligned:
            values = np.array(dimensions[name].labels, np.result_type(*variable.dtypes))
        elif name in stacked:
            dims, values = [*sweep, *dims], stacked[name].reshape((*sweep.values(), *shapes[name][1:]))
            if name in dimensions:  # labels that cannot be aligned are no index
                label += "_label"
        (coords if variable.first.is_coordinate else data_vars)[label] = (dims, values, variable.first.attrs)
    return xr.Dataset(data_vars, coords)


def check_growth(records: Iterable[Record], cells: int) -> None:
    """Refuse a result of `cells` cells as soon as these few show that it would be too large."""
    _shapes(*_survey(records), cells)


def check_size(values: int, cause: str = "") -> None:
    if values > limits.RESULT_VALUES:
        raise InvalidArgument(
            f"the result would hold at least {values:,} values{cause}; "
            f"the limit is {limits.RESULT_VALUES:,}. Run the sweep in parts."
        )


def _shapes(
    dimensions: dict[str, _Dimension], variables: dict[str, _Variable], cells: int
) -> dict[str, tuple[int, ...]]:
    """Of the variables that vary by cell, with the cells along the first axis."""
    aligned = {name for name, dimension in dimensions.items() if dimension.labels is not None}
    shared = {
        name
        for name, variable in variables.items()
        if variable.constant and all(dimensions[dim].size == size for dim, size in _sizes(variable.first))
        if not aligned & variable.dims.keys()
    }
    shapes = {
        name: (cells, *(dimensions[dim].size for dim in variable.dims))
        for name, variable in variables.items()
        if name not in shared | aligned
    }
    cause = f", partly as its cells have different {', '.join(sorted(aligned))}" if aligned else ""
    check_size(sum(map(math.prod, shapes.values())), cause)
    return shapes


def _sizes(array: Array) -> Iterable[tuple[str, int]]:
    return zip(array.dims, array.values.shape, strict=True)


def _survey(records: Iterable[Record]) -> tuple[dict[str, _Dimension], dict[str, _Variable]]:
    dimensions: dict[str, _Dimension] = {}
    variables: dict[str, _Variable] = {}
    for record in records:
        for name, array in record.arrays.items():
            if name not in variables:
                variables[name] = _Variable(array)
            variables[name].meet(array)
            for dim, size in _sizes(array):
                if dim not in dimensions:
                    dimensions[dim] = _Dimension()
                dimensions[dim].sizes.add(size)
            if array.dims == (name,):
                dimensions[name].labelings[array.values.dtype.str, array.values.tobytes()] = array.values
    for dimension in dimensions.values():
        dimension.align()
    return dimensions, variables


def _place(
    target: np.ndarray, dims: tuple[str, ...], record: Record, name: str, dimensions: dict[str, _Dimension]
) -> None:
    array = record.arrays[name]
    values = array.values
    if array.dims != dims:
        values = xr.Variable(array.dims, values).set_dims(dims).values
    if values.shape == target.shape and all(dimensions[dim].labels is None for dim in dims):
        target[...] = values
        return
    positions = (
        dimensions[dim].positions(length, record.arrays.get(dim) if dim in array.dims else None)
        for dim, length in zip(dims, values.shape, strict=True)
    )
    target[np.ix_(*positions)] = values
