"""Tables as text and as CSV, in which what a user wrote stays text."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich.cells import cell_len, chop_cells

from simlab.printable import printable

WIDTH = 100  # columns of a terminal
_NUMBER = re.compile(r"|[+-]?(\d+\.?\d*(e[+-]?\d+)?|inf)")
# A spreadsheet that expects another separator also starts a cell after a semicolon, a tab or a line break.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@])|^(?=[\t\r])')


def as_csv(table: pd.DataFrame) -> bytes:
    """Every CSV file that we write. An apostrophe keeps as text what a spreadsheet would run as a formula."""
    texts = table.select_dtypes(exclude=["number", "bool", "datetime"])
    table = table.copy()
    for name, column in texts.items():
        table[name] = column.map({value: _inert(value) for value in column.unique()})
    header = [_inert(str(name)) for name in table.columns]
    # Python quotes only the line breaks that end its rows. So it writes both, and rows then lose the first.
    pieces = table.to_csv(index=False, header=header, float_format="%.12g", lineterminator="\r\n").split('"')
    pieces[::2] = [unquoted.replace("\r\n", "\n") for unquoted in pieces[::2]]
    text = '"'.join(pieces)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")  # Excel needs the mark


def _inert(value: Any) -> Any:
    return _FORMULA.sub("'", value.replace("\0", " ")) if isinstance(value, str) else value


def as_text(table: pd.DataFrame) -> list[list[str]]:
    """The heading and the rows. An index is shown unless it only counts the rows."""
    if any(table.index.names) or not pd.api.types.is_integer_dtype(table.index):
        unnamed = [name or " " * (level + 1) for level, name in enumerate(table.index.names)]
        table = table.rename_axis(unnamed).reset_index(allow_duplicates=True)
    heading = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in table.columns]
    return [list(map(shown_as, row)) for row in (heading, *table.itertuples(index=False, name=None))]


def shown_as(value: Any) -> str:
    if isinstance(value, float | np.floating):
        whole = 1e6 <= abs(float(value)) < 1e15 and float(value).is_integer()
        return "" if np.isnan(value) else f"{value:.0f}" if whole else f"{value:.6g}"
    return printable("" if value is None else value)


def numeric_columns(rows: Sequence[Sequence[str]]) -> list[bool]:
    """Which columns hold only numbers and blanks, under the heading."""
    return [all(map(_NUMBER.fullmatch, column[1:])) for column in zip(*rows, strict=True)]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The heading and the rows as lines for a terminal, with numbers to the right."""
    columns = []
    for column, is_number in zip(zip(*rows, strict=True), numeric_columns(rows), strict=True):
        width = max(map(cell_len, column))
        gaps = (" " * (width - cell_len(text)) for text in column)
        columns.append(
            [gap + text if is_number else text + gap for text, gap in zip(column, gaps, strict=True)]
        )
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def wrapped(text: object) -> list[str]:
    """Lines that fit a terminal, where an East Asian letter takes two columns."""
    lines = textwrap.wrap(printable(text), WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return [piece for line in lines for piece in chop_cells(line, WIDTH)]


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
