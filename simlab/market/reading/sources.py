"""The files behind a set of options, and what the user is told of them."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

from simlab.io.tables import account
from simlab.io.tables.table import Table


class Sources(NamedTuple):
    today: datetime.date | None
    table: Table | None  # of the options
    others: Sequence[Table]  # of futures and rates
    opening: Sequence[str] = ()  # on a file that is no table

    @property
    def reading(self) -> list[str]:
        """How the files were understood."""
        day = [f"The day is {self.today}, and times are Actual/365."] if self.today else []
        return [*self.opening, *(line for table in self._tables for line in account.reading(table)), *day]

    @property
    def notes(self) -> list[str]:
        """What was left out, and what had to be assumed."""
        return [note for table in self._tables for note in account.notes(table)]

    @property
    def _tables(self) -> list[Table]:
        return [table for table in (self.table, *self.others) if table]
