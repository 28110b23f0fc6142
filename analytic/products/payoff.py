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

_TRIED_PATHS, _TRIED_DATES = 32, 3  # on which payments by date are tried for looking ahead
_ROUNDING = 1e-9  # of the largest payment


@dataclass(frozen=True, eq=False)
class Payoff(Product):
    """Pays `function(prices[path, date, contract]) -> cash[path]` on the last of `dates`.

    It may return cash[path, date] instead, each paid on its date and fixed by the prices up to then. The
    function gets many paths at once, and may be called from several threads. A contract's price is NaN on
    dates after its maturity.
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
        total = (_filled(cash) * accruals).sum(axis=1)
        if dates > 1:
            self._refuse_cash_by_contract(prices[:_TRIED_PATHS])
            self._refuse_looking_ahead(prices[:_TRIED_PATHS])
        return total

    def _refuse_cash_by_contract(self, prices: Floats) -> None:
        """With as many contracts as dates, only one more contract tells the two shapes apart."""
        paths, dates, contracts = prices.shape
        if contracts != dates:
            return
        try:
            shape = np.shape(self.payoff(np.concatenate([prices, prices[:, :, -1:]], axis=2)))
        except Exception:  # it is written for just so many contracts
            return
        if shape == (paths, contracts + 1):
            raise InvalidArgument("its cash has a column for each contract, not for each date; sum them")

    def _refuse_looking_ahead(self, prices: Floats) -> None:
        """Columns that stand for something else, such as strikes, most often depend on the last prices."""
        paths, dates, _ = prices.shape
        places = np.unique(np.linspace(0, dates - 2, _TRIED_DATES).astype(int))
        spliced = [prices]
        for place in places:
            other_ends = np.roll(prices[:, place + 1 :], 1, axis=0)
            spliced.append(np.concatenate([prices[:, : place + 1], other_ends], axis=1))
        own, *others = _filled(self.payoff(np.concatenate(spliced))).reshape(-1, paths, dates)
        for place, other in zip(places, others, strict=True):
            if (abs(other - own)[:, : place + 1] > _ROUNDING * abs(own).max()).any():
                raise InvalidArgument(
                    f"its columns are read as cash by date, but what is paid by {self.dates[place]:g} "
                    "depends on later prices; to pay on the last date, return one number for each path"
                )


def _filled(cash: Any) -> Floats:
    return np.ma.filled(np.asanyarray(cash).astype(float), np.nan)
