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


def leaves_most_unresolved(group: Group, grid: MonteCarlo) -> bool:
    """On one fixed grid, where nothing measures the bias. A value may then be far off."""
    if not group.has_bias(grid):
        return False
    shares = unresolved_shares(group, grid, np.zeros(group.size, np.intp), np.ones(group.size, bool))
    return bool((shares > _MOST).any())
