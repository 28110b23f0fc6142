"""From a file, however it was saved, to rows of clean cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from analytic.errors import InvalidArgument
from simlab.io.files import marked_encoding, read_bytes
from simlab.io.tables.cells import INVISIBLE, Cell, clean

_MAX_BYTES = 100_000_000
_SEPARATORS = ",;\t|"


def read_content(path: Path) -> bytes:
    content = read_bytes(path, _MAX_BYTES)
    if not content.strip():
        raise InvalidArgument(f"{path} is empty")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidArgument(f"{path} is an old .xls or a locked workbook: save it as .xlsx or .csv")
    return content


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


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
    return re.sub(r"\r\n?", "\n", INVISIBLE.sub("", text)).replace("\N{NO-BREAK SPACE}", " ")


def readings(path: Path, content: bytes, sheet: str | None) -> dict[str, Iterator[tuple[int, list[Cell]]]]:
    """The ways to see a file as rows: one for each sheet of a workbook, or for each separator of a text.

    They are lazy, so that only the way that has the table is read to its end.
    """
    if is_workbook(content):
        from simlab.io.tables.workbook import sheets  # loaded late: most files are text

        return sheets(path, content, sheet)
    text = decode(content)
    return {separator: _split(path, text, separator) for separator in _SEPARATORS if separator in text}


def _split(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[Cell]]]:
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line and _holds_rows(row, separator):
                raise csv.Error("a quotation mark is left open, and takes in the next lines")
            yield line, [clean(cell) for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InvalidArgument(f"{path}, line {line}: not a table ({error})") from None


def _holds_rows(row: list[str], separator: str) -> bool:
    inner = (text for cell in row for text in cell.split("\n")[1:])
    return any(text.count(separator) >= max(2, len(row) - 2) and re.search(r"\d", text) for text in inner)
