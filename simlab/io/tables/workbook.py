"""The sheets of an .xlsx workbook as rows. Its size is checked on the raw archive, before any parsing."""

import contextlib
import datetime
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from analytic.errors import InvalidArgument
from simlab.io.tables.cells import Cell, Percentage, Uncomputed, clean
from simlab.io.tables.number_formats import shows_percent

MAX_CELLS = 5_000_000
MAX_UNPACKED_BYTES = 500_000_000
_CHUNK = 1 << 22
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


@dataclass
class _Survey:
    """What a sheet's XML holds that openpyxl's streaming reader does not report."""

    has_formulas: bool = False
    merged: list[str] = field(default_factory=list)


def sheets(path: Path, content: bytes, wanted: str | None) -> dict[str, Iterator[tuple[int, list[Cell]]]]:
    """The sheet called `wanted`, or else every visible one."""
    load = functools.partial(openpyxl.load_workbook, read_only=True, keep_links=False)
    with _readable(path):
        surveys = _surveys(path, zipfile.ZipFile(io.BytesIO(content)))
        book = load(io.BytesIO(content), data_only=True)
    if wanted is None:
        chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    elif not (chosen := [sheet for sheet in book.worksheets if sheet.title.lower() == wanted.lower()]):
        raise InvalidArgument(f"sheet {wanted!r} is not in {path}, which has {', '.join(book.sheetnames)}")
    formulas = functools.cache(lambda: load(io.BytesIO(content)))
    return {sheet.title: _rows(path, sheet, surveys[sheet._worksheet_path], formulas) for sheet in chosen}


@contextlib.contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            yield
    except InvalidArgument:
        raise
    except Exception as error:  # a damaged archive can raise almost anything
        raise InvalidArgument(f"{path} is not a readable .xlsx workbook ({error})") from None


def _surveys(path: Path, archive: zipfile.ZipFile) -> dict[str, _Survey]:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise _too_large(path, f"{MAX_UNPACKED_BYTES:,} bytes unpacked")
    surveys = {name: _Survey() for name in archive.namelist()}
    for name, survey in surveys.items():
        if "sheet" not in name.lower():
            continue
        with archive.open(name) as member:
            cells, rest = 0, b""
            while chunk := member.read(_CHUNK):
                tags, end, rest = (rest + chunk).rpartition(b">")
                cells += sum(map((tags + end).count, (b"<c ", b"<c>", b":c ")))
                if cells > MAX_CELLS:
                    raise _too_large(path, f"{MAX_CELLS:,} cells in a sheet")
                survey.has_formulas |= any(tag in tags for tag in (b"<f>", b"<f ", b":f>"))
                survey.merged += map(bytes.decode, _MERGED.findall(tags))
    return surveys


def _too_large(path: Path, limit: str) -> InvalidArgument:
    return InvalidArgument(f"{path} is past the limit of {limit}: save the table alone, as .xlsx or .csv")


def _rows(
    path: Path, sheet: Any, survey: _Survey, formulas: Callable[[], Any]
) -> Iterator[tuple[int, list[Cell]]]:
    """A value merged down a column, such as one expiry beside its strikes, belongs to each of its rows."""
    merged: dict[int, list[tuple[int, int]]] = {}
    for column, top, _, bottom in map(range_boundaries, survey.merged):
        merged.setdefault(top, []).append((column - 1, bottom))
    with _readable(path):
        written = _stream(path, formulas()[sheet.title]) if survey.has_formulas else iter(())
    carried: dict[int, tuple[int, Cell]] = {}
    spanned = 0
    for line, cells in enumerate(_stream(path, sheet), 1):
        if (spanned := spanned + len(cells)) > MAX_CELLS:
            raise _too_large(path, f"{MAX_CELLS:,} cells, with the gaps on sheet {sheet.title}")
        row = [_value(cell) for cell in cells]
        for place, source in enumerate(next(written, ())):
            if source.data_type == "f" and cells[place].value is None and cells[place].data_type == "n":
                row[place] = Uncomputed(source.value if isinstance(source.value, str) else "=")
        for place, (bottom, value) in carried.items():
            if line <= bottom:
                row += [""] * (place + 1 - len(row))
                row[place] = value
        carried |= {place: (bottom, row[place]) for place, bottom in merged.get(line, ()) if place < len(row)}
        yield line, row


def _stream(path: Path, sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state a size that would cut the table short
    rows = sheet.iter_rows()
    while True:
        with _readable(path):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, datetime.date):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Percentage(value) if shows_percent(cell.number_format, value) else float(value)
    return "" if value is None else clean(str(value).replace("_x000D_", " "))  # Excel's carriage return
