"""Control variates from a stochastic factor's state: samples of order 1 whose mean is 0.

In the symbols of `tile.py`, with H the hidden variance, they are

    Y / sqrt(E Z),      Z / E Z - 1,      exp(a Y - a^2 (Z - H) / 2) - 1.

The last is the mean, given the variance path, of an exponential martingale, so it needs no formula. With two
*tilts* a, these follow a price's curve in Y and Z, which saves most of the work on a market model. The sign
of a is opposite to rho's, which keeps the tail light. Their mean is 0 only as the steps vanish, so they serve
a multilevel estimate alone, whose finer grids correct that.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.model import StochasticFactor
from simlab.simulation.elementary import exp
from simlab.simulation.factors.kind import FactorState
from simlab.simulation.factors.moments import log_moment
from simlab.simulation.schemes.scheme import Scheme
from simlab.simulation.step_moments import step_moments

_TILTS = (0.5, 1.5)  # the standard deviations of a Y
_LEAST_RHO = 0.05  # below it Y hardly moves a price, and Z - H loses its digits
_SOUND_ORDER = 4  # the moment that a control needs, for the variance of its samples to be measurable


def controls(
    factor: StochasticFactor, state: FactorState, time: float, scheme: Scheme, may_tilt: bool
) -> list[Floats]:
    mean = step_moments(factor, time).mean_integral(factor.v0)
    if mean <= 0:
        return []
    tilts = _sound_tilts(factor, time, mean) if may_tilt else []
    return of_state(state, mean, factor.rho != 0, factor.sigma > 0 and scheme.preserves_means, tilts)


def of_state(
    state: FactorState, mean: float, has_shock: bool, has_integral: bool, tilts: list[float]
) -> list[Floats]:
    """`mean` is E Z."""
    found = []
    if has_shock:
        found.append(state.shock * (1 / math.sqrt(mean)))
    if has_integral:
        found.append(state.integral * (1 / mean) - 1)
    return found + [_tilted(*state, tilt) for tilt in tilts]


@functools.lru_cache(maxsize=4096)
def _sound_tilts(factor: StochasticFactor, time: float, mean_integral: float) -> list[float]:
    def given_the_variance(loading: Floats, convexity: Floats) -> Floats:
        return log_moment(factor, loading, convexity * factor.rho**2, time)

    return sound_tilts(factor.rho, mean_integral, given_the_variance)


def sound_tilts(
    rho: float, mean_integral: float, conditional_log_moment: Callable[[Floats, Floats], Floats]
) -> list[float]:
    """Those whose control has a fourth moment, which strong damping can take away."""
    if abs(rho) < _LEAST_RHO:
        return []
    tilts = -np.array(_TILTS) / (rho * math.sqrt(mean_integral))
    convexity = (_SOUND_ORDER**2 - _SOUND_ORDER) / 2 * tilts**2
    has_moment = np.isfinite(conditional_log_moment(_SOUND_ORDER * tilts, convexity))
    return tilts[has_moment].tolist()


@kernel
def _tilted(shocks: Floats, integrals: Floats, hidden: Floats, tilt: float) -> Floats:
    values = np.empty(shocks.size)
    for path in range(shocks.size):
        values[path] = exp(tilt * (shocks[path] - tilt / 2 * (integrals[path] - hidden[path]))) - 1
    return values
