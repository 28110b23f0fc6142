"""The factor whose volatility is known in advance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from analytic.domains import Domain, NonNegative
from analytic.factors.base import BaseFactor
from analytic.factors.stochastic import StochasticFactor


@dataclass(frozen=True, kw_only=True)
class DeterministicFactor(BaseFactor):
    """A Clewlow-Strickland factor. With no damping this is Black's model."""

    kind_name = "deterministic"
    domains: ClassVar[Mapping[str, Domain]] = {"volatility": NonNegative(), "damping": NonNegative()}

    volatility: float
    damping: float = 0.0

    @property
    def volatility_today(self) -> float:
        return self.volatility

    def with_volatility_today(self, volatility: float) -> Self:
        return replace(self, volatility=volatility)

    def as_stochastic(self) -> StochasticFactor:
        """The same factor, written as one whose variance never moves."""
        variance = self.volatility * self.volatility
        return StochasticFactor(
            kappa=0.0, theta=variance, sigma=0.0, rho=0.0, v0=variance, damping=self.damping
        )
