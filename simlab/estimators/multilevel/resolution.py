"""The allowance for paths that a grid does not resolve.

Changes between grids can be small, and even seem to fall, while the bias is large. That takes a quantity that
jumps, and paths so calm that the error of a step dwarfs their whole move. The model says what share of its
paths those are, without any sampling. They count as unseen: they may be anything that the sampler allows.
"""

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.simulation.settings import MonteCarlo

_NEGLIGIBLE_SHARE, _MOST = 1e-16, 0.5
_FAR_TOO_LONG = 4  # times the longest step from which grids should converge
UNRESOLVED = "the variance dies faster than a step on most paths, so the bias may be large; take more steps"


def unresolved_shares(group: Group, grid: MonteCarlo, levels: Indices, chosen: Mask) -> Floats:
    """By check, on its own level's grid and at the worst of its jumps. It is 0 for those not `chosen`."""
    shares = np.zeros(group.size)
    for level in np.unique(levels[chosen]).tolist():
        for sampler, checks, places in group.parts(chosen & (levels == level)):
            for move, distances in sampler.jumps():
                step = group.longest_step(grid, level, move.start, move.end)
                found = group.dynamics.unresolved_share(move, step, distances[checks])
                shares[places] = np.maximum(shares[places], found)
    return shares


def allow_for_unresolved(
    group: Group, grid: MonteCarlo, levels: Indices, means: Floats, chosen: Mask
) -> Floats:
    """By check: how far those paths may have moved its mean."""
    shares = unresolved_shares(group, grid, levels, chosen)
    return group.tails(shares > _NEGLIGIBLE_SHARE, means, shares).sum(axis=0)


def doubt_of_steps(group: Group, grid: MonteCarlo) -> str:
    """Why a value may be far off on one fixed grid, where nothing measures the bias. Empty with no cause."""
    if not group.has_bias(grid):
        return ""
    stepping, step = group.dynamics.stepping(grid), group.longest_step(grid, 0, 0.0, group.dates[-1])
    if not stepping.has_known_order and step > _FAR_TOO_LONG * stepping.longest_step:
        return (
            f"the steps are too long for this model; raise steps_per_year to {1 / stepping.longest_step:.3g}"
        )
    shares = unresolved_shares(group, grid, np.zeros(group.size, np.intp), np.ones(group.size, bool))
    return UNRESOLVED if (shares > _MOST).any() else ""
