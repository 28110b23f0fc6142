"""The dates of a product from a short description: a period and a count, or a month of the exchange's."""

import datetime

import numpy as np

from analytic.errors import InvalidArgument
from analytic.products.base import MAX_DATES
from simlab.market.calendar.contracts import Contract, averaging_days, front_contract

EVENLY = "The dates of {} are evenly spaced, from start to end with both included."
FROM_TODAY = "The dates of {} have no start, so they are evenly spaced from today, which is not one of them."
DAILY = "The dates of {} have no count, so they are NYMEX's business days from start to end."
MONTHLY = "The fixings of {} are AO's: WTI's first nearby future, on each business day of the month."


def evenly(start: float | None, end: float, count: float) -> list[float]:
    if count % 1 or not 1 <= count <= MAX_DATES:
        raise InvalidArgument(f"fixings must be a whole number from 1 to {MAX_DATES:,}, got {count:g}")
    if start is None or count == 1:
        start = end / count
    elif start >= end:
        raise InvalidArgument("start must be before end")
    return [*np.linspace(start, end, int(count))[:-1].round(14).tolist(), end]


def nearby_contracts(month: Contract, since: datetime.date = datetime.date.min) -> list[Contract]:
    """Those that the month's average reads from that day on."""
    return sorted({front_contract(day) for day in averaging_days(month) if day >= since})
