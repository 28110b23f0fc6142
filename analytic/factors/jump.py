"""The factor that moves prices by jumps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NoReturn, Self

from analytic.domains import Domain, NonNegative, Real
from analytic.errors import InvalidArgument
from analytic.factors.base import BaseFactor


@dataclass(frozen=True)
class JumpFactor(BaseFactor):
    """At the times t of a Poisson process, ln F(t,T) jumps by exp(-damping (T - t)) J, with J normal.

    `intensity` is the mean number of jumps a year, and J has this `mean` and standard `deviation`. A drift
    keeps futures martingales. With no damping these are the jumps of Merton's model and of Bates's.
    """

    kind_name = "jump"
    domains: ClassVar[Mapping[str, Domain]] = {
        "intensity": NonNegative(),
        "mean": Real(),
        "deviation": NonNegative(),
        "damping": NonNegative(),
    }

    intensity: float
    mean: float
    deviation: float
    damping: float = 0.0

    def moves_before(self, horizon: float) -> bool:
        return horizon > 0 and self.is_random

    @property
    def is_random(self) -> bool:
        """Whether there are jumps, and of some size."""
        return self.intensity > 0 and (self.mean != 0 or self.deviation > 0)

    @property
    def is_gaussian(self) -> bool:
        return not self.is_random

    @property
    def volatility_today(self) -> float:
        """That of a jump's size."""
        return self.deviation

    def with_volatility_today(self, volatility: float) -> Self:
        return replace(self, deviation=abs(volatility))

    def as_stochastic(self) -> NoReturn:
        raise InvalidArgument("a JumpFactor has no variance process, and cannot be used here")
