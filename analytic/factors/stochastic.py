"""The factor whose variance is a square-root process."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from analytic.domains import Correlation, Domain, NonNegative
from analytic.factors.base import BaseFactor, Parameter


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
    may_step = ("kappa", "theta", "sigma", "rho")

    kappa: Parameter
    theta: Parameter
    sigma: Parameter
    rho: Parameter
    v0: float
    damping: float = 0.0

    def moves_before(self, horizon: float) -> bool:
        if horizon <= 0:
            return False
        return self.v0 > 0 or any(each.kappa * each.theta > 0 for _, _, each in self.pieces(horizon))

    @property
    def is_gaussian(self) -> bool:
        return not self.is_random

    @property
    def volatility_today(self) -> float:
        return math.sqrt(self.v0)

    def with_volatility_today(self, volatility: float) -> Self:
        return replace(self, v0=volatility * volatility)

    def as_stochastic(self) -> "StochasticFactor":
        """With steps, ask each piece."""
        self._require_constant()
        return self

    @property
    def is_random(self) -> bool:
        """Whether the variance moves at random. One that starts at 0 with no drift stays there.

        With steps: whether it ever may. A later piece cannot say for itself, since its `v0` is today's.
        """
        kappa, theta, sigma = (max(self.values_of(name)) for name in ("kappa", "theta", "sigma"))
        return sigma > 0 and self.v0 + kappa * theta > 0
