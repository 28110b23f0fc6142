"""Filon-Legendre quadrature: the integral of f(t) exp(-i x t) over [-1, 1], at a cost that is flat in x.

f is expanded in Legendre polynomials, and the integral of P_n(t) exp(-i x t) is 2 (-i)^n j_n(x).
"""

import math

import numpy as np

from analytic.arrays import Complexes
from analytic.jit import inline, kernel
from analytic.transform.series import LANES

ORDER = LANES
NODES, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)
_TO_COEFFICIENTS = np.ascontiguousarray(
    np.polynomial.legendre.legvander(NODES, ORDER - 1) * _WEIGHTS[:, None] * (2 * np.arange(ORDER) + 1)
)
_POWERS = np.array([1, -1j, -1, 1j])


@kernel
def expand(values: Complexes, coefficients: Complexes) -> float:
    """Turn f at `NODES` into the weights of j_n, and return the last ones' size as an error estimate."""
    parts = np.zeros(2 * ORDER)
    for node in range(ORDER):
        value = values[node]
        for n in range(ORDER):
            parts[n] += _TO_COEFFICIENTS[node, n] * value.real
            parts[ORDER + n] += _TO_COEFFICIENTS[node, n] * value.imag
    for n in range(ORDER):
        coefficients[n] = complex(parts[n], parts[ORDER + n]) * _POWERS[n % 4]
    return abs(coefficients[ORDER - 1]) + abs(coefficients[ORDER - 2])


@inline
def integrate(coefficients: Complexes, x: float) -> complex:
    """The sum of coefficients[n] j_n(x), with the recurrence for j_n run in its stable direction."""
    if abs(x) < 1e-8:
        return coefficients[0] + coefficients[1] * (x / 3)
    inverse = 1 / x
    j0 = math.sin(x) * inverse
    j1 = (j0 - math.cos(x)) * inverse
    if abs(x) > ORDER:
        total, current, following = 0j, j0, j1
        for n in range(ORDER):
            total += coefficients[n] * current
            current, following = following, (2 * n + 3) * inverse * following - current
        return total
    total, current, following = 0j, 1.0, 0.0
    for n in range(int(1.4 * abs(x)) + 20, 0, -1):
        if n < ORDER:
            total += coefficients[n] * current
        current, following = (2 * n + 1) * inverse * current - following, current
    total += coefficients[0] * current
    return total * (j0 / current if abs(j0) > abs(j1) else j1 / following)
