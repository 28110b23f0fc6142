"""What a kind of factor gives the simulation route. Symbols are those of `tile.py`."""

import abc
from typing import Any, NamedTuple

from analytic.arrays import Floats
from simlab.simulation.schemes.scheme import Scheme, Stretch


class FactorState(NamedTuple):
    """By path."""

    shock: Floats  # the part drawn so far of Y
    integral: Floats  # Z
    hidden: Floats  # the variance of the rest of Y


class Transform(NamedTuple):
    """By u, for the variance V that a factor gives a move. `laplace.py` has the equations."""

    exponent: Floats  # -log E exp(-u V)
    pace: Floats  # the exponent, with each part weighted by the rate at which its variance dies


class SimulatedFactor(abc.ABC):
    """It wraps one factor's description."""

    description: Any
    damping: float
    initial_variance: float
    hidden_share: float  # of its variance: what the variance path leaves open
    is_random: bool  # whether its variance is

    @abc.abstractmethod
    def advance(self, stretch: Stretch, scheme: Scheme) -> None:
        """Step the states of `stretch` from one date to the next."""

    @abc.abstractmethod
    def is_stepped(self, scheme: Scheme) -> bool:
        """Whether the length of the steps has an effect on it."""

    @abc.abstractmethod
    def mean_integral(self, horizon: float) -> float:
        """E Z."""

    @abc.abstractmethod
    def log_moment(self, loading: Floats, convexity: Floats, horizon: float, is_conditional: bool) -> Floats:
        """At least log E exp(loading Y - (loading^2 / 2 - convexity) Z), where `convexity` is not below 0."""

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

    @abc.abstractmethod
    def surviving_share(self, horizons: Floats) -> Floats:
        """As in `Dynamics`."""

    def controls(self, state: FactorState, time: float, scheme: Scheme, may_tilt: bool) -> list[Floats]:
        return []
