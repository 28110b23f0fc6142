"""The tails of a payoff under a model that bounds none of its moments, from that model's weighted probes.

Unseen paths of total chance p move a mean m most if they are those on which the payoff f is farthest from it:

    the integral of |f - m| over the worst p of all paths      (an expected shortfall).

Probes give that by importance sampling. It is doubled for their noise. For what they do not reach, p times
a typical move of the payoff is added.
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats

_SAFETY = 2.0
# A heavy tail's worst millionth lies so many `spreads` out, as a lognormal's does at a deviation of 0.55.
_RARE, _HEAVY = 1e-6, 30.0


class WeightedValues(NamedTuple):
    values: Floats  # by check and probe
    weights: Floats  # by probe

    def shortfalls(self, means: Floats, chances: Floats) -> Floats:
        """By check."""
        gaps = np.abs(self.values - means[:, None])
        order = np.argsort(-gaps, axis=1)
        reached = np.minimum(self.weights[order].cumsum(axis=1), chances[:, None])
        return (np.take_along_axis(gaps, order, axis=1) * np.diff(reached, prepend=0)).sum(axis=1)

    def allowances(self, means: Floats, chances: Floats, typical: float) -> Floats:
        return _SAFETY * self.shortfalls(means, chances) + chances * typical

    def means(self) -> Floats:
        return (self.values * self.weights).sum(axis=1) / self.weights.sum()

    def spreads(self) -> Floats:
        """The mean distance from the mean."""
        return self.shortfalls(self.means(), np.ones(len(self.values)))

    def have_heavy_tails(self) -> bool:
        rare = self.shortfalls(self.means(), np.full(len(self.values), _RARE))
        return bool((rare > _HEAVY * _RARE * self.spreads()).any())
