"""Futures prices that stand apart from their options: in a table of their own, or in rows of their own."""

import datetime
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analytic import checks
from analytic.errors import InvalidArgument
from simlab.io.tables.format import TableFormat
from simlab.io.tables.headings import Columns
from simlab.io.tables.layout import Block, Layout
from simlab.io.tables.table import Table, read_table
from simlab.market.calendar.contracts import Code, Contract, parse_code, years_between
from simlab.market.reading.days import how_to_choose, keep_day, years
from simlab.market.reading.headings import FUTURES_COLUMNS

_CASH = re.compile(r"\b(?:cash|spot)\b|y00\b", re.IGNORECASE)


class Listed(NamedTuple):
    line: int
    code: Code | None
    maturity: float
    price: float
    is_dated_as_wti: bool = False  # for want of a maturity or a commodity


@dataclass
class Futures:
    by_month: dict[Contract, Listed] = field(default_factory=dict)
    by_maturity: dict[float, Listed] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table, listed: Iterable[Listed]) -> "Futures":
        futures = cls()
        for future in listed:
            in_month = futures.by_month.setdefault(future.code.month, future) if future.code else future
            for first in (in_month, futures.by_maturity.setdefault(future.maturity, future)):
                if first.price != future.price:
                    raise InvalidArgument(
                        f"{table.path}, lines {first.line} and {future.line}: two prices for one future. "
                        + how_to_choose(table)
                    )
        return futures

    def without_wtis_dates(self) -> "Futures":
        """For months that turn out to be another commodity's. They keep their prices."""
        by_month = {
            month: future._replace(maturity=np.nan) if future.is_dated_as_wti else future
            for month, future in self.by_month.items()
        }
        by_maturity = {
            time: future for time, future in self.by_maturity.items() if not future.is_dated_as_wti
        }
        return Futures(by_month, by_maturity)

    @property
    def by_code(self) -> dict[str, float]:
        return {str(future.code): future.price for future in self.by_month.values()}

    def find(self, code: Code | None, maturity: float) -> Listed | None:
        return (code and self.by_month.get(code.month)) or self.by_maturity.get(maturity)

    def first_trading_on(self, date: float) -> Listed | None:
        trading = (maturity for maturity in self.by_maturity if not checks.is_after(date, maturity))
        return self.by_maturity.get(min(trading, default=np.nan))

    @property
    def curve(self) -> dict[float, float]:
        return {maturity: future.price for maturity, future in self.by_maturity.items()}


def read_futures_table(path: Path, columns: Columns, form: TableFormat) -> Table:
    """One price a row, from that layout or from a column for each contract."""

    def by_contract(layout: Layout, places: dict[str, list[int]]) -> list[Block]:
        return [] if "future" in places else layout.across(columns.runs_across, "contract", "future")

    table = read_table(path, columns, form, reshape=by_contract)
    if table.layout.reshaped and "date" not in table and table.layout.header[0] == "":
        table.assign("date", "#1")
    return table


def read_futures(
    path: Path, formats: TableFormat, today: datetime.date | None, roots: set[str]
) -> tuple[Futures, Table]:
    """`roots` are the commodities of the options' codes."""
    table = read_futures_table(path, FUTURES_COLUMNS, formats.for_file(FUTURES_COLUMNS.prefix))
    table.require("contract or maturity", "future")
    today = keep_day(table, today)
    if today is None and "maturity" not in table:
        raise InvalidArgument(f"{path} has contract codes, so it needs --date, or a column date")
    table.leave_out(
        {row: "as cash" for row, text in enumerate(table.texts("contract")) if _CASH.search(text)}
    )
    table.leave_out(_other_commodities(table, codes_in(table, "contract", today), roots))
    maturities, prices = years(table, "maturity", today), table.numbers("future").tolist()
    rows = map(Listed, table.lines, codes_in(table, "contract", today), maturities, prices)
    listed = list(dated(table, dict(enumerate(rows)), today))
    table.refuse_faults()
    table.refuse_idle_options()
    return Futures.of(table, listed), table


def codes_in(table: Table, name: str, today: datetime.date | None) -> list[Code | None]:
    return [parse_code(cell, today) if today else None for cell in table.cells(name)]


def dated(table: Table, rows: dict[int, Listed], today: datetime.date | None) -> Iterator[Listed]:
    """Each with its maturity, which WTI's calendar gives if the table does not."""
    by_rule = False
    for row, future in rows.items():
        if not np.isnan(future.maturity):
            yield future
        elif future.code and future.code.is_wti and today:
            by_rule |= not future.code.root
            maturity = years_between(today, future.code.month.last_trade)
            yield future._replace(maturity=maturity, is_dated_as_wti=not future.code.root)
        else:
            table.faults.setdefault(row, "a future needs a maturity, or a code of WTI's such as CLZ5")
    if by_rule:
        table.notes.append(f"{table.path.name}: months are dated by NYMEX's rules for WTI futures.")


def _other_commodities(table: Table, codes: list[Code | None], wanted: set[str]) -> dict[int, str]:
    """An option's root need not be its future's, but WTI's are known."""
    roots = {code.root for code in codes if code and code.root}
    if roots & wanted:
        others = (row for row, code in enumerate(codes) if code and code.root in roots - wanted)
        return dict.fromkeys(others, "as other commodities")
    if len(roots) > 1 or (roots and wanted and "CL" in roots | wanted):
        if len(roots) > 1:
            way = f"choose the rows with {table.option('where', 'HEADING', 'VALUE')}"
        elif "maturity" in table:
            way = (
                f"if these are their futures, match by maturity with {table.option('column', 'contract', '')}"
            )
        else:
            way = "give a table of their own futures"
        raise InvalidArgument(
            f"{table.path} has futures on {', '.join(sorted(roots))}, and the options are on "
            f"{', '.join(sorted(wanted)) or 'one commodity'}: {way}"
        )
    return {}
