"""A deterministic factor whose volatility changes in steps. Z sums each piece's, as in `deterministic.py`."""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.model import DeterministicFactor
from simlab.simulation.factors.deterministic import add_known_variance, damped_time
from simlab.simulation.factors.kind import SimulatedFactor, Transform, VarianceMeans
from simlab.simulation.factors.schedule import Schedule
from simlab.simulation.schemes.scheme import Scheme, Stretch
from simlab.simulation.tile import LANES, VARIANCE


class SteppedDeterministic(SimulatedFactor):
    hidden_share = 1.0
    is_random = False

    def __init__(self, description: DeterministicFactor) -> None:
        self.description = description
        self.damping = description.damping
        self.initial_variance = description.values_of("volatility")[0] ** 2
        self._schedule = Schedule(description)

    def advance(self, stretch: Stretch, scheme: Scheme) -> None:
        decay = math.exp(-self.damping * (stretch.end - stretch.start))
        add_known_variance(stretch.states, decay, self._integral(stretch.start, stretch.end))
        stretch.states[..., VARIANCE : VARIANCE + LANES] = self._variance_at(stretch.end)

    def is_stepped(self, scheme: Scheme) -> bool:
        return False

    def mean_integral(self, horizon: float) -> float:
        return self._integral(0.0, horizon)

    def variance_means(self, start: float, end: float) -> VarianceMeans:
        return VarianceMeans((self._variance_at(end), 0.0), (self._integral(start, end), 0.0))

    def log_moment(self, loading: Floats, convexity: Floats, horizon: float, is_conditional: bool) -> Floats:
        if is_conditional:
            return np.zeros_like(convexity)
        return convexity * self.mean_integral(horizon)

    def transform(self, u: Floats, start: float, end: float) -> Transform:
        return Transform(u * self._integral(start, end), np.zeros_like(u))

    def volatility_giving(self, variance: float, horizon: float) -> float:
        return math.sqrt(variance / damped_time(2 * self.damping, horizon))

    def reversion(self) -> float:
        return 0.0

    def surviving_share(self, horizons: Floats) -> Floats:
        return np.ones_like(horizons)

    def _variance_at(self, time: float) -> float:
        """On an end, that of the piece which it closes."""
        return self._schedule.pieces(0.0, time)[-1].factor.volatility ** 2

    def _integral(self, start: float, end: float) -> float:
        """The part of Z at `end` that has been gathered since `start`."""
        rate, total = 2 * self.damping, 0.0
        for first, last, factor in self._schedule.pieces(start, end):
            total += factor.volatility**2 * damped_time(rate, last - first) * math.exp(-rate * (end - last))
        return total
