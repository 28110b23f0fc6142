"""A deterministic factor whose volatility changes in steps. Z sums each piece's, as in `deterministic.py`."""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.model import DeterministicFactor
from simlab.simulation.factors.deterministic import Deterministic, add_known_variance, damped_time
from simlab.simulation.factors.kind import Transform, VarianceMeans
from simlab.simulation.factors.schedule import Schedule
from simlab.simulation.schemes.scheme import Scheme, Stretch
from simlab.simulation.tile import LANES, VARIANCE


class SteppedDeterministic(Deterministic):
    def __init__(self, description: DeterministicFactor) -> None:
        self.description = description
        self.damping = description.damping
        self.initial_variance = description.values_of("volatility")[0] ** 2
        self._schedule = Schedule(description)

    def advance(self, stretch: Stretch, scheme: Scheme) -> None:
        decay = math.exp(-self.damping * (stretch.end - stretch.start))
        self._leave_trails(stretch)
        add_known_variance(stretch.states, decay, self.gathered(stretch.start, stretch.end))
        stretch.states[..., VARIANCE : VARIANCE + LANES] = self._variance_at(stretch.end)

    def mean_integral(self, horizon: float) -> float:
        return self.gathered(0.0, horizon)

    def variance_means(self, start: float, end: float) -> VarianceMeans:
        return VarianceMeans((self._variance_at(end), 0.0), (self.gathered(start, end), 0.0))

    def transform(self, u: Floats, start: float, end: float) -> Transform:
        return Transform(u * self.gathered(start, end), np.zeros_like(u))

    def _variance_at(self, time: float) -> float:
        """On an end, that of the piece which it closes."""
        return self._schedule.pieces(0.0, time)[-1].factor.volatility ** 2

    def gathered(self, start: float, end: float) -> float:
        rate, total = 2 * self.damping, 0.0
        for first, last, factor in self._schedule.pieces(start, end):
            total += factor.volatility**2 * damped_time(rate, last - first) * math.exp(-rate * (end - last))
        return total
