"""Kernels: the inverse transform of tiles at a point, and its integral along a curve.

A curve has one leg equal to t and the other equal to log(exp(t + slope) + exp(level)). That covers the
edge of a spread's exercise region and, with slope = -inf, the edge of a quadrant.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from analytic.arrays import Floats
from analytic.dependence.panels import ORDER, fill_waves
from analytic.jit import inline, kernel

_POINTS = 20
_NODES, _WEIGHTS = legendre.leggauss(_POINTS)
_LAST_COEFFICIENTS = np.linalg.inv(legendre.legvander(_NODES, _POINTS - 1))[-2:].copy()
_MOST_RULES = 2000
_DEEPEST = 200


class Series(NamedTuple):
    """A function of (p, q): the Fourier integral of polynomials on tiles, plus N(p) times another in q."""

    a_panels: Floats
    b_panels: Floats
    panels_of_tile: Any
    coefficients: Floats  # tile, a order (and a last row for N(p)), b order with real and imaginary parts


@kernel
def evaluate(series: Series, p: Floats, q: Floats, out: Floats) -> None:
    work = _workspace(series)
    for point in range(p.size):
        out[point] = _value(series, p[point], q[point], work)


@kernel
def integrate(series: Series, axes: Floats, curves: Floats, tolerance: float, out: Floats) -> None:
    """For each row (slope, level, start, end) of `curves`, the integral of the series dq, and its error.

    `axes` has rows for p and q: (weight of the leg t, weight of the other leg, offset, reach).
    """
    work = _workspace(series)
    stack = np.empty(_DEEPEST)  # ends of the pieces that are still to do
    for row in range(len(curves)):
        slope, level, start = curves[row, 0], curves[row, 1], curves[row, 2]
        stack[0], depth, rules = curves[row, 3], 0, 0
        while depth >= 0:
            end = stack[depth]
            divisible = depth + 1 < _DEEPEST and start < 0.5 * (start + end) < end
            _, wide_in_p = _extent(axes, 0, slope, level, start, end)
            beyond_q, wide_in_q = _extent(axes, 1, slope, level, start, end)
            value, error = 0.0, 0.0
            halve = divisible and not beyond_q and (wide_in_p or wide_in_q)
            if not (halve or beyond_q):
                value, error = _gauss_rule(series, axes, slope, level, start, end, work)
                rules += 1
                halve = divisible and error > tolerance and rules < _MOST_RULES
            if halve:
                depth += 1
                stack[depth] = 0.5 * (start + end)
            else:
                out[row, 0] += value
                out[row, 1] += max(error - tolerance, 0.0)
                start, depth = end, depth - 1


@inline
def _coordinate(axes: Floats, k: int, slope: float, level: float, t: float) -> tuple[float, float]:
    """Coordinate k at the curve's point t, and its derivative in t."""
    gap = t + slope - level
    small = math.exp(-abs(gap))
    other = max(t + slope, level) + math.log1p(small)
    rate = (1.0 if gap > 0 else small) / (1 + small)
    return axes[k, 0] * t + axes[k, 1] * other + axes[k, 2], axes[k, 0] + axes[k, 1] * rate


@inline
def _extent(axes: Floats, k: int, slope: float, level: float, start: float, end: float) -> tuple[bool, bool]:
    """Whether a piece stays beyond the law's reach, and whether it could step over the law's bulk."""
    distance = abs(_coordinate(axes, k, slope, level, 0.5 * (start + end))[0])
    first, last = _coordinate(axes, k, slope, level, start)[1], _coordinate(axes, k, slope, level, end)[1]
    travel = max(abs(first), abs(last)) * (end - start)  # a bound, as the derivative is monotone
    beyond = distance - travel / 2 > axes[k, 3]
    return beyond, not beyond and travel > 4 + distance


@inline
def _gauss_rule(
    series: Series, axes: Floats, slope: float, level: float, start: float, end: float, work: Any
) -> tuple[float, float]:
    half = 0.5 * (end - start)
    total = last = next_to_last = 0.0
    for node in range(_POINTS):
        t = start + half * (1 + _NODES[node])
        p, _ = _coordinate(axes, 0, slope, level, t)
        q, rate = _coordinate(axes, 1, slope, level, t)
        value = _value(series, p, q, work) * rate * half
        total += _WEIGHTS[node] * value
        next_to_last += _LAST_COEFFICIENTS[0, node] * value
        last += _LAST_COEFFICIENTS[1, node] * value
    return total, abs(last) + abs(next_to_last)


@inline
def _workspace(series: Series) -> Any:
    panels = len(series.a_panels) + len(series.b_panels)
    return np.empty((panels, ORDER + 1)), np.empty(panels, np.complex128), np.empty(2 * ORDER)


@inline
def _value(series: Series, p: float, q: float, work: Any) -> float:
    waves, factors, partial = work
    first_b = len(series.a_panels)
    for i in range(first_b):
        factors[i] = fill_waves(series.a_panels[i, 0], series.a_panels[i, 1], p, waves[i])
    for j in range(len(series.b_panels)):
        factors[first_b + j] = fill_waves(series.b_panels[j, 0], series.b_panels[j, 1], q, waves[first_b + j])
    normal = 0.5 * math.erfc(-p / math.sqrt(2))
    total = 0j
    for tile in range(len(series.coefficients)):
        i, j = series.panels_of_tile[tile, 0], first_b + series.panels_of_tile[tile, 1]
        inner = factors[i] * _contract(series.coefficients, tile, waves, i, j, partial)
        if series.a_panels[i, 0] == 0:
            inner += normal * _complex_dot(series.coefficients[tile, ORDER], waves, j)
        total += inner * factors[j]
    return total.real


@inline
def _contract(coefficients: Floats, tile: int, waves: Floats, i: int, j: int, partial: Floats) -> complex:
    for n in range(2 * ORDER):  # this loop is the one that vectorises
        total = 0.0
        for m in range(ORDER):
            total += waves[i, m] * coefficients[tile, m, n]
        partial[n] = total
    return _complex_dot(partial, waves, j)


@inline
def _complex_dot(parts: Floats, waves: Floats, j: int) -> complex:
    real = imaginary = 0.0
    for n in range(ORDER):
        real += parts[2 * n] * waves[j, n]
        imaginary += parts[2 * n + 1] * waves[j, n]
    return complex(real, imaginary)
