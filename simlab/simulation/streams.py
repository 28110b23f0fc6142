"""Random numbers: one SFC64 generator (Doty-Humphrey; also in NumPy) for each path and factor.

A generator's seed depends on the path's number alone, so no path depends on how many others there are,
or on who computes them. Normals come from the inverse distribution function, one uniform each.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from simlab.simulation.elementary import normal_cdf
from simlab.simulation.quantiles import Digits, invert, normal_table
from simlab.simulation.tile import LANES, NOISE_SIZE, NORMAL, SPARE, UPPER_TAIL, aligned_zeros

Words = NDArray[np.uint64]

# A tile's generators: SFC64's three words, a mask that turns u into 1 - u, and the counter that all share.
_A, _B, _C, _MIRROR, _COUNTER = range(0, 5 * LANES, LANES)
GENERATORS_SIZE = _COUNTER + 8  # whole cache lines
_WARM_UP, _HALF = 12, 2**31
_U = np.uint64


@functools.lru_cache(maxsize=256)
def stream_key(seed: int, stream: int, factor: int) -> Words:
    return np.random.SeedSequence(seed, spawn_key=(stream, factor)).generate_state(3, _U).astype(_U)


@inline
def mixed(key: np.uint64, number: np.uint64) -> np.uint64:
    """The output with this number of SplitMix64 (Steele, Lea and Flood 2014), seeded with `key`."""
    word = key + number * _U(0x9E3779B97F4A7C15)
    word = (word ^ (word >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> _U(27))) * _U(0x94D049BB133111EB)
    return word ^ (word >> _U(31))


@inline
def _next_count(generators: Words) -> np.uint64:
    generators[_COUNTER] += _U(1)
    return generators[_COUNTER]


@inline
def _next_word(generators: Words, lane: int, count: np.uint64) -> np.uint64:
    a, b, c = generators[_A + lane], generators[_B + lane], generators[_C + lane]
    word = a + b + count
    generators[_A + lane] = b ^ (b >> _U(11))
    generators[_B + lane] = c + (c << _U(3))
    generators[_C + lane] = ((c << _U(24)) | (c >> _U(40))) + word
    return word


@kernel
def seed_generators(tiles: Words, key: Words, first_path: int, antithetic: bool) -> None:
    """Seed a row of `tiles` for each tile. With `antithetic`, each odd path mirrors the one before."""
    pairing, key_a, key_b, key_c = _U(antithetic), key[0], key[1], key[2]
    for tile in range(len(tiles)):
        generators = tiles[tile]
        for lane in range(LANES):
            path = _U(first_path + tile * LANES + lane)
            generators[_A + lane] = mixed(key_a, path >> pairing)
            generators[_B + lane] = mixed(key_b, path >> pairing)
            generators[_C + lane] = mixed(key_c, path >> pairing)
            generators[_MIRROR + lane] = _U(0) - (path & pairing)
        generators[_COUNTER] = 0
        for _ in range(_WARM_UP):
            count = _next_count(generators)
            for lane in range(LANES):
                _next_word(generators, lane, count)


@kernel
def draw_digit_pairs(generators: Words, digits: Digits) -> None:
    """Two rows of 32-digit uniforms, from the halves of one word."""
    count = _next_count(generators)
    for lane in range(LANES):
        word = _next_word(generators, lane, count) ^ generators[_MIRROR + lane]
        digits[lane], digits[LANES + lane] = np.uint32(word >> _U(32)), np.uint32(word)


class Normals(NamedTuple):
    """What the schemes that take one normal a step draw it with."""

    rows: Floats  # as in `tile.py`
    digits: Digits
    table: Floats

    @classmethod
    def empty(cls) -> "Normals":
        return cls(aligned_zeros((NOISE_SIZE,), np.float64), np.empty(2 * LANES, np.uint32), normal_table())


@kernel
def draw_noise(generators: Words, noise: Normals, draws: int) -> None:
    """For a step that spans `draws` finer ones, and so stays coupled to a run that takes them."""
    rows, digits, table = noise
    draw_digit_pairs(generators, digits)
    for lane in range(LANES):  # by way of a signed integer, which AVX2 can convert
        rows[UPPER_TAIL + lane] = (np.float64(np.int32(~digits[lane] ^ _HALF)) + (_HALF + 0.5)) * 2.0**-32
    invert(table, digits, rows[NORMAL:])
    if draws > 1:
        for _ in range(draws - 1):
            draw_digit_pairs(generators, digits)
            invert(table, digits, rows[SPARE:])
            for lane in range(LANES):
                rows[NORMAL + lane] += rows[SPARE + lane]
        for lane in range(LANES):
            rows[NORMAL + lane] *= 1 / math.sqrt(draws)
            rows[UPPER_TAIL + lane] = normal_cdf(-rows[NORMAL + lane])
