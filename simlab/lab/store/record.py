"""A finished cell as bytes: a checksum, a JSON header and raw arrays.

netCDF would cost more than a cheap cell does, and reading a pickle from a shared folder would run code.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

_CHECKSUM = hashlib.sha256().digest_size


class Array(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[str, Any]
    is_coordinate: bool


@dataclass(frozen=True)
class Record:
    arrays: dict[str, Array] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0
    message: str = ""  # the cell's warnings, or its error
    crashed: bool = False
    answers: str = ""  # the digest of the pricer's answers, for which alone the record holds


def arrays_of(data: xr.Dataset) -> dict[str, Array]:
    arrays, coordinates = {}, set(data.coords)
    for name, variable in data.variables.items():
        values = variable.values
        if values.dtype.kind in "OTS":
            values = np.array([str(item) for item in values.flat], dtype=str).reshape(values.shape)
        if values.dtype.kind not in "biufUM":
            raise TypeError(f"variable {name!r} holds {values.dtype}, which a netCDF result cannot")
        dims = tuple(map(str, variable.dims))
        arrays[str(name)] = Array(dims, values, storable(variable.attrs), name in coordinates)
    return arrays


def storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes that netCDF takes: numbers and text stay, None goes, and the rest becomes JSON."""
    plain = {str(key): np.asarray(v).tolist() if hasattr(v, "dtype") else v for key, v in attrs.items()}
    return {
        key: value if type(value) in (int, float, str) else json.dumps(value, default=str)
        for key, value in plain.items()
        if value is not None
    }


def encode(key: str, record: Record) -> bytes:
    layout = [
        (name, item.dims, item.values.shape, item.values.dtype.str, item.attrs, item.is_coordinate)
        for name, item in record.arrays.items()
    ]
    header = json.dumps(
        [layout, record.attrs, record.seconds, record.message, record.crashed, record.answers]
    )
    body = b"".join([header.encode(), b"\n", *(item.values.tobytes() for item in record.arrays.values())])
    return _checksum(key, body) + body


def is_intact(key: str, content: bytes) -> bool:
    """False after damage of any kind, and for another cell's bytes."""
    return content[:_CHECKSUM] == _checksum(key, content[_CHECKSUM:])


def decode(content: bytes) -> Record:
    offset = content.index(b"\n", _CHECKSUM) + 1
    layout, *rest = json.loads(content[_CHECKSUM:offset])
    arrays = {}
    for name, dims, shape, dtype, attrs, is_coordinate in layout:
        values = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
        offset += values.nbytes
        arrays[name] = Array(tuple(dims), values, attrs, is_coordinate)
    return Record(arrays, *rest)


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()
