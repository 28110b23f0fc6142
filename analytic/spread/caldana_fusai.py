"""The lower bound of Caldana and Fusai (2013): exercise when F1(T) > (F2 + K) F2(T)^a / E F2(T)^a.

With a = F2 / (F2 + K) that is a half-plane in the log-returns, so one variable's law gives its value. The
paper's single damped integral is the sum of the three probabilities here, which need no damping.
"""

import numpy as np

from analytic.arrays import Floats
from analytic.inversion.frame import Combinations
from analytic.inversion.univariate import Univariate
from analytic.spread.spreads import Spreads


def caldana_fusai_calls(spreads: Spreads) -> Floats:
    """Where the rule is undefined (F2 + K <= 0, or an infinite moment), the reversed spread's is used."""
    defined = spreads.far + spreads.strikes > 1e-3 * spreads.far
    defined[defined] = np.isfinite(spreads.pair.log_moment(0.0, spreads.only(defined).far_weights))
    return spreads.calls(_bounds, reverse=~defined)


def exchange_call(combinations: Combinations, near: float, far: float) -> float:
    """The call at strike 0, where the half-plane is the exercise region and the bound is the price."""
    return _half_plane_value(combinations, 1.0, np.log(far / near), np.array([0.0, near, -far]))


def _bounds(spreads: Spreads) -> Floats:
    combinations = spreads.laws.combinations
    powers = spreads.far_weights
    levels = np.log((spreads.far + spreads.strikes) / spreads.near) - spreads.pair.log_moment(0.0, powers)
    values = [
        _half_plane_value(combinations, power, level, np.array([-strike, spreads.near, -spreads.far]))
        for power, level, strike in zip(powers, levels, spreads.strikes, strict=True)
    ]
    return np.array(values)


def _half_plane_value(combinations: Combinations, power: float, level: float, payoff: Floats) -> float:
    """The value of exercising when X1 - power X2 > level."""
    law = Univariate(combinations.variable(np.array([1.0, -power])))
    return float(payoff @ (1 - law.cdf(level)))
