"""A series held as polynomials on cells of the plane of (p, q), for when it is needed at very many points.

On each cell the function is sum_mn c_mn T_m(x) T_n(y), for the Chebyshev polynomials T and the cell's own
coordinates x and y in [-1, 1]. A point then costs one cell, where the series costs every tile. The values
at the nodes are cheap, since on a grid the series is a product of matrices.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from analytic.arrays import Floats
from analytic.inversion.panels import ORDER, nodes
from analytic.inversion.series import Series, evaluate_on_grid
from analytic.jit import inline

_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(nodes(np.array([[-1.0, 1.0]]))[0], ORDER - 1))
_MOST_CELLS = 6000


class Table(NamedTuple):
    p_edges: Floats
    q_edges: Floats
    coefficients: Floats  # p cell, q cell, then flat: p order, q order
    is_smooth: Any  # p cell, q cell: whether the polynomial may stand for the series


NO_TABLE = Table(np.array([-1.0, 1.0]), np.array([-1.0, 1.0]), np.empty((0, 0, 0)), np.empty((0, 0), bool))


def tabulate(series: Series, truncation: Floats, tolerance: float) -> Table:
    """Halves rows and columns until no cell could move an integral dq by `tolerance`, or they are many."""
    p_edges, q_edges = map(_doubling_out, np.split(series.panels, [series.first_b]), truncation)
    while True:
        p, q = (nodes(np.column_stack([edges[:-1], edges[1:]])) for edges in (p_edges, q_edges))
        values = evaluate_on_grid(series, p.ravel(), q.ravel()).reshape(-1, ORDER)
        in_q = (values @ _TO_COEFFICIENTS.T).reshape(len(p), ORDER, -1)
        coefficients = (_TO_COEFFICIENTS @ in_q).reshape(*p.shape, *q.shape).swapaxes(1, 2)
        rough_p, rough_q = (
            np.abs(last).sum(axis=(2, 3)) * np.diff(q_edges) > tolerance
            for last in (coefficients[:, :, -2:], coefficients[:, :, :, -2:])
        )
        is_smooth = ~(rough_p | rough_q)
        finer = _halve(p_edges, rough_p.any(axis=1)), _halve(q_edges, rough_q.any(axis=0))
        if is_smooth.all() or len(finer[0]) * len(finer[1]) > _MOST_CELLS:
            flat = coefficients.reshape(len(p), len(q), -1)
            return Table(p_edges, q_edges, np.ascontiguousarray(flat), np.ascontiguousarray(is_smooth))
        p_edges, q_edges = finer


def _doubling_out(panels: Floats, truncation: float) -> Floats:
    """Edges from the centre, where the highest frequency shows, to the truncation on either side."""
    octaves = max(int(np.log2(truncation * np.abs(panels).max() / 8)), 1)
    right = truncation * 2.0 ** np.arange(-octaves, 1)
    return np.concatenate([-right[::-1], [0.0], right])


def _halve(edges: Floats, chosen: np.ndarray) -> Floats:
    return np.union1d(edges, (edges[:-1] + edges[1:])[chosen] / 2)


@inline
def look_up(table: Table, p: Floats, q: Floats, out: Floats, work: Floats) -> bool:
    """As `evaluate`, for a series that is flat in p and 0 in q beyond the edges. False at a rough cell.

    `work` has two rows of length `ORDER`.
    """
    p_edges, q_edges, coefficients, is_smooth = table
    if is_smooth.size == 0:
        return False
    i = j = 0
    for point in range(p.size):
        i, x = _locate(p_edges, p[point], i)
        j, y = _locate(q_edges, q[point], j)
        if not is_smooth[i, j]:
            return False
        before, current = x, 1.0
        for m in range(ORDER):
            work[0, m] = current
            before, current = current, 2 * x * current - before
        for n in range(ORDER):
            total = 0.0
            for m in range(ORDER):
                total += work[0, m] * coefficients[i, j, m * ORDER + n]
            work[1, n] = total
        before, current, total = y, 1.0, 0.0
        for n in range(ORDER):
            total += work[1, n] * current
            before, current = current, 2 * y * current - before
        out[point] = 0.0 if abs(q[point]) > q_edges[-1] else total
    return True


@inline
def _locate(edges: Floats, value: float, cell: int) -> tuple[int, float]:
    """The nearest cell, found by walking from the last one, and the coordinate in it."""
    while cell > 0 and value < edges[cell]:
        cell -= 1
    while cell < len(edges) - 2 and value > edges[cell + 1]:
        cell += 1
    return cell, min(max(2 * (value - edges[cell]) / (edges[cell + 1] - edges[cell]) - 1, -1.0), 1.0)
