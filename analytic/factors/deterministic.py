"""The factor whose volatility is known in advance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from analytic.domains import Domain, NonNegative
from analytic.factors.base import BaseFactor, Parameter
from analytic.factors.stochastic import StochasticFactor
from analytic.steps import Steps


@dataclass(frozen=True, kw_only=True)
class DeterministicFactor(BaseFactor):
    """A Clewlow-Strickland factor. With no damping this is Black's model."""

    kind_name = "deterministic"
    domains: ClassVar[Mapping[str, Domain]] = {"volatility": NonNegative(), "damping": NonNegative()}
    may_step = ("volatility",)

    volatility: Parameter
    damping: float = 0.0

    def moves_before(self, horizon: float) -> bool:
        return horizon > 0 and any(piece.factor.volatility > 0 for piece in self.pieces(horizon))

    @property
    def is_gaussian(self) -> bool:
        return True

    @property
    def volatility_today(self) -> float:
        """The greatest of any steps. As for other factors, it is then 0 only where vega is."""
        return max(self.values_of("volatility"))

    def with_volatility_today(self, volatility: float) -> Self:
        """Steps all move by as much as the greatest."""
        if not isinstance(steps := self.volatility, Steps):
            return replace(self, volatility=abs(volatility))
        change = volatility - self.volatility_today
        shifted = (abs(value + change) for value in steps.values)
        return replace(self, volatility=Steps(steps.ends, tuple(shifted), steps.period))

    def as_stochastic(self) -> StochasticFactor:
        """The same factor, written as one whose variance never moves. With steps, ask each piece."""
        self._require_constant()
        variance = self.volatility * self.volatility
        return StochasticFactor(
            kappa=0.0, theta=variance, sigma=0.0, rho=0.0, v0=variance, damping=self.damping
        )
