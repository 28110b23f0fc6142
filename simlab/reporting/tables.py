"""Tables as text and as CSV, in which what a user wrote stays text."""

import re
from typing import Any

import numpy as np
import pandas as pd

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


def printable(text: object) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text)).strip()


def as_text(table: pd.DataFrame) -> list[list[str]]:
    """The heading and the rows. An index is shown unless it only counts the rows."""
    if any(table.index.names) or not pd.api.types.is_integer_dtype(table.index):
        unnamed = [name or " " * (level + 1) for level, name in enumerate(table.index.names)]
        table = table.rename_axis(unnamed).reset_index(allow_duplicates=True)
    heading = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in table.columns]
    return [list(map(_shown, row)) for row in (heading, *table.itertuples(index=False, name=None))]


def _shown(value: Any) -> str:
    if isinstance(value, float | np.floating):
        whole = 1e6 <= abs(float(value)) < 1e15 and float(value).is_integer()
        return "" if np.isnan(value) else f"{value:.0f}" if whole else f"{value:.6g}"
    return printable("" if value is None else value)
