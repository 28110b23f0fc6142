"""What the user adds to a table of options."""

import datetime
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.steps import Steps
from simlab.io.files import as_path
from simlab.io.tables.cells import date_readings
from simlab.io.tables.format import TableFormat
from simlab.market.reading.headings import FUTURES_COLUMNS, RATE_COLUMNS

Rate: TypeAlias = float | Steps | str | os.PathLike[str]


@dataclass(frozen=True)
class ReadingOptions:
    rate: Rate | None
    date: datetime.date | None
    futures: Path | None
    exercise: str | None
    formats: TableFormat  # of all the files

    @classmethod
    def checked(
        cls,
        rate: Any = None,
        date: Any = None,
        futures: Any = None,
        exercise: Any = None,
        **table_format: Any,
    ) -> "ReadingOptions":
        formats = TableFormat(**table_format)
        for columns, option, file in ((FUTURES_COLUMNS, "futures", futures), (RATE_COLUMNS, "rate", rate)):
            if file is None and formats.without(columns.prefix) != formats:
                raise InvalidArgument(
                    f"an option starts with {columns.prefix!r}, but there is no --{option} FILE"
                )
        return cls(
            rate,
            None if date is None else _date(date),
            None if futures is None else as_path("futures", futures),
            None if exercise is None else checks.one_of("exercise", exercise, ("european", "american")),
            formats,
        )

    @property
    def form(self) -> TableFormat:
        """Of the table of options."""
        return self.formats.without(FUTURES_COLUMNS.prefix, RATE_COLUMNS.prefix)


def _date(date: Any) -> datetime.date:
    readings = set(date_readings(date.date() if isinstance(date, datetime.datetime) else date).values())
    if len(readings) != 1:
        raise InvalidArgument(f"date must be written as year-month-day, such as 2020-07-22, got {date!r}")
    return readings.pop()
