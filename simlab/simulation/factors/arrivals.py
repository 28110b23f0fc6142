"""The jumps of a Poisson process between two dates, as the sums of w and of w^2 that `jump.py` needs.

A jump's *age* at the later date is a share a of the time between the dates, and w = exp(-fading a). The
number n of jumps comes from one uniform by inversion, so that a Sobol net holds each number in proportion.
All nets could then hold just the same numbers, and show none of the error of rounding to whole paths. So a
net's uniforms are *blurred* by up to one of its cells, and reflected at 0 and 1, which leaves them uniform.

Given n the ages are uniform. The youngest matter most, and are drawn first (Renyi 1953): with E exponential,

    1 - a_k = (1 - a_(k-1)) exp(-E_k / (n - k + 1)).

The rest are uniform beyond those, and come from a hash. So every path takes the same draws from its
generator however often it jumps, and a bumped path stays in step with its twin.
"""

import functools
import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from simlab.simulation import quantiles
from simlab.simulation.elementary import exp, larger
from simlab.simulation.noise import Noise, Source, draw_digits
from simlab.simulation.quantiles import Digits, invert
from simlab.simulation.streams import mixed
from simlab.simulation.tile import LANES

_ORDERED = 4  # the youngest jumps
_REACH_DEVIATIONS, _REACH_JUMPS = 10, 30  # from the mean number. Beyond both is a chance below 2^-64
_CELL = 2.0**-32
_BLUR = 1.0  # cells of a net, either way. Its count of paths below any level then has a variance of about 1/3
_COUNT, _LEFT, _DRAW, _SCRATCH_SIZE = range(0, 4 * LANES, LANES)  # the rows of a tile's scratch space


def draw(noise: Noise, number: int, mean: float, fading: float) -> tuple[Floats, Floats]:
    """By path, for the factor with this number and so many jumps in the `mean`."""
    fewest, chances = _chances_of_more(mean)
    leading = noise.source(number, steps=1 + _ORDERED if fading else 1, rows=1)
    spare = noise.source(number, steps=1, rows=2, leading=0)
    sums, squares = np.empty((2, noise.tiles * LANES))
    blur = _BLUR / (leading.tiles_per_net * LANES) if leading.points.size else 0.0
    _draw(leading, spare, quantiles.exponential_table(), fewest, chances, blur, fading, sums, squares)
    return sums, squares


@functools.lru_cache(maxsize=1024)
def _chances_of_more(mean: float) -> tuple[float, Floats]:
    """The fewest jumps that can be drawn, and the chance of more than each number from there on."""
    from scipy.special import pdtrc

    reach = _REACH_DEVIATIONS * math.sqrt(mean) + _REACH_JUMPS
    counts = np.arange(max(math.floor(mean - reach), 0), math.ceil(mean + reach))
    return float(counts[0]), pdtrc(counts, mean)


@inline
def _hashed_uniform(keys: Digits, lane: int, number: int) -> float:
    key = np.uint64(keys[lane]) | (np.uint64(keys[LANES + lane]) << np.uint64(32))
    return float(np.int64(mixed(key, np.uint64(number)) >> np.uint64(11))) * 2.0**-53


@inline
def _draw_uniforms(digits: Digits, keys: Digits, blur: float, scratch: Floats) -> None:
    """They have 64 digits, since a jump with a chance of 2^-32 a date could still move a price."""
    for lane in range(LANES):
        scratch[_DRAW + lane] = (digits[lane] + (keys[lane] + 0.5) * _CELL) * _CELL
    if blur:
        for lane in range(LANES):
            moved = abs(scratch[_DRAW + lane] + blur * (2 * _hashed_uniform(keys, lane, 0) - 1))
            scratch[_DRAW + lane] = min(moved, 2 - moved)


@inline
def _count_jumps(fewest: float, chances: Floats, scratch: Floats) -> None:
    least = 1.0
    for lane in range(LANES):
        scratch[_COUNT + lane] = fewest
        least = min(least, scratch[_DRAW + lane])
    for chance in chances:
        if chance <= least:
            break
        for lane in range(LANES):
            scratch[_COUNT + lane] += 1.0 if scratch[_DRAW + lane] < chance else 0.0


@inline
def _add_next_youngest(rank: int, fading: float, scratch: Floats, sums: Floats, squares: Floats) -> None:
    for lane in range(LANES):
        older = larger(scratch[_COUNT + lane] - rank, 1.0)
        scratch[_LEFT + lane] *= exp(-larger(scratch[_DRAW + lane], 0.0) / older)
    for lane in range(LANES):
        w = exp(fading * (scratch[_LEFT + lane] - 1)) if scratch[_COUNT + lane] > rank else 0.0
        sums[lane] += w
        squares[lane] += w * w


@inline
def _add_the_rest(keys: Digits, fading: float, scratch: Floats, sums: Floats, squares: Floats) -> None:
    for lane in range(LANES):
        for rank in range(_ORDERED, int(scratch[_COUNT + lane])):
            w = exp(fading * (_hashed_uniform(keys, lane, rank) * scratch[_LEFT + lane] - 1))
            sums[lane] += w
            squares[lane] += w * w


@kernel
def _draw(
    leading: Source,
    spare: Source,
    exponentials: Floats,
    fewest: float,
    chances: Floats,
    blur: float,
    fading: float,
    all_sums: Floats,
    all_squares: Floats,
) -> None:
    digits, keys = np.empty(2 * LANES, np.uint32), np.empty(3 * LANES, np.uint32)
    scratch = np.empty(_SCRATCH_SIZE)
    for tile in range(all_sums.size // LANES):
        sums, squares = all_sums[tile * LANES :], all_squares[tile * LANES :]
        draw_digits(leading, tile, 0, 1, digits)
        draw_digits(spare, tile, 0, 2, keys)
        _draw_uniforms(digits, keys, blur, scratch)
        _count_jumps(fewest, chances, scratch)
        for lane in range(LANES):
            sums[lane] = squares[lane] = 0.0 if fading else scratch[_COUNT + lane]
            scratch[_LEFT + lane] = 1.0
        if fading:
            most = scratch[_COUNT : _COUNT + LANES].max()
            for rank in range(_ORDERED):
                draw_digits(leading, tile, 1 + rank, 1, digits)
                if most > rank:
                    invert(exponentials, digits, scratch[_DRAW:])
                    _add_next_youngest(rank, fading, scratch, sums, squares)
            if most > _ORDERED:
                _add_the_rest(keys, fading, scratch, sums, squares)
