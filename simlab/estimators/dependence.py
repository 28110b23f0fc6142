"""The empirical copula and four measures of dependence from independent samples, in O(n log n).

Standard errors are asymptotic, from influence functions that allow for the margins being estimated too.
Samples must be independent draws: antithetic pairs are not. Prices and log-returns give the same result.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np

from analytic import checks
from analytic.arrays import Floats, Shaped
from analytic.errors import AccuracyWarning, InvalidArgument
from simlab.estimators.dependence_influence import Cells
from simlab.estimators.dependence_ranks import Ranks

MEASURES = ("kendall_tau", "spearman_rho", "schweizer_wolff_sigma", "hoeffding_phi")


class Estimate(NamedTuple):
    value: Shaped
    std_error: Shaped


def empirical_copula(x1: Any, x2: Any, v1: Any, v2: Any) -> Estimate:
    """C(v1, v2), in the shape to which `v1` and `v2` broadcast."""
    ranks = Ranks.of(x1, x2)
    n = ranks.size
    u, v = _points(v1, v2)
    first, second = (np.rint(n * level).astype(np.int64).ravel() for level in (u, v))
    window = int(np.ceil(n ** (2 / 3) / 4))  # ranks either side, over which C's slopes are measured
    low1, high1, low2, high2 = (np.clip(k + d, 0, n) for k in (first, second) for d in (-window, window))
    counts, _ = ranks.below(
        np.concatenate([first, low1, high1, first, first]),
        np.concatenate([second, second, second, low2, high2]),
    )
    at, left, right, under, over = counts.reshape(5, -1)
    c, a, b = at / n, first / n, second / n
    slope1, slope2 = (right - left) / (high1 - low1), (over - under) / (high2 - low2)
    variance = (
        c * (1 - c)
        + slope1 * (1 - a) * (slope1 * a - 2 * c)
        + slope2 * (1 - b) * (slope2 * b - 2 * c)
        + 2 * slope1 * slope2 * (c - a * b)
    )
    # Where no sample has yet left a Fréchet bound the variance is 0, but a few samples still could.
    error = np.sqrt(np.maximum(variance, 0) / n + (1.5 / n) ** 2)
    return Estimate(c.reshape(u.shape)[()], error.reshape(u.shape)[()])


def dependence_measures(x1: Any, x2: Any) -> dict[str, Estimate]:
    """The measures named in MEASURES, like the methods of `JointLaw`. Hoeffding's phi is not squared."""
    ranks = Ranks.of(x1, x2)
    cells = Cells(ranks)
    below = ranks.below(np.arange(ranks.size), ranks.second)
    # The bias of order 1/n doubles in each half of the samples, which takes it out.
    half = np.random.default_rng(0).permutation(ranks.size) % 2 == 0
    halves = [ranks.subset(chosen) for chosen in (half, ~half)]
    in_halves = [_integrals(h, Cells(h), h.below(np.arange(h.size), h.second)) for h in halves]
    rho, sigma, square = 2 * _integrals(ranks, cells, below) - np.mean(in_halves, axis=0)
    rho_error, sigma_error, square_error = (
        float(cells.influence(weight).std() / np.sqrt(ranks.size))
        for weight in (np.full_like(cells.excess, 12), 12 * np.sign(cells.excess), 180 * cells.excess)
    )
    phi = float(np.sqrt(np.clip(square, 0, 1)))
    if phi < 8 / np.sqrt(ranks.size):
        warnings.warn(
            "the samples are too near independence for their number: the estimates of Schweizer-Wolff's "
            "sigma and Hoeffding's phi are not normal there, so their standard errors are only a guide",
            AccuracyWarning,
            stacklevel=2,
        )
    estimates = (
        _kendall_tau(ranks, below[0]),
        Estimate(float(np.clip(rho, -1, 1)), rho_error),
        Estimate(float(np.clip(sigma, 0, 1)), sigma_error),
        Estimate(phi, float(square_error / (2 * max(phi, 1 / np.sqrt(ranks.size))))),
    )
    return dict(zip(MEASURES, estimates, strict=True))


def _points(v1: Any, v2: Any) -> Floats:
    v1, v2 = checks.finite_array("v1", v1), checks.finite_array("v2", v2)
    try:
        points = np.array(np.broadcast_arrays(v1, v2))
    except ValueError:
        raise InvalidArgument("v1 and v2 must have shapes that broadcast together") from None
    if ((points < 0) | (points > 1)).any():
        raise InvalidArgument("v1 and v2 must lie between 0 and 1")
    return points


def _kendall_tau(ranks: Ranks, count_below: Floats) -> Estimate:
    """An unbiased U-statistic, whose variance comes from each sample's own concordance (Hoeffding 1948)."""
    n = ranks.size
    discordant = np.arange(n) + ranks.second - 2 * count_below
    own = 1 - 2 * discordant / (n - 1)
    return Estimate(float(own.mean()), float(2 * own.std(ddof=1) / np.sqrt(n)))


def _integrals(ranks: Ranks, cells: Cells, below: tuple[Floats, Floats]) -> Floats:
    """Spearman's rho, Schweizer-Wolff's sigma and Hoeffding's phi squared of the empirical copula."""
    n = ranks.size
    u, v = ranks.uniforms
    rho = 1 - 6 * np.mean((u - v) ** 2) / (1 - n**-2)
    # |C - uv| is C - uv with the right sign, except on the cells where it has the other.
    sigma = abs(rho) + 24 * np.maximum(-np.copysign(1, rho) * cells.excess, 0).mean()
    # The integral of C^2 is the mean over all pairs of samples of (1 - max u)(1 - max v).
    count, rank_sum = below
    earlier_above = (np.cumsum(1 - v) - (1 - v)) - (count - (rank_sum + count / 2) / n)
    squared = np.mean((1 - u) * ((1 - v) * (2 * count + 1) + 2 * earlier_above)) / n
    return np.array([rho, sigma, 90 * (squared - np.mean((1 - u * u) * (1 - v * v)) / 2 + 1 / 9)])
