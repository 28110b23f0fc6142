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
from analytic.products.positivity import check_prices
from analytic.products.underlyings import Future, Underlying, check_underlyings
from analytic.rates import Rate, RateCurve
from simlab.simulation.blocks import RUN, split
from simlab.simulation.factors.paths import FactorPaths, simulated_factors
from simlab.simulation.models import checked_dynamics
from simlab.simulation.noise import Run
from simlab.simulation.provenance import provenance
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

_CHUNK_PATHS, _CHUNK_NUMBERS = 2**17, 2**22
_MAX_CHUNKS = 10**6


def simulate(
    model: Model,
    futures: Underlying | Iterable[Underlying],
    times: ArrayLike,
    monte_carlo: MonteCarlo,
    *,
    expired: str = "raise",
    rate: Rate | None = None,
) -> xr.Dataset:
    """A lazy Dataset of price(path, time, contract) and variance(path, time, factor).

    Nothing is simulated until values are asked for, or saved as by `to_zarr`. A time after a contract's
    maturity is an error, unless `expired="nan"` asks for NaN there. A `Spot` needs the `rate`.
    """
    contracts = check_underlyings("futures", futures)
    if rate is None and any(each.grows_with_rate for each in contracts):
        raise InvalidArgument("a Spot grows at the rate less its dividend; give rate, even if it is 0")
    rates = RateCurve.of(0.0 if rate is None else rate)
    dates = _checked_times(times, contracts, checks.one_of("expired", expired, ("raise", "nan")))
    checked_dynamics(checks.instance("model", model, Model), monte_carlo, dates[-1])
    check_prices(model, contracts)
    observed = [[each.observed_on(date, rates) for each in contracts] for date in dates.tolist()]
    columns = len(contracts) + len(model.factors)
    size = min(_CHUNK_PATHS, max(1, _CHUNK_NUMBERS // (dates.size * columns * LANES)) * LANES)
    if monte_carlo.paths > size * _MAX_CHUNKS:
        raise InvalidArgument(f"paths must be at most {size * _MAX_CHUNKS} to be held; `price` streams more")
    sizes = tuple(len(block) for block in split(range(monte_carlo.paths), size))
    table = dask.array.map_blocks(
        functools.partial(_simulate_chunk, model, observed, dates, monte_carlo, size),
        chunks=((dates.size,), (columns,), sizes),
        meta=np.empty((0, 0, 0)),
        name="simulate-" + tokenize(repr((model, contracts, dates.tolist(), monte_carlo, rates))),
    ).transpose(2, 0, 1)
    return xr.Dataset(
        {
            "price": (("path", "time", "contract"), table[:, :, : len(contracts)]),
            "variance": (("path", "time", "factor"), table[:, :, len(contracts) :]),
        },
        coords={
            "time": ("time", dates, {"units": "years"}),
            "contract": np.arange(len(contracts)),
            "maturity": (
                "contract",
                [each.labels()["maturity"] for each in contracts],
                {"units": "years"},
            ),
            "initial_price": ("contract", [future.price for future in contracts]),
            "factor": np.arange(len(model.factors)),
        },
        attrs=provenance(model, monte_carlo),
    )


def _simulate_chunk(
    model: Model,
    observed: Sequence[Sequence[Future]],
    dates: Floats,
    monte_carlo: MonteCarlo,
    size: int,
    block_id: tuple[int, ...],
) -> Floats:
    """By date, then prices and variances, then path. `observed` are the futures read on each date."""
    numbers, contracts = range(monte_carlo.paths)[block_id[2] * size :][:size], len(observed[0])
    places = {future: n for n, future in enumerate(dict.fromkeys(each for row in observed for each in row))}
    table = np.empty((dates.size, contracts + len(model.factors), len(numbers)))
    for run in split(numbers, RUN):
        paths, start = (
            FactorPaths(simulated_factors(model), list(places), monte_carlo, Run(run)),
            run.start - numbers.start,
        )
        for date, futures, rows in zip(dates, observed, table[:, :, start : start + len(run)], strict=True):
            paths.advance(date)
            paths.draw_hidden()
            rows[:contracts] = paths.prices(np.array([places[future] for future in futures]))
            rows[contracts:] = paths.variances()
            if not np.isfinite(rows.max()):
                raise AccuracyError(
                    f"paths overflow by time {date:g}; raise steps_per_year, or check the model"
                )
            rows[:contracts][[not future.trades_on(date) for future in futures]] = np.nan
    return table


def _checked_times(times: ArrayLike, futures: Sequence[Underlying], expired: str) -> Floats:
    dates = np.atleast_1d(checks.finite_array("times", times))
    if dates.ndim != 1 or dates.size == 0 or dates[0] < 0 or (np.diff(dates) <= 0).any():
        raise InvalidArgument("times must be one or more dates from 0 on, in increasing order")
    maturity = min(each.maturity_on(np.inf) for each in futures)
    if expired == "raise" and checks.is_after(dates[-1], maturity):
        raise InvalidArgument(
            f"times run to {dates[-1]:g}, after a contract's maturity {maturity:g}; "
            'pass expired="nan" to get NaN for expired contracts'
        )
    return dates
