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

import numpy as np

from analytic import checks
from analytic.arrays import Complexes, Floats
from analytic.errors import AccuracyError
from analytic.jit import inline, kernel
from analytic.model import Model
from analytic.transform.asymptotic import advance_at_high_frequency
from analytic.transform.closed_forms import advance_gaussian, advance_heston
from analytic.transform.series import advance_by_series

_NO_SIGMA = 1e-60  # its square would underflow on the way to the same result
_USUAL_STEPS = np.int64(10_000)  # of the series, beyond which the expansion for high frequencies is tried
_NO_STATES = np.empty((0, 3, 0), np.complex128)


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
        self._solvers: tuple[bool | None, ...] = (0 in dampings or None, needs_series or None, None)

    def __call__(
        self, u: Complexes, states: Complexes = _NO_STATES, sigma_floor: float = _NO_SIGMA
    ) -> Complexes:
        """`states`, if given, gets each factor's state today. A sigma below `sigma_floor` counts as 0."""
        total = np.empty(u.shape[1], np.complex128)
        while not _solve(self._factors, self._legs, u, total, states, sigma_floor, *self._solvers):
            if self._solvers[-1]:
                raise AccuracyError(
                    "the characteristic function needs too many steps: kappa, or sigma times the frequency, "
                    "is too large for the horizon"
                )
            self._solvers = (self._solvers[0], None, True)
        return total

    def with_derivatives(self, u: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """Also the derivatives in each factor's v0, which are D, and as time passes: -(v0 D' + C')."""
        states = np.zeros((len(self._factors), 3, u.shape[1]), np.complex128)
        total = self(u, states)
        return total, states[:, 2], _in_time(self._factors, states)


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
                if not advance_by_series(factor, length, state, total, _USUAL_STEPS):
                    return False
            elif asymptotic is not None and not advance_at_high_frequency(factor, length, state, total):
                return False
            end, x = leg, math.exp(-damping * length)
            for n in range(total.size):
                state[0, n] *= x
                state[1, n] *= x * x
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
