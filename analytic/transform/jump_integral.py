"""The integrals of `jumps.py` across one interval. With x = exp(-damping tau) and f = exp(A x + B x^2),

    I = integral of (f - 1) d tau,    K = integral of x^2 f d tau,    for tau from 0 to the length.

Where |A| x + |B| x^2 is small, f's Taylor series in x is integrated term by term. Gauss's rule takes the
rest, on panels over which the exponent changes little, until f has died out.
Checked against adaptive quadrature, to 1e-13.
"""

import cmath
import math

import numpy as np

from analytic.arrays import Integers
from analytic.jit import inline, kernel
from analytic.transform.closed_forms import decayed_time

_SERIES_REACH = 4.0  # of |A| x + |B| x^2. The terms' cancellation grows as its exponential
_SERIES_TOLERANCE = 1e-17
_DEAD, _OVERFLOW = -40.0, 600.0  # exponents
_MOST_CHANGE, _MOST_GROWTH = 16.0, 2.0  # across a panel: of the exponent, and of x as a share of itself
_MOST_PANELS = 500
_TERMS_PER_NODE = 4  # of the series, that take as long as one value of f
# Rules of 4, 8 and 16 nodes, end to end on [0, 1], and the change that each of the first two can follow.
_RULES = np.hstack([np.polynomial.legendre.leggauss(order) for order in (4, 8, 16)])
_NODES, _WEIGHTS = (1 + _RULES[0]) / 2, _RULES[1] / 2
_CHANGE_FOR_4, _CHANGE_FOR_8 = 0.2, 2.5
_CHANGE_PER_GROWTH = 8.0  # the pole at x = 0 is as hard to follow as that much change


@kernel
def jump_integrals(
    linear: complex, square: complex, damping: float, length: float, nodes_left: Integers
) -> tuple[complex, complex]:
    """I and K for A = `linear` and B = `square`, or +inf if they overflow.

    Each value of f is taken off `nodes_left[0]`. Below 0 that says that the result is not to be used.
    """
    if (linear + square).real > _OVERFLOW:
        return complex(np.inf, 0.0), complex(np.inf, 0.0)
    if damping == 0:
        nodes_left[0] -= 1
        exponent = linear + square
        return length * _expm1(exponent), length * cmath.exp(exponent)
    a, b = abs(linear), abs(square)
    inverse_reach = (a + math.sqrt(a * a + 4 * _SERIES_REACH * b)) / (2 * _SERIES_REACH)
    if inverse_reach <= 1:
        return _by_series(linear, square, damping, length, nodes_left)
    by_panels = min(math.log(inverse_reach) / damping, length)
    plain, weighted = _by_panels(linear, square, damping, by_panels, nodes_left)
    if by_panels == length:
        return plain, weighted
    x = math.exp(-damping * by_panels)
    rest = _by_series(linear * x, square * (x * x), damping, length - by_panels, nodes_left)
    return plain + rest[0], weighted + rest[1] * (x * x)


@inline
def _expm1(z: complex) -> complex:
    grown, half_sine, half_cosine = math.expm1(z.real), math.sin(z.imag / 2), math.cos(z.imag / 2)
    fall = 2 * half_sine * half_sine  # 1 - cos
    return complex(grown * (1 - fall) - fall, (1 + grown) * 2 * half_sine * half_cosine)


@inline
def _by_series(
    linear: complex, square: complex, damping: float, length: float, nodes_left: Integers
) -> tuple[complex, complex]:
    """f's coefficients obey n c_n = A c_(n-1) + 2 B c_(n-2). x^n integrates to `spans` / n."""
    unit, decay = decayed_time(damping, length), math.exp(-damping * length)
    spans, two_further = 0.0, unit * (1 + decay)
    before, term = 0j, 1 + 0j
    plain, weighted = 0j, complex(two_further / 2, 0.0)
    least, n = _SERIES_TOLERANCE * min(_size(linear) + _size(square), 1.0), 0
    while _size(term) + _size(before) > least:
        n += 1
        before, term = term, (linear * term + 2 * square * before) * (1 / n)
        spans, two_further = unit + decay * spans, unit + decay * two_further
        plain += term * (spans / n)
        weighted += term * (two_further / (n + 2))
    nodes_left[0] -= 1 + n // _TERMS_PER_NODE
    return plain, weighted


@inline
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@inline
def _by_panels(
    linear: complex, square: complex, damping: float, length: float, nodes_left: Integers
) -> tuple[complex, complex]:
    """From the least x upwards. A panel's variable is s, with x its first value times 1 + damping s."""
    plain, weighted, tau = complex(-length, 0.0), 0j, length
    linear_size, square_size = abs(linear), abs(square)
    is_dead_at_1 = (linear + square).real < _DEAD
    for _ in range(_MOST_PANELS):
        x = math.exp(-damping * tau)
        # A parabola through 0 that is this low both here and at 1 is no higher between them.
        if is_dead_at_1 and (linear.real + square.real * x) * x < _DEAD:
            return plain, weighted
        bend = 2 * square_size * x * x
        slope = linear_size * x + bend
        growth = min(2 * _MOST_CHANGE / (slope + math.sqrt(slope**2 + 4 * _MOST_CHANGE * bend)), _MOST_GROWTH)
        step = min(math.log1p(growth) / damping, tau)
        span = decayed_time(damping, step) * math.exp(damping * step)
        growth = damping * span
        first, last = _rule_for((slope + bend * growth + _CHANGE_PER_GROWTH) * growth)
        for node in range(first, last):
            ratio = 1 + growth * _NODES[node]
            at = x * ratio
            value = cmath.exp((linear + square * at) * at) * (span * _WEIGHTS[node] / ratio)
            plain += value
            weighted += value * (at * at)
        nodes_left[0] -= last - first
        tau -= step
        if tau <= 0:
            return plain, weighted
    nodes_left[0] = -1
    return plain, weighted


@inline
def _rule_for(change: float) -> tuple[int, int]:
    """Where its nodes start and end."""
    if change < _CHANGE_FOR_4:
        return 0, 4
    if change < _CHANGE_FOR_8:
        return 4, 12
    return 12, 28
