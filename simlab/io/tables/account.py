"""Telling the user how a table was understood, and what was left out of it."""

import itertools
from collections.abc import Iterable, Sequence

from simlab.io.tables.cells import as_text
from simlab.io.tables.layout import listed
from simlab.io.tables.table import Table

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_QUOTED = 3  # lines whose text is shown, for each cause


def reading(table: Table) -> list[str]:
    """Where the table is, and what each of its columns was taken for."""
    layout, rows = table.layout, len(set(table.lines))
    entries = f" with {len(table):,} entries" if len(table) > rows else ""
    split = f", split at {_SEPARATORS[layout.separator]}" if layout.separator else ""
    used = {table.places[name][0] for name in table.read if name in table.places}
    unused = listed([heading for place, heading in enumerate(layout.header) if place not in used])
    in_order = sorted(table.read, key=lambda name: table.places.get(name, [len(layout.header)]))
    where = f"{table.path.name}: {counted(rows, 'row')}{entries} under the header on {layout.origin}{split}."
    read = "; ".join(_column(table, name) for name in in_order)
    lines = [where, f"Read: {read}."]
    return [*lines, f"Not read: {unused}."] if unused else lines


def notes(table: Table) -> list[str]:
    """Every line that is not a row of the table, and what had to be assumed."""
    found, name = [], table.path.name
    for why in dict.fromkeys(skipped.why for skipped in table.layout.skipped):
        lines = [skipped for skipped in table.layout.skipped if skipped.why == why]
        texts = ", ".join(repr(listed(skipped.cells, 8)) for skipped in lines[:_QUOTED])
        numbers = line_numbers(skipped.line for skipped in lines)
        more = ", ..." if len(lines) > _QUOTED else ""
        found.append(f"{name}: {counted(len(lines), 'line')} left out {why} ({numbers}): {texts}{more}.")
    for sheet in table.layout.other_sheets:
        way = table.columns.answer("sheet", sheet)
        found.append(f"{name}: sheet {sheet} also seems to hold a table, and was not read ({way}).")
    return found + list(dict.fromkeys(table.notes))


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def rows_at(lines: Sequence[int]) -> str:
    """Such as "4 rows (lines 2-4, 9)"."""
    return f"{counted(len(lines), 'row')} ({line_numbers(lines, 5)})"


def line_numbers(lines: Iterable[int], most: int = 20) -> str:
    """Such as "lines 2-4, 9"."""
    ordered = sorted(set(lines))
    runs = [list(run) for _, run in itertools.groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    texts = [f"{run[0][1]}" if len(run) == 1 else f"{run[0][1]}-{run[-1][1]}" for run in runs]
    more = f" and others up to {ordered[-1]}" if len(texts) > most else ""
    noun = "lines" if len(ordered) > 1 else "line"
    return f"{noun} {', '.join(texts[:most])}{more}"


def _column(table: Table, name: str) -> str:
    text = name
    if name in table.places and (heading := table.heading(name)).lower() != name:
        text += f" from {heading!r}" if heading else f" from column {table.places[name][0] + 1}"
    if name in table.constants:
        text += f" = {as_text(table.constants[name])}"
        if name in table.places:
            text += " where blank"
    return f"{text} ({table.read[name]})" if table.read[name] else text
