"""A payoff that the user writes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products.base import Dates, Product, check_dates
from analytic.products.underlyings import Underlyings, check_underlyings


@dataclass(frozen=True, eq=False)
class Payoff(Product):
    """Pays `function(prices[path, date, contract]) -> cash[path]` on the last of `dates`.

    The function gets many paths at once, and may be called from several threads. A contract's price is NaN
    on dates after its maturity.
    """

    type_name = "payoff"

    function: Callable[..., Any]
    futures: Underlyings
    dates: Dates
    name: str = "payoff"

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InvalidArgument(f"function must be callable, got {type(self.function).__name__}")
        checks.instance("name", self.name, str)
        self._set(futures=check_underlyings("futures", self.futures), dates=check_dates("dates", self.dates))
        for index, underlying in enumerate(self.futures):
            if not underlying.trades_on(self.dates[0]):
                raise InvalidArgument(f"futures[{index}] matures before the first of dates, {self.dates[0]}")
        if not any(underlying.trades_on(self.expiry) for underlying in self.futures):
            raise InvalidArgument(f"dates run to {self.expiry}, after the last maturity")

    @property
    def expiry(self) -> float:
        return self.dates[-1]

    @property
    def observation_dates(self) -> Dates:
        return self.dates

    def payoff(self, prices: Floats) -> Floats:
        return self.function(prices)
