"""A table of prices to be judged, from any pricer. Unlike a quote, no row may be dropped."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.products import Product
from simlab.io.tables.table import Table, TableFormat, read_table
from simlab.market import cleaning
from simlab.market.chain import Chain, is_spread
from simlab.market.headings import PRICE_COLUMNS
from simlab.market.quote_table import read_quote_table
from simlab.market.quotes import quote_date
from simlab.market.rates import Rate, zero_rates

# How C, Python, R and spreadsheets print a computation that went wrong.
_NO_NUMBER = re.compile(r"[+-]?(?:nan(?:\(\w+\))?|inf(?:inity)?|1\.#\w+)|na|#[a-z/0]+[!?]?", re.IGNORECASE)
_PRODUCT_WORDS = {"european", "american", "vanilla", "calendar", "spread", "option", "call", "put"}


@dataclass(frozen=True)
class PriceTable:
    """A pricer that looks its answers up."""

    prices: dict[tuple[Product, float], Floats]  # by product and rate
    lines: list[int]  # in the file, of each price in turn
    notes: list[str]  # what had to be assumed

    def __call__(self, model: Model, product: Product, rate: float) -> Floats:
        return self.prices[product, rate]


def read_prices(
    path: Path,
    form: TableFormat,
    *,
    rate: Rate | None = None,
    date: str | None = None,
    futures: Path | None = None,
    exercise: str | None = None,
) -> PriceTable:
    """The options are as for `read_quotes`."""
    exercise = None if exercise is None else checks.one_of("exercise", exercise, ("european", "american"))
    table = read_table(path, PRICE_COLUMNS, form)
    chain = read_quote_table(table, quote_date(date), futures, form, _claimed_prices)
    cleaning.complete(chain, None if rate is None else zero_rates(rate, chain.date, form), exercise)
    cleaning.drop_impossible_terms(chain)
    _check_types(table, chain)
    faulty = chain.rows[(chain.rows.reason != "") & ~chain.rows.reason.str.startswith("dated ")]
    table.faults = dict(faulty.reason.items())
    table.refuse_faults()
    groups = list(cleaning.products_of(chain.kept))
    prices = {(product, float(rows.rate.iloc[0])): rows.price.to_numpy() for product, rows in groups}
    return PriceTable(prices, [line for _, rows in groups for line in rows.line], chain.notes)


def _claimed_prices(table: Table) -> dict[str, Any]:
    """A pricer's NaN or error value is its answer, and fails its check."""
    table.require("price")
    earlier, prices = dict(table.faults), table.numbers("price")
    for row, cell in enumerate(table.cells("price")):
        if _NO_NUMBER.fullmatch(str(cell)) and row not in earlier:
            table.faults.pop(row, None)
    if np.isnan(prices).all() and table.faults:
        raise InvalidArgument(f"{table.path} has no number in its column price")
    return {"price": prices}


def _check_types(table: Table, chain: Chain) -> None:
    """Judging an Asian option, or a spread that lacks a leg, as a vanilla would give a wrong verdict."""
    if "kind" in table:
        types = chain.rows.assign(type=[str(cell).lower() for cell in table.cells("type")]).type
        known = types.map(lambda text: set(re.findall("[a-z]+", text)) <= _PRODUCT_WORDS)
        chain.drop(~known, "type is none of european, american, calendar-spread, american-calendar-spread")
        chain.drop(
            types.str.contains("spread") & ~is_spread(chain.rows),
            "a spread needs far_maturity and far_future",
        )
