"""A table of products to be judged, with their prices and Greeks. Unlike a quote, no row may be dropped."""

import functools
import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.named_models import normal_volatility
from analytic.products import Product
from analytic.products.barrier import UNWATCHED_BREACH, Barrier
from analytic.products.fields import fields_of
from analytic.products.positivity import needs_positive_prices
from simlab.io.tables.account import rows_at
from simlab.io.tables.cells import Cell, as_text
from simlab.io.tables.headings import Columns
from simlab.io.tables.table import Table
from simlab.market.books.book import GREEKS, Book, Entry, greek_shape
from simlab.market.books.families import Family
from simlab.market.books.product_columns import (
    needed_columns,
    product_spellings,
    product_type,
    text_columns,
)
from simlab.market.books.product_rows import ProductRows
from simlab.market.books.row_models import RowModels
from simlab.market.reading import shapes
from simlab.market.reading.days import keep_day
from simlab.market.reading.headings import LABELS, MONEYNESS_UNITS, OPTION_SPELLINGS, PRICE, spellings
from simlab.market.reading.options import ReadingOptions
from simlab.market.reading.sources import Sources
from simlab.market.reading.strikes import check_strikes
from simlab.market.reading.terms import note_assumptions, read_option_table, read_terms, rename, require
from simlab.market.reading.values import pass_over_contract_values

# How C, Python, R and spreadsheets print a computation that went wrong.
_NO_NUMBER = re.compile(r"[+-]?(?:nan(?:\(\w+\))?|inf(?:inity)?|1\.#\w+)|na|#[a-z/0]+[!?]?", re.IGNORECASE)
_SEVERAL_PRICES = re.compile(r"\d\)?[ ;|,]+[-(]?\d")
_NEAR_DEVIATIONS = 8
_FAR_STRIKES = 20  # times the future: a test of a pricer goes further into the wings than a market does
# A Greek with several entries has them in one cell, or in these columns.
_PARTS = {name: [name, f"far_{name}", *(f"{name}_{n}" for n in range(10))] for name in GREEKS}

Claimed = dict[str, list[list[float]]]  # by name and row. A blank Greek has no entries


def read_prices(
    path: Path, options: ReadingOptions, model: AnyModel | Family, names: Collection[str] = ("price",)
) -> Book:
    """`names` are the columns to be judged: "price" and Greeks. A table may have the Greeks alone.

    Under a `Family`, each row has the model of its own volatility.
    """
    table = read_option_table(path, _columns(model), options, reshape=shapes.price_blocks)
    rename(table, "futures", "future", lambda cell: not _SEVERAL_PRICES.search(as_text(cell)))
    today = keep_day(table, options.date)
    only_greeks = "price" in names and len(names) > 1 and "price" not in table
    claimed = _claimed(table, names := set(names) - {"price"} if only_greeks else names)
    for row in range(len(table)):
        if only_greeks and not any(entries[row] for entries in claimed.values()):
            table.faults.setdefault(row, "has no value to judge")
    prices = [entries[0] for entries in claimed["price"]] if "price" in names else _futures_prices(table)
    rows = ProductRows(table, read_terms(table, options, today, prices, ask=False), today)
    kinds = _product_types(rows)
    needed = [name for kind in dict.fromkeys(kinds.values()) for name in needed_columns(kind)]
    if "price" in names:
        needed.append("price")
    if isinstance(model, Family):
        needed.append("volatility")
    require(table, options, list(dict.fromkeys(needed)))
    models = RowModels(table, model, kinds)
    groups = _groups(rows, kinds, claimed, models)
    entries = [entry for group in groups if (entry := _entry(rows, group, kinds[group[0]], claimed, models))]
    table.refuse_faults()
    if not entries:
        raise InvalidArgument(f"{path} has no option")
    _check_strikes(table, entries)
    note_assumptions(table, list(rows.options.terms.values()))
    _note_breached_barriers(table, entries)
    _note_unjudged(table, names, claimed)
    table.refuse_idle_options()
    sources = Sources(today, table, rows.options.tables)
    return Book(entries, sources.reading, sources.notes, rows.options.zero_rate)


def _columns(model: AnyModel | Family) -> Columns:
    greeks: dict[str, list[str]] = {part: [] for parts in _PARTS.values() for part in parts}
    prices = spellings(price=f"value model_price npv pv {PRICE}")
    known = OPTION_SPELLINGS | prices | product_spellings() | greeks
    if isinstance(model, Family):
        known |= {"volatility": list(model.headings)}
    return Columns(known, LABELS | text_columns(), shapes.runs_across, units=MONEYNESS_UNITS)


def _claimed(table: Table, names: Collection[str]) -> Claimed:
    """A pricer's NaN or error value is its answer, and fails its check."""

    def number(name: str, cell: Cell) -> float | None:
        return math.nan if _NO_NUMBER.fullmatch(as_text(cell)) else table.number(name, cell)

    claimed: Claimed = {}
    if "price" in names:
        pass_over_contract_values(table)
        found = table.parsed("price", functools.partial(number, "price"), "a number", "price" not in table)
        if "price" in table and not any(table.peek("price")) and found[0] is None:
            raise InvalidArgument(
                f"{table.path} has nothing in its column price: fill it in, or give --pricer"
            )
        claimed["price"] = [[math.nan if price is None else price] for price in found]
    for name in (name for name in GREEKS if name in names):
        table.share_scale(name, *_PARTS[name])
        claimed[name] = [[] for _ in table.lines]
        for part in (part for part in _PARTS[name] if part in table):
            entries = functools.partial(table.entries, part, parse=number)
            for own, more in zip(claimed[name], table.parsed(part, entries, "a number", True), strict=True):
                own += more or []
        if not any(claimed[name]) and not table.faults:
            raise InvalidArgument(
                f"--greek names {name}, but {table.path} has no value in a column of that name "
                f"({table.option('column', name, 'HEADING')})"
            )
    return claimed


def _futures_prices(table: Table) -> list[float]:
    """A clearing file has them under price, even where the options' prices are not wanted."""
    is_clearing = not any(name in table for name in ("future", "futures", "spot"))
    return table.numbers("price", optional=True).tolist() if is_clearing else [math.nan] * len(table)


def _product_types(rows: ProductRows) -> dict[int, type[Product]]:
    kinds = {}
    for row, terms in rows.options.terms.items():
        try:
            kinds[row] = product_type(terms)
        except InvalidArgument as error:
            rows.table.faults.setdefault(row, str(error))
    return kinds


def _groups(
    rows: ProductRows, kinds: dict[int, type[Product]], claimed: Claimed, models: RowModels
) -> list[list[int]]:
    """The rows that differ only in their strikes, so that they cost what an array of strikes costs."""
    groups: dict[Any, list[int]] = {}
    seen = Counter[Any]()
    for row, kind in kinds.items():
        if row not in rows.table.faults:
            terms = rows.options.terms[row]
            shared = repr(list((vars(terms) | dict.fromkeys(("line", "strike", "moneyness"))).values()))
            counts = tuple(len(entries[row]) for entries in claimed.values())
            key = (kind, shared, rows.cells(row), models.volatility(row), counts)
            option = (key, repr((terms.strike, terms.moneyness)) if _has_strike(kind) else "")
            groups.setdefault((key, seen[option]), []).append(row)  # a repeated row is a check of its own
            seen[option] += 1
    return list(groups.values())


def _has_strike(kind: type[Product]) -> bool:
    return any(field.name == "strike" for field in fields_of(kind))


def _entry(
    rows: ProductRows, group: list[int], kind: type[Product], claimed: Claimed, models: RowModels
) -> Entry | None:
    """None if the rows have faults, which are left in the table."""
    terms = [rows.options.terms[row] for row in group]
    try:
        make = rows.maker(group[0], kind)
        strikes = [
            each.strike if math.isnan(each.moneyness) else each.moneyness * _level(make) for each in terms
        ]
        if _has_strike(kind) and np.isnan(strikes).any():
            raise InvalidArgument("strike is empty")
        product = make(strikes)
        has_greeks = any(entries[group[0]] for name, entries in claimed.items() if name != "price")
        model = models.of(group[0], product, has_greeks)
        values = {
            name: _shaped(name, [entries[row] for row in group], model, product)
            for name, entries in claimed.items()
            if entries[group[0]]
        }
    except InvalidArgument as error:
        if len(group) > 1:  # the fault may be in one strike
            for row in group:
                _entry(rows, [row], kind, claimed, models)
        else:
            rows.table.faults[group[0]] = str(error).removeprefix(f"{rows.table.path} ")
        return None
    rate = rows.options.rate(terms[0], product.expiry)
    for other in terms[1:]:
        other.assumed = terms[0].assumed
    return Entry(product, model, rate, [each.line for each in terms], values)


def _level(make: Any) -> float:
    """What moneyness is a fraction of."""
    if (price := make(1.0).futures[0].price) <= 0:
        raise InvalidArgument(f"moneyness needs a price above 0, got {price:g}: give the strike")
    return price


def _shaped(name: str, entries: list[list[float]], model: AnyModel, product: Product) -> Any:
    shape = greek_shape(name, model, product)
    if len(entries[0]) != (size := math.prod(shape)):
        each = {"vega": "factor", "gamma": "pair of contracts"}.get(name, "contract")
        raise InvalidArgument(
            f"{name} needs {size} values here, one for each {each}, and has {len(entries[0])}: list them in "
            f"the cell, or in columns {name}_1, {name}_2 and so on"
        )
    return np.reshape(entries, product.shape + shape)


def _check_strikes(table: Table, entries: Sequence[Entry]) -> None:
    ratios = [
        ratio
        for entry in entries
        if len(entry.product.futures) == 1 and _has_strike(type(entry.product))
        for ratio in _strike_ratios(entry).tolist()
    ]
    check_strikes(table, ratios, 1.0, _FAR_STRIKES)


def _strike_ratios(entry: Entry) -> Floats:
    """To the underlying's price. One that may cross 0 is no measure of a strike within its reach."""
    strikes, price = entry.product.strikes, entry.product.futures[0].price
    if needs_positive_prices(entry.model):
        return strikes / price
    volatility = normal_volatility(entry.model)
    if volatility is None or price == 0:  # nothing tells its reach, or its scale
        return np.ones(strikes.size)
    deviation = volatility * math.sqrt(entry.product.expiry)
    is_near = (np.abs(strikes - price) <= _NEAR_DEVIATIONS * deviation) | (strikes == 0)
    return np.where(is_near, 1.0, np.abs(strikes / price))


def _note_breached_barriers(table: Table, entries: Sequence[Entry]) -> None:
    breached = (e for e in entries if isinstance(e.product, Barrier) and e.product.is_breached_unwatched)
    if lines := [line for entry in breached for line in entry.lines]:
        table.notes.append(UNWATCHED_BREACH.format(rows_at(lines)))


def _note_unjudged(table: Table, names: Collection[str], claimed: Claimed) -> None:
    if "price" not in table.read and any(table.peek("price")):
        table.notes.append("The table's prices are not judged: the pricer's are.")
    if idle := [name for name in GREEKS if name not in names and _has_values(table, _PARTS[name])]:
        table.notes.append(
            f"Not judged, for lack of a tolerance: {', '.join(idle)} (--greek {idle[0]}=0.001)."
        )
    for name, entries in claimed.items():
        if blank := [line for line, found in zip(table.lines, entries, strict=True) if not found]:
            table.notes.append(f"{name} is blank, and so is not judged, in {rows_at(blank)}.")


def _has_values(table: Table, names: Sequence[str]) -> bool:
    return any(cell != "" for name in names for cell in table.peek(name))
