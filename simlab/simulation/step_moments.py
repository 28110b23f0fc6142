"""Exact conditional moments of one step of a factor, for the Y and Z of `tile.py` started at 0.

With m = E v and the innovation xi = (v - m) / sigma, Ito's formula gives linear equations in time:

    m'              = kappa theta - kappa m
    (Var xi)'       = m - 2 kappa Var xi
    (E Z)'          = m - 2 damping E Z
    Cov(Y, xi)'     = rho m - (kappa + damping) Cov(Y, xi)
    Cov(Z, xi)'     = sigma Var xi - (kappa + 2 damping) Cov(Z, xi)

So each is a straight line in the starting variance.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from analytic.model import StochasticFactor

Line = tuple[float, float]  # the value at v = 0, and the slope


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


@functools.lru_cache(maxsize=4096)
def step_moments(factor: StochasticFactor, step: float) -> StepMoments:
    """Each moment decays at its own rate and is fed by another, so one matrix exponential gives them all."""
    kappa, damping = factor.kappa * step, factor.damping * step
    rates = np.array([0, kappa, 2 * kappa, 2 * damping, kappa + damping, kappa + 2 * damping])
    feeds = np.zeros((6, 6))
    feeds[[1, 2, 3, 4, 5], [0, 1, 1, 1, 2]] = 1
    flow = _exponential(feeds, rates)
    powers = (1, step, step, step, step * step)
    mean, variance, integral, shock, covariance = (
        (float(row[0] * kappa * factor.theta * power), float(row[1] * power))
        for row, power in zip(flow[1:], powers, strict=True)
    )
    return StepMoments(mean, variance, integral, shock, covariance, math.exp(-damping))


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
