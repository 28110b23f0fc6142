"""The model: dF(t,T)/F(t,T) = sum over factors of exp(-damping (T-t)) sqrt(v(t)) dB(t).

Hunts and the diagnosis know a model only by its `parameters`, their `domains` and `with_parameters`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from analytic import checks
from analytic.domains import Domain
from analytic.errors import InvalidArgument
from analytic.factors import FACTOR_KINDS, DeterministicFactor, Factor, StochasticFactor

__all__ = ["DeterministicFactor", "Factor", "Model", "StochasticFactor"]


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
            checks.instance(f"factors[{index}]", factor, *FACTOR_KINDS.values())

    @property
    def parameters(self) -> dict[str, float]:
        """By their names in a sweep, such as `factors.0.kappa`."""
        return {
            _path(index, name): value
            for index, factor in enumerate(self.factors)
            for name, value in factor.parameters.items()
        }

    @property
    def domains(self) -> dict[str, Domain]:
        """The legal values of each of `parameters`."""
        return {
            _path(index, name): domain
            for index, factor in enumerate(self.factors)
            for name, domain in factor.domains.items()
        }

    def with_parameters(self, changes: Mapping[str, float]) -> "Model":
        """A copy with some of `parameters` changed."""
        left, factors = dict(changes), []
        for index, factor in enumerate(self.factors):
            paths = {name: _path(index, name) for name in factor.domains}
            own = {name: left.pop(path) for name, path in paths.items() if path in left}
            factors.append(type(factor)(**factor.parameters | own))
        if left:
            unknown = next(iter(left))
            raise InvalidArgument(
                f"the model has no parameter {unknown!r}, only {', '.join(self.parameters)}"
            )
        return Model(factors)

    @property
    def volatilities(self) -> tuple[float, ...]:
        """Today's, which the vegas are the derivatives in."""
        return tuple(factor.volatility_today for factor in self.factors)

    def with_volatility(self, index: int, volatility: float) -> "Model":
        """A copy with one of `volatilities` changed."""
        factors = list(self.factors)
        factors[index] = factors[index].with_volatility_today(volatility)
        return Model(factors)

    @property
    def factor_count(self) -> int:
        """The work of a simulation is about in proportion to it."""
        return len(self.factors)

    @property
    def is_damped(self) -> bool:
        """Whether contracts of different maturities move differently."""
        return any(factor.damping for factor in self.factors)

    @property
    def has_fixed_variances(self) -> bool:
        """Whether every variance is known in advance, so that log-prices are Gaussian."""
        return not any(factor.as_stochastic().is_random for factor in self.factors)

    def has_variance(self, horizon: float) -> bool:
        """Whether prices move at all before `horizon`."""
        factors = (factor.as_stochastic() for factor in self.factors)
        return horizon > 0 and any(factor.v0 + factor.kappa * factor.theta > 0 for factor in factors)


def _path(index: int, name: str) -> str:
    return f"factors.{index}.{name}"
