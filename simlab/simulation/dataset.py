"""Paths as a lazy xarray Dataset."""

import functools
from collections.abc import Iterable, Sequence

import dask.array
import numpy as np
import xarray as xr
from dask.base import tokenize
from numpy.typing import ArrayLike

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import AccuracyError, InvalidArgument
from analytic.model import Model
from analytic.products import Future
from simlab.simulation.blocks import RUN, split
from simlab.simulation.paths import Paths
from simlab.simulation.provenance import provenance
from simlab.simulation.settings import MonteCarlo, check_run
from simlab.simulation.tile import LANES

_CHUNK_PATHS, _CHUNK_NUMBERS = 2**17, 2**22
_MAX_CHUNKS = 10**6


def simulate(
    model: Model,
    futures: Future | Iterable[Future],
    times: ArrayLike,
    monte_carlo: MonteCarlo,
    *,
    expired: str = "raise",
) -> xr.Dataset:
    """A lazy Dataset of price(path, time, contract) and variance(path, time, factor).

    Nothing is simulated until values are asked for, or saved as by `to_zarr`. A time after a contract's
    maturity is an error, unless `expired="nan"` asks for NaN there.
    """
    contracts = _checked_futures(futures)
    dates = _checked_times(times, contracts, checks.one_of("expired", expired, ("raise", "nan")))
    check_run(model, monte_carlo, dates[-1])
    columns = len(contracts) + len(model.factors)
    size = min(_CHUNK_PATHS, max(1, _CHUNK_NUMBERS // (dates.size * columns * LANES)) * LANES)
    if monte_carlo.paths > size * _MAX_CHUNKS:
        raise InvalidArgument(f"paths must be at most {size * _MAX_CHUNKS} to be held; `price` streams more")
    sizes = tuple(len(block) for block in split(range(monte_carlo.paths), size))
    table = dask.array.map_blocks(
        functools.partial(_simulate_chunk, model, contracts, dates, monte_carlo, size),
        chunks=((dates.size,), (columns,), sizes),
        meta=np.empty((0, 0, 0)),
        name="simulate-" + tokenize(repr((model, contracts, dates.tolist(), monte_carlo))),
    ).transpose(2, 0, 1)
    return xr.Dataset(
        {
            "price": (("path", "time", "contract"), table[:, :, : len(contracts)]),
            "variance": (("path", "time", "factor"), table[:, :, len(contracts) :]),
        },
        coords={
            "time": ("time", dates, {"units": "years"}),
            "contract": np.arange(len(contracts)),
            "maturity": ("contract", [future.maturity for future in contracts], {"units": "years"}),
            "initial_price": ("contract", [future.price for future in contracts]),
            "factor": np.arange(len(model.factors)),
        },
        attrs=provenance(model, monte_carlo),
    )


def _simulate_chunk(
    model: Model,
    futures: Sequence[Future],
    dates: Floats,
    monte_carlo: MonteCarlo,
    size: int,
    block_id: tuple[int, ...],
) -> Floats:
    """By date, then prices and variances, then path."""
    numbers = range(monte_carlo.paths)[block_id[2] * size :][:size]
    table = np.empty((dates.size, len(futures) + len(model.factors), len(numbers)))
    for run in split(numbers, RUN):
        paths = Paths(model, futures, monte_carlo, run)
        for date, rows in zip(
            dates, table[:, :, run.start - numbers.start : run.stop - numbers.start], strict=True
        ):
            paths.advance(date)
            paths.reveal()
            rows[: len(futures)], rows[len(futures) :] = paths.prices(), paths.variances()
            if not np.isfinite(rows.max()):
                raise AccuracyError(
                    f"paths overflow by time {date:g}; raise steps_per_year, or check the model"
                )
    for index, future in enumerate(futures):
        table[[checks.is_after(date, future.maturity) for date in dates], index] = np.nan
    return table


def _checked_futures(futures: Future | Iterable[Future]) -> tuple[Future, ...]:
    contracts = tuple(futures) if isinstance(futures, Iterable) else (futures,)
    if not contracts:
        raise InvalidArgument("futures must hold at least one contract")
    return tuple(checks.instance(f"futures[{n}]", future, Future) for n, future in enumerate(contracts))


def _checked_times(times: ArrayLike, futures: Sequence[Future], expired: str) -> Floats:
    dates = np.atleast_1d(checks.finite_array("times", times))
    if dates.ndim != 1 or dates.size == 0 or dates[0] < 0 or (np.diff(dates) <= 0).any():
        raise InvalidArgument("times must be one or more dates from 0 on, in increasing order")
    maturity = min(future.maturity for future in futures)
    if expired == "raise" and checks.is_after(dates[-1], maturity):
        raise InvalidArgument(
            f"times run to {dates[-1]:g}, after a contract's maturity {maturity:g}; "
            'pass expired="nan" to get NaN for expired contracts'
        )
    return dates
