"""Finding the table among a file's rows: its header, its data, and the titles and footers around them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from analytic.errors import InvalidArgument
from simlab.io.tables import rows as files
from simlab.io.tables.rows import Cell, Rows

Columns: TypeAlias = Mapping[str, Sequence[str]]

_HEADER_WITHIN = 100  # lines
_UNIT = re.compile(r"\(.*?\)|\[.*?\]|%|\b(?:in )?(?:pct|percent|usd)$")
_FOOTER = re.compile(
    r"#|```|\W*(?:(?:grand |sub-?)?totals?|sum|average|source|notes?|end of)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class Layout:
    header: list[Cell]
    places: dict[str, int]  # where each known column is
    units: dict[str, set[str]]  # the words in each known column's heading, and in a row of units under it
    rows: Rows
    separator: str | None  # None for a workbook


def find_layout(path: Path, content: bytes, columns: Columns, sheet: str | None) -> Layout:
    """The table under the row that names most of `columns`."""
    names = {_key(spelling): name for name, others in columns.items() for spelling in (name, *others)}
    found = []
    for label, rows in files.readings(path, content, sheet):
        counts = [len({names.get(_key(cell)) for cell in row} - {None}) for _, row in rows[:_HEADER_WITHIN]]
        if max(counts, default=0) >= 2:
            found.append((max(counts), label, rows[counts.index(max(counts)) :]))
    if not found:
        known = ", ".join(list(columns)[:20])
        raise InvalidArgument(f"{path} has no header row: no line names two of the columns {known}")
    most, label, rows = max(found, key=lambda reading: reading[0])
    workbook = files.is_workbook(content)
    if workbook and len(rivals := [title for count, title, _ in found if count == most]) > 1:
        raise InvalidArgument(f"{path} has a table on each of {', '.join(rivals)}: choose one with --sheet")
    return _layout(path, rows, columns, names, None if workbook else label)


def _layout(path: Path, rows: Rows, columns: Columns, names: dict[str, str], separator: str | None) -> Layout:
    header = rows[0][1]
    places = _places(path, header, columns, names)
    has_units = len(rows) > 1 and not any(re.search(r"\d", str(cell)) for cell in rows[1][1])
    units = rows[1][1] if has_units else []
    body = [(line, row) for line, row in rows[1 + has_units :] if row != header and not _is_decoration(row)]
    if not body:
        raise InvalidArgument(f"{path} has a header on line {rows[0][0]} but no rows of data")
    labels = {name: f"{header[place]} {units[place : place + 1]}" for name, place in places.items()}
    words = {name: set(re.findall(r"[a-z]+|%", label.lower())) for name, label in labels.items()}
    return Layout(header, places, words, body, separator)


def _places(path: Path, header: list[Cell], columns: Columns, names: dict[str, str]) -> dict[str, int]:
    """Where several headings fit one column, the earliest of its spellings wins."""
    keys = [_key(cell) for cell in header]
    places = {}
    for name in dict.fromkeys(names[key] for key in keys if key in names):
        best = next(key for key in map(_key, (name, *columns[name])) if key in keys)
        if keys.count(best) > 1:
            raise InvalidArgument(f"{path} has two columns headed {header[keys.index(best)]!r}: remove one")
        places[name] = keys.index(best)
    return places


def _key(heading: Cell) -> str:
    """A heading without its case, spacing, punctuation or unit."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", str(heading).lower().replace("_", " ")))


def _is_decoration(row: list[Cell]) -> bool:
    """An empty row, a rule, a comment, a total or a line of prose."""
    filled = [str(cell) for cell in row if str(cell).strip("-=:_ ")]
    if not filled:
        return True
    is_error_value = re.fullmatch(r"#[A-Z/0]+[!?]?", filled[0])  # such as #N/A, which is data gone wrong
    is_prose = (
        len(filled) == 1 and re.search(r"[^\W\d]{3}", filled[0]) and not re.search(r"[,;|]\d", filled[0])
    )
    return bool(is_prose or (_FOOTER.match(filled[0]) and not is_error_value))
