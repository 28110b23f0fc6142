"""A factor of constant variance v. In the symbols of `tile.py`, one step of any length h is exact:

    Z_next = exp(-2 damping h) Z + v (1 - exp(-2 damping h)) / (2 damping),

and all of Y's change is hidden.
"""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.model import DeterministicFactor
from simlab.simulation.factors.kind import SimulatedFactor, Transform, VarianceMeans
from simlab.simulation.schemes.scheme import Scheme, Stretch
from simlab.simulation.step_moments import step_moments
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, SHOCK


class Deterministic(SimulatedFactor):
    hidden_share = 1.0
    is_random = False

    def __init__(self, description: DeterministicFactor) -> None:
        self.description = description
        self.damping = description.damping
        self.initial_variance = description.volatility**2

    def advance(self, stretch: Stretch, scheme: Scheme) -> None:
        duration = stretch.steps * stretch.step
        self._leave_trails(stretch)
        add_known_variance(stretch.states, math.exp(-self.damping * duration), self.mean_integral(duration))

    def gathered(self, start: float, end: float) -> float:
        """The part of Z at `end` that has been gathered since `start`."""
        return self.mean_integral(end - start)

    def is_stepped(self, scheme: Scheme) -> bool:
        return False

    def mean_integral(self, horizon: float) -> float:
        return self.initial_variance * damped_time(2 * self.damping, horizon)

    def variance_means(self, start: float, end: float) -> VarianceMeans:
        moments = step_moments(self.description.as_stochastic(), end - start)
        return VarianceMeans(moments.mean, moments.integral)

    def log_moment(self, loading: Floats, convexity: Floats, horizon: float, is_conditional: bool) -> Floats:
        if is_conditional:
            return np.zeros_like(convexity)
        return convexity * self.mean_integral(horizon)

    def transform(self, u: Floats, start: float, end: float) -> Transform:
        return Transform(u * self.mean_integral(end - start), np.zeros_like(u))

    def volatility_giving(self, variance: float, horizon: float) -> float:
        return math.sqrt(variance / damped_time(2 * self.damping, horizon))

    def reversion(self) -> float:
        return 0.0

    def surviving_share(self, horizons: Floats) -> Floats:
        return np.ones_like(horizons)

    def _leave_trails(self, stretch: Stretch) -> None:
        """From the states at its start."""
        for states, trail in zip(stretch.states, stretch.trails, strict=False):
            if trail.size:
                times = np.linspace(stretch.start, stretch.end, trail.shape[1] + 1)[1:]
                integrals = np.array([self.gathered(stretch.start, time) for time in times.tolist()])
                _fill_trail(trail, states, np.exp(-self.damping * (times - stretch.start)), integrals)


@kernel
def _fill_trail(trail: Floats, states: Floats, decays: Floats, integrals: Floats) -> None:
    for tile in range(len(states)):
        for point in range(len(decays)):
            state, kept, decay, integral = states[tile], trail[tile, point], decays[point], integrals[point]
            for lane in range(LANES):
                kept[SHOCK + lane] = decay * state[SHOCK + lane]
                kept[INTEGRATED + lane] = decay * decay * state[INTEGRATED + lane] + integral
                kept[HIDDEN + lane] = decay * decay * state[HIDDEN + lane] + integral


def add_known_variance(states: Floats, decay: float, integral: float) -> None:
    states[..., SHOCK : SHOCK + LANES] *= decay
    for row in (INTEGRATED, HIDDEN):
        states[..., row : row + LANES] *= decay**2
        states[..., row : row + LANES] += integral


def damped_time(rate: float, duration: float) -> float:
    """The integral of exp(-rate t) over `duration`."""
    decayed = rate * duration
    if decayed == 0:
        return duration
    return duration * -math.expm1(-decayed) / decayed
