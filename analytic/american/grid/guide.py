"""The solution of `problem.py` on many dates, as plain arrays, to guide a simulation.

It comes from one mesh, and is neither extrapolated nor checked: nothing may rest on its being right.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.american.grid import solver
from analytic.american.grid.mesh import Axis, Mesh
from analytic.american.grid.problem import Problem
from analytic.arrays import Floats

_MOST_VALUES = 2**27  # half a gigabyte
_FEWEST_CELLS = 4
_STEP_ORDER = 1.5  # steps grow faster with the resolution than cells do
_MOST_FOR_KINKS = 2.5  # times the dates, for an option with many listed ones
# Of the last step before the expiry, for further dates. The value is far from a straight line in time there.
_LAST_SHARES = np.array([2, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 40, 0])
_NARROWER = 0.2  # than the width of a mesh for prices


class _Counts(NamedTuple):
    price_cells: int
    variance_cells: int
    dates: int
    steps: int  # with fewer than two to a cell in the price, second derivatives ripple near the boundary


_AT_RESOLUTION_ONE = (  # by the number of random variances
    _Counts(500, 0, 80, 160),
    _Counts(300, 48, 96, 800),
    _Counts(200, 28, 64, 400),
)


class Solution(NamedTuple):
    """For a strike of 1, in today's money."""

    dates: Floats  # from today to the expiry. A listed date comes twice: before exercise, and after it
    forwards: Floats  # the nodes in the forward to the expiry
    variances: tuple[Floats, ...]  # and in each random variance
    values: NDArray[np.float32]  # by date, each random variance and forward


class Tabulation:
    """Cells and dates are in proportion to `resolution`, as far as memory allows."""

    def __init__(self, problem: Problem, resolution: float) -> None:
        counts = _AT_RESOLUTION_ONE[len(problem.random_factors)]
        self._problem, self._stops = problem, _stops(problem, resolution * counts.dates)
        listed = [date for date in problem.product.exercise_dates or () if 0 < date < self._stops[-1]]
        self._dates = np.sort(np.append(self._stops, listed))
        self._mesh = _mesh(problem, self._stops, counts, resolution, _MOST_VALUES / self._dates.size)

    @property
    def work(self) -> int:
        """Nodes times steps."""
        return self._mesh.work

    def solve(self) -> Solution:
        problem, mesh, dates = self._problem, self._mesh, self._dates
        forwards = np.exp(mesh.log_forward.nodes)
        values = np.empty((dates.size, *mesh.shape), np.float32)
        values[-1] = np.maximum(problem.payoffs(dates[-1], forwards), 0)
        for each in solver.slices(problem, mesh, self._stops):
            first, last = dates.searchsorted(each.date), dates.searchsorted(each.date, side="right") - 1
            values[last] = each.held
            if first < last:
                values[first] = np.maximum(each.held, problem.payoffs(each.date, forwards))
        return Solution(dates, forwards, tuple(axis.nodes**2 for axis in mesh.volatilities), values)


def _stops(problem: Problem, total: float) -> Floats:
    """Those of a period are even in the root of the time to its end, where the value may have a kink."""
    expiry, found = problem.product.expiry, []
    roots = np.sqrt(np.diff(problem.dates))
    for_own_kink = min(math.sqrt(roots.size), _MOST_FOR_KINKS) * roots / roots.sum()
    for_last_kink = -np.diff(np.sqrt(1 - problem.dates / expiry))
    shares = for_last_kink if problem.is_continuous else np.maximum(for_own_kink, for_last_kink)
    for (start, end), share in zip(itertools.pairwise(problem.dates), shares, strict=True):
        count = math.ceil(total * share) + 1
        found.append(start + (end - start) * (1 - np.linspace(1, 0, count, endpoint=False) ** 2))
    last_step = expiry - found[-1][-1]
    return np.unique(np.concatenate([*found, expiry - last_step * _LAST_SHARES]))


def _mesh(problem: Problem, stops: Floats, counts: _Counts, resolution: float, most_nodes: float) -> Mesh:
    variances = len(problem.random_factors)
    nodes_at_one = (counts.price_cells + 1) * (counts.variance_cells + 1) ** variances
    resolution = min(resolution, (most_nodes / nodes_at_one) ** (1 / (1 + variances)))
    price_cells, variance_cells = (
        max(round(resolution * cells), _FEWEST_CELLS) for cells in (counts.price_cells, counts.variance_cells)
    )
    steps = np.ceil(resolution**_STEP_ORDER * counts.steps * np.diff(stops) / stops[-1])
    mesh = Mesh.of(problem, problem.dates)
    return Mesh(
        log_forward=_dense_at_the_strike(mesh.log_forward, price_cells),
        volatilities=tuple(replace(axis, cells=variance_cells) for axis in mesh.volatilities),
        steps=tuple(map(int, steps)),
    )


def _dense_at_the_strike(axis: Axis, cells: int) -> Axis:
    """A hedge errs most on paths that end at the strike, by about the size of a cell there."""
    return replace(axis, centre=0.0, width=_NARROWER * (axis.width + abs(axis.centre)), cells=cells)
