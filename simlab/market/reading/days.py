"""The day of a table, and its times in years from that day."""

import datetime

import numpy as np

from analytic.errors import InvalidArgument
from simlab.io.tables.cells import tenor
from simlab.io.tables.table import Table, Time
from simlab.market.calendar.contracts import years_between

MOST_YEARS = 30
OTHER_DAY = "dated "
_LONGEST_LIKELY = 10  # years


def too_far(name: str) -> str:
    return f"{name} is over {MOST_YEARS} years away (for days, give --scale {name}=days)"


def day_of(table: Table, wanted: datetime.date | None) -> tuple[datetime.date | None, dict[int, str]]:
    """The date of the prices, and a reason for each row of another date."""
    dates = table.dates("date", optional=True)
    days = sorted(set(filter(None, dates)))
    listing = (
        ", ".join(map(str, days)) if len(days) < 5 else f"{len(days)} dates from {days[0]} to {days[-1]}"
    )
    if (heading := table.heading("date")).lower() not in ("date", ""):
        ignoring = table.option("column", "date", "")
        listing += f" (under {heading!r}; if that is not the day of the prices, give {ignoring})"
    if wanted is None and len(days) > 1:
        raise InvalidArgument(f"{table.path} has rows for {listing}: choose one with --date")
    if wanted is not None and days and wanted not in days:
        raise InvalidArgument(f"date {wanted} is not in {table.path}, which has {listing}")
    today = wanted or next(iter(days), None)
    others = {row: day for row, day in enumerate(dates) if day != today and len(days) > 1}
    return today, {row: f"{OTHER_DAY}{day}" if day else "date is missing" for row, day in others.items()}


def keep_day(table: Table, wanted: datetime.date | None) -> datetime.date | None:
    """Leave out the rows of other days. One with no day among several is a fault."""
    today, others = day_of(table, wanted)
    table.faults = {row: why for row, why in others.items() if not why.startswith(OTHER_DAY)} | table.faults
    table.leave_out({row: f"as not of {today}" for row, why in others.items() if why.startswith(OTHER_DAY)})
    return today


def how_to_choose(table: Table) -> str:
    """For a table that seems to mix days or commodities."""
    return (
        f"Name a column of days with {table.option('column', 'date', 'HEADING')}, or choose the rows with "
        f"{table.option('where', 'HEADING', 'VALUE')}"
    )


def years_from(today: datetime.date | None, time: Time | None, table: Table) -> float:
    """An entry of `Table.times` in years, or NaN for none."""
    if not isinstance(time, datetime.date):
        return np.nan if time is None else time
    if today is None:
        raise InvalidArgument(
            f"{table.path} has dates, so it needs the day of the prices: give --date YYYY-MM-DD"
        )
    return years_between(today, time)


def years(table: Table, name: str, today: datetime.date | None, *, ask: bool = True) -> list[float]:
    """A column of times. Whole numbers with no unit, such as 1, 3 and 12, may not be years at all.

    They get a note, or with `ask` a question if over a tenth are beyond what markets quote.
    """
    times = table.times(name, optional=True)
    given = [pair for pair in zip(times, table.peek(name), strict=True) if pair[0] is not None]
    bare = [time for time, cell in given if isinstance(time, float) and time % 1 == 0 and not tenor(cell)]
    if len(bare) == len(given) and max(bare, default=0) > 2 and not table.read[name]:
        ways = " or ".join(table.option("scale", name, unit) for unit in ("years", "months", "days"))
        if ask and np.mean(np.greater(bare, _LONGEST_LIKELY)) > 0.1:
            raise InvalidArgument(
                f"{table.path}: {table.heading(name) or name} has whole numbers up to {max(bare):g}, and no "
                f"unit: give {ways}"
            )
        table.notes.append(f"{name} has whole numbers up to {max(bare):g}, taken as years ({ways}).")
    return [years_from(today, time, table) for time in times]
