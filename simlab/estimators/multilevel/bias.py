"""The bound on the bias of the time steps. It has two terms, and each checks what the other cannot:

what finer grids would still change, from the levels that were drawn        `convergence.py`
what lies on paths too calm for those levels to show it                     `resolution.py`
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group
from simlab.estimators.moments import Moments
from simlab.estimators.multilevel import convergence, minimums, resolution
from simlab.estimators.multilevel.levels import Levels
from simlab.estimators.samplers.sampler import Mask
from simlab.simulation.settings import MonteCarlo


class StepBias(NamedTuple):
    """By check."""

    remainder: Floats  # infinite where the levels are not seen to converge
    unresolved: Floats
    ratio: Floats  # of one level's changes to those before. NaN where it could not be measured
    changes: Floats  # by level and check: what `ratio` is of. NaN where there is none
    is_noisy: Mask  # by level and check: where more paths would tell the ratio better

    @property
    def bound(self) -> Floats:
        return self.remainder + self.unresolved


def is_extrapolated(group: Group, grid: MonteCarlo) -> bool:
    """Whether the bound is from signed changes. A statistic of a batch has no change on one path to size."""
    return group.has_bias(grid) and (group.is_batched or not group.is_pathwise(grid))


def bound_bias(
    levels: Levels, samples: Moments, errors: Floats, is_sparse: Mask, means: Floats, rounding: Floats
) -> StepBias:
    """`samples` and their standard `errors` are by level and check."""
    is_refined = levels.is_refined
    group, grid = levels.group, levels.grid
    if not group.has_bias(grid):
        nothing, unknown = np.zeros(group.size), np.full_like(errors, np.nan)
        return StepBias(nothing, nothing, unknown[0], unknown, np.zeros_like(is_refined))

    def unseen(chosen: Mask, chances: Floats) -> Floats:
        return group.tails(chosen, means, chances).sum(axis=0)

    if not is_extrapolated(group, grid):
        found = convergence.by_size(samples, is_refined, is_sparse, rounding, unseen)
        changes = samples.absolute
    elif group.is_batched or group.dynamics.stepping(grid).has_known_order:
        found = convergence.by_extrapolation(samples, errors, levels.deepest, rounding)
        changes = samples.mean
    else:
        found = convergence.by_both(samples, errors, is_refined, is_sparse, rounding, unseen)
        changes = samples.absolute
    unresolved = resolution.allow_for_unresolved(group, grid, levels.deepest, means, levels.deepest > 0)
    remainder = np.where(minimums.can_show_bias(levels), found.bound, np.inf)
    return StepBias(remainder, unresolved, found.ratio, np.where(is_refined, changes, np.nan), found.is_noisy)
