"""A factor's exponent at frequencies so high that the series of `series.py` would need too many steps.

They matter where the variance can die for good, as the characteristic function then hardly decays. With
c = i rho sigma a, putting D = (kappa - c x - y) / sigma^2 in the Riccati equation of `exponent.py` gives

    y^2 + 2 y' = Q = A x^2 + B x + kappa^2,    A = c^2 + 2 sigma^2 q,    B = 2 c (damping - kappa).

y forgets its start at the rate sqrt(Q). While that is far above the damping, it then follows the
Liouville-Green (WKB) expansion y = Y - (log Y)', where

    Y = y0 - (y1^2 + 2 y1') / (2 y0),    y0 = sqrt(Q),    y1 = -Q' / (2 Q).

The series covers the time before and after. Checked against the series alone.
"""

import cmath
import math

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.jit import inline, kernel
from analytic.transform.series import LANES, advance_by_series

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FAST = 1000.0  # sqrt(Q) over the damping. The relative error is its inverse to the fourth power
_FORGOTTEN = 45.0  # time, in units of 1 / sqrt(Q)
_MOST_STEPS = np.int64(400_000)  # numba would compile the series anew for each of Python's integers


@kernel
def advance_at_high_frequency(factor: Floats, length: float, state: Complexes, total: Complexes) -> bool:
    """As `advance_by_series`."""
    for first in range(0, total.size, LANES):
        lanes, sums = state[:, first : first + LANES].copy(), total[first : first + LANES]
        start, end = _span_of_expansion(factor, length, lanes)
        rest = length
        if start < end:
            if not advance_by_series(factor, start, lanes, sums, _MOST_STEPS):
                return False
            _advance_by_expansion(factor, start, end, lanes, sums)
            rest = length - end
        if rest > 0 and not advance_by_series(factor, rest, lanes, sums, _MOST_STEPS):
            return False
        for n in range(sums.size):
            state[2, first + n] = lanes[2, n]
    return True


@inline
def _coefficients(factor: Floats, a: complex, q: complex) -> tuple[complex, complex, complex]:
    """c, A and B."""
    kappa, sigma, rho, damping = factor[0], factor[2], factor[3], factor[5]
    c = 1j * rho * sigma * a
    return c, c * c + 2 * sigma * sigma * q, 2 * c * (damping - kappa)


@inline
def _span_of_expansion(factor: Floats, length: float, state: Complexes) -> tuple[float, float]:
    """The times between which it holds for every frequency. It ends well short of the roots of Q."""
    kappa, damping, start, end = factor[0], factor[5], 0.0, length
    for n in range(state.shape[1]):
        _, square, linear = _coefficients(factor, state[0, n], state[1, n])
        rate = cmath.sqrt(square).real
        least = max(_FAST * damping, 10 * (kappa + abs(linear) / rate))
        if not rate > least:
            return length, 0.0
        start, end = max(start, _FORGOTTEN / rate), min(end, math.log(rate / least) / damping)
    return start, end


@inline
def _expansion(factor: Floats, square: complex, linear: complex, time: float) -> tuple[complex, complex]:
    """Y and y."""
    kappa, damping = factor[0], factor[5]
    x = math.exp(-damping * time)
    second, first = square * x * x, linear * x
    whole = second + first + kappa * kappa
    y0, y1 = cmath.sqrt(whole), damping * (second + first / 2) / whole
    y2 = (damping * damping * (4 * second + first) / whole - 5 * y1 * y1) / (2 * y0)
    return y0 + y2, y0 + y1 + y2 * (1 - 2 * y1 / y0)


@inline
def _advance_by_expansion(
    factor: Floats, start: float, end: float, state: Complexes, total: Complexes
) -> None:
    """C is a quadrature. This leaves a and q as they stand at `end`."""
    kappa, theta, sigma, v0, damping = factor[0], factor[1], factor[2], factor[4], factor[5]
    pieces = 1 + int(2 * damping * (end - start))
    half, x = (end - start) / (2 * pieces), math.exp(-damping * end)
    for n in range(total.size):
        c, square, linear = _coefficients(factor, state[0, n], state[1, n])
        even, y = _expansion(factor, square, linear, end)
        integral = cmath.log(even / _expansion(factor, square, linear, start)[0])
        for piece in range(pieces):
            for node in range(_NODES.size):
                time = start + half * (2 * piece + 1 + _NODES[node])
                pull = kappa - c * math.exp(-damping * time)
                integral += half * _WEIGHTS[node] * (pull - _expansion(factor, square, linear, time)[0])
        d = (kappa - c * x - y) / sigma**2
        total[n] += v0 * (d - state[2, n]) + kappa * theta * integral / sigma**2
        state[0, n], state[1, n], state[2, n] = state[0, n] * x, state[1, n] * x * x, d
