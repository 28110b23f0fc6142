"""Random numbers: one SFC64 generator (Doty-Humphrey; also in NumPy) for each path and factor.

A generator's seed depends on the path's number alone, so no path depends on how many others there are,
or on who computes them. Normals come from the inverse distribution function, one uniform each.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from simlab.simulation.elementary import central_normal_quantile, is_central, normal_cdf, normal_quantile
from simlab.simulation.intrinsics import as_float
from simlab.simulation.tile import LANES, NORMAL, UNIFORM

Words = NDArray[np.uint64]

# A tile's generators: SFC64's three words, a mask that turns u into 1 - u, and the counter that all share.
_A, _B, _C, _MIRROR, _COUNTER = range(0, 5 * LANES, LANES)
GENERATORS_SIZE = _COUNTER + 8  # whole cache lines
_WARM_UP = 12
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
def draw_digit_pairs(generators: Words, digits: NDArray[np.uint32]) -> None:
    """Two rows of 32-digit uniforms, from the halves of one word."""
    count = _next_count(generators)
    for lane in range(LANES):
        word = _next_word(generators, lane, count) ^ generators[_MIRROR + lane]
        digits[lane], digits[LANES + lane] = np.uint32(word >> _U(32)), np.uint32(word)


@kernel
def draw_noise(generators: Words, noise: Floats) -> None:
    """Fill a tile's noise. The uniforms are the midpoints of 2^52 equal cells, so never 0 or 1."""
    count = _next_count(generators)
    central = 0
    for lane in range(LANES):
        word = _next_word(generators, lane, count) ^ generators[_MIRROR + lane]
        uniform = as_float((word >> _U(12)) | _U(0x3FF << 52)) - (1 - 2.0**-53)
        noise[UNIFORM + lane], noise[NORMAL + lane] = uniform, central_normal_quantile(uniform)
        central += is_central(uniform)
    lane = 0  # the few draws in the tails are redone one by one
    while central < LANES:
        if not is_central(noise[UNIFORM + lane]):
            noise[NORMAL + lane] = normal_quantile(noise[UNIFORM + lane])
            central += 1
        lane += 1


@kernel
def _draw_merged_noise(generators: Words, noise: Floats, draws: int) -> None:
    total = np.zeros(LANES)
    for _ in range(draws):
        draw_noise(generators, noise)
        for lane in range(LANES):
            total[lane] += noise[NORMAL + lane]
    scale = 1 / math.sqrt(draws)
    for lane in range(LANES):
        noise[NORMAL + lane] = total[lane] * scale
        noise[UNIFORM + lane] = min(normal_cdf(total[lane] * scale), 1 - 2.0**-53)


@inline
def draw_step_noise(generators: Words, noise: Floats, draws: int) -> None:
    """The noise of a step that spans `draws` finer ones, and so stays coupled to a run that takes them."""
    if draws == 1:
        draw_noise(generators, noise)
    else:
        _draw_merged_noise(generators, noise, draws)
