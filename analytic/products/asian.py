"""The average-price option."""

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products.base import Dates, Kind, Option, Strike, check_dates
from analytic.products.positivity import require_positive
from analytic.products.underlyings import Underlyings, check_underlyings
from analytic.rates import Rate, RateCurve


@dataclass(frozen=True, eq=False)
class Asian(Option):
    """An option on the average of the prices fixed on `dates` and of those in `past`, paid on the last date.

    `futures` is one future or a Spot, or a strip in order of maturity: each date then takes the first
    contract that has not matured. All fixings weigh the same. With no `dates` left, it is paid today.
    """

    type_name = "asian"

    futures: Underlyings
    strike: Strike
    dates: Dates
    kind: Kind = "call"
    average: Literal["arithmetic", "geometric"] = "arithmetic"
    past: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        past = np.atleast_1d(checks.finite_array("past", self.past))
        is_all_past = past.size > 0 and checks.finite_array("dates", self.dates).shape == (0,)
        self._set(
            futures=check_underlyings("futures", self.futures),
            dates=() if is_all_past else check_dates("dates", self.dates),
            average=checks.one_of("average", self.average, ("arithmetic", "geometric")),
            past=tuple(past.ravel().tolist()),
        )
        self._check_terms()
        if past.ndim != 1 or (self.average == "geometric" and (past <= 0).any()):
            raise InvalidArgument("past must be a flat list of prices, above 0 for a geometric average")
        if self.average == "geometric":
            require_positive(
                self,
                "a geometric average",
                remedy="Under a normal model such as bachelier, average arithmetically",
            )
        maturities = [underlying.last_date for underlying in self.futures]
        if not all(first < second < np.inf for first, second in itertools.pairwise(maturities)):
            raise InvalidArgument(
                "futures must be one underlying, or futures in increasing order of maturity"
            )
        if not self.futures[-1].trades_on(self.expiry):
            raise InvalidArgument(f"dates run to {self.expiry}, after the last maturity {maturities[-1]}")

    @property
    def expiry(self) -> float:
        return self.observation_dates[-1]

    @property
    def observation_dates(self) -> Dates:
        return self.dates or (0.0,)

    @property
    def fixing_count(self) -> int:
        """Past and to come."""
        return len(self.past) + len(self.dates)

    def fixed_contracts(self) -> list[int]:
        """For each date, the place in `futures` of the contract that it fixes on."""
        return [next(n for n, each in enumerate(self.futures) if each.trades_on(date)) for date in self.dates]

    def fixings(self, rates: RateCurve | Rate) -> tuple[Floats, Floats]:
        """For each date, today's price and the maturity of the future that it fixes on."""
        pairs = zip(self.fixed_contracts(), self.dates, strict=True)
        futures = [self.futures[n].observed_on(date, rates) for n, date in pairs]
        return np.array([f.price for f in futures]), np.array([f.maturity for f in futures])

    def payoff(self, prices: Floats) -> Floats:
        fixings = prices[:, np.arange(len(self.dates)), self.fixed_contracts()]
        if self.average == "arithmetic":
            return self.intrinsic((sum(self.past) + fixings.sum(axis=1)) / self.fixing_count)
        with np.errstate(divide="ignore"):  # a price may underflow to 0
            logs = np.log(self.past).sum() + np.log(fixings).sum(axis=1)
        return self.intrinsic(np.exp(logs / self.fixing_count))

    def bounds(self, forwards: Floats) -> tuple[Floats | float, Floats | float]:
        """Jensen's inequality, and a geometric mean is at most the arithmetic one."""
        to_come = forwards[np.arange(len(self.dates)), self.fixed_contracts()].sum() / self.fixing_count
        fixed = sum(self.past) / self.fixing_count
        floor = self.intrinsic(fixed + to_come)[:, 0]
        if self.average == "geometric":
            return (0.0, fixed + to_come) if self.sign > 0 else (floor, self.strikes)
        return floor, self.intrinsic(fixed)[:, 0] + (to_come if self.sign > 0 else 0.0)
