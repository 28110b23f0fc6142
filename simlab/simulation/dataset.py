"""Paths as a lazy xarray Dataset."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol

import dask.array
import numpy as np
import xarray as xr
from dask.base import tokenize
from numpy.typing import ArrayLike

from analytic import checks
from analytic.arrays import Floats
from analytic.equations.model import Equations
from analytic.errors import InvalidArgument
from analytic.model import AnyModel, Model
from analytic.products.positivity import check_prices
from analytic.products.underlyings import Underlying, check_underlyings
from analytic.rates import Rate, RateCurve
from simlab.simulation.blocks import RUN, split
from simlab.simulation.factors.dataset import FactorColumns
from simlab.simulation.models import checked_dynamics
from simlab.simulation.noise import Run
from simlab.simulation.provenance import provenance
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

_CHUNK_PATHS, _CHUNK_NUMBERS = 2**17, 2**22
_MAX_CHUNKS = 10**6


class _Columns(Protocol):
    """What a kind of model records of a path on each date. Prices come first."""

    count: int

    def by_date(self, dates: Floats, monte_carlo: MonteCarlo, run: Run) -> Iterator[Floats]:
        """By column and path."""

    def beside_prices(self, table: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The variables and coordinates of the other columns, from those by path, date and column."""


def simulate(
    model: AnyModel,
    futures: Underlying | Iterable[Underlying],
    times: ArrayLike,
    monte_carlo: MonteCarlo,
    *,
    expired: str = "raise",
    rate: Rate | None = None,
) -> xr.Dataset:
    """A lazy Dataset of price(path, time, contract) and variance(path, time, factor).

    Under `Equations`, state(path, time, contract, variable) has the states beside F, in place of variances.
    Nothing is simulated until values are asked for, or saved as by `to_zarr`. A time after a contract's
    maturity is an error, unless `expired="nan"` asks for NaN there. A `Spot` needs the `rate`.
    """
    contracts = check_underlyings("futures", futures)
    if rate is None and any(each.grows_with_rate for each in contracts):
        raise InvalidArgument("a Spot grows at the rate less its dividend; give rate, even if it is 0")
    rates = RateCurve.of(0.0 if rate is None else rate)
    dates = _checked_times(times, contracts, checks.one_of("expired", expired, ("raise", "nan")))
    checked_dynamics(model, monte_carlo, dates[-1])
    check_prices(model, contracts)
    columns = _columns(model, contracts, dates, rates)
    size = min(_CHUNK_PATHS, max(1, _CHUNK_NUMBERS // (dates.size * columns.count * LANES)) * LANES)
    if monte_carlo.paths > size * _MAX_CHUNKS:
        raise InvalidArgument(f"paths must be at most {size * _MAX_CHUNKS} to be held; `price` streams more")
    sizes = tuple(len(block) for block in split(range(monte_carlo.paths), size))
    table = dask.array.map_blocks(
        functools.partial(_simulate_chunk, columns, dates, monte_carlo, size),
        chunks=((dates.size,), (columns.count,), sizes),
        meta=np.empty((0, 0, 0)),
        name="simulate-" + tokenize(repr((model, contracts, dates.tolist(), monte_carlo, rates))),
    ).transpose(2, 0, 1)
    variables, labels = columns.beside_prices(table[:, :, len(contracts) :])
    return xr.Dataset(
        {"price": (("path", "time", "contract"), table[:, :, : len(contracts)]), **variables},
        coords={
            "time": ("time", dates, {"units": "years"}),
            "contract": np.arange(len(contracts)),
            "maturity": (
                "contract",
                [each.labels()["maturity"] for each in contracts],
                {"units": "years"},
            ),
            "initial_price": ("contract", [future.price for future in contracts]),
            **labels,
        },
        attrs=provenance(model, monte_carlo),
    )


def _columns(model: AnyModel, contracts: Sequence[Underlying], dates: Floats, rates: RateCurve) -> _Columns:
    if isinstance(model, Equations):
        from simlab.simulation.equations.dataset import EquationColumns  # late: it has kernels of its own

        return EquationColumns(model, contracts, rates)
    return FactorColumns(checks.instance("model", model, Model), contracts, dates, rates)


def _simulate_chunk(
    columns: _Columns, dates: Floats, monte_carlo: MonteCarlo, size: int, block_id: tuple[int, ...]
) -> Floats:
    """By date, column and path."""
    numbers = range(monte_carlo.paths)[block_id[2] * size :][:size]
    table = np.empty((dates.size, columns.count, len(numbers)))
    for run in split(numbers, RUN):
        start = run.start - numbers.start
        for date, rows in enumerate(columns.by_date(dates, monte_carlo, Run(run))):
            table[date, :, start : start + len(run)] = rows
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
