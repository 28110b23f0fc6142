"""The factor model's `StateLaw`: one variance for each factor, with the means that its kind gives."""

import itertools
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from simlab.simulation.dynamics import Outlook
from simlab.simulation.factors.kind import SimulatedFactor, VarianceMeans
from simlab.simulation.settings import MonteCarlo


class FactorStateLaw:
    def __init__(self, factors: Sequence[SimulatedFactor]) -> None:
        self._factors = factors
        self.is_random = np.array([factor.is_random for factor in factors])

    def loadings(self, waits: Floats) -> Floats:
        return np.exp(-np.outer(waits, [factor.damping for factor in self._factors]))

    def outlooks(self, dates: Floats, monte_carlo: MonteCarlo) -> list[Outlook]:
        remaining = np.array([[each.integral for each in self._means(date, dates[-1])] for date in dates])
        exposure = remaining[:, :, 1]
        if not monte_carlo.stepper.preserves_means:  # a hedge of the variance would not have mean 0
            exposure = np.zeros_like(exposure)
        typical = np.array([factor.initial_variance for factor in self._factors])
        found = []
        for date, ends in enumerate(itertools.pairwise(dates)):
            following = np.array([each.following for each in self._means(*ends)])
            found.append(Outlook(remaining[date], following, exposure[date + 1].copy(), typical))
            typical = following[:, 0] + following[:, 1] * typical
        return found

    def _means(self, start: float, end: float) -> list[VarianceMeans]:
        return [factor.variance_means(start, end) for factor in self._factors]
