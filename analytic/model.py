"""The model: dF(t,T)/F(t,T) = sum over factors of exp(-damping (T-t)) sqrt(v(t)) dB(t).

Hunts and the diagnosis know a model only by its `parameters`, their `domains` and `with_parameters`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from analytic import checks
from analytic.domains import Domain
from analytic.equations.model import Equations
from analytic.errors import InvalidArgument
from analytic.factors import FACTOR_KINDS, DeterministicFactor, Factor, JumpFactor, StochasticFactor

__all__ = ["DeterministicFactor", "Factor", "JumpFactor", "Model", "StochasticFactor"]


@dataclass(frozen=True, init=False)
class Model:
    """Schneider and Tavin's model of a futures curve, as a sum of independent factors."""

    needs_positive_prices: ClassVar[bool] = True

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
        """By their names in a sweep, such as `factors.0.kappa` or `factors.0.theta.values.2`."""
        return {
            _path(index, name): value
            for index, factor in enumerate(self.factors)
            for name, value in factor.parameters.items()
        }

    @property
    def domains(self) -> dict[str, Domain]:
        """The legal values of each of `parameters`."""
        return {
            _path(index, name): factor.domain_of(name)
            for index, factor in enumerate(self.factors)
            for name in factor.parameters
        }

    def with_parameters(self, changes: Mapping[str, float]) -> "Model":
        """A copy with some of `parameters` changed."""
        left, factors = dict(changes), []
        for index, factor in enumerate(self.factors):
            paths = {name: _path(index, name) for name in factor.parameters}
            own = {name: left.pop(path) for name, path in paths.items() if path in left}
            factors.append(factor.with_parameters(own))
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
    def has_steps(self) -> bool:
        return any(factor.steps for factor in self.factors)

    @property
    def has_jumps(self) -> bool:
        return any(isinstance(factor, JumpFactor) for factor in self.factors)

    def changes_before(self, horizon: float) -> list[float]:
        """The times at which a parameter of some factor changes, in order."""
        return sorted({time for factor in self.factors for time in factor.changes_before(horizon)})

    def after(self, elapsed: float, horizon: float) -> "Model":
        """As `Steps.after`. Theta moves along this, with today's variances held."""
        return Model(factor.after(elapsed, horizon) for factor in self.factors) if self.has_steps else self

    @property
    def has_fixed_variances(self) -> bool:
        """Whether every variance is known in advance and nothing jumps, so that log-prices are Gaussian."""
        return all(factor.is_gaussian for factor in self.factors)

    def has_variance(self, horizon: float) -> bool:
        """Whether prices move at all before `horizon`."""
        return any(factor.moves_before(horizon) for factor in self.factors)


AnyModel: TypeAlias = Model | Equations


def refuse_equations(model: Any) -> None:
    if isinstance(model, Equations):
        raise InvalidArgument(
            "model is given as Equations, for which there is no formula: simlab.price, simlab.greeks and "
            "simlab.validate simulate it"
        )


def factor_model(model: Any, *others: type) -> Model:
    """The model, which a formula is to be applied to. `others` are further types that it takes."""
    refuse_equations(model)
    return checks.instance("model", model, Model, *others)


def _path(index: int, name: str) -> str:
    return f"factors.{index}.{name}"
