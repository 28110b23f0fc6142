"""Options with early exercise. Their `payoff` and `bounds` are those of holding to expiry."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.products.base import Dates, Kind, OptionOnOne, Strike
from analytic.products.calendar_spread import CalendarSpread, OptionOnSpread
from analytic.products.european import European
from analytic.products.underlyings import Future, Underlying


@dataclass(frozen=True, eq=False)
class American(OptionOnOne):
    """An option that can be exercised early: at any time, or only on `exercise_dates` and at expiry."""

    type_name = "american"
    early_exercise = True

    future: Underlying
    strike: Strike
    expiry: float
    kind: Kind = "call"
    exercise_dates: Dates | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(exercise_dates=_exercise_dates(self.exercise_dates, self.expiry))

    def as_european(self) -> European:
        return European(self.future, self.strike, self.expiry, self.kind)


@dataclass(frozen=True, eq=False)
class AmericanCalendarSpread(OptionOnSpread):
    """An option on near minus far with early exercise, as for `American`."""

    type_name = "american-calendar-spread"
    early_exercise = True

    near: Future
    far: Future
    strike: Strike
    expiry: float
    kind: Kind = "call"
    exercise_dates: Dates | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(exercise_dates=_exercise_dates(self.exercise_dates, self.expiry))

    def as_european(self) -> CalendarSpread:
        return CalendarSpread(self.near, self.far, self.strike, self.expiry, self.kind)


def _exercise_dates(dates: Any, expiry: float) -> Dates | None:
    """The dates in order, ending with the expiry."""
    if dates is None:
        return None
    ordered = np.unique(checks.finite_array("exercise_dates", dates)).tolist()
    if not ordered or ordered[0] < 0 or checks.is_after(ordered[-1], expiry):
        raise InvalidArgument(f"exercise_dates must be one or more dates from 0 to the expiry {expiry}")
    return (*(date for date in ordered if checks.is_after(expiry, date)), expiry)
