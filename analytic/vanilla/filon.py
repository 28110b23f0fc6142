"""Filon-Legendre quadrature: the integral of f(t) exp(-i x t) over [-1, 1], at a cost that is flat in x.

f is expanded in Legendre polynomials P_n, and the integral of P_n(t) exp(-i x t) is 2 (-i)^n j_n(x), where
j_n is the spherical Bessel function (Bakhvalov and Vasil'eva 1968).
"""

import math

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.jit import inline
from analytic.transform.series import LANES

ORDER = LANES
_ROUNDING = 1e-12  # of f: coefficients fall no further than its own accuracy
NODES, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)
# From f at `NODES` to the weights of j_n. Of (-i)^n this holds the sign; odd orders still lack a factor -i.
_TO_COEFFICIENTS = np.ascontiguousarray(
    np.polynomial.legendre.legvander(NODES, ORDER - 1)
    * _WEIGHTS[:, None]
    * ((2 * np.arange(ORDER) + 1) * (-1.0) ** (np.arange(ORDER) // 2))
)


@inline
def add_panel(
    values: Complexes,
    start: float,
    width: float,
    drift: float,
    tolerance: float,
    scales: Floats,
    points: Floats,
    integrals: Floats,
) -> bool:
    """Add the integral of Re f(u) exp(i drift (u - middle) - i u k) / pi on a panel, for each k of `points`.

    `values` has a row of f at the nodes for each row of `integrals`. If a row's last coefficients, which
    estimate its error, exceed `tolerance` times its scale, nothing is added and the answer is False.
    """
    half, rows = width / 2, len(values)
    real, imaginary, bessel = np.empty(rows * ORDER), np.empty(rows * ORDER), np.empty(ORDER)
    for row in range(rows):
        first, size = row * ORDER, 0.0
        for n in range(ORDER):
            real[first + n] = imaginary[first + n] = 0.0
        for node in range(ORDER):
            value = values[row, node]
            size += (abs(value.real) + abs(value.imag)) * (1 / ORDER)
            for n in range(ORDER):
                real[first + n] += _TO_COEFFICIENTS[node, n] * value.real
                imaginary[first + n] += _TO_COEFFICIENTS[node, n] * value.imag
        last = first + ORDER - 1
        error = 0.0
        for n in range(last - 1, last + 1):
            error += math.sqrt(real[n] * real[n] + imaginary[n] * imaginary[n])
        if not half * (error - _ROUNDING * size) < tolerance * scales[row]:
            return False
    for point in range(points.size):
        factor = half / math.pi * _fill_bessel((points[point] - drift) * half, bessel)
        cosine, sine = math.cos(points[point] * (start + half)), math.sin(points[point] * (start + half))
        for row in range(rows):
            x = y = 0.0
            for n in range(0, ORDER, 2):
                even, odd = row * ORDER + n, row * ORDER + n + 1
                x += real[even] * bessel[n] + imaginary[odd] * bessel[n + 1]
                y += imaginary[even] * bessel[n] - real[odd] * bessel[n + 1]
            integrals[row, point] += factor * (x * cosine + y * sine)
    return True


@inline
def _fill_bessel(x: float, out: Floats) -> float:
    """Write j_n(x) over a common factor, which is returned. The recurrence runs in its stable direction."""
    for n in range(ORDER):
        out[n] = 0.0
    if abs(x) < 1e-8:
        out[0], out[1] = 1.0, x / 3
        return 1.0
    inverse = 1 / x
    j0 = math.sin(x) * inverse
    j1 = (j0 - math.cos(x)) * inverse
    if abs(x) > ORDER:
        current, following = j0, j1
        for n in range(ORDER):
            out[n] = current
            current, following = following, (2 * n + 3) * inverse * following - current
        return 1.0
    current, following = 1.0, 0.0
    for n in range(math.floor(1.4 * abs(x)) + 20, 0, -1):
        current, following = (2 * n + 1) * inverse * current - following, current
        if n <= ORDER:
            out[n - 1] = current
    return j0 / current if abs(j0) > abs(j1) else j1 / following
