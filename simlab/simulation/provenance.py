"""The attributes that let a result be traced and made again. All are text or numbers, as netCDF needs."""

import dataclasses
import functools
import json
from importlib import metadata
from typing import Any

from simlab.simulation.settings import MonteCarlo

FORMAT_VERSION = 3


def provenance(model: Any, monte_carlo: MonteCarlo) -> dict[str, str | int]:
    return {
        "format_version": FORMAT_VERSION,
        "model": json.dumps(dataclasses.asdict(model)),
        "monte_carlo": json.dumps(dataclasses.asdict(monte_carlo)),
        "versions": library_versions(),
    }


@functools.cache
def library_versions() -> str:
    versions = {}
    for name in ("simlab", "numpy", "scipy", "numba", "dask", "xarray"):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:  # run from a checkout that is not installed
            versions[name] = "unknown"
    return json.dumps(versions)
