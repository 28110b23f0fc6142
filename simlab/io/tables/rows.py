"""From a file, however it was saved, to rows of clean cells."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from analytic.errors import InvalidArgument
from simlab.io.files import marked_encoding, read_bytes

# Text files give text. Workbooks also give numbers and dates, which then need no guessing.
Cell: TypeAlias = str | float | datetime.date
Rows: TypeAlias = list[tuple[int, list[Cell]]]  # each row with its line number

_MAX_BYTES, _MAX_CELLS = 100_000_000, 5_000_000
_SEPARATORS = ",;\t|"
_INVISIBLE = re.compile(r"[\x00\x1a\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_DASHES = re.compile(r"[\u2010-\u2015\u2212]")


class Percentage(float):
    """A workbook's number that is shown with a percent sign. Its value is the plain fraction."""


def read_content(path: Path) -> bytes:
    content = read_bytes(path, _MAX_BYTES)
    if not content.strip():
        raise InvalidArgument(f"{path} is empty")
    return content


def decode(content: bytes) -> str:
    """The text of a file, with plain line ends.

    A legacy code page need not be known: every name, number and date that we read is ASCII in all of them.
    """
    encoding = marked_encoding(content)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 3:  # UTF-16 with no mark
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode(encoding or "cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", _INVISIBLE.sub("", text)).replace("\N{NO-BREAK SPACE}", " ")


def readings(path: Path, content: bytes, sheet: str | None) -> Iterator[tuple[str, Rows]]:
    """The ways to see a file as rows: one for each sheet of a workbook, or for each separator of a text."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidArgument(f"{path} is an old .xls or a locked workbook: save it as .xlsx or .csv")
    if is_workbook(content):
        yield from _sheets(path, content, sheet)
        return
    text = decode(content)
    for separator in _SEPARATORS:
        if separator in text:
            yield separator, _split(path, text, separator)


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def _split(path: Path, text: str, separator: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, [_clean(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InvalidArgument(f"{path}, line {reader.line_num}: not a table ({error})") from None


def _sheets(path: Path, content: bytes, wanted: str | None) -> list[tuple[str, Rows]]:
    import openpyxl  # loaded late: most files are text

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    except Exception as error:  # a damaged archive can raise almost anything
        raise InvalidArgument(f"{path} is not a readable .xlsx workbook ({error})") from None
    if wanted is None:
        chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    elif not (chosen := [sheet for sheet in book.worksheets if sheet.title.lower() == wanted.lower()]):
        raise InvalidArgument(f"sheet {wanted!r} is not in {path}, which has {', '.join(book.sheetnames)}")
    for sheet in chosen:
        if sheet.max_row * sheet.max_column > _MAX_CELLS:
            raise InvalidArgument(
                f"{path}: sheet {sheet.title} spans {sheet.dimensions}; save the table as .csv"
            )
        _fill_merged(sheet)
    return [
        (sheet.title, [(line, [_value(cell) for cell in row]) for line, row in enumerate(sheet.rows, 1)])
        for sheet in chosen
    ]


def _fill_merged(sheet: Any) -> None:
    """A value merged down a column, such as one expiry beside its strikes, belongs to each of its rows."""
    for area in list(sheet.merged_cells.ranges):
        sheet.unmerge_cells(area.coord)
        top = sheet.cell(area.min_row, area.min_col)
        for row in range(area.min_row + 1, min(area.max_row, sheet.max_row) + 1):
            sheet.cell(row, area.min_col, top.value).number_format = top.number_format


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, datetime.date):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Percentage(value) if "%" in re.sub(r'".*?"|\\.', "", cell.number_format) else float(value)
    return "" if value is None else _clean(str(value))


def _clean(text: str) -> str:
    if not text.isascii():
        text = _DASHES.sub("-", unicodedata.normalize("NFKC", _INVISIBLE.sub("", text)))
    return " ".join(text.split())
