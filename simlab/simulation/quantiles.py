"""Draws from a fixed law by inversion, X = Q(u), with the quantile function Q read from a table.

A uniform is 32 binary digits, and u the middle of its cell. Read as a signed integer plus 1/2, they give
x = 2^32 u below the median and x = -2^32 (1 - u) above it. The sign, exponent and first four digits of the
float x pick one of 1,024 pieces, which therefore shrink geometrically towards both tails. On each piece Q is
the cubic through four Gauss-Legendre nodes, whose error (under 1e-7 for the normal law) is orthogonal to
cubics and so leaves the moments right to about 1e-9. That limit is set by the tails beyond 2^-33.
"""

import functools
import math
import statistics
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from simlab.simulation.intrinsics import as_bits, four_cubics
from simlab.simulation.tile import LANES, aligned_zeros

Digits = NDArray[np.uint32]
Quantile = Callable[[Floats], Floats]

PIECES = 1024
_NEARLY_NORMAL = 1e6  # degrees of freedom beyond which three terms of Cornish and Fisher's series are exact
_normal_quantile = np.vectorize(statistics.NormalDist().inv_cdf)  # SciPy's would take longer to import


@kernel
def locate(digits: Digits, draws: Floats) -> None:
    """For a tile's uniforms, put x in `draws`, and replace the digits with the number of the piece."""
    for lane in range(LANES):
        draws[lane] = x = np.float64(np.int32(digits[lane])) + 0.5
        digits[lane] = ((as_bits(x) >> 48) & 511) | ((as_bits(x) >> 54) & 512)


@kernel
def evaluate(table: Floats, pieces: Digits, draws: Floats) -> None:
    """Turn what `locate` left into draws from the table's law."""
    for lane in range(0, LANES, 4):
        four_cubics(table, pieces, draws, lane)


@inline
def invert(table: Floats, digits: Digits, draws: Floats) -> None:
    """A tile's draws from its uniforms, which are used up."""
    locate(digits, draws)
    evaluate(table, digits, draws)


@functools.cache
def normal_table() -> Floats:
    return _tabulate(_normal_quantile, lambda tail: -_normal_quantile(tail))


@functools.cache
def uniform_table() -> Floats:
    return _tabulate(lambda u: u, lambda tail: 1 - tail)


@functools.cache
def exponential_table() -> Floats:
    return _tabulate(lambda u: -np.log1p(-u), lambda tail: -np.log(tail))


@functools.lru_cache(maxsize=256)
def chi_square_table(degrees: float) -> Floats:
    from scipy.special import gammainccinv, gammaincinv

    if degrees < 1e-15:  # no 32 digits can then tell the law from 0
        return np.zeros(4 * PIECES)
    return _tabulate(lambda u: 2 * gammaincinv(degrees / 2, u), lambda u: 2 * gammainccinv(degrees / 2, u))


def centred_chi_square_table(variance: float, scale: float) -> Floats:
    """Of scale (X - k), for the chi-square X whose k degrees of freedom give that the stated variance."""
    if variance == 0:
        return np.zeros(4 * PIECES)
    if variance < 2 * _NEARLY_NORMAL * scale**2:
        degrees = variance / (2 * scale**2)
        return scale * (chi_square_table(degrees) - np.tile([degrees, 0, 0, 0], PIECES))

    def series(z: Floats) -> Floats:
        deviation = math.sqrt(variance)
        return deviation * z + scale * 2 / 3 * (z * z - 1) + scale**2 / (9 * deviation) * (z**3 - 7 * z)

    return _tabulate(lambda u: series(_normal_quantile(u)), lambda tail: series(-_normal_quantile(tail)))


def joined(*tables: Floats) -> Floats:
    """One after another, with no piece across two cache lines."""
    return np.concatenate(tables, out=aligned_zeros((sum(table.size for table in tables),), np.float64))


def _tabulate(from_below: Quantile, from_above: Quantile) -> Floats:
    """Each piece's coefficients of 1, x, x^2 and x^3. The two functions are Q(u) and Q(1 - u)."""
    nodes, from_values = _pieces()
    values = np.concatenate([from_below(nodes / 2**32), from_above(nodes / 2**32)])
    coefficients = np.einsum("pcn,pn->pc", from_values, values - values[:, :1])  # fewer digits cancel
    coefficients[:, 0] += values[:, 0]
    return joined(coefficients.ravel())


@functools.cache
def _pieces() -> tuple[Floats, Floats]:
    """The nodes of the lower half, and for every piece the matrix from its values to its coefficients."""
    exponent_bits, leading_digits = np.divmod(np.arange(PIECES // 2), 16)
    octaves = 2.0 ** ((exponent_bits + 2) % 32 - 1)[:, None]  # a float's exponent is stored plus 1023
    within = 1 + (leading_digits[:, None] + (1 + np.polynomial.legendre.leggauss(4)[0]) / 2) / 16
    powers = np.arange(4)
    lower = np.linalg.inv(within[:, :, None] ** powers) / (octaves**powers)[:, :, None]
    return octaves * within, np.concatenate([lower, lower * (-1.0) ** powers[:, None]])
