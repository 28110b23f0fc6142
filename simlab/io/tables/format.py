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
SECOND_FILES = ("futures.", "rates.")
_ANSWERS = ("sheet", *CHOICES)
_PAIRS = {
    "column": "NAME=HEADING",
    "constant": "NAME=VALUE",
    "scale": "NAME=FACTOR",
    "where": "HEADING=VALUE",
}


@dataclass(frozen=True, kw_only=True)
class TableFormat:
    """Each field is also a command-line option, such as `--date-order`.

    The first three take one text or several. The last four take a mapping or texts such as "price=Last", and
    hold pairs. An entry that starts with a second file's prefix, as in "futures.South", is for that file.
    """

    sheet: Any = ()
    decimal: Any = ()  # "point" or "comma"
    date_order: Any = ()  # "day-first" or "month-first"
    percent: Collection[str] = ()  # columns in which 35 means 35%
    fraction: Collection[str] = ()  # columns in which 0.35 means 35%
    column: Any = ()  # the heading of a column, its place as in "#3", or "" for none
    constant: Any = ()  # the value of a column that is missing or blank
    scale: Any = ()  # what a column's numbers are multiplied by, or a unit of time such as "months"
    where: Any = ()  # keep the rows that have one of these values under a heading

    def __post_init__(self) -> None:
        for name in (*_ANSWERS, "percent", "fraction"):
            object.__setattr__(self, name, _texts(getattr(self, name)))
        for name in CHOICES:
            object.__setattr__(self, name, tuple(_choice(name, text) for text in getattr(self, name)))
        if both := set(self.percent) & set(self.fraction):
            raise InvalidArgument(f"percent and fraction both name the column {both.pop()}")
        for name, form in _PAIRS.items():
            object.__setattr__(self, name, pairs(name, getattr(self, name), form))

    def answer(self, option: str) -> str | None:
        """The sheet, decimal mark or order of dates that was given last."""
        return next(reversed(getattr(self, option)), None)

    @property
    def describes_a_table(self) -> bool:
        """The other options may be meant for a second file."""
        return any(getattr(self, option) for option in ("sheet", *_PAIRS))

    def for_file(self, prefix: str) -> "TableFormat":
        """For a second file: its own entries, after the general answers on numbers and dates."""
        own: dict[str, Any] = {}
        for option in _PAIRS:
            given = getattr(self, option)
            own[option] = [
                (name.removeprefix(prefix), cell) for name, cell in given if name.startswith(prefix)
            ]
        for option in _ANSWERS:
            given = getattr(self, option)
            general = [text for text in given if "." not in text] if option in CHOICES else []
            own[option] = general + [text.removeprefix(prefix) for text in given if text.startswith(prefix)]
        return replace(self, **own)

    def without(self, *prefixes: str) -> "TableFormat":
        """For the first file."""
        own: dict[str, Any] = {}
        for option in _PAIRS:
            own[option] = [pair for pair in getattr(self, option) if not pair[0].startswith(prefixes)]
        for option in _ANSWERS:
            own[option] = [text for text in getattr(self, option) if not text.startswith(prefixes)]
        return replace(self, **own)


def _texts(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (str(given),)
    return tuple(map(str, given))


def _choice(option: str, text: str) -> str:
    """With its prefix, if it has one."""
    prefix = next((prefix for prefix in SECOND_FILES if text.startswith(prefix)), "")
    spelled, choices = text.removeprefix(prefix), CHOICES[option]
    return prefix + checks.one_of(option, choices.get(spelled, spelled), choices.values())


def pairs(option: str, given: Any, form: str) -> tuple[tuple[str, Cell], ...]:
    """From a mapping, or from one or more texts like "name=value"."""
    if isinstance(given, Mapping):
        given = given.items()
    elif given is None:
        given = []
    elif isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    found = []
    for entry in given:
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
