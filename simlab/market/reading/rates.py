"""Continuously compounded rates: one flat rate, a curve of zero rates, or steps of forward rates."""

import datetime
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.rates import RateCurve
from analytic.steps import Steps
from simlab.io.tables.cells import number_readings
from simlab.io.tables.format import TableFormat
from simlab.io.tables.layout import Block, Layout
from simlab.io.tables.table import Table, read_table
from simlab.market.reading.days import how_to_choose, keep_day, years
from simlab.market.reading.headings import RATE_COLUMNS
from simlab.market.reading.options import Rate

NO_RATE = "No rate was given (--rate), so prices are not discounted."
_LARGEST_PLAIN = 0.15  # an unmarked 0.2 is more often 0.2% than 20%
_STEEPEST = 0.045  # a curve that spans more is more often in percent


@dataclass(frozen=True, eq=False)
class ZeroRates:
    """Linear between the times, which are in order, and flat beyond them."""

    times: Floats
    rates: Floats
    is_from_table: bool = False
    forwards: Steps | None = None  # if these were given, they stand in place of the times and rates

    def __call__(self, expiry: float) -> float:
        if self.forwards is not None:
            return RateCurve(self.forwards).zero_rate(expiry)
        return float(np.interp(expiry, self.times, self.rates))

    def slope(self, time: float) -> float:
        after = int(np.searchsorted(self.times, time))
        if after in (0, len(self.times)):
            return 0.0
        rise = self.rates[after] - self.rates[after - 1]
        return float(rise / (self.times[after] - self.times[after - 1]))

    def is_flat_until(self, expiry: float) -> bool:
        if self.forwards is not None:
            return RateCurve(self.forwards).is_flat_until(expiry)
        return all(self(time) == self(expiry) for time in self._knots(expiry))

    def _knots(self, expiry: float) -> Floats:
        return np.array([0, *self.times[(self.times > 0) & (self.times < expiry)], expiry])


def rate_column(table: Table, name: str = "rate", *, optional: bool = False) -> Floats:
    return table.fractions(name, plain=_LARGEST_PLAIN, percent=1.0, optional=optional)


def zero_rates(
    rate: Rate, today: datetime.date | None, formats: TableFormat
) -> tuple[ZeroRates, list[Table]]:
    """The zero rate to each expiry, and the table if it is from one. A flat rate may be written "3%"."""
    if isinstance(rate, Steps):
        return ZeroRates(np.empty(0), np.empty(0), forwards=rate), []
    readings = number_readings(rate.strip()) if isinstance(rate, str) else {}
    if isinstance(rate, str | os.PathLike) and not readings:
        if not Path(rate).expanduser().exists():
            raise InvalidArgument(f"rate must be a number or the path of a zero curve, got {str(rate)!r}")
        table = read_table(rate, RATE_COLUMNS, formats.for_file(RATE_COLUMNS.prefix), reshape=_by_tenor)
        curve = _curve(table, today)
        table.refuse_idle_options()
        return curve, [table]
    flat = next(iter(readings.values())) if readings else checks.finite("rate", rate)
    if abs(flat) > _LARGEST_PLAIN and "%" not in str(rate):
        raise InvalidArgument(f"rate {flat:g} is ambiguous: write {flat:g}% or {100 * flat:g}%")
    return ZeroRates(np.zeros(1), np.array([flat])), []


def _by_tenor(layout: Layout, places: dict[str, list[int]]) -> list[Block]:
    return [] if "rate" in places else layout.across(RATE_COLUMNS.runs_across, "time", "rate")


def _curve(table: Table, today: datetime.date | None) -> ZeroRates:
    if "time" not in table and "date" in table.places:
        table.assign("time", table.heading("date"))
    table.require("time", "rate")
    if len(table) == 1 or len(set(table.peek("date"))) < len(table):  # or else each is its own time's date
        today = keep_day(table, today)
    times, rates = np.array(years(table, "time", today, ask=False)), rate_column(table)
    for row in np.flatnonzero(np.isnan(times)):
        table.faults.setdefault(int(row), "time is empty")
    table.refuse_faults()
    _refuse_small_percentages(table, rates)
    if len(set(times)) < len(times):
        raise InvalidArgument(
            f"{table.path} gives more than one rate for the same time. {how_to_choose(table)}"
        )
    order = np.argsort(times)
    return ZeroRates(times[order], rates[order], is_from_table=True)


def _refuse_small_percentages(table: Table, rates: Floats) -> None:
    """Yields are published in percent to two places, so near zero they look like plain fractions."""
    if "rate" not in table.guessed:
        return
    are_yields = table.layout.reshaped or table.is_in("rate", "yield")
    if (are_yields and np.allclose(rates, rates.round(2))) or np.ptp(rates) > _STEEPEST:
        raise InvalidArgument(
            f"{table.path}: the rate {rates.max():g} could be {rates.max():g}% or {100 * rates.max():g}%; "
            "say which with --percent rate or --fraction rate"
        )
