"""A stochastic factor whose kappa, theta, sigma or rho changes in steps.

Each change is a date of the grid, so a scheme meets constant parameters only. Means are carried forwards
from piece to piece, and the Riccati equations of `laplace.py` and `moments.py` backwards.
"""

import dataclasses
import functools
import itertools
import math
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import StochasticFactor
from analytic.steps import Steps
from simlab.simulation.factors import controls, laplace, moments
from simlab.simulation.factors.kind import FactorState, SimulatedFactor, Transform, VarianceMeans
from simlab.simulation.factors.schedule import Schedule
from simlab.simulation.factors.stochastic import Stochastic, start_giving
from simlab.simulation.schemes.exact import MOST_TABLES
from simlab.simulation.schemes.scheme import Scheme, Stretch
from simlab.simulation.step_moments import step_moments

_LIVES_IN_A_STEP = 16  # of level 0, so that level 2 has one
_SHORTEST_STEP = 1e-5


class SteppedStochastic(SimulatedFactor):
    follows_grid = True

    def __init__(self, description: StochasticFactor) -> None:
        self.description = description
        self.damping = description.damping
        self.initial_variance = description.v0
        self.is_random = description.is_random
        self.hidden_share = 1 - max(rho**2 for rho in description.values_of("rho"))
        self._schedule = Schedule(description)
        self._largest_sigma = max(description.values_of("sigma"))

    def advance(self, stretch: Stretch, scheme: Scheme) -> None:
        scheme.advance(stretch._replace(factor=self.description.during(stretch.start, stretch.end)))

    def skew(self, start: float, end: float) -> float:
        piece = self.description.during(start, end)
        return piece.rho * piece.sigma

    def changes(self, start: float, end: float) -> list[float]:
        return self._schedule.changes(start, end)

    def check_horizon(self, horizon: float) -> None:
        if (count := len({factor for _, _, factor in self._schedule.pieces(0.0, horizon)})) > MOST_TABLES:
            raise InvalidArgument(
                f"the Steps of {' and '.join(self.description.steps)} give {count} different sets of "
                f"parameters in {horizon:g} years, and simulation's limit is {MOST_TABLES}"
            )

    def without_idle_noise(self) -> StochasticFactor:
        if self.is_random:
            return self.description
        return dataclasses.replace(self.description, sigma=0.0, rho=0.0)

    def is_stepped(self, scheme: Scheme) -> bool:
        return self._largest_sigma > 0 or not scheme.preserves_means

    def mean_integral(self, horizon: float) -> float:
        level, slope = self.variance_means(0.0, horizon).integral
        return level + slope * self.initial_variance

    def variance_means(self, start: float, end: float) -> VarianceMeans:
        variance, integral = np.array([0.0, 1.0]), np.zeros(2)  # lines in the variance at `start`
        for first, last, factor in self._schedule.pieces(start, end):
            step = step_moments(factor, last - first)
            integral = step.decay**2 * integral + step.integral[1] * variance + (step.integral[0], 0.0)
            variance = step.mean[1] * variance + (step.mean[0], 0.0)
        return VarianceMeans((variance[0], variance[1]), (integral[0], integral[1]))

    def log_moment(self, loading: Floats, convexity: Floats, horizon: float, is_conditional: bool) -> Floats:
        if not self.description.moves_before(horizon):
            return np.zeros_like(convexity)
        pieces = self._schedule.pieces(0.0, horizon)
        return moments.log_moment_in_pieces(pieces, loading, convexity, is_conditional)

    def transform(self, u: Floats, start: float, end: float) -> Transform:
        earlier = self._schedule.pieces(0.0, start) if start > 0 else []
        return laplace.transform_in_pieces(earlier, self._schedule.pieces(start, end), u)

    def volatility_giving(self, variance: float, horizon: float) -> float:
        """It dies at the pace of the least sigma. A larger one would allow a larger bump."""
        sigma = min(factor.sigma for _, _, factor in self._schedule.pieces(0.0, horizon))
        return start_giving(variance, horizon, self.variance_means(0.0, horizon).integral[1], sigma)

    def reversion(self) -> float:
        return max(self.description.values_of("kappa"))

    def longest_truncated_step(self) -> float:
        """A variance that overshoots 0 under a large sigma stays there after sigma falls, perhaps for years.

        That bias grows as the steps shrink, until they are near the variance's life before the fall.
        """
        sigma, lives = self.description.sigma, [math.inf]
        if not isinstance(sigma, Steps):
            return math.inf
        inflow = self.initial_variance
        pieces = self.description.pieces(2 * sigma.ends[-1])  # a period may begin with a fall
        for (start, end, factor), (_, _, following) in itertools.pairwise(pieces):
            inflow += factor.kappa * factor.theta * (end - start)
            if following.sigma < factor.sigma and inflow > 0:
                lives.append(inflow / factor.sigma**2)
        return max(_LIVES_IN_A_STEP * min(lives), _SHORTEST_STEP)

    def surviving_share(self, horizons: Floats) -> Floats:
        distinct, places = np.unique(horizons, return_inverse=True)
        return np.array([_surviving_share(self, horizon) for horizon in distinct.tolist()])[places]

    def controls(self, state: FactorState, time: float, scheme: Scheme, may_tilt: bool) -> list[Floats]:
        mean, has_rho, has_sigma, tilts = _terms_of_controls(self, time)
        has_integral = has_sigma and scheme.preserves_means
        return controls.of_state(state, mean, has_rho, has_integral, tilts if may_tilt else [])


@functools.lru_cache(maxsize=4096)
def _surviving_share(factor: SteppedStochastic, horizon: float) -> float:
    """That of a constant factor with the same inflow of variance, the largest sigma and the least kappa."""
    if not factor.description.moves_before(horizon):
        return 1.0
    pieces = factor.description.pieces(horizon)
    inflow = sum(each.kappa * each.theta * (end - start) for start, end, each in pieces)
    kappa, sigma = min(each.kappa for _, _, each in pieces), max(each.sigma for _, _, each in pieces)
    # What flows in counts for half as much as what is there today.
    alike = StochasticFactor(
        kappa=kappa, theta=0, sigma=sigma, rho=0, v0=factor.initial_variance + inflow / 2
    )
    return Stochastic(alike).surviving_share(np.array([horizon])).item()


@functools.lru_cache(maxsize=4096)
def _terms_of_controls(factor: SteppedStochastic, time: float) -> tuple[float, bool, bool, list[float]]:
    """E Z, whether rho and sigma are ever other than 0, and the tilts, which are sized by a typical rho."""
    mean = factor.mean_integral(time)
    if mean <= 0:
        return mean, False, False, []
    pieces: Any = factor.description.pieces(time)
    lengths, rhos = np.array([[end - start, each.rho] for start, end, each in pieces]).T
    rho = math.copysign(math.sqrt(lengths @ rhos**2 / time), lengths @ rhos)

    def log_moment(loading: Floats, convexity: Floats) -> Floats:
        return factor.log_moment(loading, convexity, time, is_conditional=True)

    has_sigma = any(each.sigma > 0 for _, _, each in pieces)
    return mean, rho != 0, has_sigma, controls.sound_tilts(rho, mean, log_moment)
