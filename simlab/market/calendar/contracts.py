"""The NYMEX calendar of WTI futures (CL) and their options: American (LO), spread (7A) and average (AO)."""

import datetime
import functools
import re
from dataclasses import dataclass
from typing import NamedTuple

from simlab.io.tables.cells import MONTHS, Cell, as_text
from simlab.market.calendar.business_days import business_days, business_days_before

_LETTERS = "fghjkmnquvxz"
_CODE = re.compile(rf"(7a|[a-z]{{0,3}}?)({'|'.join(MONTHS)}|[{_LETTERS}])(\d{{1,2}}|\d{{4}})")
_WTI_ROOTS = ("cl", "lo", "7a", "wa", "wti")
_YEARS = range(1983, 2100)  # CL has traded since 1983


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
        return business_days_before(datetime.date(before.year, before.month, 25), 3)

    @property
    def option_expiry(self) -> datetime.date:
        return business_days_before(self.last_trade, 3)

    @property
    def spread_expiry(self) -> datetime.date:
        """Of the calendar spread option that has this contract as its near leg."""
        return business_days_before(self.last_trade, 1)


def front_contract(date: datetime.date) -> Contract:
    """The first contract that still trades on `date`."""
    contract = Contract(date.year, date.month) + 1
    return contract if date <= contract.last_trade else contract + 1


def averaging_days(month: Contract) -> list[datetime.date]:
    """The days whose first nearby settlements the average-price option AO of a calendar month takes."""
    first, following = (datetime.date(each.year, each.month, 1) for each in (month, month + 1))
    return business_days(first, following - datetime.timedelta(1))


class Code(NamedTuple):
    root: str  # "CL" for WTI's futures and the options on them, "" if the code names only a month
    month: Contract
    has_other_dates: bool = False  # its table gives expiries that WTI's calendar does not allow

    def __str__(self) -> str:
        return self.root + str(self.month).removeprefix("CL")

    @property
    def is_wti(self) -> bool:
        return self.root in ("", "CL") and not self.has_other_dates

    @property
    def is_average(self) -> bool:
        """Then the month is that of the averaging, and no future's."""
        return self.root == "AO"

    @property
    def commodity(self) -> str:
        return "CL" if self.is_average else self.root


def parse_contract(cell: Cell, today: datetime.date) -> Contract | None:
    """The month of a code that may be WTI's."""
    code = parse_code(cell, today)
    return code.month if code and code.is_wti else None


def is_code(cell: Cell) -> bool:
    return isinstance(cell, str) and parse_code(cell, datetime.date(2020, 1, 1)) is not None


@functools.lru_cache(maxsize=4096)
def parse_code(cell: Cell, today: datetime.date) -> Code | None:
    """A code like CLZ5, NGN21, Z15, Dec 2015 or 2015-12, or a place on today's curve like c1 or CL01."""
    root, contract = "", None
    code = _bare(cell)
    if isinstance(cell, datetime.date):  # what a spreadsheet makes of DEC15
        contract = Contract(cell.year, cell.month) if cell.day == 1 else None
    elif match := re.fullmatch(r"(cl|c)(\d{1,3})", code):
        root = "cl" if match[1] == "cl" else ""
        contract = front_contract(today) + (int(match[2]) - 1) if int(match[2]) else None
    elif match := re.fullmatch(r"(\d{4})(0[1-9]|1[0-2])", code):
        contract = Contract(int(match[1]), int(match[2]))
    elif match := _CODE.fullmatch(code):
        root, name, digits = match.groups()
        earliest = today.year - (0 if len(digits) == 1 else 50)  # a short year is completed from here on
        year = earliest + (int(digits) - earliest) % 10 ** len(digits)
        contract = Contract(year, MONTHS.get(name) or _LETTERS.index(name) + 1)
    if contract is None or contract.year not in _YEARS:
        return None
    return Code("CL" if root in _WTI_ROOTS else root.upper(), contract)


def written_root(cell: Cell) -> str:
    """The letters before a code's month or place, such as LO."""
    code = _bare(cell)
    match = re.fullmatch(r"(cl)\d+", code) or _CODE.fullmatch(code)
    return match[1].upper() if match else ""


def _bare(cell: Cell) -> str:
    return re.sub(r"(?<=\w) ?\(.*\)$|\.0$|[ '/_.-]|comdty$", "", as_text(cell)[:60].lower())


def years_between(start: datetime.date, end: datetime.date) -> float:
    """Actual/365."""
    return (end - start).days / 365
