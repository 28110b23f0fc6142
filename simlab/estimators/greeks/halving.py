"""Bumps that are halved until their bias is small. In the symbols of `differences.py`, that bias is |E B|."""

import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.greeks.differences import BumpedGroup, Difference
from simlab.estimators.greeks.likelihood import sampler_of
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.settings import MonteCarlo

UNSETTLED = "differences do not settle as the bump shrinks, so the price may have no derivative here"
_MOST_HALVINGS, _MOST_AT_ONCE = 12, 3
_FALL_PER_HALVING = 16  # of a difference of fourth order
_MOST_SHARE = 0.02  # of the largest D, for a B. A bump with a larger one may straddle all that matters
_TINY = 1e-150


class Bumps:
    """Differences that share their paths, each with the number of times that its bump has been halved."""

    def __init__(self, differences: Sequence[Difference], monte_carlo: MonteCarlo) -> None:
        self.group, self._monte_carlo = BumpedGroup(differences), monte_carlo
        self._halvings = np.zeros(len(differences), np.intp)

    def halvings_needed(self, means: Floats, doubts: Floats, allowed: Floats) -> Indices:
        """By difference, for every B that is plainly beyond what is `allowed`, by strike, to come within it.

        `means` are those of the group's checks, each known to within its `doubts`.
        """
        needed = []
        for d, b, limits in self.group.by_difference(allowed):
            largest = (np.abs(means[d]) + doubts[d]).max()
            limits = np.where(np.isinf(limits), np.inf, np.minimum(limits, _MOST_SHARE * largest))
            excess = ((np.abs(means[b]) - doubts[b]) / (limits + _TINY)).max()
            needed.append(
                min(math.ceil(math.log(excess, _FALL_PER_HALVING)), _MOST_AT_ONCE) if excess > 1 else 0
            )
        if self.group.moves_paths:  # then all must keep the same bump, to share them
            return np.full(len(needed), max(needed))
        return np.array(needed)

    def halve(self, times: Indices) -> bool:
        """Give `group` the smaller bumps. False if none of them can be made smaller."""
        halvings = np.minimum(self._halvings + times, _MOST_HALVINGS)
        if (halvings == self._halvings).all():
            return False
        pairs = zip(self.group.samplers, halvings.tolist(), strict=True)
        self.group = BumpedGroup([sampler_of(old.greek, old.today, self._monte_carlo, n) for old, n in pairs])
        self._halvings = halvings
        return True
