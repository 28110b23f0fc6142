"""What a kind of factor says of itself.

A kind is a frozen dataclass whose fields are its parameters. It states `kind_name`, their `domains`, the
volatility that its vega is for, and `as_stochastic`, through which the formulas get its part of the
characteristic function.
"""

from collections.abc import Mapping
from typing import ClassVar, Self

from analytic.domains import Domain
from analytic.errors import InvalidArgument
from analytic.steps import Steps


class BaseFactor:
    kind_name: ClassVar[str]
    """As spelled in a hunt's `factors`."""
    domains: ClassVar[Mapping[str, Domain]]
    """The legal values of each parameter, in the order of the fields."""

    def __post_init__(self) -> None:
        for name, domain in self.domains.items():
            value = getattr(self, name)
            if isinstance(value, Steps):
                raise InvalidArgument(f"{name} must be a number: only rate takes Steps")
            object.__setattr__(self, name, domain.checked(name, value))

    @property
    def parameters(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.domains}

    @property
    def volatility_today(self) -> float:
        """Before damping. Vega is the derivative in this."""
        raise NotImplementedError

    def with_volatility_today(self, volatility: float) -> Self:
        raise NotImplementedError
