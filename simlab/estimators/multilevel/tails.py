"""Where the central limit theorem is not to be trusted, and what is allowed for in its place.

A check is *sparse* if few of its paths carry the variance. Then paths too rare to have been seen may matter.
The last term of the empirical Bernstein bound (Maurer and Pontil 2009, theorem 4) gives their chance,

    7 log_odds / (3 N),

and the check's sampler says how far that much probability can move its mean. A control may be anything on
such paths, so a sparse check's estimate uses none.

Jumps can be too rare to have been seen while other noise makes the samples look normal. The model gives their
chance, and that is allowed for in the same way. Controls stay: none then owes its mean to the jumps.
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group
from simlab.estimators.moments import Moments
from simlab.estimators.samplers.sampler import Mask
from simlab.simulation.settings import MonteCarlo

RARE_JUMPS = "too few paths jump; raise paths"
FEWEST_EFFECTIVE = 16  # samples. With so many, a variance is itself known to about a quarter


class Tails(NamedTuple):
    """By check: what paths too rare to have been seen may take from its mean, and add to it."""

    below: Floats
    above: Floats

    @property
    def larger(self) -> Floats:
        return np.maximum(self.below, self.above)


def has_few_effective(group: Group, samples: Moments) -> Mask:
    """A constant has no variance to carry, and a statistic of a batch is a mean of many paths already."""
    if group.is_constant or group.is_batched:
        return np.zeros_like(samples.size, bool)
    return samples.effective_size < FEWEST_EFFECTIVE


def may_hide_survivors(group: Group, grid: MonteCarlo, paths: Floats | int) -> Mask:
    """By check, whether a variance dies at once on all but a few paths, which other noise could mask."""
    if not group.has_bias(grid):
        return np.zeros(group.size, bool)
    return paths * group.dynamics.surviving_share(group.horizons) < FEWEST_EFFECTIVE


def unseen_chance(paths: Floats, log_odds: float) -> Floats:
    return 7 * log_odds / (3 * np.maximum(paths, 1))


def unseen_jumps(group: Group, paths: Floats | int, most: int | None = None) -> Floats:
    """By check: the chance of the numbers of jumps, up to `most`, that so many paths show too seldom."""
    if group.jump_chances is None:
        return np.zeros(group.size)
    telling, at_any_time = group.jump_chances.telling[:most], group.jump_chances.at_any_time[:most]
    too_few = FEWEST_EFFECTIVE / np.maximum(paths, 1)
    return np.where(telling < too_few, np.minimum(at_any_time, too_few), 0.0).max(axis=0).sum(axis=0)


def further_jumps(group: Group, uncontrolled: Moments) -> Floats:
    """By check: the chance of still more jumps, where the paths with the most may carry its variance.

    Those paths are alike, and so hide a payoff that grows steeply with the number. With m jumps in the mean,
    they are most where N m^2 / 2 paths have two, and the N m^3 / 6 with three are just too few.
    """
    if group.jump_chances is None:
        return np.zeros(group.size)
    paths = np.maximum(uncontrolled.size, 1)
    most_alike = paths * (6 * FEWEST_EFFECTIVE / paths) ** (2 / 3) / 2
    chances = np.minimum(group.jump_chances.beyond.sum(axis=0), FEWEST_EFFECTIVE / paths)
    return np.where(uncontrolled.effective_size < most_alike, chances, 0.0)


def hides_jumps(group: Group, paths: int, means: Floats, errors: Floats) -> Mask:
    """By check, on a given number of paths: whether jumps that few of them show may outweigh its error."""
    chances = unseen_jumps(group, paths, most=1)
    return group.tails(chances > 0, means, chances).max(axis=0) > errors


def allow_for_tails(group: Group, means: Floats, chances: Floats, is_sparse: Mask, of_jumps: Floats) -> Tails:
    """A sampler with heavy tails always has an allowance. A sparse check that nothing bounds has no limit."""
    if group.is_constant or group.is_batched:
        return Tails(*np.zeros((2, group.size)))
    by_probes = chances * group.by_check("unseen_size")
    chances = np.maximum(np.where(is_sparse | ~group.by_check("has_light_tails"), chances, 0.0), of_jumps)
    found = group.tails(chances > 0, means, chances) + by_probes
    is_unbounded = np.isinf(group.by_check("ceiling") - group.by_check("floor"))
    is_unbounded &= ~group.by_check("has_probed_tails")
    return Tails(*np.where(is_sparse & is_unbounded, np.inf, found))
