"""What the names in a result mean. docs/file-formats.md describes them for users."""

import json
from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

VERDICTS = ("pass", "inconclusive", "fail")  # from best to worst
CELL_COORDINATES = ("cell_seed", "cell_status", "cell_message")


def _is(name: Hashable, word: str) -> bool:
    return name == word or str(name).endswith(f"_{word}")


def is_timing(name: Hashable) -> bool:
    return _is(name, "seconds")


def is_error(name: Hashable) -> bool:
    return _is(name, "std_error")


def verdict_names(data: xr.Dataset) -> list[str]:
    return [str(name) for name in data.data_vars if _is(name, "verdict")]


def error_of(data: xr.Dataset, name: Hashable) -> xr.DataArray | None:
    prefix, _, last = str(name).rpartition("_")
    candidates = [f"{name}_std_error"]
    if last in ("value", "estimate"):
        candidates.append(f"{prefix}_std_error".lstrip("_"))
    found = (data[error] for error in candidates if error in data.data_vars)
    return next((error for error in found if set(error.dims) <= set(data[name].dims)), None)


def sweep_dims(data: xr.Dataset) -> list[str]:
    return json.loads(data.attrs["sweep_dimensions"])


def is_missing(values: xr.DataArray) -> xr.DataArray:
    return values == "" if values.dtype.kind == "U" else values.isnull()


def worst(verdicts: Iterable[str | None]) -> str | None:
    return max(filter(None, verdicts), key=VERDICTS.index, default=None)


def verdict_counts(data: xr.Dataset) -> dict[str, int]:
    arrays = [data[name].values for name in verdict_names(data)]
    counts = {verdict: sum(int(np.sum(array == verdict)) for array in arrays) for verdict in VERDICTS}
    return {verdict: count for verdict, count in counts.items() if count}


def crashed_cells(data: xr.Dataset) -> int:
    return int((data.cell_status == "crashed").sum())


def overall_verdict(data: xr.Dataset) -> str | None:
    """None for a result that checks nothing. A crash leaves the answer open, unless a check failed."""
    return worst([*verdict_counts(data), "inconclusive" if crashed_cells(data) else None])
