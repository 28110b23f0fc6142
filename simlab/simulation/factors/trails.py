"""From the states at the points of a *trail* to one contract's path. Symbols are those of `tile.py`.

A factor adds x Y - x^2 Z / 2 to the log-return, and x^2 dZ to the variance of a step. That variance moves
with the log-return, by the sum of x^3 rho sigma dZ h over the sum of x^2 dZ, on a step h.

The hidden shocks of a coarse step take the normal of those of its fine steps, which is their sum over its
deviation. Given the variance paths that is a standard normal, so each grid keeps its own law.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.simulation.dynamics import Bridges, DatedLaws
from simlab.simulation.elementary import larger
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, SHOCK

_LEAST_VARIANCE = 1e-200


class Trail(NamedTuple):
    """Of one factor on one grid, by tile. Nothing is hidden at its start."""

    start: Floats
    points: Floats
    end: Floats


def dated_laws(by_factor: Sequence[Sequence[Floats]], weights: Floats, count: int) -> DatedLaws:
    """From trails by factor and grid, and x by factor and date."""
    tiles, grids = len(by_factor[0][0]), len(by_factor[0])
    trends, variances = np.zeros((2, weights.shape[1], grids * tiles * LANES))
    for by_grid, loadings in zip(by_factor, weights, strict=True):
        for grid, trail in enumerate(by_grid):
            _add_to_laws(trends, variances, grid * tiles, np.ascontiguousarray(trail), loadings)
    return DatedLaws(*(np.ascontiguousarray(each[:, :count]) for each in (trends, variances)))


@kernel
def _add_to_laws(trends: Floats, variances: Floats, first_tile: int, trail: Floats, weights: Floats) -> None:
    for tile in range(len(trail)):
        first = (first_tile + tile) * LANES
        for point in range(len(weights)):
            state, x = trail[tile, point], weights[point]
            trend, variance = trends[point, first:], variances[point, first:]
            for lane in range(LANES):
                trend[lane] += x * state[SHOCK + lane] - x * x / 2 * state[INTEGRATED + lane]
                variance[lane] += x * x * state[HIDDEN + lane]


def no_bridges(times: Floats, tiles: int) -> Bridges:
    """To which each factor is added."""
    count = tiles * LANES
    variances, slopes, hidden_variances = np.zeros((3, times.size - 1, count))
    return Bridges(times, np.zeros((times.size, count)), variances, slopes, hidden_variances, np.zeros(count))


def finished(sums: Bridges, count: int) -> Bridges:
    np.divide(sums.slopes, sums.variances + _LEAST_VARIANCE, out=sums.slopes)
    return Bridges(sums.times, *(np.ascontiguousarray(each[..., :count]) for each in sums[1:]))


@kernel
def add_to_bridges(
    sums: Bridges, trail: Trail, normals: Floats, weights: Floats, decay: float, skew: float, ratio: int
) -> Floats:
    """Draw a factor's hidden shocks, and leave them in the trail's end. `skew` is rho sigma h.

    Gives the normals for steps that are `ratio` times as long.
    """
    steps = len(weights) - 1
    longer = np.empty((steps // ratio, normals.shape[1]))
    drawn, recent, recent_variance = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    for tile in range(len(trail.start)):
        first, before, x = tile * LANES, trail.start[tile], weights[0]
        position = sums.positions[0, first:]
        for lane in range(LANES):
            position[lane] += x * before[SHOCK + lane] - x * x / 2 * before[INTEGRATED + lane]
            drawn[lane] = recent[lane] = recent_variance[lane] = 0.0
        for step in range(steps):
            after, x, normal = trail.points[tile, step], weights[step + 1], normals[step, first:]
            hidden_variance = sums.hidden_variances[step, first:]
            kept = decay if step % ratio else 0.0
            for lane in range(LANES):
                hidden = larger(after[HIDDEN + lane] - decay * decay * before[HIDDEN + lane], _LEAST_VARIANCE)
                shock = math.sqrt(hidden) * normal[lane]
                hidden_variance[lane] += x * x * hidden
                drawn[lane] = decay * drawn[lane] + shock
                recent[lane] = kept * recent[lane] + shock
                recent_variance[lane] = kept * kept * recent_variance[lane] + hidden
            position = sums.positions[step + 1, first:]
            for lane in range(LANES):
                position[lane] += (
                    x * (after[SHOCK + lane] + drawn[lane]) - x * x / 2 * after[INTEGRATED + lane]
                )
            variance, slope = sums.variances[step, first:], sums.slopes[step, first:]
            for lane in range(LANES):
                gathered = larger(after[INTEGRATED + lane] - decay * decay * before[INTEGRATED + lane], 0.0)
                variance[lane] += x * x * gathered
                slope[lane] += x * x * x * skew * gathered
            if ratio > 1 and (step + 1) % ratio == 0:
                combined = longer[step // ratio, first:]
                for lane in range(LANES):
                    combined[lane] = recent[lane] / math.sqrt(recent_variance[lane])
            before = after
        state, change = trail.end[tile], sums.hidden_change[first:]
        for lane in range(LANES):
            change[lane] += x * drawn[lane]
            state[SHOCK + lane] += drawn[lane]
            state[HIDDEN + lane] = 0.0
    return longer if ratio > 1 else normals
