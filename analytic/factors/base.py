"""What a kind of factor says of itself.

A kind is a frozen dataclass whose fields are its parameters. It states `kind_name`, their `domains`, and the
volatility that its vega is for. A parameter in `may_step` may be `Steps`. Both routes then take the factor
in `pieces`, on each of which it is an ordinary factor with numbers for parameters.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Self, TypeAlias, TypeVar

from analytic import checks
from analytic.domains import Domain
from analytic.errors import InvalidArgument
from analytic.steps import Steps

MAX_PIECES = 2_000  # of one factor before a horizon: a change every day for five years

if TYPE_CHECKING:
    Parameter: TypeAlias = float | Any  # so that a piece's parameters, which are numbers, are checked as such
else:
    Parameter = float | Steps

Kind = TypeVar("Kind")


class Piece(NamedTuple, Generic[Kind]):
    start: float
    end: float
    factor: Kind
    """With no steps. Its `v0`, if it has one, is still today's."""


class BaseFactor:
    kind_name: ClassVar[str]
    """As spelled in a hunt's `factors`."""
    domains: ClassVar[Mapping[str, Domain]]
    """The legal values of each field, in their order."""
    may_step: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name, domain in self.domains.items():
            value = getattr(self, name)
            if not isinstance(value, Steps):
                object.__setattr__(self, name, domain.checked(name, value))
            elif name in self.may_step:
                for index, number in enumerate(value.values):
                    domain.checked(_value_path(name, index), number)
            else:
                raise InvalidArgument(f"{name} must be a number: it cannot be Steps")

    @property
    def parameters(self) -> dict[str, float]:
        """Each value of a stepped parameter is one of them, such as `theta.values.0`."""
        parameters: dict[str, float] = {}
        for name, value in self._fields().items():
            if isinstance(value, Steps):
                parameters |= {_value_path(name, index): each for index, each in enumerate(value.values)}
            else:
                parameters[name] = value
        return parameters

    def domain_of(self, parameter: str) -> Domain:
        return self.domains[parameter.partition(".")[0]]

    def with_parameters(self, changes: Mapping[str, float]) -> Self:
        """A copy with some of `parameters` changed."""
        fields = {name: changes.get(name, value) for name, value in self._fields().items()}
        for name, steps in self.steps.items():
            values = (changes.get(_value_path(name, index), each) for index, each in enumerate(steps.values))
            fields[name] = Steps(steps.ends, tuple(values), steps.period)
        return type(self)(**fields)

    @property
    def steps(self) -> dict[str, Steps]:
        """The parameters that are `Steps`. Empty for a constant factor."""
        return {name: value for name in self.may_step if isinstance(value := getattr(self, name), Steps)}

    def values_of(self, name: str) -> tuple[float, ...]:
        """All that a field ever takes."""
        value = getattr(self, name)
        return value.values if isinstance(value, Steps) else (value,)

    def changes_before(self, horizon: float) -> list[float]:
        """The times at which a parameter changes. Those that differ only by rounding count as one."""
        every = (time for steps in self.steps.values() for time in steps.changes_before(horizon))
        times = checks.apart(0.0, every)
        if (count := len(times) + 1) > MAX_PIECES:
            raise InvalidArgument(
                f"the Steps of {' and '.join(self.steps)} make {count} pieces in {horizon:g} years; "
                f"the limit is {MAX_PIECES}"
            )
        return times

    def during(self, start: float, end: float) -> Self:
        """The constant factor that this one is between two times, which have no change between them."""
        if not (stepped := self.steps):
            return self
        values = {name: steps.value_after((start + end) / 2) for name, steps in stepped.items()}
        return type(self)(**self._fields() | values)

    def pieces(self, horizon: float) -> list[Piece[Self]]:
        """From today to `horizon`, in order. A constant factor has one."""
        times = [0.0, *self.changes_before(horizon), horizon]
        return [Piece(start, end, self.during(start, end)) for start, end in pairwise(times)]

    def after(self, elapsed: float, horizon: float) -> Self:
        """With each stepped parameter as `Steps.after` gives it."""
        moved = {name: steps.after(elapsed, horizon) for name, steps in self.steps.items()}
        return type(self)(**self._fields() | moved)

    def moves_before(self, horizon: float) -> bool:
        """Whether it moves prices at all."""
        raise NotImplementedError

    @property
    def is_gaussian(self) -> bool:
        """Whether what it adds to log-prices is Gaussian, at every horizon."""
        raise NotImplementedError

    @property
    def volatility_today(self) -> float:
        """Before damping. Vega is the derivative in this."""
        raise NotImplementedError

    def with_volatility_today(self, volatility: float) -> Self:
        """A bump may take `volatility` below 0. Only squares matter."""
        raise NotImplementedError

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.domains}

    def _require_constant(self) -> None:
        if stepped := self.steps:
            raise InvalidArgument(f"{' and '.join(stepped)} must be constant here, and cannot be Steps")


def _value_path(name: str, index: int) -> str:
    return f"{name}.values.{index}"
