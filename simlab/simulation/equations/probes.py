"""What no formula says of a user's equations, found on a few thousand paths that take no part in an estimate.

F has no drift, yet its mean can fall: it is then a *strict local martingale*, as with dF = F^2 dW. Every grid
keeps the mean, on paths ever more extreme, so a call converges to the wrong value. The share of the mean that
is lost is the chance that paths explode once they are weighted by their price (Sin 1998; Lewis 2000, chapter
9). Probes measure that chance, down to far less than one in their number.
"""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analytic import checks
from analytic.arrays import Floats
from simlab.simulation.dynamics import WeightedPrices
from simlab.simulation.equations import brownian, faults
from simlab.simulation.equations.contracts import Contracts
from simlab.simulation.equations.paths import EquationPaths
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo

_STREAM = 998
_PATHS_FOR_MEAN, _PATHS_FOR_MOVES = 8192, 1024
# Steps up to the horizon. A grid explodes a few steps late, so that search takes more.
_STEPS, _STEPS_FOR_MEAN, _MOST_STEPS = 32, 256, 4096
_WINDOWS = 8  # the fewest parts of the horizon that can be widened alone


def weighted_prices(
    contracts: Contracts, dates: Sequence[float], step: float, count: int, seed: int
) -> WeightedPrices:
    """A probe that fails has no weight: `lost_share` counts those."""
    paths = _paths(contracts, dates[-1], min(step, dates[-1] / _STEPS), count, seed)
    stops = _stops(dates)
    paths.motion = motion = brownian.Widened(paths.noise, paths.system.noises, stops, count, seed)
    prices = np.empty((len(dates), len(contracts.underlyings), count))
    for date, rows in zip(dates, prices, strict=True):
        for stop in stops[(stops > paths.time) & (stops <= date)].tolist():
            paths.step_to(stop)
        rows[:] = _prices(paths, growth=float(contracts.growths(np.array(date))))
    is_sound = ~_has_failed(paths) & (np.abs(prices) < faults.HUGE).all(axis=(0, 1))
    todays = contracts.prices[:, None]
    return WeightedPrices(np.where(is_sound, prices, todays), np.where(is_sound, motion.weights(), 0.0))


@functools.lru_cache(maxsize=1024)
def lost_share(contracts: Contracts, horizon: float, step: float, scales: tuple[float, ...]) -> float:
    """Of a price's mean by the horizon, for the contract that loses most."""
    paths = _paths(contracts, horizon, min(step, horizon / _STEPS_FOR_MEAN), _PATHS_FOR_MEAN)
    stops = _stops(_maturities_up_to(contracts, horizon))
    paths.rule, paths.scales = "tilted", np.array(scales)
    paths.motion = motion = brownian.Widened(paths.noise, paths.system.noises, stops, _PATHS_FOR_MEAN, seed=0)
    for stop in stops.tolist():
        paths.step_to(stop)
    return float(motion.weights()[_has_failed(paths)].sum())


@functools.lru_cache(maxsize=256)
def moves(contracts: Contracts, end: float, step: float) -> Floats:
    """By contract and path: the change in price from today, less a spot's carry."""
    paths = _paths(contracts, end, min(step, end / _STEPS), _PATHS_FOR_MOVES)
    for stop in _maturities_up_to(contracts, end):
        paths.step_to(stop)
    return np.clip(_prices(paths, growth=1.0) - contracts.prices[:, None], -faults.HUGE, faults.HUGE)


def still_share(contracts: Contracts, start: float, end: float, step: float) -> float:
    """Of paths on which a price that is not 0 stays just where it is between two dates."""
    return _still_share(contracts, start, end, max(step, end / _MOST_STEPS))


@functools.lru_cache(maxsize=1024)
def _still_share(contracts: Contracts, start: float, end: float, step: float) -> float:
    paths = _paths(contracts, end, step, _PATHS_FOR_MOVES)
    paths.step_to(start)
    before = _prices(paths, growth=1.0)
    paths.step_to(end)
    is_still = (_prices(paths, growth=1.0) == before) & (before != 0)
    return float(is_still[[each.trades_on(end) for each in contracts.underlyings]].any(axis=0).mean())


def _paths(contracts: Contracts, horizon: float, step: float, count: int, seed: int = 0) -> EquationPaths:
    grid = MonteCarlo(steps_per_year=1 / max(step, horizon / _MOST_STEPS), seed=seed)
    return EquationPaths(contracts, (), grid, Run(range(count), _STREAM), horizon)


def _maturities_up_to(contracts: Contracts, end: float) -> list[float]:
    """And then `end`. A contract is stepped to its maturity only if the paths stop there."""
    return [*(date for date in sorted(contracts.last_dates.tolist()) if date < end), end]


def _stops(dates: Sequence[float]) -> Floats:
    evenly = (dates[-1] * np.arange(1, _WINDOWS) / _WINDOWS).tolist()
    added = [time for time in evenly if checks.is_after(np.abs(np.subtract(dates, time)).min(), 0.0)]
    return np.array(sorted(time for time in {*dates, *added} if time > 0))


def _prices(paths: EquationPaths, growth: float) -> Floats:
    places = range(len(paths.contracts.underlyings))
    return np.array([paths.state(place, paths.system.price_row, growth) for place in places])


def _has_failed(paths: EquationPaths) -> NDArray[np.bool_]:
    return np.any([paths.row(place, -1) for place in range(len(paths.contracts.underlyings))], axis=0)
