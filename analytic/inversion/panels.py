"""Polynomials on panels of frequencies, and their exact Fourier integrals (Filon's idea).

    integral over m - h < u < m + h of P_n((u - m) / h) exp(-i u y) = 2 h exp(-i m y) (-i)^n j_n(h y),

for the Legendre polynomial P_n and the spherical Bessel function j_n, here called wave n (Bakhvalov and
Vasil'eva 1968).

A characteristic function is smooth on a logarithmic scale even when it decays slowly, so a few panels of
doubling width hold it. Its interpolant is integrated against exp(-iuy) exactly, so nothing is aliased and
no damping is needed, however heavy the tails.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre

from analytic.arrays import Complexes, Floats
from analytic.jit import inline

ORDER = 16
# Chebyshev points with both ends, so that a narrow peak at u = 0 cannot fall between the nodes.
_NODES = chebyshev.chebpts2(ORDER)
_LAST_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, ORDER - 1))[-2:]
_TO_FIRST_NODE = legendre.legvander(-1.0, ORDER - 2)[0] @ np.linalg.inv(
    legendre.legvander(_NODES[1:], ORDER - 2)
)
# From values to Legendre coefficients, each times the (-i)^n of its Fourier integral.
TO_WAVES = (-1j) ** np.arange(ORDER)[:, None] * np.linalg.inv(legendre.legvander(_NODES, ORDER - 1))
# A law that panels of width w can hold has no mass farther than TRUNCATION / w from its centre.
TRUNCATION = 32.0


def nodes(panels: Floats) -> Floats:
    """The nodes of panels given as rows (start, end)."""
    return panels[:, :1] + (panels[:, 1:] - panels[:, :1]) * (_NODES + 1) / 2


def roughness(values: Complexes) -> Floats:
    """A generous estimate of the error of interpolating along the last axis."""
    last = values.reshape(-1, ORDER) @ _LAST_COEFFICIENTS.T
    return np.abs(last).sum(axis=-1).reshape(values.shape[:-1])


def over_frequency(values: Complexes, u: Floats) -> Complexes:
    """values / (-iu) along the last axis, for values that vanish at u = 0."""
    ratio = 1j * values / np.where(u == 0, 1, u)
    ratio[..., 0] = np.where(u[..., 0] == 0, ratio[..., 1:] @ _TO_FIRST_NODE, ratio[..., 0])
    return ratio


@inline
def panel_factor(start: float, end: float, y: float) -> complex:
    """The integral of P_n exp(-iuy) over a panel is this, times (-i)^n, times wave n."""
    phase = 0.5 * (start + end) * y
    return complex((end - start) * math.cos(phase), (start - end) * math.sin(phase))


@inline
def fill_waves(start: float, end: float, y: float, out: Floats, row: int) -> None:
    """The spherical Bessel functions j_n at y times the panel's half-width."""
    x = 0.5 * (end - start) * y
    if abs(x) > 2:  # upward recurrence loses digits only in high orders, whose coefficients are tiny
        inverse = 1 / x
        before, current = math.cos(x) * inverse, math.sin(x) * inverse
        for n in range(ORDER):
            out[row, n] = current
            before, current = current, (2 * n + 1) * inverse * current - before
        return
    square = x * x  # downward, on j_n (2n+1)!! / x^n, which is near 1
    above, current = _scaled_series(ORDER, square), _scaled_series(ORDER - 1, square)
    for n in range(ORDER - 1, -1, -1):
        out[row, n] = current
        above, current = current, current - square * (1 / ((2 * n + 1) * (2 * n + 3))) * above
    power = 1.0
    for n in range(1, ORDER):
        power *= x * (1 / (2 * n + 1))
        out[row, n] *= power


@inline
def _scaled_series(n: int, square: float) -> float:
    total = 1.0
    for k in range(8, 0, -1):
        total = 1 - total * square * (1 / (2 * k * (2 * n + 2 * k + 1)))
    return total
