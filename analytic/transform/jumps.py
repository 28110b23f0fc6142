"""The term of `exponent.py` that comes from a jump factor (Merton 1976, with damping).

With m and s the mean and the deviation of a jump, and a and w_k those of `legs.py` at the time t, it is

    intensity times the integral over t of (g(a) - i sum u_k g(-i w_k)),
    g(a) = exp(i m a - s^2 a^2 / 2) - 1.

The sum is the drift that keeps each future a martingale. `jump_integral.py` integrates g.
Checked against Merton's series, QuantLib's Bates engine, and independent values for damped jumps.
"""

import cmath
import math

import numpy as np

from analytic import work
from analytic.arrays import Complexes, Floats, Integers
from analytic.errors import AccuracyError
from analytic.jit import inline, kernel
from analytic.model import JumpFactor
from analytic.transform.jump_integral import jump_integrals
from analytic.transform.legs import add_legs, move_back

_NODES_PER_STEP = 64  # values of the integrand, in a unit of `work.py`
_FREE_NODES = 2  # for each frequency and date
_TERM, _IN_DEVIATION, _IN_TIME = range(3)


class Jumps:
    def __init__(self, factor: JumpFactor, legs: Floats) -> None:
        self._jump = factor.intensity, factor.mean, factor.deviation, factor.damping
        self._legs, self._date_count = legs, len(set(legs[0].tolist()))
        self.is_gaussian = factor.is_gaussian

    def __call__(self, u: Complexes) -> Complexes:
        return self.with_derivatives(u)[_TERM]

    def with_derivatives(self, u: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """Also the derivatives in the deviation, and as time passes."""
        found = np.zeros((3, u.shape[1]), np.complex128)
        if not self.is_gaussian:
            free = _FREE_NODES * u.shape[1] * self._date_count
            allowed = _NODES_PER_STEP * work.left() + free
            nodes_left = np.array([allowed], np.int64)
            if not _add(self._jump, self._legs, u, found, nodes_left):
                raise AccuracyError("the jumps are so large that their mean overflows")
            if nodes_left.item() < 0:
                raise AccuracyError(
                    "the JumpFactor needs too much work, as when damped jumps have almost no deviation or "
                    "the dates are very many; use simulation"
                )
            work.charge((allowed - nodes_left.item() - free) / _NODES_PER_STEP)
        return found[_TERM], found[_IN_DEVIATION], found[_IN_TIME]


@kernel
def _add(
    jump: tuple[float, float, float, float],
    legs: Floats,
    u: Complexes,
    found: Complexes,
    nodes_left: Integers,
) -> bool:
    """Fill the rows of `found`, unless `nodes_left[0]` falls below 0. False if the drift overflows."""
    intensity, mean, deviation, damping = jump
    state = np.zeros((2, u.shape[1]), np.complex128)
    weights, end = np.empty(legs.shape[1]), legs.shape[1]
    for leg in range(end - 1, -1, -1):
        weights[leg] = math.exp(-damping * (legs[1, leg] - legs[0, leg]))
        if not _add_drift(jump, weights[leg], legs[:, leg], u[min(leg, len(u) - 1)], found):
            return False
        length = legs[0, leg] - (legs[0, leg - 1] if leg else 0.0)
        if length == 0:
            continue
        add_legs(u, legs, weights, leg, end, state)
        for n in range(u.shape[1]):
            a = state[0, n]
            linear, square = _coefficients(mean, deviation, a)
            plain, weighted = jump_integrals(linear, square, damping, length, nodes_left)
            if nodes_left[0] < 0:
                return True
            found[_TERM, n] += complex(intensity * plain.real, intensity * plain.imag)  # as inf * 0j is NaN
            found[_IN_DEVIATION, n] -= intensity * deviation * a * a * weighted
        end = leg
        move_back(math.exp(-damping * length), state)
    for n in range(u.shape[1]):
        linear, square = _coefficients(mean, deviation, state[0, n])
        found[_IN_TIME, n] -= intensity * (cmath.exp(linear + square) - 1)
    return True


@inline
def _coefficients(mean: float, deviation: float, a: complex) -> tuple[complex, complex]:
    return 1j * mean * a, -0.5 * (deviation * a) * (deviation * a)


@inline
def _add_drift(
    jump: tuple[float, float, float, float], weight: float, leg: Floats, u: Complexes, found: Complexes
) -> bool:
    """Of one leg, from today to its date. `weight` is its w on that date."""
    intensity, mean, deviation, damping = jump
    date, amount = leg[0], leg[2]
    if date == 0:
        return True
    linear, square = _coefficients(mean, deviation, -1j * weight)
    nodes_left = np.full(1, 10**9)
    plain, weighted = jump_integrals(linear, square, damping, date, nodes_left)
    x = math.exp(-damping * date)
    today = math.expm1((linear.real + square.real * x) * x)
    for n in range(u.size):
        power = 1j * u[n] * amount
        found[_TERM, n] -= power * (intensity * plain.real)
        found[_IN_DEVIATION, n] -= power * (intensity * deviation * weight * weight * weighted.real)
        found[_IN_TIME, n] += power * (intensity * today)
    return nodes_left[0] >= 0 and plain.real < np.inf
