"""The term of `exponent.py` that comes from a deterministic volatility in steps.

With V(t) the integral of exp(-2 damping (t - s)) volatility(s)^2 up to t, it is

    -(sum over the dates t of V(t) times what the legs of that date add to the q of `legs.py`).

So its cost does not depend on the number of steps.
"""

import math

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.jit import kernel
from analytic.model import DeterministicFactor
from analytic.transform.covariance import accumulated_variances
from analytic.transform.legs import add_legs, move_back


class KnownVariance:
    is_gaussian = True

    def __init__(self, factor: DeterministicFactor, legs: Floats) -> None:
        self._factor, self._legs = factor, legs
        self._variances = accumulated_variances(factor, legs[0])

    def __call__(self, u: Complexes) -> Complexes:
        return _sum(self._factor.damping, self._variances, self._legs, u)[0]

    def with_derivatives(self, u: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """Also the derivatives as all steps rise alike, and as time passes."""
        factor, level = self._factor, self._factor.volatility_today
        # V is a parabola in the level, so a central difference of any size is exact.
        above, below = (
            accumulated_variances(factor.with_volatility_today(level + move), self._legs[0])
            for move in (1.0, -1.0)
        )
        total, q_today = _sum(factor.damping, self._variances, self._legs, u)
        in_level, _ = _sum(factor.damping, (above - below) / 2, self._legs, u)
        return total, in_level, factor.values_of("volatility")[0] ** 2 * q_today


@kernel
def _sum(damping: float, variances: Floats, legs: Floats, u: Complexes) -> tuple[Complexes, Complexes]:
    """The term, and q today."""
    total, state = np.zeros(u.shape[1], np.complex128), np.zeros((2, u.shape[1]), np.complex128)
    weights, end = np.empty(legs.shape[1]), legs.shape[1]
    for leg in range(end - 1, -1, -1):
        weights[leg] = math.exp(-damping * (legs[1, leg] - legs[0, leg]))
        length = legs[0, leg] - (legs[0, leg - 1] if leg else 0.0)
        if length == 0:
            continue
        add_legs(u, legs, weights, leg, end, state)
        end, decay = leg, math.exp(-damping * length)
        since_date_before = variances[leg] - (decay * decay * variances[leg - 1] if leg else 0.0)
        for n in range(total.size):
            total[n] -= since_date_before * state[1, n]
        move_back(decay, state)
    return total, state[1]
