"""Bounds on the moments of prices under one stochastic factor, by the simulation's own means.

In the symbols of `tile.py`, E exp(f Y - (f^2 / 2 - c) Z) is exp(D v0 + kappa theta int D). D starts from 0 at
the horizon and solves, backwards in time and with x the damping since then (Andersen and Piterbarg 2007),

    D' = c x^2 - (kappa - rho sigma f x) D + sigma^2 D^2 / 2.

Implicit Euler steps blow up no later than D does, and with a margin they bound it from above.
"""

import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.factors.base import Piece
from analytic.jit import kernel
from analytic.model import StochasticFactor

_STEPS = 200
_MARGIN = 1.03  # more than steps of that number can fall short by


def log_moment(factor: StochasticFactor, loading: Floats, convexity: Floats, horizon: float) -> Floats:
    """By f, the `loading`, and c, the `convexity`. Infinite where the moment has exploded."""
    pull = factor.rho * factor.sigma * loading
    exponent = np.zeros(pull.size)
    integral = _riccati(
        exponent, convexity, pull, factor.kappa, factor.sigma, factor.damping, horizon / _STEPS
    )
    return _with_margin(factor.v0 * exponent + factor.kappa * factor.theta * integral)


def log_moment_in_pieces(
    pieces: Sequence[Piece[StochasticFactor]], loading: Floats, convexity: Floats, is_conditional: bool
) -> Floats:
    """Likewise, with D carried back across each change. Given the variance path, c counts rho^2 times."""
    exponent, total = np.zeros((2, loading.size))
    for start, end, factor in reversed(pieces):
        x = math.exp(-factor.damping * (pieces[-1].end - end))
        spanned = factor.rho**2 if is_conditional else 1.0
        source, pull = spanned * x * x * convexity, factor.rho * factor.sigma * x * loading
        terms = factor.kappa, factor.sigma, factor.damping, (end - start) / _STEPS
        total += factor.kappa * factor.theta * _riccati(exponent, source, pull, *terms)
    return _with_margin(total + pieces[0].factor.v0 * exponent)


def _with_margin(total: Floats) -> Floats:
    return _MARGIN * np.where(np.isnan(total), np.inf, total)


@kernel
def _riccati(
    exponent: Floats, convexity: Floats, pull: Floats, kappa: float, sigma: float, damping: float, step: float
) -> Floats:
    """Carry D, the `exponent`, back, and give its integral. NaN marks a moment that has exploded."""
    integral = np.zeros(pull.size)
    for n in range(_STEPS):
        x = math.exp(-damping * step * n)
        for k in range(pull.size):
            linear = 1 + step * (kappa - x * pull[k])
            constant = exponent[k] + step * x * x * convexity[k]
            root = np.sqrt(linear * linear - 2 * step * sigma * sigma * constant)
            exponent[k] = 2 * constant / (linear + root) if linear > 0 else np.nan
            integral[k] += step * exponent[k]
    return integral
