"""The uniforms of a run of paths: pseudo-random, or scrambled Sobol points for as long as dimensions last."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from simlab.simulation import sobol, streams
from simlab.simulation.quantiles import Digits, invert
from simlab.simulation.streams import Words
from simlab.simulation.tile import LANES, aligned_zeros

_BEST_DIMENSIONS = 48  # kept for the draws that move prices most
_NO_GENERATORS, _NO_POINTS = np.empty((0, 0), np.uint64), np.empty((0, 0), np.uint32)
_NO_DIMENSIONS = np.empty((0, 0), np.intp)


class Run(NamedTuple):
    """Which paths to simulate."""

    numbers: range
    stream: int = 0  # each is an independent set of paths
    level: int = 0  # above 0, every path is followed on this level's grid and on the one before
    net: int = 0  # above 0, paths come in Sobol nets of this size
    is_multilevel: bool = False  # whether finer grids will correct this one

    @property
    def is_coupled(self) -> bool:
        return self.level > 0

    @property
    def grids(self) -> int:
        return 2 if self.is_coupled else 1


class Source(NamedTuple):
    """What a kernel draws from. It has either generators or points."""

    generators: Words  # by tile
    points: Digits
    dimensions: NDArray[np.intp]  # by step and row
    key: np.uint64
    first_tile: int
    tiles_per_net: int


class Position(NamedTuple):
    """How far the draws have come: in one factor's generators, and in the dimensions of a net."""

    generators: Words | None
    dimensions_used: tuple[int, int]


class Noise:
    def __init__(self, run: Run, seed: int, antithetic: bool) -> None:
        self._run, self._seed, self._antithetic = run, seed, antithetic
        self.tiles = math.ceil(len(run.numbers) / LANES)
        self._generators: dict[int, Words] = {}
        self._next_best, self._next_other = 0, _BEST_DIMENSIONS

    def generators(self, factor: int) -> Words:
        if factor not in self._generators:
            self._generators[factor] = tiles = aligned_zeros((self.tiles, streams.GENERATORS_SIZE), np.uint64)
            key = streams.stream_key(self._seed, self._run.stream, factor)
            streams.seed_generators(tiles, key, self._run.numbers.start, self._antithetic)
        return self._generators[factor]

    @property
    def dimensions_used(self) -> tuple[int, int]:
        return self._next_best, self._next_other

    def position(self, factor: int) -> Position:
        generators = self._generators.get(factor)
        return Position(None if generators is None else generators.copy(), self.dimensions_used)

    def skip_to(self, factor: int, position: Position) -> None:
        """Where an equal `Noise` stood after some more draws of one factor."""
        if position.generators is not None:
            self.generators(factor)[:] = position.generators
        self._next_best, self._next_other = position.dimensions_used

    def source(self, factor: int, steps: int, rows: int, leading: int = 1) -> Source:
        """For `rows` uniforms on each of `steps`. The `leading` ones, 1 or 0, get the best dimensions."""
        run, key = self._run, streams.stream_key(self._seed, self._run.stream, 0)[0]
        if not run.net or self._next_other + steps * rows > sobol.DIMENSIONS:
            return Source(self.generators(factor), _NO_POINTS, _NO_DIMENSIONS, key, 0, 1)
        best = min(steps * leading, _BEST_DIMENSIONS - self._next_best)
        dimensions = _dimensions(self._next_best, best, self._next_other, steps, rows)
        self._next_best += best
        self._next_other += steps * rows - best
        first_tile = run.numbers.start // LANES
        return Source(_NO_GENERATORS, sobol.points(), dimensions, key, first_tile, run.net // LANES)

    def draw(self, table: Floats, factor: int, rows: int = 1, leading: int = 1) -> Floats:
        """Independent draws from a tabulated law, by row and path. Paths fill whole tiles."""
        draws = np.empty((rows, self.tiles * LANES))
        _fill(self.source(factor, rows, 1, leading), table, draws)
        return draws


@functools.lru_cache(maxsize=4096)
def _dimensions(first_best: int, best: int, first_other: int, steps: int, rows: int) -> Any:
    taken = np.r_[first_best : first_best + best, first_other : first_other + steps * rows - best]
    return np.ascontiguousarray(taken.reshape(rows, steps).T, np.intp)


@inline
def draw_digits(source: Source, tile: int, step: int, rows: int, digits: Digits) -> None:
    """Fill `rows` rows of `digits`, which has room for one more."""
    if source.generators.size:
        for row in range(0, rows, 2):
            streams.draw_digit_pairs(source.generators[tile], digits[row * LANES :])
    else:
        net, within = divmod(source.first_tile + tile, source.tiles_per_net)
        for row in range(rows):
            dimension = source.dimensions[step, row]
            seed = streams.mixed(source.key, np.uint64(net * sobol.DIMENSIONS + dimension))
            sobol.fill_scrambled(source.points[dimension], within, seed, digits[row * LANES :])


@kernel
def _fill(source: Source, table: Floats, draws: Floats) -> None:
    digits = np.empty(2 * LANES, np.uint32)
    for tile in range(draws.shape[1] // LANES):
        for row in range(len(draws)):
            draw_digits(source, tile, row, 1, digits)
            invert(table, digits, draws[row, tile * LANES :])
