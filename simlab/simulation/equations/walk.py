"""The `PriceWalk` of equations whose only state is the price.

With X the price less a spot's carry, and b its noise, a second coordinate is stepped beside it:

    dQ = |b|^2 dt,    until X is absorbed.

The forward to the last date is G X, where G is the carry up to then. So its variance has the integral G^2 Q.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.equations.expression import Name, call, evaluate
from analytic.equations.model import MATURITY, PRICE, TIME
from analytic.jit import kernel
from simlab.simulation import quantiles
from simlab.simulation.equations import faults
from simlab.simulation.equations.calculus import product, sum_of_squares
from simlab.simulation.equations.contracts import Contracts
from simlab.simulation.equations.kernels import with_step
from simlab.simulation.equations.paths import rule_of
from simlab.simulation.equations.source import source_of
from simlab.simulation.equations.step import shock_count
from simlab.simulation.equations.system import GROWTH, START, Coordinate, System
from simlab.simulation.noise import Noise, Run, Source, draw_digits
from simlab.simulation.quantiles import Digits, invert
from simlab.simulation.settings import REFINEMENT, MonteCarlo
from simlab.simulation.tile import LANES, aligned_zeros

_X, _Q, _FAULT = _ROWS = range(3)  # of a tile. The last has the time at which a path failed, if it did
_NUMBERS_IN_A_BLOCK = 2**16  # of one row, so that a block stays in the second-level cache


class _Steps(NamedTuple):
    """Those of the coarser grid, over a block of dates."""

    starts: Floats
    lengths: Floats
    growths: Floats  # by step: the carry so far, at every half of a fine step
    dates: NDArray[np.intp]  # the one in the block that each leads towards


class _Draws(NamedTuple):
    source: Source
    noises: int
    normal_table: Floats
    exponential_table: Floats
    digits: Digits
    shocks: Floats  # by fine step and then the coarse one: the rows of `step.shock`


class EquationWalk:
    def __init__(self, contracts: Contracts, dates: Floats) -> None:
        self._contracts, self._dates, self._today = contracts, dates, contracts.today(0)
        self._system = _with_variance(contracts.system)
        self._carry = float(contracts.growths(dates[-1:])[0])

    @property
    def has_bias(self) -> bool:
        """Q's steps are exact only if X's are plain Gaussians, even where X's own are exact."""
        price = self._system.price
        return price.is_logarithm or price.is_absorbed or not self._system.names <= {MATURITY}

    def states(self, monte_carlo: MonteCarlo, run: Run, forwards: Floats | None = None) -> Iterator[Floats]:
        noise, source = Noise(run, monte_carlo.seed, False), source_of(self._system, rule_of(monte_carlo))
        constants = np.array([self._contracts.last_dates[0], self._contracts.prices[0], 1.0, *source.numbers])
        tiles, draws = self._tiles(run, noise, forwards), self._draws(run, noise)
        count, last_date = run.grids * len(run.numbers), self._dates.size - 1
        for first in range(0, last_date, size := max(_NUMBERS_IN_A_BLOCK // count, 1)):
            dates = self._dates[first : first + size + 1]
            block = np.empty((dates.size, _FAULT, *tiles.shape[:2], LANES))
            block[0] = tiles[:, :, :_FAULT].transpose(2, 0, 1, 3)
            flat_tiles, steps = tiles.reshape(*tiles.shape[:2], -1), self._steps(dates, monte_carlo, run)
            with_step(_walk, source.text)(flat_tiles, constants, steps, draws, block)
            self._raise_if_failed(tiles, count)
            yield self._as_forwards(block.reshape(dates.size, _FAULT, -1)[:, :, :count])

    def _tiles(self, run: Run, noise: Noise, forwards: Floats | None) -> Floats:
        """By grid, tile, row and lane. `forwards` must fill whole tiles."""
        tiles = aligned_zeros((run.grids, noise.tiles, len(_ROWS), LANES), np.float64)
        if forwards is None:
            tiles[:, :, _X] = self._today[PRICE]
        elif self._system.price.is_logarithm:
            growths = np.maximum(forwards / self._carry / self._today[START.text], 1 / faults.HUGE)
            tiles[:, :, _X] = np.log(growths).reshape(-1, LANES)
        else:
            tiles[:, :, _X] = (forwards / self._carry).reshape(-1, LANES)
        return tiles

    def _draws(self, run: Run, noise: Noise) -> _Draws:
        ratio, rows = REFINEMENT if run.is_coupled else 1, shock_count(self._system)
        return _Draws(
            source=noise.source(0, 0, 0),
            noises=self._system.noises,
            normal_table=quantiles.normal_table(),
            exponential_table=quantiles.exponential_table(),
            digits=np.empty((ratio * rows + 1) * LANES, np.uint32),
            shocks=aligned_zeros((ratio + 1, rows * LANES), np.float64),
        )

    def _steps(self, dates: Floats, monte_carlo: MonteCarlo, run: Run) -> _Steps:
        assert monte_carlo.longest_delay == 0, "each level must refine every step"
        level, ratio = max(run.level - 1, 0), REFINEMENT if run.is_coupled else 1
        counts = np.array([monte_carlo.steps_at(level, *ends) for ends in itertools.pairwise(dates.tolist())])
        periods = np.repeat(np.arange(counts.size), counts)
        lengths = (np.diff(dates) / counts)[periods]
        starts = dates[periods] + lengths * (np.arange(periods.size) - (counts.cumsum() - counts)[periods])
        times = starts[:, None] + np.outer(lengths, np.arange(2 * ratio + 1) / (2 * ratio))
        growths = self._contracts.growths(times) if self._contracts.is_spot else np.ones_like(times)
        return _Steps(starts, lengths, growths, periods + 1)

    def _as_forwards(self, block: Floats) -> Floats:
        block[:, _X] = self._prices(block[:, _X], self._carry)
        block[:, _Q] *= self._carry**2
        if not np.abs(block[-1, _X]).max() < faults.HUGE:
            values = self._today | {PRICE: float(np.abs(block[-1, _X]).max()), TIME: float(self._dates[-1])}
            raise faults.explosion(self._contracts.model, 0, values)
        return np.ascontiguousarray(block)

    def _prices(self, coordinates: Floats, growth: float) -> Floats:
        """At a spot's `growth`."""
        return evaluate(self._system.price.state, self._today | {PRICE: coordinates, GROWTH.text: growth})

    def _raise_if_failed(self, tiles: Floats, count: int) -> None:
        """The lanes that only fill the last tile do not count."""
        if (times := tiles[:, :, _FAULT].ravel()[:count]).any():
            path = np.flatnonzero(times)[:1]
            price = self._prices(tiles[:, :, _X].ravel()[path], self._contracts.growths(times[path]).item())
            values = self._today | {PRICE: price.item(), TIME: times[path].item()}
            raise faults.explained(self._contracts.model, values)


def _with_variance(system: System) -> System:
    price = system.price
    variance = sum_of_squares(price.diffusions)
    if price.is_logarithm:
        variance = product(variance, sum_of_squares([product(START, call("exp", Name(PRICE)))]))
    elif price.is_absorbed:
        variance = product(variance, call("step", Name(PRICE)))
    name = Name("@variance")
    integral = Coordinate(name.text, 0.0, name, variance, (0.0,) * system.noises, False, False)
    return System((price, integral), price_row=0)


step: Any = None  # each kernel has its own


def _walk(tiles: Floats, constants: Floats, steps: _Steps, draws: _Draws, block: Floats) -> None:
    """`tiles` are by grid, the finer last, and tile. `block` is by date, row, grid, tile and lane."""
    grids, ratio = len(tiles), len(draws.shocks) - 1
    for tile in range(tiles.shape[1]):
        for n in range(steps.starts.size):
            start, length, growths = steps.starts[n], steps.lengths[n] / ratio, steps.growths[n]
            _draw(draws, tile, length)
            for turn in range(ratio + grids - 1):  # the fine steps, and then any coarse one
                grid, span, middle = (grids - 1, 1, 2 * turn + 1) if turn < ratio else (0, ratio, ratio)
                time = start + middle * length / 2
                step(tiles[grid, tile], draws.shocks[turn], constants, time, span * length, growths[middle])
            for grid in range(grids):
                for row in range(_FAULT):
                    kept, state = block[steps.dates[n], row, grid, tile], tiles[grid, tile, row * LANES :]
                    for lane in range(LANES):
                        kept[lane] = state[lane]


@kernel
def _draw(draws: _Draws, tile: int, length: float) -> None:
    """A coarse step takes the sum of its fine ones' noise, and the exponentials of the first."""
    shocks, deviation = draws.shocks, math.sqrt(length)
    ratio, rows, normals = len(shocks) - 1, shocks.shape[1] // LANES, draws.noises * LANES
    draw_digits(draws.source, tile, 0, ratio * rows, draws.digits)
    for taken in range(ratio):
        fine, coarse = shocks[taken], shocks[ratio]
        for row in range(rows):
            table = draws.normal_table if row < draws.noises else draws.exponential_table
            invert(table, draws.digits[(taken * rows + row) * LANES :], fine[row * LANES :])
        for place in range(normals):
            fine[place] *= deviation
        if taken == 0:
            for place in range(fine.size):
                coarse[place] = fine[place]
        else:
            for place in range(normals):
                coarse[place] += fine[place]
