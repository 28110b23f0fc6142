"""A payoff that the user writes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products.base import Dates, Product, check_dates
from analytic.products.underlyings import Underlyings, check_underlyings


@dataclass(frozen=True, eq=False)
class Payoff(Product):
    """Pays `function(prices[path, date, contract]) -> cash[path]` on the last of `dates`.

    It may return cash[path, date] instead, and each is then paid on its date. The function gets many paths at
    once, and may be called from several threads. A contract's price is NaN on dates after its maturity.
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

    @property
    def may_pay_early(self) -> bool:
        return len(self.dates) > 1

    def accrued_payoff(self, prices: Floats, accruals: Floats) -> Floats:
        """An answer that is not numbers by path and date is handed on as it came."""
        paths, dates, _ = prices.shape
        if paths == dates > 1:  # cash[date, path] would then pass for cash[path, date]
            cash = self.accrued_payoff(np.concatenate([prices, prices[:1]]), accruals)
            return np.asanyarray(cash)[..., :-1] if np.shape(cash) in [(paths + 1,), (1, paths + 1)] else cash
        answer = self.payoff(prices)
        cash = np.asanyarray(answer)
        if cash.shape != (paths, dates) or cash.dtype.kind not in "biuf":
            return answer
        return (np.ma.filled(cash.astype(float), np.nan) * accruals).sum(axis=1)
