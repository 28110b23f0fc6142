"""The factor model's `StateLaw`: one variance for each factor, with the means of `step_moments.py`."""

from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from simlab.simulation.dynamics import Outlook
from simlab.simulation.factors.kind import SimulatedFactor
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.step_moments import StepMoments, step_moments


class FactorStateLaw:
    def __init__(self, factors: Sequence[SimulatedFactor]) -> None:
        self._factors = factors
        self.is_random = np.array([factor.is_random for factor in factors])

    def loadings(self, waits: Floats) -> Floats:
        return np.exp(-np.outer(waits, [factor.damping for factor in self._factors]))

    def outlooks(self, dates: Floats, monte_carlo: MonteCarlo) -> list[Outlook]:
        remaining = np.array([[each.integral for each in self._moments(left)] for left in dates[-1] - dates])
        exposure = remaining[:, :, 1]
        if not monte_carlo.stepper.preserves_means:  # a hedge of the variance would not have mean 0
            exposure = np.zeros_like(exposure)
        typical = np.array([factor.initial_variance for factor in self._factors])
        found = []
        for date, step in enumerate(np.diff(dates)):
            following = np.array([each.mean for each in self._moments(step)])
            found.append(Outlook(remaining[date], following, exposure[date + 1].copy(), typical))
            typical = following[:, 0] + following[:, 1] * typical
        return found

    def _moments(self, duration: float) -> list[StepMoments]:
        return [step_moments(factor.description.as_stochastic(), duration) for factor in self._factors]
