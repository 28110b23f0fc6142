"""The integral of a series along a curve, by adaptive Gauss-Lobatto rules.

A curve has one leg equal to t and the other equal to log(exp(t + slope) + exp(level)). That covers the
edge of a spread's exercise region and, with slope = -inf, the edge of a quadrant. Across a thin law q is a
large multiple of a small difference, so it is followed by increments, which keep their digits.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.special import eval_legendre, roots_jacobi

from analytic.arrays import Floats
from analytic.inversion.panels import ORDER
from analytic.inversion.series import Series, evaluate
from analytic.inversion.table import Table, look_up
from analytic.jit import inline, kernel

_POINTS = 20
# Lobatto's rule has both ends. A law can start at a cliff, which would hide beyond Gauss's outermost node.
_NODES = np.concatenate([[-1.0], roots_jacobi(_POINTS - 2, 1, 1)[0], [1.0]])
_WEIGHTS = 2 / (_POINTS * (_POINTS - 1) * eval_legendre(_POINTS - 1, _NODES) ** 2)
_LAST_COEFFICIENTS = np.linalg.inv(legendre.legvander(_NODES, _POINTS - 1))[-2:].copy()
_MOST_RULES = 2000
_DEEPEST = 200


@kernel
def integrate(
    series: Series, table: Table, axes: Floats, curves: Floats, tolerance: float, most_sums: int, out: Floats
) -> int:
    """For each row (slope, level, start, end) of `curves`: the integral dq, its excess error, the last q.

    `axes` has rows for p and q: (weight of the leg t, weight of the other leg, offset, truncation, reach,
    growth). A piece may travel no more than the reach, plus the growth times its distance from the centre.
    `table` stands for the series wherever it can. Returns the count of rules that had to sum the series,
    and stops short once that is over `most_sums`.
    """
    sums = 0
    ends = np.empty(_DEEPEST)  # of the pieces that are still to do
    work = np.empty(_POINTS), np.empty(_POINTS), np.empty(_POINTS), np.empty(_POINTS), np.empty((2, ORDER))
    for row in range(len(curves)):
        slope, level, start = curves[row, 0], curves[row, 1], curves[row, 2]
        ends[0], depth, rules, q = curves[row, 3], 0, 0, np.inf
        while depth >= 0:
            length, gap = ends[depth] - start, start + slope - level
            p, q = _anchor(axes, start, level, gap, q)
            _, wide_in_p = _extent(axes, 0, p, gap, length)
            beyond_q, wide_in_q = _extent(axes, 1, q, gap, length)
            divisible = depth + 1 < _DEEPEST and start < start + length / 2 < ends[depth]
            halve = divisible and not beyond_q and (wide_in_p or wide_in_q)
            value, error = 0.0, 0.0
            if not (halve or beyond_q):
                value, error, is_summed = _gauss_rule(series, table, axes, p, q, gap, length, work)
                rules += 1
                if is_summed:
                    sums += 1
                if sums > most_sums:
                    return sums
                halve = divisible and error > tolerance and rules < _MOST_RULES
            if halve:
                depth += 1
                ends[depth] = start + length / 2
            else:
                out[row, 0] += value
                out[row, 1] += max(error - tolerance, 0.0)
                q += _advance(axes, 1, gap, length)[0]
                start, depth = ends[depth], depth - 1
        out[row, 2] = q
    return sums


@inline
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@inline
def _anchor(axes: Floats, t: float, level: float, gap: float, carried_q: float) -> tuple[float, float]:
    """(p, q) at t. The q carried from the last piece stands, unless it has drifted beyond rounding."""
    other = level + _softplus(gap)
    p, q = axes[0, 0] * t + axes[0, 1] * other + axes[0, 2], axes[1, 0] * t + axes[1, 1] * other + axes[1, 2]
    rounding = 1e-14 * (abs(axes[1, 0] * t) + abs(axes[1, 1]) * (abs(level) + _softplus(gap)))
    return p, carried_q if abs(carried_q - q) <= rounding else q


@kernel
def _advance(axes: Floats, k: int, gap: float, step: float) -> tuple[float, float]:
    """The change in coordinate k over a step in t, and its derivative after the step."""
    if gap == -np.inf:
        return axes[k, 0] * step, axes[k, 0]
    # The other leg is its nearer asymptote, which is flat or of slope 1, plus a small softplus.
    sign, straight = (-1.0, axes[k, 0] + axes[k, 1]) if gap > 0 else (1.0, axes[k, 0])
    before, after = sign * gap, sign * (gap + step)
    if step < 1:
        bend = math.log1p(math.expm1(sign * step) / (1 + math.exp(-before)))
    else:
        bend = _softplus(after) - _softplus(before)
    return straight * step + axes[k, 1] * bend, straight + axes[k, 1] * sign / (1 + math.exp(-after))


@inline
def _extent(axes: Floats, k: int, at_start: float, gap: float, length: float) -> tuple[bool, bool]:
    """Whether a piece stays beyond the law's truncation, and whether it could step over the law's bulk."""
    distance = abs(at_start + _advance(axes, k, gap, length / 2)[0])
    first, last = _advance(axes, k, gap, 0.0)[1], _advance(axes, k, gap, length)[1]
    travel = max(abs(first), abs(last)) * length  # a bound, as the derivative is monotone
    beyond = distance - travel / 2 > axes[k, 3]
    return beyond, not beyond and travel > axes[k, 4] + axes[k, 5] * distance


@inline
def _gauss_rule(
    series: Series, table: Table, axes: Floats, p: float, q: float, gap: float, length: float, work: Any
) -> tuple[float, float, bool]:
    ps, qs, rates, values, scratch = work
    for node in range(_POINTS):
        step = length / 2 * (1 + _NODES[node])
        change, rates[node] = _advance(axes, 1, gap, step)
        ps[node], qs[node] = p + _advance(axes, 0, gap, step)[0], q + change
    is_summed = not look_up(table, ps, qs, values, scratch)
    if is_summed:
        evaluate(series, ps, qs, values)
    total = last = next_to_last = 0.0
    for node in range(_POINTS):
        value = values[node] * rates[node] * length / 2
        total += _WEIGHTS[node] * value
        next_to_last += _LAST_COEFFICIENTS[0, node] * value
        last += _LAST_COEFFICIENTS[1, node] * value
    return total, abs(last) + abs(next_to_last), is_summed
