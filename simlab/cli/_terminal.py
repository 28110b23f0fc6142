"""Tables and closing lines on the terminal. Nothing that a user wrote is read as markup."""

import sys
import textwrap

import pandas as pd
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from simlab.lab.results.presentation import Presentation
from simlab.printable import printable
from simlab.reporting.tables import WIDTH, aligned, as_text, counted

_ROWS = 12
_LEAST_WRAPPED = 24  # columns
_TROUBLE = ("fail", "inconclusive")
_STYLES = {"pass": "green", "fail": "bold red", "inconclusive": "yellow", None: ""}


def say(text: str, style: str = "") -> None:
    Console().print(Text(printable(text), style), soft_wrap=True)


def show_table(table: pd.DataFrame, rows: int | None = _ROWS) -> None:
    """Columns that there is no room for are left out, unless all `rows` (None) are wanted in a log."""
    console = Console()
    width = min(console.width, WIDTH) if console.is_terminal else WIDTH if rows else sys.maxsize
    everything = list(zip(*as_text(table.iloc[:rows]), strict=True))
    columns = _fitting(everything, width)
    heading, *lines = aligned(list(zip(*columns, strict=True)))
    indent = " " * min(cell_len(heading) - cell_len(columns[-1][0]), width - _LEAST_WRAPPED)
    width = min(width, max(WIDTH, len(indent) + _LEAST_WRAPPED))
    console.out(heading, style="underline", highlight=False)
    for line in lines:
        console.out(textwrap.fill(line, width, subsequent_indent=indent), highlight=False)
    # A column that never varies may still say which cell of a sweep the rows are of.
    skipped = [column for column in everything[: everything.index(columns[-1])] if column not in columns]
    if shared := [f"{column[0]} {column[1]}" for column in skipped if _is_constant(column) and column[1]]:
        console.out(textwrap.fill(f"In these rows: {', '.join(shared)}", width), highlight=False)
    hidden = len(everything) - len(columns) - len(shared)
    left_out = ((len(table) - len(lines), "more row"), (hidden, "more column"))
    if more := [counted(number, what) for number, what in left_out if number]:
        say(f"... and {' and '.join(more)}", "dim")


def _is_constant(column: tuple[str, ...]) -> bool:
    return len(column) > 2 and len(set(column[1:])) == 1


def _fitting(columns: list[tuple[str, ...]], width: int) -> list[tuple[str, ...]]:
    """Blank columns go first, then those that never vary, then those on the right. A last message wraps."""

    def worth(column: tuple[str, ...]) -> int:
        if column is columns[-1] and max(map(len, column)) > _LEAST_WRAPPED:
            return 3
        return 0 if not any(column[1:]) else 1 if _is_constant(column) else 2

    *others, last = (max(map(cell_len, column)) for column in columns)
    if not others or sum(others) + 2 * len(others) + min(last, _LEAST_WRAPPED) <= width:
        return columns
    least = min(reversed(columns), key=worth)
    return _fitting([column for column in columns if column is not least], width)


def show_results(results: list[Presentation], notes: list[str]) -> None:
    """One result's first table, or only what went wrong in several; then a line for each."""
    for result in results:
        for heading, table in result.tables[:1] if len(results) == 1 or result.verdict in _TROUBLE else ():
            say(f"{result.report.parent.name}: {heading}", "bold")
            show_table(table)
            say("")
        for fault in result.faults:
            say(f"{result.report.parent.name}: {fault}", "yellow")
    for result, note in zip(results, notes, strict=True):
        verdict = Text(f"{result.verdict or 'done':<12}", _STYLES[result.verdict])
        Console().print(verdict, Text(printable(f"{result.report}  {result.summary}{note}")), soft_wrap=True)
    if troubled := [result for result in results if result.verdict in _TROUBLE]:
        say(f"Next: open {troubled[0].report.with_suffix('.html')}, which starts with what went wrong.")
