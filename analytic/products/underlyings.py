"""What a product is written on. Times are in years from today.

Both kinds answer the same questions, so that nothing else need ask which it has.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from analytic import checks
from analytic.arrays import Shaped
from analytic.errors import InvalidArgument
from analytic.rates import Rate, RateCurve

_MAX_LOG_GROWTH = 600  # exp overflows at 709, and a forward is still to be multiplied


@dataclass(frozen=True)
class Future:
    """A futures contract, with today's price. Only a normal model takes one at or below 0."""

    price: float
    maturity: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "price", checks.finite("price", self.price))
        object.__setattr__(self, "maturity", checks.non_negative("maturity", self.maturity))

    @property
    def grows_with_rate(self) -> bool:
        return False

    @property
    def last_date(self) -> float:
        """On which it trades."""
        return self.maturity

    def trades_on(self, date: float) -> bool:
        return not checks.is_after(date, self.maturity)

    def observed_on(self, date: float, rates: RateCurve | Rate) -> "Future":
        """The futures contract whose price on `date` is this one's."""
        return self

    def forward(self, date: float, rates: RateCurve) -> float:
        """The mean price on `date`."""
        return self.price

    def maturity_on(self, date: float) -> float:
        """That of the contract `observed_on` this date."""
        return self.maturity

    def yields(self, rates: RateCurve) -> RateCurve:
        """What holding it pays. A future does not grow, so it is a spot whose yield is the rate."""
        return rates

    def yield_integral(self, times: Any, rates: RateCurve) -> Shaped:
        return rates.integral(times)

    def with_price(self, price: float) -> "Future":
        return Future(price, self.maturity)

    def with_dividend(self, change: Callable[[float], float]) -> "Future":
        return self

    def retimed(self, change: Callable[[float], float]) -> "Future":
        """With `change` made to its maturity."""
        return Future(self.price, change(self.maturity))

    def labels(self) -> dict[str, float]:
        return {"maturity": self.maturity}


@dataclass(frozen=True)
class Spot:
    """The front of a curve whose forwards are price * exp((rate - dividend) t), at the zero rate to t.

    `dividend` is a continuous yield: a dividend, a foreign rate or a convenience yield.
    """

    price: float
    dividend: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "price", checks.finite("price", self.price))
        object.__setattr__(self, "dividend", checks.finite("dividend", self.dividend))

    @property
    def grows_with_rate(self) -> bool:
        return True

    @property
    def last_date(self) -> float:
        return np.inf

    def trades_on(self, date: float) -> bool:
        return True

    def observed_on(self, date: float, rates: RateCurve | Rate) -> Future:
        """The futures contract whose price on `date` is the spot's: the one that matures then."""
        return Future(self.forward(date, RateCurve.of(rates)), date)

    def forward(self, date: float, rates: RateCurve) -> float:
        carry = rates.zero_rate(date) - self.dividend
        if abs(carry * date) > _MAX_LOG_GROWTH:
            raise InvalidArgument(f"rate less dividend, {carry:g}, overflows the forward at {date:g} years")
        return self.price / checks.discount_factor(carry, date)

    def maturity_on(self, date: float) -> float:
        return date

    def yields(self, rates: RateCurve) -> RateCurve:
        return RateCurve(self.dividend)

    def yield_integral(self, times: Any, rates: RateCurve) -> Shaped:
        return self.yields(rates).integral(times)

    def with_price(self, price: float) -> "Spot":
        return Spot(price, self.dividend)

    def with_dividend(self, change: Callable[[float], float]) -> "Spot":
        """With `change` made to its dividend."""
        return Spot(self.price, change(self.dividend))

    def retimed(self, change: Callable[[float], float]) -> "Spot":
        return self

    def labels(self) -> dict[str, float]:
        return {"maturity": np.nan, "spot": self.price, "dividend": self.dividend}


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
