"""Tables and closing lines on the terminal. Nothing that a user wrote is read as markup."""

import pandas as pd
from rich.console import Console
from rich.text import Text

from simlab.lab.results.presentation import Presentation
from simlab.reporting.tables import as_text, printable

_ROWS = 12
_TROUBLE = ("fail", "inconclusive")
_STYLES = {"pass": "green", "fail": "bold red", "inconclusive": "yellow", None: ""}


def say(text: str, style: str = "") -> None:
    Console().print(Text(printable(text), style), soft_wrap=True)


def show_table(table: pd.DataFrame, rows: int | None = _ROWS) -> None:
    """Columns that a terminal has no room for are left out. The last may run on, as a message does."""
    console = Console()
    heading, *body = as_text(table.iloc[:rows])
    widths = [max(map(len, column)) + 2 for column in zip(heading, *body, strict=True)]
    kept = len(widths)
    while (
        console.is_terminal
        and kept > 1
        and sum(widths[: kept - 1]) + min(widths[kept - 1], 24) > console.width
    ):
        kept -= 1
    lines = ["".join(map(str.ljust, row[:kept], widths)).rstrip() for row in (heading, *body)]
    console.out(lines[0], style="underline", highlight=False)
    console.out("\n".join(lines[1:]), highlight=False)
    left_out = ((len(table) - len(body), "rows"), (len(heading) - kept, "columns"))
    if more := [f"{count:,} more {what}" for count, what in left_out if count]:
        say(f"... and {' and '.join(more)}", "dim")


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
