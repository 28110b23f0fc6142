"""What a product is written on. Times are in years from today."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from analytic import checks
from analytic.errors import InvalidArgument


@dataclass(frozen=True)
class Future:
    """A futures contract, with today's price."""

    price: float
    maturity: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "price", checks.positive("price", self.price))
        object.__setattr__(self, "maturity", checks.non_negative("maturity", self.maturity))

    def trades_on(self, date: float) -> bool:
        return not checks.is_after(date, self.maturity)

    def observed_on(self, date: float, rate: float) -> "Future":
        """The futures contract whose price on `date` is this one's."""
        return self


@dataclass(frozen=True)
class Spot:
    """The front of a curve whose forwards are price * exp((rate - dividend) t).

    `dividend` is a continuous yield: a dividend, a foreign rate or a convenience yield.
    """

    price: float
    dividend: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "price", checks.positive("price", self.price))
        object.__setattr__(self, "dividend", checks.finite("dividend", self.dividend))

    def trades_on(self, date: float) -> bool:
        return True

    def observed_on(self, date: float, rate: float) -> Future:
        """The futures contract whose price on `date` is the spot's: the one that matures then."""
        carry = checks.finite("rate", rate) - self.dividend
        if abs(carry * date) > 600:
            raise InvalidArgument(f"rate less dividend, {carry:g}, overflows the forward at {date:g} years")
        return Future(self.price / checks.discount_factor(carry, date), date)


Underlying: TypeAlias = Future | Spot
Underlyings: TypeAlias = tuple[Future | Spot, ...]


def check_underlyings(name: str, value: Any) -> Underlyings:
    """One underlying, or several."""
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return (checks.instance(name, value, Future, Spot),)  # type: ignore[return-value]
    listed: Any = tuple(checks.instance(f"{name}[{n}]", each, Future, Spot) for n, each in enumerate(value))
    if not listed:
        raise InvalidArgument(f"{name} must hold at least one contract")
    return listed
