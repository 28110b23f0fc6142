"""The model: dF(t,T)/F(t,T) = sum over factors of exp(-damping (T-t)) sqrt(v(t)) dB(t)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.steps import Steps


def _refuse_steps(factor: object) -> None:
    for name, value in vars(factor).items():
        if isinstance(value, Steps):
            raise InvalidArgument(f"{name} must be a number: only rate takes Steps")


@dataclass(frozen=True, kw_only=True)
class StochasticFactor:
    """A factor whose variance follows dv = kappa (theta - v) dt + sigma sqrt(v) dW, with dB dW = rho dt.

    `theta` and `v0` are variances. With no damping this is Heston's model.
    """

    kappa: float
    theta: float
    sigma: float
    rho: float
    v0: float
    damping: float = 0.0

    def __post_init__(self) -> None:
        _refuse_steps(self)
        for name in ("kappa", "theta", "sigma", "v0", "damping"):
            object.__setattr__(self, name, checks.non_negative(name, getattr(self, name)))
        object.__setattr__(self, "rho", checks.finite("rho", self.rho))
        if not -1 < self.rho < 1:
            raise InvalidArgument(f"rho must lie strictly between -1 and 1, got {self.rho}")

    def as_stochastic(self) -> "StochasticFactor":
        return self

    @property
    def is_random(self) -> bool:
        """Whether the variance moves at random. One that starts at 0 with no drift stays there."""
        return self.sigma > 0 and self.v0 + self.kappa * self.theta > 0


@dataclass(frozen=True, kw_only=True)
class DeterministicFactor:
    """A Clewlow-Strickland factor. With no damping this is Black's model."""

    volatility: float
    damping: float = 0.0

    def __post_init__(self) -> None:
        _refuse_steps(self)
        for name in ("volatility", "damping"):
            object.__setattr__(self, name, checks.non_negative(name, getattr(self, name)))

    def as_stochastic(self) -> StochasticFactor:
        """The same factor, written as one whose variance never moves."""
        variance = self.volatility * self.volatility
        return StochasticFactor(
            kappa=0.0, theta=variance, sigma=0.0, rho=0.0, v0=variance, damping=self.damping
        )


Factor: TypeAlias = StochasticFactor | DeterministicFactor


@dataclass(frozen=True, init=False)
class Model:
    """Schneider and Tavin's model of a futures curve, as a sum of independent factors."""

    factors: tuple[Factor, ...]

    def __init__(self, factors: Iterable[Factor]) -> None:
        if not isinstance(factors, Iterable):
            raise InvalidArgument(f"factors must be a list of factors, got {type(factors).__name__}")
        object.__setattr__(self, "factors", tuple(factors))
        if not self.factors:
            raise InvalidArgument("factors must hold at least one factor")
        for index, factor in enumerate(self.factors):
            checks.instance(f"factors[{index}]", factor, StochasticFactor, DeterministicFactor)

    @property
    def has_fixed_variances(self) -> bool:
        """Whether every variance is known in advance, so that log-prices are Gaussian."""
        return not any(factor.as_stochastic().is_random for factor in self.factors)

    def has_variance(self, horizon: float) -> bool:
        """Whether prices move at all before `horizon`."""
        factors = (factor.as_stochastic() for factor in self.factors)
        return horizon > 0 and any(factor.v0 + factor.kappa * factor.theta > 0 for factor in factors)
