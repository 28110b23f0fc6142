"""What the user says about a table: the answers to its ambiguities, and what it leaves out."""

import datetime
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from analytic import checks
from analytic.errors import InvalidArgument
from simlab.io.tables.cells import Cell, Percentage, clean

CHOICES = {
    "decimal": {".": "point", ",": "comma"},
    "date_order": {"day-first": "day-first", "month-first": "month-first"},
}
_PAIRS = {
    "column": "NAME=HEADING",
    "constant": "NAME=VALUE",
    "scale": "NAME=FACTOR",
    "where": "HEADING=VALUE",
}


@dataclass(frozen=True, kw_only=True)
class TableFormat:
    """Each field is also a command-line option, such as `--date-order`.

    The last four take a mapping or texts such as "price=Last", and hold pairs.
    """

    sheet: str | None = None
    decimal: str | None = None  # "point" or "comma"
    date_order: str | None = None  # "day-first" or "month-first"
    percent: Collection[str] = ()  # columns in which 35 means 35%
    fraction: Collection[str] = ()  # columns in which 0.35 means 35%
    column: Any = ()  # the heading of a column, its place as in "#3", or "" for none
    constant: Any = ()  # the value of a column that is missing or blank
    scale: Any = ()  # what a column's numbers are multiplied by, or a unit of time such as "months"
    where: Any = ()  # keep the rows that have one of these values under a heading

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None:
                spelled = choices.get(value, value) if isinstance(value, str) else value
                object.__setattr__(self, name, checks.one_of(name, spelled, choices.values()))
        for name in ("percent", "fraction"):
            value = getattr(self, name)
            object.__setattr__(self, name, (value,) if isinstance(value, str) else tuple(value or ()))
        if both := set(self.percent) & set(self.fraction):
            raise InvalidArgument(f"percent and fraction both name the column {both.pop()}")
        for name, form in _PAIRS.items():
            object.__setattr__(self, name, pairs(name, getattr(self, name), form))

    def for_file(self, prefix: str) -> "TableFormat":
        """The answers for a second file: the general ones, and the pairs whose names start with `prefix`."""
        own = {
            option: [(name.removeprefix(prefix), cell) for name, cell in given if name.startswith(prefix)]
            for option in _PAIRS
            for given in [getattr(self, option)]
        }
        return replace(self, sheet=None, **own)  # type: ignore[arg-type]

    def without(self, *prefixes: str) -> "TableFormat":
        """The answers for the first file."""
        own = {
            option: [pair for pair in getattr(self, option) if not pair[0].startswith(prefixes)]
            for option in _PAIRS
        }
        return replace(self, **own)  # type: ignore[arg-type]


def pairs(option: str, given: Any, form: str) -> tuple[tuple[str, Cell], ...]:
    """From a mapping, or from one or more texts like "name=value"."""
    entries = [given] if isinstance(given, str) else given.items() if isinstance(given, Mapping) else given
    found = []
    for entry in entries if isinstance(entries, Iterable) else [entries] * (entries is not None):
        pair = entry.split("=", 1) if isinstance(entry, str) else entry
        if not isinstance(pair, list | tuple) or len(pair) != 2 or not isinstance(pair[0], str):
            raise InvalidArgument(f"--{option} needs {form}, got {entry!r}")
        values = pair[1] if option == "where" and isinstance(pair[1], list | tuple) else [pair[1]]
        found += [(pair[0].strip(), _as_cell(value)) for value in values]
    return tuple(found)


def _as_cell(value: Any) -> Cell:
    """A number in an option has a decimal point, whatever the file has."""
    if isinstance(value, datetime.date | Percentage):
        return value.date() if isinstance(value, datetime.datetime) else value
    text = "" if value is None else clean(str(value))
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        return text
    return text if not math.isfinite(number) else Percentage(number / 100) if "%" in text else number
