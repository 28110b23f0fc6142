"""Results on disk. Timings have a file of their own, so that equal runs write an equal `result.nc`."""

import contextlib
import io
from pathlib import Path

import xarray as xr

from analytic.errors import InvalidArgument
from simlab.io.netcdf import write_netcdf
from simlab.lab import limits

RESULT, TIMINGS = "result.nc", "timings.nc"


def write_result(folder: Path, data: xr.Dataset, timings: xr.Dataset) -> None:
    (folder / TIMINGS).unlink(missing_ok=True)  # never an old run's timings beside a new result
    write_netcdf(folder / RESULT, data)
    write_netcdf(folder / TIMINGS, timings)


def result_files(path: Path) -> list[Path]:
    """The result that `path` is or holds, or else those in its subfolders."""
    if path.is_file():
        return [path]
    if (path / RESULT).is_file():
        return [path / RESULT]
    if found := sorted(path.glob(f"*/{RESULT}")):
        return found
    problem = f"{path}: there is no {RESULT} here"
    if (path / "cells").is_dir():
        problem += "; its run did not finish, so run it again"
    elif deeper := min(path.glob(f"*/*/{RESULT}"), default=None):
        problem += f"; there are results in {deeper.parents[1]}"
    raise InvalidArgument(problem)


def check_destination(folder: Path) -> None:
    """Refuse a folder of results, such as results/reference: a result of its own would hide them."""
    if not (folder / RESULT).is_file() and any(folder.glob(f"*/{RESULT}")):
        advice = "give the experiment another name, or choose another folder with --out"
        raise InvalidArgument(f"{folder}: is a folder of other results; {advice}")


def read_result(path: Path, timings: bool = False) -> xr.Dataset:
    file, *others = result_files(path)
    if others:
        raise InvalidArgument(f"{path}: holds several results; name one, such as {file.parent}")
    data = _read(file)
    if "sweep_dimensions" not in data.attrs or "format" not in data.attrs:
        raise InvalidArgument(f"{file}: is not a simlab result")
    if data.attrs["format"] > limits.FORMAT:
        found = f"has format {data.attrs['format']}, but this simlab reads up to {limits.FORMAT}"
        raise InvalidArgument(f"{file}: {found}; upgrade simlab")
    if timings and file.name == RESULT:
        with contextlib.suppress(InvalidArgument):  # a result stands without its timings
            times = _read(file.with_name(TIMINGS))
            return data.merge(times, join="left").assign_attrs(times.attrs)
    return data


def _read(file: Path) -> xr.Dataset:
    try:
        content = io.BytesIO(file.read_bytes())
        data = xr.load_dataset(content, engine="h5netcdf", decode_timedelta=False)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InvalidArgument(f"{file}: is damaged, or is not a simlab result ({error})") from None
    text = {name: item.astype(str) for name, item in data.variables.items() if item.dtype.kind in "OT"}
    return data.assign(text).drop_encoding()
