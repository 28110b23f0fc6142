"""The logarithm of the joint characteristic function of log-returns X_k, each up to its own date t_k.

Each factor adds the exponent D v0 + C. Start at the last date with D = C = 0, and go back from each date
to the one before, and last to today. In the time tau before a date t,

    D' = (i rho sigma a x - kappa) D + sigma^2 D^2 / 2 - q x^2,   C' = kappa theta D,   x = exp(-damping tau),

where a = sum u_k w_k, q = (a^2 + i sum u_k w_k^2) / 2 and w_k = exp(-damping (T_k - t)). The sums are over
the legs with t_k >= t, and T_k is a leg's maturity. For one date this is the paper's Proposition 2.1 with
D = A - i rho f1 / sigma, which removes the divisions by sigma and damping.

A factor's `state` has the rows a, q and D, with a column for each frequency.
"""

import math
from typing import Any

import numpy as np

from analytic import checks, work
from analytic.arrays import Complexes, Floats, Integers
from analytic.errors import AccuracyError
from analytic.jit import inline, kernel
from analytic.model import Model
from analytic.transform.asymptotic import advance_at_high_frequency
from analytic.transform.closed_forms import advance_gaussian, advance_heston
from analytic.transform.series import LANES, advance_by_series

_NO_SIGMA = 1e-60  # its square would underflow on the way to the same result
# Steps of the series for each pass, which takes `LANES` frequencies of one factor from a date to the next.
_FREE_STEPS, _USUAL_STEPS, _MOST_STEPS = 2, 100, 2000
# Steps beyond those in all: before the expansion for high frequencies is compiled, and before a refusal.
_SPARE_FOR_SERIES, _SPARE_FOR_EXPANSION = 10_000, 1_000_000
_NO_STATES = np.empty((0, 3, 0), np.complex128)
_NO_STEPS = np.zeros(1, np.int64)


def factor_table(model: Model) -> Floats:
    """A row (kappa, theta, sigma, rho, v0, damping) for each factor."""
    factors = (factor.as_stochastic() for factor in checks.instance("model", model, Model).factors)
    return np.array([(f.kappa, f.theta, f.sigma, f.rho, f.v0, f.damping) for f in factors])


class Exponent:
    """log E exp(i sum_k u[k] amount_k X_k), which is +inf for an infinite real moment.

    `legs` has the rows date, maturity and amount, and its dates do not fall. `u` has a column for each
    frequency, and a row for each leg or one row for all.
    """

    def __init__(self, factors: Floats, legs: Floats) -> None:
        self._factors, self._legs = factors, legs
        dampings = [row[5] for row in factors.tolist() if row[2] >= _NO_SIGMA]
        self.is_gaussian = not dampings
        # numba compiles no branch that an argument of None rules out, so a model pays for its own solvers.
        needs_series = any(dampings) or (bool(dampings) and legs.item(0, 0) < legs.item(0, -1))
        self._heston, self._needs_series = 0 in dampings or None, needs_series
        self._stretches = len(dampings) * len(set(legs[0].tolist()))
        self._own_budget = work.Budget(0)  # counts the stiff steps, where there is no other

    def __call__(
        self, u: Complexes, states: Complexes = _NO_STATES, sigma_floor: float = _NO_SIGMA
    ) -> Complexes:
        """`states`, if given, gets each factor's state today. A sigma below `sigma_floor` counts as 0."""
        total = np.empty(u.shape[1], np.complex128)
        problem = (self._factors, self._legs, u, total, states, sigma_floor, self._heston)
        if not self._needs_series:
            _solve(*problem, None, None, _NO_STEPS)
            return total
        budget, passes = work.current() or self._own_budget, self._stretches * math.ceil(total.size / LANES)
        if budget.stiff_steps <= _SPARE_FOR_SERIES:
            most = _USUAL_STEPS * passes + _SPARE_FOR_SERIES - budget.stiff_steps
            is_solved, steps = _solve_within(most, passes, (*problem, True, None))
            budget.stiff_steps += max(steps - _USUAL_STEPS * passes, 0)
            if is_solved:
                return total
        most = _MOST_STEPS * passes + _SPARE_FOR_EXPANSION
        is_solved, _ = _solve_within(most, passes, (*problem, None, True))
        if not is_solved:
            raise AccuracyError(
                "the characteristic function needs too many steps: kappa, or sigma times the frequency, "
                "is too large for the horizon"
            )
        return total

    def with_derivatives(self, u: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """Also the derivatives in each factor's v0, which are D, and as time passes: -(v0 D' + C')."""
        states = np.zeros((len(self._factors), 3, u.shape[1]), np.complex128)
        total = self(u, states)
        return total, states[:, 2], _in_time(self._factors, states)


def _solve_within(most_steps: int, passes: int, arguments: tuple[Any, ...]) -> tuple[bool, int]:
    """Whether `_solve` finished, and the steps that it took, which are charged to the budget."""
    free = _FREE_STEPS * passes
    most_steps = min(most_steps, work.left() + free)
    steps_left = np.array([most_steps], np.int64)
    is_solved = _solve(*arguments, steps_left)
    steps = most_steps - steps_left.item()
    work.charge(steps - free)
    return is_solved, steps


@kernel
def _solve(
    factors: Floats,
    legs: Floats,
    u: Complexes,
    total: Complexes,
    states: Complexes,
    sigma_floor: float,
    heston: bool | None,
    series: bool | None,
    asymptotic: bool | None,
    steps_left: Integers,
) -> bool:
    count = legs.shape[1]
    weights, scratch = np.empty(count), np.empty((3, total.size), np.complex128)
    for n in range(total.size):
        total[n] = 0
    for row in range(len(factors)):
        factor, state, end = factors[row], states[row] if len(states) else scratch, count
        kappa, theta, sigma, v0, damping = factor[0], factor[1], factor[2], factor[4], factor[5]
        if v0 == 0 and kappa * theta == 0:  # the variance stays at 0, and no moment explodes
            continue
        for n in range(total.size):
            state[0, n] = state[1, n] = state[2, n] = 0
        for leg in range(count - 1, -1, -1):
            weights[leg] = math.exp(-damping * (legs[1, leg] - legs[0, leg]))
            length = legs[0, leg] - (legs[0, leg - 1] if leg else 0.0)
            if length == 0:
                continue
            _add_legs(u, legs, weights, leg, end, state)
            if sigma < sigma_floor:
                advance_gaussian(factor, length, state, total)
            elif heston is not None and damping == 0 and end == count:
                advance_heston(factor, length, state, total)
            elif series is not None:
                if not advance_by_series(factor, length, state, total, steps_left):
                    return False
            elif asymptotic is not None and not advance_at_high_frequency(
                factor, length, state, total, steps_left
            ):
                return False
            end, x = leg, math.exp(-damping * length)
            for n in range(total.size):
                state[0, n] *= x
                state[1, n] *= x * x
        # Only now: D may rise and fall by many orders on the way, so a sum of its changes would lose digits.
        for n in range(total.size):
            total[n] += v0 * state[2, n]
    return True


@kernel
def _in_time(factors: Floats, states: Complexes) -> Complexes:
    """-(v0 D' + C') today, summed over the factors."""
    total = np.zeros(states.shape[2], np.complex128)
    for row in range(len(factors)):
        kappa, theta, sigma, rho, v0, _ = factors[row]
        for n in range(total.size):
            a, q, d = states[row, 0, n], states[row, 1, n], states[row, 2, n]
            total[n] -= v0 * ((1j * rho * sigma * a - kappa + sigma**2 / 2 * d) * d - q) + kappa * theta * d
    return total


@inline
def _add_legs(u: Complexes, legs: Floats, weights: Floats, first: int, end: int, state: Complexes) -> None:
    """Add the legs of one date to a and q."""
    stride = 1 if len(u) > 1 else 0
    for n in range(u.shape[1]):
        later = a = state[0, n]
        for leg in range(first, end):
            a += u[leg * stride, n] * (legs[2, leg] * weights[leg])
        added = 0j
        for leg in range(first, end):  # in this order q is exactly 0 at u = -i
            added += u[leg * stride, n] * (legs[2, leg] * weights[leg]) * (a + later + 1j * weights[leg])
        state[0, n] = a
        state[1, n] += added * 0.5
