"""QuantLib counts whole days, and our dates are any numbers. So its clock is made to run at another speed.

If a year of QuantLib's stands for c of ours, prices are the same once every rate of change is multiplied by
c: interest, variances, kappa, Heston's sigma and the intensity of jumps. A volatility takes the root of c.
"""

import fractions
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from analytic.rates import RateCurve
from simlab.validation.pricers.peers.forms import Inexpressible

_YEAR, _LONGEST = 365, 36_500  # days


class Clock:
    """One on which each of `dates` is a whole day, and whose speed is as near to 1 as can be.

    If `is_fine`, the last date is as many days away as can be, so that a day is a moment.
    """

    def __init__(self, dates: Sequence[float], is_fine: bool = False) -> None:
        import QuantLib as ql

        self.today, self.day_count = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
        self._expiry = dates[-1]
        unit = _fewest_days(dates)
        if is_fine:
            self._days = unit * (_LONGEST // unit)
        else:
            self._days = unit * max(round(min(_YEAR * self._expiry, _LONGEST) / unit), 1)
        self.speed = self._expiry * _YEAR / self._days

    def date(self, time: float) -> Any:
        """QuantLib's, for one of the clock's dates."""
        return self.today + round(self._days * time / self._expiry)

    def curve(self, rates: RateCurve) -> Any:
        """QuantLib's. It is exact on every whole day."""
        import QuantLib as ql

        if rates.is_flat_until(self._expiry):
            flat = ql.FlatForward(self.today, self.speed * rates.zero_rate(0), self.day_count)
            return ql.YieldTermStructureHandle(flat)
        changes = self._days_of_changes(rates)
        nodes = sorted({0, self._days, *map(math.floor, changes), *map(math.ceil, changes)})
        discounts = [rates.discount(self._expiry * node / self._days) for node in nodes]
        curve = ql.DiscountCurve([self.today + node for node in nodes], discounts, self.day_count)
        curve.enableExtrapolation()
        return ql.YieldTermStructureHandle(curve)  # log-linear between its nodes

    def changes_within_a_day(self, rates: RateCurve) -> bool:
        return not all(day.is_integer() for day in self._days_of_changes(rates))

    def _days_of_changes(self, rates: RateCurve) -> list[float]:
        """Rounded, so that a whole day is seen as one."""
        if rates.is_flat_until(self._expiry):
            return []
        return [round(self._days * change / self._expiry, 6) for change in rates.changes_before(self._expiry)]


def _fewest_days(dates: Sequence[float]) -> int:
    """To the last date, if all of them are to be whole days."""
    if dates[-1] == 0:
        raise Inexpressible("an option that expires today")
    shares = [fractions.Fraction(date / dates[-1]).limit_denominator(_LONGEST) for date in dates]
    days = math.lcm(*(share.denominator for share in shares))
    if days > _LONGEST or not np.allclose(np.array(shares, float) * dates[-1], dates, rtol=0, atol=1e-12):
        raise Inexpressible("dates that fall on no common grid of days")
    return days
