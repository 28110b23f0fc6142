"""The factor whose variance is a square-root process."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from analytic.domains import Correlation, Domain, NonNegative
from analytic.factors.base import BaseFactor


@dataclass(frozen=True, kw_only=True)
class StochasticFactor(BaseFactor):
    """A factor whose variance follows dv = kappa (theta - v) dt + sigma sqrt(v) dW, with dB dW = rho dt.

    `theta` and `v0` are variances. With no damping this is Heston's model.
    """

    kind_name = "stochastic"
    domains: ClassVar[Mapping[str, Domain]] = {
        "kappa": NonNegative(),
        "theta": NonNegative(),
        "sigma": NonNegative(),
        "rho": Correlation(),
        "v0": NonNegative(),
        "damping": NonNegative(),
    }

    kappa: float
    theta: float
    sigma: float
    rho: float
    v0: float
    damping: float = 0.0

    @property
    def volatility_today(self) -> float:
        return math.sqrt(self.v0)

    def with_volatility_today(self, volatility: float) -> Self:
        return replace(self, v0=volatility * volatility)

    def as_stochastic(self) -> "StochasticFactor":
        return self

    @property
    def is_random(self) -> bool:
        """Whether the variance moves at random. One that starts at 0 with no drift stays there."""
        return self.sigma > 0 and self.v0 + self.kappa * self.theta > 0
