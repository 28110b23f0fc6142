"""Exact conditional moments of one step of a factor, for the Y and Z of `tile.py` started at 0.

With m = E v and the innovation xi = (v - m) / sigma, Ito's formula gives linear equations in time:

    m'              = kappa theta - kappa m
    (Var xi)'       = m - 2 kappa Var xi
    (E Z)'          = m - 2 damping E Z
    Cov(Y, xi)'     = rho m - (kappa + damping) Cov(Y, xi)
    Cov(Z, xi)'     = sigma Var xi - (kappa + 2 damping) Cov(Z, xi)
    Cov(Y, Z)'      = sigma Cov(Y, xi) - 3 damping Cov(Y, Z)
    (Var Z)'        = 2 sigma Cov(Z, xi) - 4 damping Var Z

So each is a straight line in the starting variance.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from analytic.model import StochasticFactor

Line = tuple[float, float]  # the value at v = 0, and the slope
# For each equation above, the number of the one that feeds it. 0 is kappa theta.
_FED_BY = (0, 1, 1, 1, 2, 4, 5)


class StepMoments(NamedTuple):
    """Moments of the innovation xi = (v_next - E v_next) / sigma, which stays finite as sigma goes to 0."""

    mean: Line  # E v_next
    variance: Line  # Var xi
    integral: Line  # E dZ
    shock_covariance: Line  # Cov(dY, xi) / rho
    integral_covariance: Line  # Cov(dZ, xi) / sigma
    decay: float  # exp(-damping step)

    def mean_integral(self, v: float) -> float:
        level, slope = self.integral
        return level + slope * v


class IntegralMoments(NamedTuple):
    """What the variance of a log-return needs besides."""

    shock_covariance: Line  # Cov(dY, dZ) / (rho sigma)
    variance: Line  # Var dZ / (2 sigma^2)


@functools.lru_cache(maxsize=4096)
def step_moments(factor: StochasticFactor, step: float) -> StepMoments:
    mean, variance, integral, shock, covariance = _lines(factor, step, count=5)
    return StepMoments(mean, variance, integral, shock, covariance, math.exp(-factor.damping * step))


def integral_moments(factor: StochasticFactor, step: float) -> IntegralMoments:
    return IntegralMoments(*_lines(factor, step, count=7)[5:])


def _lines(factor: StochasticFactor, step: float, count: int) -> list[Line]:
    """The first so many. Each decays at its own rate and is fed by another, so one exponential gives all."""
    kappa, damping = factor.kappa * step, factor.damping * step
    rates = [0, kappa, 2 * kappa, 2 * damping, kappa + damping, kappa + 2 * damping, 3 * damping, 4 * damping]
    feeds = np.zeros((count + 1, count + 1))
    feeds[range(1, count + 1), _FED_BY[:count]] = 1
    flow = _exponential(feeds, np.array(rates[: count + 1]))
    powers = (1, step, step, step, step * step, step * step, step**3)
    return [
        (float(row[0] * kappa * factor.theta * power), float(row[1] * power))
        for row, power in zip(flow[1:], powers, strict=False)
    ]


def _exponential(feeds: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """exp(feeds - diag(rates)) from positive terms only, so that even tiny entries keep their digits.

    A general routine is accurate in norm only, and can return a small negative variance.
    """
    halvings = max(0, math.ceil(math.log2(4 * (1 + rates.max()))))
    shifted = (feeds + np.diag(rates.max() - rates)) / 2**halvings
    flow = np.eye(rates.size)
    for n in range(14, 0, -1):
        flow = np.eye(rates.size) + shifted @ flow / n
    flow *= math.exp(-rates.max() / 2**halvings)
    for remaining in range(halvings - 1, -1, -1):
        flow = flow @ flow
        np.fill_diagonal(flow, np.exp(-rates / 2**remaining))
    return flow
