"""One reader for CSV and Excel tables, as people save them.

    table = read_table(path, Columns({"strike": ["k"], "price": ["premium"], "expiry": []}))
    table.require("strike", "price")
    strikes = table.numbers("strike")
    table.refuse_faults()       # or drop the rows in `table.faults`, and list them

Encodings, separators, title rows, footers, empty rows and the spelling of headings, numbers and dates make
no difference to the result. A *file* that can be read in two ways raises `InvalidArgument`, naming the field
of `TableFormat` that settles it, spelled as the command-line option. A *cell* that cannot be read gives NaN
or None, and its row enters `faults` with the reason. Afterwards `account.py` tells the user what was done.
"""

import datetime
import functools
import os
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from simlab.io.files import as_path
from simlab.io.tables.cells import (
    PERIODS_A_YEAR,
    Cell,
    Uncomputed,
    as_text,
    date_readings,
    is_percentage,
    number_readings,
    tenor,
)
from simlab.io.tables.format import CHOICES, TableFormat
from simlab.io.tables.headings import Columns, find, key
from simlab.io.tables.layout import Block, Layout, Skipped, at, find_layout, listed
from simlab.io.tables.rows import read_content

T = TypeVar("T")
Time = datetime.date | float  # or years

_READERS: dict[str, Any] = {"decimal": number_readings, "date_order": date_readings}


def read_table(
    path: str | os.PathLike[str],
    columns: Columns,
    form: TableFormat | None = None,
    content: bytes | None = None,
    reshape: Callable[[Layout, dict[str, list[int]]], Sequence[Block]] = lambda layout, places: (),
) -> "Table":
    """The table in a file. Headings match whatever their case, spacing, punctuation or bracketed unit.

    `content` is the file's bytes, where the caller has read them already. `reshape` gives the blocks of a
    table that has several records a row, from its layout and the places of its known columns.
    """
    form, file = form or TableFormat(), as_path("path", path)
    chosen = {columns.name_in("column", name): heading for name, heading in form.column}
    layout = find_layout(file, content or read_content(file), columns, chosen, form.answer("sheet"))
    for heading in dict(form.where):
        layout = layout.only(file, heading, [value for name, value in form.where if name == heading])
    if blocks := reshape(layout, columns.places(layout.header, chosen)):
        layout = layout.stacked(blocks)
    if not layout.rows:
        raise InvalidArgument(f"{file} has a header on {layout.origin} but no values under it")
    table = Table(file, layout, columns, chosen, form)
    table.notes += [block.note for block in blocks if block.note]
    return table


class Table:
    """Columns by name, one entry a row. `lines[row]` is a row's line in the file; `faults[row]` its fault."""

    def __init__(
        self, path: Path, layout: Layout, columns: Columns, chosen: Mapping[str, Cell], form: TableFormat
    ) -> None:
        self.path, self.layout, self.columns, self.form = path, layout, columns, form
        self.chosen = dict(chosen)
        self.places = columns.places(layout.header, chosen)
        self.constants = {columns.name_in("constant", name): value for name, value in form.constant}
        scales = {columns.name_in("scale", name): value for name, value in form.scale}
        self.units = {name: str(word) for name, word in scales.items() if word in columns.units.get(name, ())}
        self.scales = {
            name: _factor(value, columns.units.get(name, ()))
            for name, value in scales.items()
            if name not in self.units
        }
        self._shared_scales: dict[str, Sequence[str]] = {}
        self.lines = [line for line, _ in layout.rows]
        self.read: dict[str, str] = {}  # the columns in use, each with its unit if that is not plain
        self.guessed: set[str] = set()  # the columns taken as plain fractions for their size alone
        self.notes: list[str] = []  # what had to be assumed
        self.faults: dict[int, str] = {}
        for row, (_, cells) in enumerate(layout.rows):
            if layout.separator and any(cells[len(layout.header) :]):
                self.faults[row] = f"has {len(cells)} fields, but the header has {len(layout.header)}"
        self._check_options()

    def _check_options(self) -> None:
        for name, heading in self.chosen.items():
            if heading != "" and name not in self.places:
                found = listed(self.layout.header)
                raise InvalidArgument(f"--column names {as_text(heading)!r}, but {self.path} has {found}")
        for name in self.constants:
            if name in self.places and "" not in self.under(self.places[name][0]):
                raise InvalidArgument(
                    f"--constant fills blanks, and {self.path} has none in its column {name}; "
                    f"to replace that column, add {self.option('column', name, '')}"
                )

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.places or name in self.constants

    def option(self, option: str, name: str, value: object) -> str:
        """An option for this table, as the user would type it."""
        text = f"{self.columns.prefix}{name}={value}"
        return f"--{option} {shlex.quote(text)}"

    def heading(self, name: str) -> str:
        return as_text(self.layout.header[self.places[name][0]]) if name in self.places else ""

    def assign(self, name: str, heading: Cell | None) -> None:
        """Read a heading as `name`, like `--column`. None takes that back."""
        if heading is None:
            del self.chosen[name]
        else:
            self.chosen[name] = heading
        self.places = self.columns.places(self.layout.header, self.chosen)

    def share_scale(self, name: str, *others: str) -> None:
        """These columns are in one unit, so a `--scale` for `name` is theirs too."""
        self._shared_scales[name] = others
        if name in self.scales:
            self.scales = dict.fromkeys(others, self.scales[name]) | self.scales

    def is_free(self, heading: Cell) -> bool:
        """Whether the table has this heading, and no column has taken it."""
        taken = {place for places in self.places.values() for place in places}
        return any(place not in taken for place in find(self.layout.header, heading))

    def require(self, *names: str, hints: Mapping[str, str] | None = None) -> None:
        """Refuse a file that lacks some of these columns, naming all of them. "a or b" asks for either."""
        missing = [name for name in names if not any(choice in self for choice in name.split(" or "))]
        if missing:
            ways = ((hints or {}).get(name) or self._ways_to_supply(name) for name in missing)
            needs = "; and ".join(f"a column {name} ({way})" for name, way in zip(missing, ways, strict=True))
            naming = " or ".join(self.option("column", name, "HEADING") for name in missing[0].split(" or "))
            raise InvalidArgument(
                f"{self.path} needs {needs}. Its header has {listed(self.layout.header)}; if one of those is "
                f"meant, give {naming}"
            )

    def _ways_to_supply(self, names: str) -> str:
        return "or " + " or ".join(self.option("constant", name, "VALUE") for name in names.split(" or "))

    def refuse_faults(self) -> None:
        """Raise if some cell read so far was unreadable."""
        if self.faults:
            row, others = min(self.faults), len(self.faults) - 1
            more = f" (and {others} more rows have faults)" if others else ""
            raise InvalidArgument(f"{self.path}, line {self.lines[row]}: {self.faults[row]}{more}")

    def refuse_idle_options(self) -> None:
        """Call it last. An option that changes nothing was meant to change something."""
        given = {"column": self.form.column, "constant": self.form.constant, "scale": self.form.scale}
        for option, pairs in given.items():
            for spelled, value in dict(pairs).items():
                name = self.columns.name_in(option, spelled)
                sharing = self._shared_scales.get(name, ()) if option == "scale" else ()
                if value != "" and self.read.keys().isdisjoint([name, *sharing]):
                    raise InvalidArgument(
                        f"{self.option(option, spelled, as_text(value))} has no effect: {name} is not used "
                        f"for {self.path}, which is read by its {', '.join(self.read)}"
                    )

    def leave_out(self, rows: Mapping[int, str]) -> None:
        """Make these rows no part of the table, each for its reason. The others are numbered anew."""
        kept = {row: new for new, row in enumerate(row for row in range(len(self)) if row not in rows)}
        old = self.layout.rows
        written = self.layout.unstacked or dict(old)
        whys = {self.lines[row]: why for row, why in rows.items()}
        skipped = [Skipped(line, why, written[line]) for line, why in whys.items()]
        self.layout = replace(
            self.layout, rows=[old[row] for row in kept], skipped=[*self.layout.skipped, *skipped]
        )
        self.faults = {kept[row]: fault for row, fault in self.faults.items() if row in kept}
        self.lines = [self.lines[row] for row in kept]

    def under(self, place: int) -> list[Cell]:
        return [at(row, place) for _, row in self.layout.rows]

    def peek(self, name: str) -> list[Cell]:
        """A column as it stands, without counting it as read. A column that the file lacks is blank."""
        constant = self.constants.get(name, "")
        cells = self.under(self.places[name][0]) if name in self.places else [""] * len(self)
        return [constant if cell == "" else cell for cell in cells]

    def cells(self, name: str) -> list[Cell]:
        """The same, for use."""
        if name in self and name not in self.read:
            self.read[name] = ""
            self._weigh_rivals(name)
        return self.peek(name)

    def _weigh_rivals(self, name: str) -> None:
        """Several headings may fit one column."""
        header, (best, *others) = self.layout.header, self.places.get(name, [0])
        for place in (place for place in others if self.under(place) != self.under(best)):
            if key(header[place]) == key(header[best]):
                ways = " or ".join(self.option("column", name, f"#{found + 1}") for found in (best, place))
                raise InvalidArgument(f"{self.path} has two columns headed {header[best]!r}: give {ways}")
            way = self.option("column", name, header[place])
            self.notes.append(f"{name} is read from {header[best]!r}, not from {header[place]!r} ({way}).")

    def parsed(
        self, name: str, parse: Callable[[Cell], T | None], wanted: str, optional: bool
    ) -> list[T | None]:
        """A column through `parse`, whose None is a fault, except for a blank in an `optional` column."""
        values, parse_once = [], functools.lru_cache(maxsize=None, typed=True)(parse)
        for row, cell in enumerate(self.cells(name)):
            values.append(None if cell == "" or isinstance(cell, Uncomputed) else parse_once(cell))
            if values[-1] is None and (cell != "" or not optional):
                self.faults.setdefault(row, unreadable(name, cell, wanted))
        return values

    def texts(self, name: str) -> list[str]:
        return [text or "" for text in self.parsed(name, as_text, "text", optional=True)]

    def words(self, name: str, meanings: Mapping[str, T], *, optional: bool = False) -> list[T | None]:
        """A column of keywords in any case, each replaced by its entry in `meanings`."""
        wanted = " or ".join(dict.fromkeys(map(str, meanings.values())))
        return self.parsed(
            name,
            lambda cell: meanings.get(as_text(cell).lower().removesuffix(".0").rstrip(".")),
            wanted,
            optional,
        )

    def numbers(self, name: str, *, optional: bool = False) -> Floats:
        """A column of finite numbers, with NaN where there is none. "5%" is 0.05."""
        values = self.parsed(name, functools.partial(self.number, name), "a number", optional)
        return np.array(values, dtype=float)

    def fractions(self, name: str, plain: float, percent: float, *, optional: bool = False) -> Floats:
        """A column such as a volatility or a rate, which may be in percent without saying so.

        Unmarked, it is plain if no size exceeds `plain`, and in percent if all exceed `percent`.
        """
        values = self.numbers(name, optional=optional)
        marked = np.array(list(map(is_percentage, self.cells(name))))
        sizes = np.abs(values[~marked & (np.nan_to_num(values) != 0)])
        if sizes.size == 0 or name in self.scales:
            return values
        if not self._names(self.form.fraction, name):
            if self.is_said_to_be_percent(name) or self.is_in(name, "%", "pct", "percent"):
                percent = 0
            if sizes.min() > percent:
                self.read[name] = "in percent"
                return np.where(marked, values, values / 100)
            if sizes.max() > plain:
                line = self.lines[np.flatnonzero(np.abs(values) == sizes.max())[0]]
                raise InvalidArgument(
                    f"{self.path}, line {line}: {name} {sizes.max():g} could be in percent or a plain "
                    f"fraction; say which with --percent {name} or --fraction {name}"
                )
            self.guessed.add(name)
        self.read[name] = f"{sizes.max():g} is {100 * sizes.max():.6g}%"
        return values

    def dates(self, name: str, *, optional: bool = False) -> list[datetime.date | None]:
        return self.parsed(name, functools.partial(self._choose, "date_order", name), "a date", optional)

    def times(self, name: str, *, optional: bool = False) -> list[Time | None]:
        return self.parsed(name, functools.partial(self.time, name), "a date or a number of years", optional)

    def entries(self, name: str, cell: Cell, parse: Callable[[str, Cell], T | None]) -> list[T] | None:
        """The values in a cell that may hold several, such as "0.25 0.5". `parse` is `number` or `time`."""
        if isinstance(cell, Uncomputed):
            return None
        parts: list[Cell] = [cell]
        if isinstance(cell, str):
            comma = ", " if self._has_decimal_commas else ","
            parts = [*filter(None, re.split(rf"{comma}|[;|]| (?![a-zA-Z%])", cell.strip("[]")))]
        values: list[Any] = [parse(name, part) for part in parts]
        return None if None in values else values

    @property
    def _has_decimal_commas(self) -> bool:
        is_shown = self._shown["decimal"] == {"comma"} and self.layout.separator not in (",", None)
        return self.form.answer("decimal") == "comma" if self.form.decimal else is_shown

    def number(self, name: str, cell: Cell) -> float | None:
        return self._scaled(name, cell, {"cents": 100, "cent": 100})

    def time(self, name: str, cell: Cell) -> Time | None:
        """A date, or else years: 0.25, 3M, or 3 under a heading in months."""
        time = self._choose("date_order", name, cell) or tenor(cell)
        return self._scaled(name, cell, PERIODS_A_YEAR) if time is None else time

    def is_said_to_be_percent(self, name: str) -> bool:
        """By `--percent`."""
        return self._names(self.form.percent, name)

    def is_in(self, name: str, *units: str) -> bool:
        """Whether a column's heading, or a row of units under it, has one of these words."""
        return name in self.places and not self._unit_words[self.places[name][0]].isdisjoint(units)

    def _scaled(self, name: str, cell: Cell, units: Mapping[str, float]) -> float | None:
        """By `--scale`, or else by the heading's unit. `units` has how many of each make one."""
        if (number := self._choose("decimal", name, cell)) is None:
            return None
        if (factor := self.scales.get(name)) is not None:
            self.read[name] = f"times {factor:g}"
            return number * factor if factor > 1 else number / (1 / factor)  # 2250 thousandths are just 2.25
        if unit := next((unit for unit in units if self.is_in(name, unit)), None):
            self.read[name] = f"in {unit}"
        return number / units[unit] if unit else number

    def _names(self, spellings: Any, name: str) -> bool:
        found = {self.columns.names.get(key(spelled), key(spelled)) for spelled in spellings}
        return name in found or key(self.heading(name)) in found - {""}

    @functools.cached_property
    def _unit_words(self) -> list[set[str]]:
        labels = (f"{cell} {at(self.layout.units, place)}" for place, cell in enumerate(self.layout.header))
        return [set(re.findall(r"[a-z]+|%", label.lower())) for label in labels]

    def _choose(self, option: str, name: str, cell: Cell) -> Any:
        """The cell's one reading, or the one that the option or the rest of the file points to."""
        readings = {CHOICES[option][way]: value for way, value in _READERS[option](cell).items()}
        if (stated := self.form.answer(option)) is not None:
            if self.columns.prefix and readings and stated not in readings:  # it was the first file's answer
                way = self.columns.answer(option, next(iter(readings)))
                raise InvalidArgument(f"{self.path}: {name} {cell!r} does not fit {stated}. Give {way}")
            return readings.get(stated)
        if len(set(readings.values())) <= 1:
            return next(iter(readings.values()), None)
        if len(shown := self._shown[option]) == 1:
            return readings[next(iter(shown))]
        line = self.lines[[str(cell) in str(found) for found in self.peek(name)].index(True)]
        ways = " or ".join(f"{value} ({self.columns.answer(option, way)})" for way, value in readings.items())
        raise InvalidArgument(f"{self.path}, line {line}: {name} {cell!r} is ambiguous; it could be {ways}")

    @functools.cached_property
    def _shown(self) -> dict[str, set[str]]:
        """For each option, the choices that cells with only one reading show the file to have made."""
        cells = {cell for places in self.places.values() for cell in self.under(places[0])}
        cells |= {part for cell in cells if isinstance(cell, str) for part in re.split("[;|]", cell)}
        shown = {
            option: {CHOICES[option][way] for ways in map(read, cells) if len(ways) == 1 for way in ways}
            for option, read in _READERS.items()
        }
        if not shown["decimal"] and self.layout.separator == ",":
            shown["decimal"] = {"point"}
        return shown


def unreadable(name: str, cell: Cell, wanted: str) -> str:
    if isinstance(cell, Uncomputed):
        remedy = "open the workbook in a spreadsheet program, and save it"
        return f"{name} is a formula with no stored value: {remedy}"
    return f"{name} is empty" if cell == "" else f"{name} {as_text(cell)[:40]!r} is not {wanted}"


def _factor(value: Cell, other_units: Sequence[str]) -> float:
    if value in PERIODS_A_YEAR:
        return 1 / PERIODS_A_YEAR[str(value)]
    if not isinstance(value, float) or value == 0:
        units = ", ".join(other_units or PERIODS_A_YEAR)
        raise InvalidArgument(f"--scale needs a number other than 0, or one of {units}; got {value!r}")
    return value
