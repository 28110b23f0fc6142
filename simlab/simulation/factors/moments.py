"""Bounds on the moments of prices under one stochastic factor, by the simulation's own means.

In the symbols of `tile.py`, E exp(f Y - (f^2 / 2 - c) Z) is exp(D v0 + kappa theta int D). D starts from 0 at
the horizon and solves, backwards in time and with x the damping since then (Andersen and Piterbarg 2007),

    D' = c x^2 - (kappa - rho sigma f x) D + sigma^2 D^2 / 2.

Implicit Euler steps blow up no later than D does, and with a margin they bound it from above.
"""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.model import StochasticFactor

_STEPS = 200
_MARGIN = 1.03  # more than steps of that number can fall short by


def log_moment(factor: StochasticFactor, loading: Floats, convexity: Floats, horizon: float) -> Floats:
    """By f, the `loading`, and c, the `convexity`. Infinite where the moment has exploded."""
    pull = factor.rho * factor.sigma * loading
    exponent, integral = _riccati(
        convexity, pull, factor.kappa, factor.sigma, factor.damping, horizon / _STEPS
    )
    total = factor.v0 * exponent + factor.kappa * factor.theta * integral
    return _MARGIN * np.where(np.isnan(total), np.inf, total)


@kernel
def _riccati(
    convexity: Floats, pull: Floats, kappa: float, sigma: float, damping: float, step: float
) -> tuple[Floats, Floats]:
    """D today and its integral. NaN marks a moment that has exploded."""
    exponent, integral = np.zeros(pull.size), np.zeros(pull.size)
    for n in range(_STEPS):
        x = math.exp(-damping * step * n)
        for k in range(pull.size):
            linear = 1 + step * (kappa - x * pull[k])
            constant = exponent[k] + step * x * x * convexity[k]
            root = np.sqrt(linear * linear - 2 * step * sigma * sigma * constant)
            exponent[k] = 2 * constant / (linear + root) if linear > 0 else np.nan
            integral[k] += step * exponent[k]
    return exponent, integral
