"""Finding the table in a file. Each line that has text is the header, a row, or named as left out."""

import fnmatch
import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from analytic.errors import InvalidArgument
from simlab.io.tables.cells import Cell, Rows, as_text, number_readings
from simlab.io.tables.headings import Columns, find, key
from simlab.io.tables.rows import is_workbook, readings

_HEADER_WITHIN = 100  # lines
_RIVAL = 2 / 3  # a line that names this share of the header's columns heads a table too
_FOOTER_WORDS = r"\W*(?:(?:grand |sub-?)?totals?|sum|average|mean|source|notes?|end of)\b"
_FOOTER = re.compile(rf"#(?![A-Z/0]+[!?]?$)|```|(?i:{_FOOTER_WORDS})")  # #N/A is data gone wrong
_BARE_FOOTER = re.compile(rf"{_FOOTER_WORDS}\W*", re.IGNORECASE)


class Skipped(NamedTuple):
    line: int
    why: str
    cells: list[Cell]


class Block(NamedTuple):
    """The part of each row that holds one record, where a row has several."""

    places: Mapping[Cell, int]  # by the heading to read them under
    fixed: Mapping[Cell, Cell]  # what the block's own headings say of the record
    note: str = ""  # what had to be assumed


@dataclass(frozen=True)
class Layout:
    header: list[Cell]
    units: list[Cell]  # a row of them under the header
    rows: Rows
    skipped: list[Skipped]
    separator: str | None  # None for a workbook
    origin: str  # where the header is
    other_sheets: Sequence[str] = ()  # that seem to hold tables too
    unstacked: Mapping[int, list[Cell]] | None = None  # each line as it was written, if rows were stacked

    @property
    def reshaped(self) -> bool:
        return self.unstacked is not None

    def stacked(self, blocks: Sequence[Block]) -> "Layout":
        """A row for each block of each row, unless it is blank. The other columns are shared."""
        taken = {place for block in blocks for place in block.places.values()}
        shared = [place for place in range(len(self.header)) if place not in taken]
        added = list(dict.fromkeys(name for block in blocks for name in (*block.fixed, *block.places)))
        rows: Rows = []
        skipped = list(self.skipped)
        for line, row in self.rows:
            common, beyond, before = [at(row, place) for place in shared], row[len(self.header) :], len(rows)
            for block in blocks:
                own = {heading: at(row, place) for heading, place in block.places.items()}
                if any(cell != "" for cell in own.values()):
                    cells = {**block.fixed, **own}
                    rows.append((line, [*common, *(cells.get(name, "") for name in added), *beyond]))
            if len(rows) == before:
                skipped.append(Skipped(line, "with no values", row))
        header, units = ([at(row, place) for place in shared] for row in (self.header, self.units))
        return replace(
            self, header=header + added, units=units, rows=rows, skipped=skipped, unstacked=dict(self.rows)
        )

    def across(self, is_label: Callable[[Cell], bool], label: str, value: str) -> list[Block]:
        """A block for each column whose heading is a `label`, such as a tenor, with its `value` beneath."""
        return [
            Block({value: place}, {label: cell}) for place, cell in enumerate(self.header) if is_label(cell)
        ]

    def only(self, path: Path, heading: str, values: Sequence[Cell]) -> "Layout":
        """The rows that have one of `values` under `heading`. A * stands for any text."""
        if not (places := find(self.header, heading)):
            raise InvalidArgument(f"--where names {heading!r}, but {path} has {listed(self.header)}")
        rows, skipped = [], list(self.skipped)
        patterns = [re.sub(r"[?[]", r"[\g<0>]", as_text(value).lower()) for value in values]
        for line, row in self.rows:
            cell = at(row, places[0])
            spellings = [as_text(value).lower() for value in (cell, *number_readings(cell).values())]
            if any(fnmatch.filter(spellings, pattern) for pattern in patterns):
                rows.append((line, row))
            else:
                skipped.append(Skipped(line, "by --where", row))
        if not rows:
            found = listed(list(dict.fromkeys(at(row, places[0]) for _, row in self.rows)))
            raise InvalidArgument(f"--where leaves no row of {path}, whose {heading} is {found}")
        return replace(self, rows=rows, skipped=skipped)


def at(row: Sequence[Cell], place: int) -> Cell:
    return row[place] if place < len(row) else ""


def listed(cells: Sequence[Cell], most: int = 30) -> str:
    texts = [f"{text[:60]}..." if len(text) > 60 else text for text in map(as_text, cells) if text]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def find_layout(
    path: Path, content: bytes, columns: Columns, chosen: Mapping[str, Cell], sheet: str | None
) -> Layout:
    """The table under the row that names most of `columns`, with the headings that the user has `chosen`."""
    ways = readings(path, content, sheet)
    tops = {label: list(itertools.islice(rows, _HEADER_WITHIN)) for label, rows in ways.items()}
    scores = {label: _header_scores(top, columns, chosen) for label, top in tops.items()}
    best = {label: max(found) for label, found in scores.items() if max(found, default=0) > 1}
    if not best:
        raise InvalidArgument(
            f"{path} has no header row: none of its first {_HEADER_WITHIN} lines names two of the columns "
            f"{listed(list(columns.spellings), 16)}. Name them with --column {columns.prefix}NAME=HEADING"
        )
    label = max(best, key=best.__getitem__)
    workbook, start = is_workbook(content), scores[label].index(best[label])
    if workbook and len(rivals := [title for title in best if best[title] == best[label]]) > 1:
        choices = " or ".join(columns.answer("sheet", title) for title in rivals)
        raise InvalidArgument(f"{path} has a table on each of {', '.join(rivals)}: choose one with {choices}")
    rows = [(line, row) for line, row in itertools.chain(tops[label], ways[label]) if _filled(row)]
    first, header = tops[label][start]
    places = columns.places(header, chosen)
    _refuse_second_table(path, rows, first, header, columns, chosen)
    units, body, skipped = _sort_lines(rows, first, header, places, columns)
    if not body:
        raise InvalidArgument(f"{path} has a header on line {first} but no rows of data")
    if not workbook:
        return Layout(header, units, body, skipped, label, f"line {first}")
    others = [title for title in best if title != label]
    return Layout(header, units, body, skipped, None, f"line {first} of sheet {label}", others)


def _header_scores(rows: Rows, columns: Columns, chosen: Mapping[str, Cell]) -> list[float]:
    """The number of columns that each row names. A run of values across counts as more than one."""
    named = {name: heading for name, heading in chosen.items() if not as_text(heading).startswith("#")}
    scores, widest = [], 0
    for _, row in rows:
        width, across = len(_filled(row)), list(map(columns.runs_across, row))
        is_first = width > widest  # a row of numbers under a header is no header
        by_place = columns.places(row, chosen if is_first else named)
        scores.append(len(by_place) + (_score_across(across) if is_first else 0))
        widest = max(widest, width)
    return scores


def _score_across(is_value: list[bool]) -> float:
    """A run of values makes a header with one named column. A lone value only breaks a tie."""
    if (True, True) in itertools.pairwise(is_value):
        return 1.5
    return 0.25 if any(is_value) else 0


def _refuse_second_table(
    path: Path, rows: Rows, first: int, header: list[Cell], columns: Columns, chosen: Mapping[str, Cell]
) -> None:
    """Its rows would be passed over as titles, or read under the wrong headings."""
    least, keys = max(3, _RIVAL * len(columns.places(header, chosen))), list(map(key, _filled(header)))
    for (line, row), (_, below) in itertools.pairwise(rows):
        if _has_digit(row) or not _has_digit(below) or list(map(key, _filled(row))) == keys:
            continue
        if line != first + 1 and len(columns.places(row, {})) >= least:
            one, other = sorted((line, first))
            raise InvalidArgument(f"{path} has tables under line {one} and line {other}: keep one a file")


def _sort_lines(
    rows: Rows, first: int, header: list[Cell], places: Mapping[str, list[int]], columns: Columns
) -> tuple[list[Cell], Rows, list[Skipped]]:
    """The row of units, the rows of data, and the rest."""
    skipped = [Skipped(line, "above the header", row) for line, row in rows if line < first]
    below = [(line, row) for line, row in rows if line > first]
    units: list[Cell] = []
    if below and not _has_digit(below[0][1]):
        line, units = below.pop(0)
        skipped.append(Skipped(line, "as units", units))
    values = {found[0] for name, found in places.items() if name not in columns.labels}
    values |= {place for place, heading in enumerate(header) if columns.runs_across(heading)}
    doubtful = {line for line, row in below if _has_footer_label(row) or _is_prose(row)}
    plain = [row for line, row in below if line not in doubtful]
    needed = {place for place in values if all(at(row, place) != "" for row in plain)}
    body, keys = [], list(map(key, _filled(header)))
    for line, row in below:
        if key(_filled(row)[0]) == keys[0] and list(map(key, _filled(row))) == keys:
            skipped.append(Skipped(line, "as the header again", row))
        elif line in doubtful and (_is_prose(row) or _is_footer(row, values, needed)):
            skipped.append(Skipped(line, "as footers or comments", row))
        else:
            body.append((line, row))
    return units, body, skipped


def _is_prose(row: list[Cell]) -> bool:
    """One cell of words, and not a row that has lost its separators."""
    first, *others = _filled(row)
    if others or not re.search(r"[^\W\d]{3}|[^\W\d]{2} ", text := as_text(first)):
        return False
    return not re.search(r"[,;|]\d", text) and sum(bool(number_readings(word)) for word in text.split()) < 4


def _has_footer_label(row: list[Cell]) -> bool:
    return bool(_FOOTER.match(as_text(_filled(row)[0])))


def _is_footer(row: list[Cell], values: set[int], needed: set[int]) -> bool:
    """Whether its label stands in place of one of the `values`, or it lacks those that all other rows have.

    "Total" need lack only one. "Total return", or any row with a word such as "call" among its values, must
    lack nearly all. Otherwise it is a row, if perhaps one with a fault.
    """
    label = _filled(row)[0]
    blanks = sum(at(row, place) == "" for place in needed)
    has_word = any(as_text(at(row, place)).isalpha() for place in values)
    is_bare = _BARE_FOOTER.fullmatch(as_text(label)) and not has_word
    filled = sum(at(row, place) != "" for place in values)
    return row.index(label) in values or (blanks > 0 and bool(is_bare or filled < 3))


def _filled(row: list[Cell]) -> list[Cell]:
    """A rule such as ---- is as empty as a blank."""
    return [cell for cell in row if not isinstance(cell, str) or cell.strip("-=:_ `")]


def _has_digit(row: list[Cell]) -> bool:
    return any(not isinstance(cell, str) or re.search(r"\d", cell) for cell in row)
