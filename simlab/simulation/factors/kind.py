"""What a kind of factor gives the simulation route. Symbols are those of `tile.py`."""

import abc
import math
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.simulation.schemes.scheme import Scheme, Stretch
from simlab.simulation.step_moments import Line


class FactorState(NamedTuple):
    """By path."""

    shock: Floats  # the part drawn so far of Y
    integral: Floats  # Z
    hidden: Floats  # the variance of the rest of Y


class Transform(NamedTuple):
    """By u, for the variance V that a factor gives a move. `laplace.py` has the equations."""

    exponent: Floats  # -log E exp(-u V)
    pace: Floats  # the exponent, with each part weighted by the rate at which its variance dies


class VarianceMeans(NamedTuple):
    """Between two dates, as lines in the variance on the first."""

    following: Line  # the variance on the second
    integral: Line  # the part of Z that is gathered


class SimulatedFactor(abc.ABC):
    """It wraps one factor's description. A verdict takes `reversion` and `surviving_share` on trust."""

    description: Any
    damping: float
    initial_variance: float
    hidden_share: float  # of its variance: what the variance path leaves open
    is_random: bool  # whether its variance is
    follows_grid = False  # whether a scheme steps it, so that every change of parameters cuts its stretches
    has_jumps = False
    work_per_year = 0.0  # beyond that of steps and dates

    @abc.abstractmethod
    def advance(self, stretch: Stretch, scheme: Scheme) -> None:
        """Step the states of `stretch` from one date to the next."""

    @abc.abstractmethod
    def is_stepped(self, scheme: Scheme) -> bool:
        """Whether the length of the steps has an effect on it."""

    def changes(self, start: float, end: float) -> list[float]:
        """The times between the two at which the grid must stop for it."""
        return []

    def check_horizon(self, horizon: float) -> None:  # noqa: B027
        """Refuse one that is beyond a limit."""

    def skew(self, start: float, end: float) -> float:
        """rho sigma: the mean change in its variance for a unit of Y, between two stops of the grid."""
        return 0.0

    def drift(self, loadings: Floats, horizon: float) -> Floats:
        """By x: what it adds to a log-return beyond x Y - x^2 Z / 2. Only one that `has_jumps` is asked."""
        return np.zeros_like(loadings)

    @abc.abstractmethod
    def mean_integral(self, horizon: float) -> float:
        """E Z."""

    @abc.abstractmethod
    def variance_means(self, start: float, end: float) -> VarianceMeans:
        """Hedges of early exercise rest on `following`, which must be exact."""

    @abc.abstractmethod
    def log_moment(self, loading: Floats, convexity: Floats, horizon: float, is_conditional: bool) -> Floats:
        """At least log E exp(loading Y - (loading^2 / 2 - convexity) Z), where `convexity` is not below 0.

        Infinity is always safe.
        """

    @abc.abstractmethod
    def transform(self, u: Floats, start: float, end: float) -> Transform:
        """Of the part of Z at `end` that has been gathered since `start`."""

    @abc.abstractmethod
    def volatility_giving(self, variance: float, horizon: float) -> float:
        """The volatility today with which it alone would give so much Z on calm paths."""

    def without_idle_noise(self) -> Any:
        """The same law. Where the variance cannot move, conditioning on its noise would only add noise."""
        return self.description

    @abc.abstractmethod
    def reversion(self) -> float:
        """The rate at which its variance forgets where it was. It limits the steps of level 0."""

    def longest_truncated_step(self) -> float:
        """A further limit on those, for a scheme whose variance can go below 0."""
        return math.inf

    @abc.abstractmethod
    def surviving_share(self, horizons: Floats) -> Floats:
        """As in `Dynamics`."""

    def controls(self, state: FactorState, time: float, scheme: Scheme, may_tilt: bool) -> list[Floats]:
        return []

    def conditional_controls(self, state: FactorState, time: float, others: list[Floats]) -> list[Floats]:
        """More of them, while nothing hidden has been drawn. `others` are all that `controls` gave."""
        return []
