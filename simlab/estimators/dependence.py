"""The empirical copula C and four measures of dependence, from independent samples in O(n log n).

    Kendall's tau             the chance that two pairs are concordant, less that they are discordant
    Spearman's rho            12 int (C - u v)
    Schweizer-Wolff's sigma   12 int |C - u v|
    Hoeffding's phi           the root of 90 int (C - u v)^2

The integrals are over the unit square (Nelsen 2006, chapter 5). Prices and log-returns give the same result.
"""

import math

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.ranks import Ranks

MEASURES = ("kendall_tau", "spearman_rho", "schweizer_wolff_sigma", "hoeffding_phi")


def empirical_copula(x1: Floats, x2: Floats, v1: Floats, v2: Floats) -> Floats:
    ranks = Ranks.of(x1, x2)
    counts, _ = ranks.below(*(np.rint(ranks.size * level).astype(np.int64) for level in (v1, v2)))
    return counts / ranks.size


def dependence_measures(x1: Floats, x2: Floats) -> dict[str, float]:
    """By the names in MEASURES."""
    ranks = Ranks.of(x1, x2)
    n = ranks.size
    below = ranks.below(np.arange(n), ranks.second)
    tau = 1 - 2 * np.mean(np.arange(n) + ranks.second - 2 * below[0]) / (n - 1)
    # The bias of order 1/n doubles in each half of the samples, which takes it out.
    half = np.random.default_rng(0).permutation(n) % 2 == 0
    halves = [ranks.subset(chosen) for chosen in (half, ~half)]
    in_halves = [_integrals(each, each.below(np.arange(each.size), each.second)) for each in halves]
    rho, sigma, square = np.clip(2 * _integrals(ranks, below) - np.mean(in_halves, axis=0), [-1, 0, 0], 1)
    return dict(zip(MEASURES, map(float, (tau, rho, sigma, np.sqrt(square))), strict=True))


def _integrals(ranks: Ranks, below: tuple[Floats, Floats]) -> Floats:
    """Spearman's rho, Schweizer-Wolff's sigma and Hoeffding's phi squared of the empirical copula."""
    n = ranks.size
    u, v = ranks.uniforms
    rho = 1 - 6 * np.mean((u - v) ** 2) / (1 - n**-2)
    # |C - uv| is C - uv with the right sign, except on the cells where it has the other.
    sigma = abs(rho) + 24 * np.maximum(-np.copysign(1, rho) * _excess_by_cell(u, v), 0).mean()
    # The integral of C^2 is the mean over all pairs of samples of (1 - max u)(1 - max v).
    count, rank_sum = below
    earlier_above = (np.cumsum(1 - v) - (1 - v)) - (count - (rank_sum + count / 2) / n)
    squared = np.mean((1 - u) * ((1 - v) * (2 * count + 1) + 2 * earlier_above)) / n
    return np.array([rho, sigma, 90 * (squared - np.mean((1 - u * u) * (1 - v * v)) / 2 + 1 / 9)])


def _excess_by_cell(u: Floats, v: Floats) -> Floats:
    """The mean of C - uv over each cell of a square grid."""
    side = min(512, math.isqrt(u.size) + 8)
    i, j = (u * side).astype(np.int64), (v * side).astype(np.int64)
    rest_u, rest_v = i + 1 - u * side, j + 1 - v * side  # the part of its cell above each sample

    def total(values: Floats | None) -> Floats:
        return np.bincount(i * side + j, values, side**2).reshape(side, side) / u.size

    def before(values: Floats, axis: int) -> Floats:
        return values.cumsum(axis) - values

    copula = (
        before(before(total(None), 0) + total(rest_u), 1) + before(total(rest_v), 0) + total(rest_u * rest_v)
    )
    middles = (np.arange(side) + 0.5) / side
    return copula - np.outer(middles, middles)
