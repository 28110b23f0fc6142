"""Where the central limit theorem is not to be trusted, and what is allowed for in its place.

A check is *sparse* if few of its paths carry the variance. Then paths too rare to have been seen may matter.
The last term of the empirical Bernstein bound (Maurer and Pontil 2009, theorem 4) gives their chance,

    7 log_odds / (3 N),

and the check's sampler says how far that much probability can move its mean. A control may be anything on
such paths, so a sparse check's estimate uses none.
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group
from simlab.estimators.moments import Moments
from simlab.estimators.samplers.sampler import Mask
from simlab.simulation.settings import MonteCarlo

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


def is_seldom_reached(group: Group, paths: Floats) -> Mask:
    return np.maximum(paths, 1) * group.by_check("reached_share") < FEWEST_EFFECTIVE


def unseen_chance(paths: Floats, log_odds: float) -> Floats:
    return 7 * log_odds / (3 * np.maximum(paths, 1))


def allow_for_tails(group: Group, means: Floats, chances: Floats, is_sparse: Mask) -> Tails:
    """A sampler with heavy tails always has an allowance. A sparse check that nothing bounds has no limit."""
    if group.is_constant or group.is_batched:
        return Tails(*np.zeros((2, group.size)))
    found = group.tails(is_sparse | ~group.by_check("has_light_tails"), means, chances)
    is_unbounded = np.isinf(group.by_check("ceiling") - group.by_check("floor"))
    return Tails(*np.where(is_sparse & is_unbounded, np.inf, found))
