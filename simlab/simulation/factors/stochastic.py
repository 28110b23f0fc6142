"""A factor whose variance follows dv = kappa (theta - v) dt + sigma sqrt(v) dW (Heston 1993).

Started at v with no drift, such a variance outlives a time t with a chance of about v / (sigma^2 t). So it
lives for about v / sigma^2, and gathers about (v / sigma)^2 of Z.
"""

import dataclasses
import math

import numpy as np

from analytic.arrays import Floats
from analytic.model import StochasticFactor
from simlab.simulation.factors import controls, laplace, moments
from simlab.simulation.factors.kind import FactorState, SimulatedFactor, Transform, VarianceMeans
from simlab.simulation.schemes.scheme import Scheme, Stretch
from simlab.simulation.step_moments import step_moments

# Of the horizon. Where today's variance is soon forgotten, a larger bump of it would dwarf the variance
# itself.
_LEAST_MEMORY = 0.05


class Stochastic(SimulatedFactor):
    follows_grid = True

    def __init__(self, description: StochasticFactor) -> None:
        self.description = description
        self.damping = description.damping
        self.initial_variance = description.v0
        self.is_random = description.is_random
        self.hidden_share = 1 - description.rho**2

    def advance(self, stretch: Stretch, scheme: Scheme) -> None:
        scheme.advance(stretch)

    def skew(self, start: float, end: float) -> float:
        return self.description.rho * self.description.sigma

    def without_idle_noise(self) -> StochasticFactor:
        if self.is_random:
            return self.description
        return dataclasses.replace(self.description, sigma=0.0, rho=0.0)

    def is_stepped(self, scheme: Scheme) -> bool:
        return self.description.sigma > 0 or not scheme.preserves_means

    def mean_integral(self, horizon: float) -> float:
        return step_moments(self.description, horizon).mean_integral(self.description.v0)

    def variance_means(self, start: float, end: float) -> VarianceMeans:
        step = step_moments(self.description, end - start)
        return VarianceMeans(step.mean, step.integral)

    def log_moment(self, loading: Floats, convexity: Floats, horizon: float, is_conditional: bool) -> Floats:
        factor = self.description
        if factor.v0 + factor.kappa * factor.theta == 0:
            return np.zeros_like(convexity)
        if is_conditional:
            convexity = convexity * factor.rho**2
        return moments.log_moment(factor, loading, convexity, horizon)

    def transform(self, u: Floats, start: float, end: float) -> Transform:
        return laplace.transform(self.description, u, start, end)

    def volatility_giving(self, variance: float, horizon: float) -> float:
        _, per_variance = step_moments(self.description, horizon).integral
        return start_giving(variance, horizon, per_variance, self.description.sigma)

    def reversion(self) -> float:
        return self.description.kappa

    def surviving_share(self, horizons: Floats) -> Floats:
        """The mean of Z, over the Z of a path whose variance lives as long as the factor's memory."""
        factor = self.description
        memory = horizons / np.maximum(1.0, factor.kappa * horizons)
        mean = factor.v0 * memory + factor.kappa * factor.theta * memory * horizons / 2
        if_it_lives = (factor.sigma * memory) ** 2
        return np.divide(mean, if_it_lives, out=np.ones_like(mean), where=mean < if_it_lives)

    def controls(self, state: FactorState, time: float, scheme: Scheme, may_tilt: bool) -> list[Floats]:
        return controls.controls(self.description, state, time, scheme, may_tilt)


def start_giving(variance: float, horizon: float, per_variance: float, sigma: float) -> float:
    """The variance may live to the horizon, or die before it. It needs the larger of the two starts."""
    if_it_lives = variance / max(per_variance, _LEAST_MEMORY * horizon)
    if_it_dies = sigma * math.sqrt(variance)
    return math.sqrt(max(if_it_lives, if_it_dies))
