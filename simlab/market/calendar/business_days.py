"""The days on which NYMEX settles its energy futures."""

import datetime
import functools

import holidays
import numpy as np

# NYMEX keeps the stock exchange's yearly holidays, but not all of its one-off closures. WTI has settlements
# for each of these days. NYMEX did close for Reagan's funeral on 2004-06-11 (CNN Money, 2004-06-07). The
# closures before that one are taken to be the stock exchange's.
_OPEN_WITHOUT_STOCKS = (
    "2007-01-02",  # mourning for Ford: the floor was shut, and Globex traded
    "2012-10-29",  # Hurricane Sandy
    "2012-10-30",
    "2018-12-05",  # mourning for Bush
    "2025-01-09",  # mourning for Carter
)
# These days after Thanksgiving and before Christmas did not count towards the expiries of their month.
_NOT_COUNTED = ("2005-11-25", "2006-11-24", "2007-11-23", "2007-12-24", "2011-11-25", "2012-11-23")


def business_days(first: datetime.date, last: datetime.date) -> list[datetime.date]:
    """With both ends."""
    days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    closed = [day for year in range(first.year, last.year + 1) for day in _closures(year)]
    return days[np.is_busday(days, holidays=closed)].tolist()


@functools.cache
def business_days_before(date: datetime.date, days: int) -> datetime.date:
    """As the rules of expiry count: from `date`, or from the last business day before it."""
    skipped = [*_closures(date.year), *_NOT_COUNTED]
    return np.busday_offset(date, -days, roll="backward", holidays=skipped).astype(datetime.date)


@functools.cache
def _closures(year: int) -> list[str]:
    of_stocks = map(str, holidays.financial_holidays("NYSE", years=year))
    return [day for day in of_stocks if day not in _OPEN_WITHOUT_STOCKS]
