"""The least sampling that an estimate's bounds rest on. Policy supplies it, and each estimate checks it."""

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group
from simlab.estimators.multilevel.levels import Levels
from simlab.estimators.samplers.sampler import Mask
from simlab.simulation.settings import MonteCarlo

# Independent samples on any level that is used, be they paths, nets or batches. Student's quantile then has
# at least 7 degrees of freedom, for which Wallace's bound on it is sharp.
FEWEST_SAMPLES = 8
_FEWEST_CHANGES = 2  # for a ratio, or an extrapolation
_STEP_ROUNDING = 1e-6  # relative


def fewest_levels(group: Group, grid: MonteCarlo) -> int:
    """Enough for two changes, and for every stretch between dates to have been refined."""
    if not group.has_bias(grid):
        return 1
    return 1 + max(_FEWEST_CHANGES, 1 + group.longest_delay(grid))


def can_show_bias(levels: Levels) -> Mask:
    """By check: whether it has those levels, starting from a step that the model expects to converge from."""
    group, grid = levels.group, levels.grid
    longest_allowed = group.dynamics.stepping(grid).longest_step * (1 + _STEP_ROUNDING)
    is_short_enough = group.longest_step(grid, 0, 0.0, group.dates[-1]) <= longest_allowed
    return (levels.deepest + 1 >= fewest_levels(group, grid)) & is_short_enough


def has_enough_samples(counts: Floats) -> Mask:
    """By check, from the counts of independent samples by level and check."""
    return np.all((counts == 0) | (counts >= FEWEST_SAMPLES), axis=0)
