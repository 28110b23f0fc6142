"""The spellings of numbers and dates. A cell can have two readings; the table decides between them."""

import datetime
import math
import re
import unicodedata
from typing import TypeAlias

# Text files give text. Workbooks also give numbers and dates, which then need no guessing.
Cell: TypeAlias = str | float | datetime.date
Rows: TypeAlias = list[tuple[int, list[Cell]]]  # each row with its line number

INVISIBLE = re.compile(r"[\x00\x1a\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_DASHES = re.compile(r"[\u2010-\u2015\u2212]")
_NUMBER = re.compile(
    r"""'?(?:\$\s?(?=\())?  # accountants put the dollar before the bracket
    (?P<open>\()?(?P<sign>[+-]?)\s?(?:US\$|USD|\$)?\s?(?P<inner_sign>[+-]?)
    (?P<digits>[.,]?\d[\d.,'\u2019\ ]*?)(?P<exponent>e[+-]?\d+)?(?P<last_sign>-?)
    \s?(?P<percent>%)?(?:USD|\$)?(?:/bbl)?(?(open)\))
    s?  # vendors' mark of a settlement""",
    re.VERBOSE | re.IGNORECASE,
)
_PLAIN = re.compile(r"-?\d{1,15}\.(?!\d{3}$)\d+")  # most cells are, and can be read quickly
_WITH_MARK = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{grouping}'\u2019 ]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, grouping in (".,", ",.")
}
_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
} | {"jly": 7}
_TIME_OF_DAY = re.compile(r"[t ]\d{1,2}:\d\d.*$")
_TENOR = re.compile(r"(\d+(?:\.\d+)?) ?(d|w|m|y)(?:ays?|eeks?|ks?|os?|onths?|rs?|ears?)?", re.IGNORECASE)
PERIODS_A_YEAR = {"days": 365, "weeks": 365 / 7, "months": 12, "years": 1}
_SERIAL_ORIGIN = datetime.date(1899, 12, 30)
_SERIALS = (20_000, 80_000)  # the years 1954 to 2119


class Percentage(float):
    """A number that is shown with a percent sign. Its value is the plain fraction."""


class Uncomputed(str):
    """A workbook's formula that has no stored value."""


def clean(text: str) -> str:
    if not text.isascii():
        text = _DASHES.sub("-", unicodedata.normalize("NFKC", INVISIBLE.sub("", text)))
    return " ".join(text.split())


def as_text(cell: Cell) -> str:
    """As a spreadsheet would show it."""
    if isinstance(cell, Percentage):
        return f"{100 * cell:.12g}%"
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def is_percentage(cell: Cell) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and "%" in cell)


def number_readings(cell: Cell) -> dict[str, float]:
    """The cell's value for each decimal mark, "." or ",", under which it is a finite number."""
    if isinstance(cell, float):
        return dict.fromkeys(_WITH_MARK, cell) if math.isfinite(cell) else {}
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):
        return {".": float(cell)}
    match = _NUMBER.fullmatch(cell) if isinstance(cell, str) else None
    if match is None or len(sign := match["sign"] + match["inner_sign"] + match["last_sign"]) > 1:
        return {}
    negative = match["open"] or sign == "-"
    readings = {}
    for mark, pattern in _WITH_MARK.items():
        if pattern.fullmatch(digits := match["digits"].strip()):
            value = float(re.sub(rf"[^\d{mark}]", "", digits).replace(mark, ".") + (match["exponent"] or ""))
            if math.isfinite(value):
                readings[mark] = (-value if negative else value) / (100 if match["percent"] else 1)
    return readings


def tenor(cell: Cell) -> float | None:
    """A period such as 30D, 3M or 2 years, in years."""
    if match := _TENOR.fullmatch(str(cell)):
        return float(match[1]) / next(n for unit, n in PERIODS_A_YEAR.items() if unit[0] == match[2].lower())
    return None


def date_readings(cell: Cell) -> dict[str, datetime.date]:
    """The cell's date for each order, "day-first" or "month-first", under which it is one."""
    if isinstance(cell, datetime.date):
        return _in_any_order(cell)
    if (number := number_readings(cell).get(".")) is not None:
        if _SERIALS[0] < number < _SERIALS[1]:
            return _in_any_order(_SERIAL_ORIGIN + datetime.timedelta(int(number)))
        compact = re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)\.0", str(number))
        return _in_any_order(_date(*compact.groups())) if compact else {}
    if isinstance(cell, Uncomputed):
        return {}
    parts = re.findall(r"\d+|[a-z]+", _TIME_OF_DAY.sub("", str(cell).lower()))
    numbers = [part for part in parts if part.isdigit()]
    months = [str(MONTHS[part]) for part in parts if part in MONTHS]
    if len(numbers) == 2 and len(months) == 1:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _in_any_order(_date(year, months[0], day))
    if len(numbers) != 3 or len(parts) != 3:
        return {}
    if len(numbers[0]) == 4:
        return _in_any_order(_date(*numbers))
    first, second, year = numbers
    readings = {"day-first": _date(year, second, first), "month-first": _date(year, first, second)}
    return {order: date for order, date in readings.items() if date}


def _in_any_order(date: datetime.date | None) -> dict[str, datetime.date]:
    return {} if date is None else {"day-first": date, "month-first": date}


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 80 else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
