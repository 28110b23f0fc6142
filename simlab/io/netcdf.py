"""Datasets as netCDF files."""

import io
import re
from pathlib import Path

import h5netcdf
import numpy as np
import xarray as xr

from simlab.io.files import write_bytes

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_COMPRESSED_FROM = 1000  # values; below this, compression's bookkeeping takes more room than it saves


def write_netcdf(path: Path, data: xr.Dataset) -> None:
    data = data.assign({name: _storable(item) for name, item in data.items() if item.dtype.kind == "U"})
    large = (name for name, item in data.variables.items() if item.size >= _COMPRESSED_FROM)
    encoding = {name: {"zlib": True, "shuffle": True} for name in large if data[name].dtype.kind in "iuf"}
    content = io.BytesIO()  # in memory first: HDF5 does not fail cleanly on a full disk
    with h5netcdf.File(content, "w") as file:  # `to_netcdf` would ask any active dask cluster for a lock
        data.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"), encoding=encoding)
    write_bytes(path, content.getvalue())


def _storable(texts: xr.DataArray) -> xr.DataArray:
    """HDF5 refuses a NUL and a lone surrogate, and a pricer's error message may hold either."""
    distinct, positions = np.unique(texts.values, return_inverse=True)
    mended = np.array([_UNSTORABLE.sub("\ufffd", text) for text in distinct], texts.dtype)
    return texts.copy(data=mended[positions].reshape(texts.shape))
