"""Interest rates: one flat rate, or a curve of zero rates. All are continuously compounded."""

import datetime
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np

from analytic import checks
from analytic.errors import InvalidArgument
from simlab.io.tables.cells import number_readings
from simlab.io.tables.table import Table, TableFormat, read_table
from simlab.market.contracts import years_between
from simlab.market.headings import RATE_COLUMNS

Rate: TypeAlias = float | str | os.PathLike[str]

_LARGEST_PLAIN = 0.15  # an unmarked 0.2 is more often 0.2% than 20%


def rate_column(table: Table) -> list[float]:
    return table.fractions("rate", plain=_LARGEST_PLAIN, percent=1.0).tolist()


def zero_rates(rate: Rate, today: datetime.date | None, form: TableFormat) -> Callable[[float], float]:
    """The zero rate to each expiry, from a number, a text such as "3%", or the path of a table."""
    readings = number_readings(rate.strip()) if isinstance(rate, str) else {}
    if isinstance(rate, str | os.PathLike) and not readings:
        if not Path(rate).exists():
            raise InvalidArgument(f"rate must be a number or the path of a zero curve, got {str(rate)!r}")
        return _read_curve(Path(rate), today, form)
    flat = next(iter(readings.values())) if readings else checks.finite("rate", rate)
    if abs(flat) > _LARGEST_PLAIN and "%" not in str(rate):
        raise InvalidArgument(f"rate {flat:g} is ambiguous: write {flat:g}% or {100 * flat:g}%")
    return lambda expiry: flat


def _read_curve(path: Path, today: datetime.date | None, form: TableFormat) -> Callable[[float], float]:
    """Zero rates are linear between the given times, and flat beyond them."""
    table = read_table(path, RATE_COLUMNS, form.without_sheet())
    table.require("time", "rate")
    times, rates = table.times("time"), rate_column(table)
    table.refuse_faults()
    years = np.array([years_from(today, time, path) for time in times])
    if len(set(years)) < len(years):
        raise InvalidArgument(f"{path} gives more than one rate for the same time")
    order = np.argsort(years)
    return lambda expiry: float(np.interp(expiry, years[order], np.take(rates, order)))


def years_from(today: datetime.date | None, time: datetime.date | float | None, path: Path) -> float:
    """An entry of `Table.times` in years, or NaN for none."""
    if not isinstance(time, datetime.date):
        return np.nan if time is None else time
    if today is None:
        raise InvalidArgument(f"{path} has dates, so the quotes need a date: give --date, or a column date")
    return years_between(today, time)
