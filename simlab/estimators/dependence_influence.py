"""The integral of a weight against C - uv, estimated from ranks, and what each sample adds to its error.

With W(u, v) the integral of the weight over [u, 1] x [v, 1], the integral of weight times C is E W(U, V).
A sample moves it through its own term, and through the ranks of all the samples above it.
"""

import math

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.dependence_ranks import Ranks


class Cells:
    """Samples placed in a square grid. Weights are constant on each cell, so W is bilinear there."""

    def __init__(self, ranks: Ranks) -> None:
        self._second = ranks.second
        self.count = m = min(512, math.isqrt(ranks.size) + 8)
        u, v = ranks.uniforms
        i, j = (u * m).astype(np.int64), (v * m).astype(np.int64)
        self._cell = i * m + j
        self._rest_u, self._rest_v = i + 1 - u * m, j + 1 - v * m  # the part of its cell above each sample
        middles = (np.arange(m) + 0.5) / m
        self.excess = self._mean_copula() - np.outer(middles, middles)
        """The mean of the empirical C - uv over each cell."""

    def influence(self, weight: Floats) -> Floats:
        """One value for each sample. The integral's standard error is that of their mean."""
        beyond_v = _sum_after(weight, axis=1)
        own, in_row, in_column, in_corner = (
            table.ravel()[self._cell]
            for table in (weight, beyond_v, _sum_after(weight, axis=0), _sum_after(beyond_v, axis=0))
        )
        fall_in_u, fall_in_v = in_row + own * self._rest_v, in_column + own * self._rest_u
        w = in_corner + self._rest_u * fall_in_u + self._rest_v * in_column
        by_second = np.empty(len(w))
        by_second[self._second] = fall_in_v
        shifts = _sum_after(fall_in_u, axis=0) + _sum_after(by_second, axis=0)[self._second]
        shifts += (fall_in_u + fall_in_v) / 2  # a sample is half above itself
        return w / self.count**2 - shifts / (self.count * len(w))

    def _mean_copula(self) -> Floats:
        def total(values: Floats | None) -> Floats:
            return np.bincount(self._cell, values, self.count**2).reshape(self.count, -1) / len(self._cell)

        whole = _sum_before(_sum_before(total(None), axis=0), axis=1)
        partial = _sum_before(total(self._rest_u), axis=1) + _sum_before(total(self._rest_v), axis=0)
        return whole + partial + total(self._rest_u * self._rest_v)


def _sum_before(values: Floats, axis: int) -> Floats:
    return values.cumsum(axis) - values


def _sum_after(values: Floats, axis: int) -> Floats:
    return values.sum(axis, keepdims=True) - values.cumsum(axis)
