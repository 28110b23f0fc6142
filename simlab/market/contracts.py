"""The NYMEX calendar of WTI futures (CL), their options (LO) and one-month calendar spread options (7A)."""

import datetime
import functools
import re
from dataclasses import dataclass

import holidays
import numpy as np

from simlab.io.tables.cells import MONTHS
from simlab.io.tables.rows import Cell

_LETTERS = "fghjkmnquvxz"
_YEARS = range(1983, 2100)  # CL has traded since 1983
# NYMEX keeps the stock exchange's holidays. These days after Thanksgiving and before Christmas also did not
# count towards the expiries of their month.
_OTHER_CLOSURES = ("2005-11-25", "2006-11-24", "2007-11-23", "2007-12-24", "2011-11-25", "2012-11-23")


@dataclass(frozen=True, order=True)
class Contract:
    """The futures contract for delivery in a month."""

    year: int
    month: int

    def __str__(self) -> str:
        return f"CL{_LETTERS[self.month - 1].upper()}{self.year % 100:02}"

    def __add__(self, months: int) -> "Contract":
        year, month = divmod(12 * self.year + self.month - 1 + months, 12)
        return Contract(year, month + 1)

    @property
    def last_trade(self) -> datetime.date:
        """3 business days before the 25th of the month before delivery; 4 if the 25th is no business day."""
        before = self + -1
        return _business_days_before(datetime.date(before.year, before.month, 25), 3)

    @property
    def option_expiry(self) -> datetime.date:
        return _business_days_before(self.last_trade, 3)

    @property
    def spread_expiry(self) -> datetime.date:
        """Of the calendar spread option that has this contract as its near leg."""
        return _business_days_before(self.last_trade, 1)


def front_contract(date: datetime.date) -> Contract:
    """The first contract that still trades on `date`."""
    contract = Contract(date.year, date.month) + 1
    return contract if date <= contract.last_trade else contract + 1


def parse_contract(cell: Cell, today: datetime.date) -> Contract | None:
    """A code like CLZ5, Z15, DEC15, Dec 2015 or 2015-12, or a place on today's curve like c1 or CL01."""
    contract = None
    code = re.sub(r"[ '/_.-]|comdty$", "", str(cell).lower())
    if isinstance(cell, datetime.date):  # what a spreadsheet makes of DEC15
        contract = Contract(cell.year, cell.month) if cell.day == 1 else None
    elif match := re.fullmatch(r"cl?(\d{1,3})", code):
        contract = front_contract(today) + (int(match[1]) - 1) if int(match[1]) else None
    elif match := re.fullmatch(r"(\d{4})(0[1-9]|1[0-2])", code):
        contract = Contract(int(match[1]), int(match[2]))
    elif match := re.fullmatch(r"(?:cl|lo)?([a-z]+)(\d{1,2}|\d{4})", code):
        name, digits = match.groups()
        if month := _LETTERS.find(name) + 1 if len(name) == 1 else MONTHS.get(name):
            earliest = today.year - (0 if len(digits) == 1 else 50)  # a short year is completed from here on
            contract = Contract(earliest + (int(digits) - earliest) % 10 ** len(digits), month)
    return contract if contract and contract.year in _YEARS else None


def years_between(start: datetime.date, end: datetime.date) -> float:
    """Actual/365."""
    return (end - start).days / 365


@functools.cache
def _business_days_before(date: datetime.date, days: int) -> datetime.date:
    """Counted from `date`, or from the last business day before it."""
    return np.busday_offset(date, -days, roll="backward", holidays=_closures(date.year)).astype(datetime.date)


@functools.cache
def _closures(year: int) -> list[str]:
    return [*map(str, holidays.financial_holidays("NYSE", years=year)), *_OTHER_CLOSURES]
