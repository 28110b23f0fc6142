"""One reader for CSV and Excel tables, as people save them.

    table = read_table(path, {"strike": ["k"], "price": ["premium"], "kind": ["type"], "expiry": []})
    table.require("strike", "price")
    strikes = table.numbers("strike")
    kinds = table.words("kind", OPTION_KINDS) if "kind" in table else None
    table.refuse_faults()       # or drop the rows in `table.faults`, and list them

Encodings, separators, title rows, footers, empty rows and the spelling of headings, numbers and dates make
no difference to the result. A *file* that can be read in two ways raises `InvalidArgument`, naming the field
of `TableFormat` that settles it, spelled as the command-line option. A *cell* that cannot be read gives NaN
or None, and its row enters `faults` with the reason.
"""

import datetime
import functools
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from simlab.io.files import as_path
from simlab.io.tables.cells import PERIODS_A_YEAR, date_readings, number_readings, tenor
from simlab.io.tables.layout import Columns, Layout, find_layout
from simlab.io.tables.rows import Cell, Percentage, read_content

T = TypeVar("T")

OPTION_KINDS = {"call": "call", "calls": "call", "c": "call", "put": "put", "puts": "put", "p": "put"}
_CHOICES = {
    "decimal": {".": "point", ",": "comma"},
    "date_order": {"day-first": "day-first", "month-first": "month-first"},
}


@dataclass(frozen=True, kw_only=True)
class TableFormat:
    """Answers for files that are ambiguous. Each is also a command-line option, such as `--date-order`."""

    sheet: str | None = None
    decimal: str | None = None  # "point" or "comma"
    date_order: str | None = None  # "day-first" or "month-first"
    percent: Collection[str] = ()  # columns in which 35 means 35%
    fraction: Collection[str] = ()  # columns in which 0.35 means 35%

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                spelled = choices.get(value, value) if isinstance(value, str) else value
                object.__setattr__(self, name, checks.one_of(name, spelled, choices.values()))
        for name in ("percent", "fraction"):
            value = getattr(self, name)
            object.__setattr__(self, name, (value,) if isinstance(value, str) else tuple(value or ()))
        if both := set(self.percent) & set(self.fraction):
            raise InvalidArgument(f"percent and fraction both name the column {both.pop()}")

    def without_sheet(self) -> "TableFormat":
        """The same answers for a second file."""
        return replace(self, sheet=None)


def read_table(
    path: str | os.PathLike[str],
    columns: Columns,
    form: TableFormat | None = None,
    content: bytes | None = None,
) -> "Table":
    """The table in a file. `columns` maps each name that the caller knows to its other headings.

    Headings match whatever their case, spacing, punctuation or bracketed unit. Unknown columns are ignored.
    `content` is the file's bytes, where the caller has read them already.
    """
    form = form or TableFormat()
    file = as_path("path", path)
    return Table(file, find_layout(file, content or read_content(file), columns, form.sheet), form)


class Table:
    """Columns by name, one entry a row. `lines[row]` is a row's line in the file; `faults[row]` its fault."""

    def __init__(self, path: Path, layout: Layout, form: TableFormat) -> None:
        self.path, self._layout, self._form = path, layout, form
        self.lines = [line for line, _ in layout.rows]
        self.faults: dict[int, str] = {}
        for row, (_, cells) in enumerate(layout.rows):
            if layout.separator and any(cells[len(layout.header) :]):
                self.faults[row] = f"has {len(cells)} fields, but the header has {len(layout.header)}"

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self._layout.places

    def require(self, *names: str) -> None:
        """Refuse a file that lacks one of these columns. "a or b" asks for either."""
        for name in names:
            if not any(choice in self for choice in name.split(" or ")):
                header = ", ".join(str(cell) for cell in self._layout.header if cell)
                raise InvalidArgument(f"{self.path} needs a column {name}; its header has {header}")

    def refuse_faults(self) -> None:
        """Raise if some cell read so far was unreadable."""
        if self.faults:
            row, others = min(self.faults), len(self.faults) - 1
            more = f" (and {others} more rows have faults)" if others else ""
            raise InvalidArgument(f"{self.path}, line {self.lines[row]}: {self.faults[row]}{more}")

    def cells(self, name: str) -> list[Cell]:
        """A column as it stands. A column that the file lacks is blank."""
        place = self._layout.places.get(name)
        return ["" if place is None or place >= len(row) else row[place] for _, row in self._layout.rows]

    def parsed(
        self, name: str, parse: Callable[[Cell], T | None], wanted: str, optional: bool
    ) -> list[T | None]:
        """A column through `parse`, whose None is a fault, except for a blank in an `optional` column."""
        values = []
        for row, cell in enumerate(self.cells(name)):
            values.append(None if cell == "" else parse(cell))
            if values[-1] is None and (cell != "" or not optional):
                fault = "is empty" if cell == "" else f"{str(cell)[:40]!r} is not {wanted}"
                self.faults.setdefault(row, f"{name} {fault}")
        return values

    def words(self, name: str, meanings: Mapping[str, T], *, optional: bool = False) -> list[T | None]:
        """A column of keywords in any case, each replaced by its entry in `meanings`."""
        wanted = " or ".join(dict.fromkeys(map(str, meanings.values())))
        return self.parsed(name, lambda cell: meanings.get(str(cell).lower().rstrip(".")), wanted, optional)

    def numbers(self, name: str, *, optional: bool = False) -> Floats:
        """A column of finite numbers, with NaN where there is none. "5%" is 0.05."""
        values = self.parsed(name, functools.partial(self._number, name), "a number", optional)
        return np.array(values, dtype=float) / (100 if self._is_in(name, "cents", "cent") else 1)

    def fractions(self, name: str, plain: float, percent: float, *, optional: bool = False) -> Floats:
        """A column such as a volatility or a rate, which may be in percent without saying so.

        Unmarked, it is plain if no size exceeds `plain`, and in percent if all exceed `percent`.
        """
        values = self.numbers(name, optional=optional)
        marked = np.array([isinstance(cell, Percentage) or "%" in str(cell) for cell in self.cells(name)])
        sizes = np.abs(values[~marked & (np.nan_to_num(values) != 0)])
        if name in self._form.fraction or sizes.size == 0:
            return values
        if name in self._form.percent or self._is_in(name, "%", "pct", "percent") or sizes.min() > percent:
            return np.where(marked, values, values / 100)
        if sizes.max() <= plain:
            return values
        line = self.lines[np.flatnonzero(np.abs(values) == sizes.max())[0]]
        raise InvalidArgument(
            f"{self.path}, line {line}: {name} {sizes.max():g} could be in percent or a plain fraction; "
            f"say which with --percent {name} or --fraction {name}"
        )

    def dates(self, name: str, *, optional: bool = False) -> list[datetime.date | None]:
        return self.parsed(name, functools.partial(self._date, name), "a date", optional)

    def times(self, name: str, *, optional: bool = False) -> list[datetime.date | float | None]:
        """A column in which each cell is a date, or else years: 0.25, 3M, or 3 under a heading in months."""
        a_year = next((count for unit, count in PERIODS_A_YEAR.items() if self._is_in(name, unit)), 1)

        def parse(cell: Cell) -> datetime.date | float | None:
            if (time := self._date(name, cell) or tenor(cell)) is not None:
                return time
            return None if (number := self._number(name, cell)) is None else number / a_year

        return self.parsed(name, parse, "a date or a number of years", optional)

    def _is_in(self, name: str, *units: str) -> bool:
        return not self._layout.units.get(name, set()).isdisjoint(units)

    def _number(self, name: str, cell: Cell) -> float | None:
        return self._choose("decimal", number_readings, name, cell)

    def _date(self, name: str, cell: Cell) -> datetime.date | None:
        return self._choose("date_order", date_readings, name, cell)

    def _choose(self, option: str, read: Callable[[Cell], dict[str, T]], name: str, cell: Cell) -> T | None:
        """The cell's one reading, or the one that the option or the rest of the file points to."""
        readings = {_CHOICES[option][way]: value for way, value in read(cell).items()}
        if (stated := getattr(self._form, option)) is not None:
            return readings.get(stated)
        if len(set(readings.values())) <= 1:
            return next(iter(readings.values()), None)
        if len(shown := self._shown[option]) == 1:
            return readings[next(iter(shown))]
        line = self.lines[self.cells(name).index(cell)]
        ways = " or ".join(f"{value} (--{option.replace('_', '-')} {way})" for way, value in readings.items())
        raise InvalidArgument(f"{self.path}, line {line}: {name} {cell!r} is ambiguous; it could be {ways}")

    @functools.cached_property
    def _shown(self) -> dict[str, set[str]]:
        """For each option, the choices that cells with only one reading show the file to have made."""
        cells = {cell for name in self._layout.places for cell in self.cells(name)}
        readers: dict[str, Any] = {"decimal": number_readings, "date_order": date_readings}
        shown = {
            option: {_CHOICES[option][way] for ways in map(read, cells) if len(ways) == 1 for way in ways}
            for option, read in readers.items()
        }
        if not shown["decimal"] and self._layout.separator == ",":
            shown["decimal"] = {"point"}
        return shown
