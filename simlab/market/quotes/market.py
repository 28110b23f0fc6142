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
from simlab.market.quotes import cleaning, grid, nymex, sense
from simlab.market.quotes.chain import Chain, is_spread
from simlab.market.quotes.early_exercise import convert_on_the_curve
from simlab.market.quotes.forwards import take_parity_forwards
from simlab.market.quotes.losses import check_losses
from simlab.market.quotes.quote_table import read_quote_table
from simlab.market.reading.options import Rate, ReadingOptions
from simlab.market.reading.rates import NO_RATE, zero_rates
from simlab.market.reading.sources import Sources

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
    """What had to be assumed, and each line that is no quote."""
    reading: tuple[str, ...] = ()
    """How the files were understood."""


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
    forward: str = "stated",
    lenient: bool = False,
    **table_format: Any,
) -> Market:
    """The quotes in a CSV or Excel table, or in a NYMEX settlement report.

    `rate` is a number, Steps of forward rates, or the path of a zero curve.
    `select` is "all", "grid" (the paper's, unless `expiries`
    or `moneyness` give another), or "auto", which takes the grid from a full chain only. `forward="parity"`
    takes each expiry's future from its calls and puts. What seems misread is refused, or with `lenient`
    noted. `sheet`, `decimal`, `date_order`, `percent` and `fraction` settle an ambiguous table. `column`,
    `constant`, `scale` and `where` are mappings, such as `column={"price": "Last"}`. See docs/tables.md.
    """
    path, options = (
        as_path("path", path),
        ReadingOptions.checked(rate, date, futures, exercise, **table_format),
    )
    select = checks.one_of("select", select, ("auto", "grid", "all"))
    by_parity = checks.one_of("forward", forward, ("stated", "parity")) == "parity"
    checks.instance("lenient", lenient, bool)
    min_price = None if min_price is None else checks.non_negative("min_price", min_price)
    levels = (
        _levels("expiries", expiries, grid.PAPER_EXPIRIES),
        _levels("moneyness", moneyness, grid.PAPER_MONEYNESS),
    )
    if expiries is not None or moneyness is not None:
        if select == "all":
            raise InvalidArgument("select is 'all', so expiries and moneyness have nothing to choose")
        select = "grid"

    content = files.read_content(path)
    if files.is_workbook(content) or not nymex.is_report(text := files.decode(content)):
        chain, sources = read_quote_table(path, options, content, by_parity=by_parity)
    elif by_parity:
        raise InvalidArgument(f"forward is for tables: {path} is a report, with its own futures prices")
    else:
        chain, sources = _read_report(path, text, options)
    # A scale of 1 changes nothing, so it can only say that the prices are meant as they are.
    chain.is_lenient = lenient or (sources.table is not None and sources.table.scales.get("price") == 1)
    if by_parity:
        take_parity_forwards(chain)
    cleaning.drop_invalid(chain)
    if sources.table:
        sense.check_quotes(sources.table, chain)
    cleaning.drop_unusable(chain, min_price)
    check_losses(path, sources.table, chain)
    if select == "grid" or (select == "auto" and len(chain.kept) > _FULL_CHAIN):
        grid.keep_grid(chain, *levels)
        grid.keep_liquid_spreads(chain, _SPREAD_MONTHS)
    convert_on_the_curve(chain)
    if chain.kept.empty:
        raise InvalidArgument(
            f"{path} has no usable quote near the grid: choose another, or give --select all in its place"
        )
    return _market(chain, sources)


def _read_report(path: Path, text: str, options: ReadingOptions) -> tuple[Chain, Sources]:
    chain = nymex.read_report(path, text)
    if options.date not in (None, chain.date):
        raise InvalidArgument(f"date is {options.date}, but {path} is the report of {chain.date}")
    if options.futures is not None:
        raise InvalidArgument(f"futures is for tables: {path} is a report, with its own futures prices")
    if options.form.column or options.form.constant or options.form.scale or options.form.where:
        raise InvalidArgument(f"column, constant, scale and where are for tables: {path} is a report")
    if options.exercise:
        chain.notes.append(
            "--exercise is not used: in a report, LO is American and the spreads are European."
        )
    if options.rate is None:
        chain.notes.append(NO_RATE)
    zero_rate, tables = zero_rates(options.rate or 0.0, chain.date, options.formats)
    chain.zero_rates = zero_rate
    chain.rows["rate"] = chain.rows.expiry.map(zero_rate)
    read = f"{path.name}: NYMEX's settlement report, of which CL, LO, 7A and WA are read."
    return chain, Sources(chain.date, None, tables, [read])


def _market(chain: Chain, sources: Sources) -> Market:
    kept, dropped = chain.kept, chain.rows[chain.rows.reason != ""]
    return Market(
        date=chain.date,
        vanillas=tuple(cleaning.as_quotes(kept[~is_spread(kept)])),
        spreads=tuple(cleaning.as_quotes(kept[is_spread(kept)])),
        futures=tuple(
            Future(price, time) for time, price in sorted(chain.curve.items()) if time >= 0 and price > 0
        ),
        dropped=dropped[["line", "contract", "expiry", "kind", "strike", "reason"]].reset_index(drop=True),
        notes=(*sources.notes, *chain.notes),
        reading=tuple(sources.reading),
    )


def _levels(name: str, given: Sequence[float] | None, default: Sequence[float]) -> Floats:
    levels = np.unique(checks.finite_array(name, default if given is None else given))
    if levels.size == 0 or not 0 < levels[0] <= levels[-1] <= 30:
        unit = "years" if name == "expiries" else "fractions of the futures price"
        raise InvalidArgument(f"{name} must be one or more numbers above 0, in {unit}, got {given}")
    return levels
