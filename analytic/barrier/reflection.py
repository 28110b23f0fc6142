"""Brownian motion with a constant drift, beside one level (Reiner and Rubinstein 1991).

Let X start at 0, and end with mean m and variance V. On the near side of a level b, the paths that have
reached b end with the density

    exp(2 m b / V) n(x; m + 2 b, V).

If interest accrues in proportion to the variance, and comes to R in all, 1 paid on reaching b > 0 is worth

    sum over both signs of  exp(b (m -+ g) / V) N((-b +- g) / sqrt(V)),        g = sqrt(m^2 + 2 R V).

Weights are added as logarithms, since at a low volatility a huge one meets a tiny chance.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from analytic.arrays import Floats


class Lognormal(NamedTuple):
    """A multiple of the law of exp(X)."""

    mean: float
    variance: float
    log_weight: float = 0.0

    def reflected(self, level: float) -> "Lognormal":
        return Lognormal(self.mean + 2 * level, self.variance, 2 * self.mean * level / self.variance)

    def call_between(self, strikes: Floats, low: Floats, high: Floats) -> Floats:
        """The mean of exp(X) - strike, where X is between `low` and `high`."""
        tilted = Lognormal(
            self.mean + self.variance, self.variance, self.log_weight + self.mean + self.variance / 2
        )
        return tilted._mass(low, high) - strikes * self._mass(low, high)

    def _mass(self, low: Floats, high: Floats) -> Floats:
        """From the nearer tail, where nothing cancels."""
        start, end = (np.array([low, high]) - self.mean) / math.sqrt(self.variance)
        inner, outer = np.where(start > 0, [-start, -end], [end, start])
        logs = np.where(low < high, self.log_weight + log_ndtr([inner, outer]), -np.inf)
        return np.exp(logs[0]) - np.exp(logs[1])


def paid_at_hit(level: float, mean: float, variance: float, interest: float = 0.0) -> float:
    """With no `interest`, the chance of reaching the level. A negative rate can make g imaginary."""
    distance, towards = abs(level), mean * math.copysign(1, level)
    if variance == 0:
        return math.exp(-interest * distance / towards) if towards >= distance else 0.0
    g = cmath.sqrt(towards**2 + 2 * interest * variance)
    above, below = towards + g, towards - g
    if towards > 0:  # m - g would cancel
        below = -2 * interest * variance / above
    arguments = np.array([g - distance, -g - distance]) / math.sqrt(variance)
    logs = distance * np.array([below, above]) / variance + log_ndtr(arguments)
    return float(np.exp(logs).sum().real)
