"""From a file of quotes to what `analytic.calibrate` takes."""

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analytic import checks
from analytic.arrays import Floats
from analytic.calibration.quotes import Quotes
from analytic.errors import InvalidArgument
from analytic.products import Future
from simlab.io.files import as_path
from simlab.io.tables import rows as files
from simlab.io.tables.cells import date_readings
from simlab.io.tables.table import TableFormat, read_table
from simlab.market import cleaning, grid, nymex
from simlab.market.chain import Chain, is_spread
from simlab.market.headings import QUOTE_COLUMNS
from simlab.market.quote_table import read_quote_table
from simlab.market.rates import Rate, zero_rates

_FULL_CHAIN = 100  # more quotes than anyone picks by hand
_SPREAD_MONTHS = 6


@dataclass(frozen=True, eq=False)
class Market:
    """One day's quotes."""

    date: datetime.date | None
    vanillas: tuple[Quotes, ...]
    spreads: tuple[Quotes, ...]
    futures: tuple[Future, ...]
    dropped: pd.DataFrame
    """Every quote that is in neither list, with its `line` in the file and the `reason`."""
    notes: tuple[str, ...]
    """What had to be assumed."""


def read_quotes(
    path: str | os.PathLike[str],
    *,
    rate: Rate | None = None,
    date: datetime.date | str | None = None,
    futures: str | os.PathLike[str] | None = None,
    exercise: str | None = None,
    select: str = "auto",
    expiries: Sequence[float] | None = None,
    moneyness: Sequence[float] | None = None,
    min_price: float | None = None,
    **table_format: Any,
) -> Market:
    """The quotes in a CSV or Excel table, or in a NYMEX settlement report. See docs/calibration.md.

    `rate` is a number or the path of a zero curve. `select` is "all", "grid" (the paper's, unless `expiries`
    or `moneyness` give another), or "auto", which takes the grid from a full chain only. `sheet`,
    `decimal`, `date_order`, `percent` and `fraction` settle an ambiguous table.
    """
    path, form = as_path("path", path), TableFormat(**table_format)
    select = checks.one_of("select", select, ("auto", "grid", "all"))
    exercise = None if exercise is None else checks.one_of("exercise", exercise, ("european", "american"))
    min_price = None if min_price is None else checks.non_negative("min_price", min_price)
    levels = (
        _levels("expiries", expiries, grid.PAPER_EXPIRIES),
        _levels("moneyness", moneyness, grid.PAPER_MONEYNESS),
    )
    if expiries is not None or moneyness is not None:
        if select == "all":
            raise InvalidArgument("select is 'all', so expiries and moneyness have nothing to choose")
        select = "grid"

    chain = _read_chain(
        path, quote_date(date), None if futures is None else as_path("futures", futures), form
    )
    cleaning.complete(chain, None if rate is None else zero_rates(rate, chain.date, form), exercise)
    cleaning.drop_unusable(chain, min_price)
    if select == "grid" or (select == "auto" and len(chain.kept) > _FULL_CHAIN):
        grid.keep_grid(chain, *levels)
        grid.keep_liquid_spreads(chain, _SPREAD_MONTHS)
    return _market(path, chain)


def _read_chain(path: Path, date: datetime.date | None, futures: Path | None, form: TableFormat) -> Chain:
    content = files.read_content(path)
    if files.is_workbook(content) or not nymex.is_report(text := files.decode(content)):
        return read_quote_table(read_table(path, QUOTE_COLUMNS, form, content), date, futures, form)
    chain = nymex.read_report(path, text)
    if date not in (None, chain.date):
        raise InvalidArgument(f"date is {date}, but {path} is the report of {chain.date}")
    if futures is not None:
        raise InvalidArgument(f"futures is for tables: {path} is a report, with its own futures prices")
    return chain


def _market(path: Path, chain: Chain) -> Market:
    kept, dropped = chain.kept, chain.rows[chain.rows.reason != ""]
    if kept.empty:
        first = dropped.iloc[0]
        raise InvalidArgument(
            f"{path} has no usable quote among {len(dropped)}; line {first.line}: {first.reason}"
        )
    return Market(
        date=chain.date,
        vanillas=tuple(cleaning.as_quotes(kept[~is_spread(kept)])),
        spreads=tuple(cleaning.as_quotes(kept[is_spread(kept)])),
        futures=tuple(
            Future(price, time) for time, price in sorted(chain.curve.items()) if time >= 0 and price > 0
        ),
        dropped=dropped[["line", "contract", "expiry", "kind", "strike", "reason"]].reset_index(drop=True),
        notes=tuple(chain.notes),
    )


def _levels(name: str, given: Sequence[float] | None, default: Sequence[float]) -> Floats:
    levels = np.unique(checks.finite_array(name, default if given is None else given))
    if levels.size == 0 or not 0 < levels[0] <= levels[-1] <= 30:
        unit = "years" if name == "expiries" else "fractions of the futures price"
        raise InvalidArgument(f"{name} must be one or more numbers above 0, in {unit}, got {given}")
    return levels


def quote_date(date: datetime.date | str | None) -> datetime.date | None:
    if date is None:
        return None
    readings = set(date_readings(date.date() if isinstance(date, datetime.datetime) else date).values())
    if len(readings) != 1:
        raise InvalidArgument(f"date must be written as year-month-day, such as 2020-07-22, got {date!r}")
    return readings.pop()
