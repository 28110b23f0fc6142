"""Which values moved between two results by more than their errors explain."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analytic import checks
from analytic.errors import InvalidArgument
from simlab.lab.results import tables
from simlab.lab.store import conventions
from simlab.lab.store.files import read_result, result_files

_ROWS = 10


@dataclass(frozen=True)
class Change:
    """Something that differs. Only what B adds to A is harmless."""

    text: str
    rows: pd.DataFrame | None = None
    harmless: bool = False


@dataclass(frozen=True)
class Comparison:
    changes: list[Change]
    compared: int


def compare_paths(a: Path, b: Path, *, alpha: float, rtol: float, atol: float) -> Comparison:
    """Two results, or two folders of results matched by name.

    Two runs that differ only in their seeds are said to differ with a probability of at most `alpha`,
    over all values together (Bonferroni), as far as the estimates are normal.
    """
    if not 0 < checks.finite("alpha", alpha) < 1:
        raise InvalidArgument(f"alpha must lie strictly between 0 and 1, got {alpha}")
    rtol, atol = checks.non_negative("rtol", rtol), checks.non_negative("atol", atol)
    old, new = ({file.parent.name: read_result(file) for file in result_files(path)} for path in (a, b))
    if len(old) == len(new) == 1:
        new = dict(zip(old, new.values(), strict=True))
    changes = [Change(f"{name}: only in A") for name in old if name not in new]
    changes += [Change(f"{name}: only in B", harmless=True) for name in new if name not in old]
    pairs = {name: _aligned(name, old[name], new[name]) for name in old if name in new}
    estimates = sum(_count(data, with_errors=True) for data, _ in pairs.values())
    multiple = -NormalDist().inv_cdf(alpha / (2 * max(estimates, 1)))
    for name, pair in pairs.items():
        changes += _changes(name, *pair, _Tolerance(multiple, rtol, atol))
    return Comparison(changes, sum(_count(data) for data, _ in pairs.values()))


@dataclass(frozen=True)
class _Tolerance:
    multiple: float  # of the standard error of a difference
    rtol: float
    atol: float


def _compared(data: xr.Dataset) -> list[str]:
    """Labels that are no index count too: the same price at another strike is a change."""
    skipped = {*data.dims, *conventions.CELL_COORDINATES}
    return [
        str(name)
        for name, variable in data.variables.items()
        if not (name in skipped or conventions.is_error(name))
        if not variable.attrs.get("noisy") or conventions.error_of(data, name) is not None
    ]


def _count(data: xr.Dataset, with_errors: bool = False) -> int:
    names = [name for name in _compared(data) if name in data.data_vars]
    names = [name for name in names if not with_errors or conventions.error_of(data, name) is not None]
    return sum(int((~conventions.is_missing(data[name])).sum()) for name in names)


def _aligned(name: str, a: xr.Dataset, b: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    numbered = [
        data.assign_coords(
            {dim: np.arange(size) for dim, size in data.sizes.items() if dim not in data.coords}
        )
        for data in (a, b)
    ]
    blank = {key: "" for data in (a, b) for key, item in data.variables.items() if item.dtype.kind == "U"}
    try:
        return xr.align(numbered[0], numbered[1], join="outer", fill_value=blank)
    except (ValueError, TypeError) as error:
        raise InvalidArgument(f"{name}: the two results cannot be aligned: {error}") from None


def _changes(result: str, a: xr.Dataset, b: xr.Dataset, tolerance: _Tolerance) -> Iterator[Change]:
    old_sweep, new_sweep = (", ".join(sorted(conventions.sweep_dims(data))) or "nothing" for data in (a, b))
    if old_sweep != new_sweep:
        yield Change(f"{result}: A sweeps {old_sweep}, but B sweeps {new_sweep}")
        return
    newly_crashed = conventions.crashed_cells(b) - conventions.crashed_cells(a)
    if newly_crashed > 0:
        yield Change(f"{result}: {newly_crashed:,} more cells crashed in B")
    for name in _compared(b):
        if name not in a.variables:
            yield Change(f"{result}: {name} is only in B", harmless=True)
    for name in _compared(a):
        if name not in b.variables:
            yield Change(f"{result}: {name} is only in A")
        elif _comparable(a, b, name):
            yield from _value_changes(f"{result}: {name}", name, a, b, tolerance)
        else:
            yield Change(f"{result}: {name} has other dimensions or another type in B")


def _comparable(a: xr.Dataset, b: xr.Dataset, name: str) -> bool:
    """A label has a sweep's dimensions only where cells differ in it, so its dimensions may change."""
    same_type = (a[name].dtype.kind in "biuf") == (b[name].dtype.kind in "biuf")
    return same_type and (name in a.coords or set(a[name].dims) == set(b[name].dims))


def _value_changes(
    title: str, name: str, a: xr.Dataset, b: xr.Dataset, tolerance: _Tolerance
) -> Iterator[Change]:
    old, new = xr.broadcast(a[name].reset_coords(drop=True), b[name].reset_coords(drop=True))
    in_old, in_new = ~conventions.is_missing(old), ~conventions.is_missing(new)
    columns: dict[str, Any] = {"A": old, "B": new}
    moved = in_old & in_new & (old != new)
    if old.dtype.kind in "iuf":
        errors = [conventions.error_of(data, name) for data in (a, b)]
        variance = sum(error.reset_coords(drop=True).fillna(0) ** 2 for error in errors if error is not None)
        with np.errstate(invalid="ignore"):  # infinities
            allowed = tolerance.multiple * np.sqrt(variance) + tolerance.atol + tolerance.rtol * abs(old)
            gap = new.astype(float) - old
            moved &= ~((abs(gap) <= allowed) & np.isfinite(gap))
        columns |= {"B - A": gap, "allowed": allowed}
    shown = a.coords.to_dataset().assign(columns)
    for chosen, what in ((moved, "moved"), (in_old & ~in_new, "missing from B")):
        if count := int(chosen.sum()):
            text = f"{title}: {count:,} of {int(in_old.sum()):,} values {what}"
            yield Change(text, tables.rows(shown, list(columns), chosen, _ROWS))
    if count := int((in_new & ~in_old).sum()):
        yield Change(f"{title}: {count:,} values are only in B", harmless=True)
