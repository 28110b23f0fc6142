"""A result as tidy tables, and tables as CSV and Markdown in which text stays text."""

import html
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simlab.lab.results import conventions

_MARKUP = re.compile(r"[\\`*\[\]|#~$@{}]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|^[-+=](?![\d.])")
_NUMBERED = re.compile(r"^\d+(?=[.)]( |$))")
_FORMULA = re.compile(r"^(?=\s*[=+\-@]|[\t\r])")


def groups(data: xr.Dataset) -> dict[tuple[Hashable, ...], list[str]]:
    """Variables by their dimensions, without timings. The group that holds verdicts comes first."""
    grouped: dict[frozenset[Hashable], list[str]] = {}
    for name in dict.fromkeys([*conventions.verdict_names(data), *map(str, data.data_vars)]):
        if not conventions.is_timing(name):
            grouped.setdefault(frozenset(data[name].dims), []).append(name)
    return {data[names[0]].dims: names for names in grouped.values()}


def rows(
    data: xr.Dataset, names: Sequence[str], chosen: xr.DataArray, limit: int | None = None
) -> pd.DataFrame:
    """One row for each chosen point: its labels, then the variables in `names`."""
    dims = chosen.dims
    points = np.argwhere(chosen.values)[:limit]

    def column(name: Hashable) -> np.ndarray:
        variable = data[name].variable
        where = tuple(points[:, dims.index(dim)] for dim in variable.dims)
        return np.broadcast_to(variable.values[where], len(points))

    labels = [name for name, item in data.coords.items() if set(item.dims) <= set(dims)]
    labels = [name for name in labels if name not in conventions.CELL_COORDINATES]
    return pd.DataFrame({str(name): column(name) for name in dict.fromkeys([*dims, *labels, *names])})


def tidy(data: xr.Dataset, names: list[str], limit: int | None = None) -> pd.DataFrame:
    """The rows of one group, without those that only pad cells to a common shape."""
    present = xr.zeros_like(data[names[0]], dtype=bool)
    for name in names:
        present = present | ~conventions.is_missing(data[name])
    if not conventions.sweep_dims(data):
        present = xr.ones_like(present)
    return rows(data, names, present | (data.cell_status == "crashed"), limit)


def csv_files(data: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    swept = conventions.sweep_dims(data)
    for position, (dims, names) in enumerate(groups(data).items()):
        own = [str(dim) for dim in dims if dim not in swept] or ["scalars"]
        yield "-".join(["result", *own] if position else ["result"]), as_csv(tidy(data, names))
    if swept:
        yield "cells", as_csv(rows(data, conventions.CELL_COORDINATES, data.cell_status != ""))


def as_csv(table: pd.DataFrame) -> bytes:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[name] = table[name].map({value: _FORMULA.sub("'", value) for value in table[name].unique()})
    header = [_FORMULA.sub("'", name) for name in table.columns]
    text = table.to_csv(index=False, header=header, float_format="%.12g", lineterminator="\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8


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


def escaped(text: object) -> str:
    plain = _NUMBERED.sub(r"\g<0>\\", _MARKUP.sub(r"\\\g<0>", printable(text)))
    return html.escape(plain, quote=False)


def markdown(table: pd.DataFrame) -> str:
    heading, *body = ([escaped(entry) for entry in row] for row in as_text(table))
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *body))
