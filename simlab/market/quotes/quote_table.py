"""A table of option prices or implied volatilities, as a chain."""

from math import exp, isnan, nan, sqrt
from pathlib import Path
from statistics import NormalDist

import numpy as np

from analytic.errors import InvalidArgument
from analytic.products import product_types
from simlab.io.tables.cells import as_text
from simlab.io.tables.table import Table
from simlab.market.quotes.chain import Chain, chain_rows
from simlab.market.reading import values
from simlab.market.reading.days import day_of
from simlab.market.reading.headings import QUOTE_COLUMNS, SHARES_OF_FUTURE
from simlab.market.reading.options import ReadingOptions
from simlab.market.reading.sources import Sources
from simlab.market.reading.terms import (
    AS_EUROPEAN,
    AT_EXPIRY,
    Terms,
    note_assumptions,
    read_option_table,
    read_terms,
    require,
    type_words,
)

_NOMINAL_FUTURE = 100.0
_NO_FUTURES = f"No futures prices were given, so prices are for a future of {_NOMINAL_FUTURE:g}."
_BY_DELTA = "The strikes of {} are those at which Black-76's undiscounted delta is as quoted; ATM is K = F."


def read_quote_table(
    path: Path, options: ReadingOptions, content: bytes, *, by_parity: bool = False
) -> tuple[Chain, Sources]:
    """With `by_parity` the futures may be left blank."""
    table = read_option_table(path, QUOTE_COLUMNS, options, content)
    by_price = _is_by_price(table)
    if by_parity and not (by_price and "strike" in table):
        raise InvalidArgument(f"--forward parity needs prices and strikes, and {path} is not read by those")
    needs_future = by_price or "strike" in table
    _require_columns(
        table, options, by_price, needs_future and not (by_parity and "price" not in table.units)
    )
    today, other_days = day_of(table, options.date)
    blank = np.full(len(table), nan)
    prices, margins = values.prices(table) if by_price else (blank, blank)
    volatilities = blank if by_price else values.volatilities(table)
    listed = values.listed_volatilities(table) if by_price else blank
    read = read_terms(
        table, options, today, [nan if row in other_days else p for row, p in enumerate(prices)]
    )
    if not read.terms:
        raise InvalidArgument(f"{path} has no option: no row has a strike or a kind")
    deltas = blank if "strike" in table or by_price else table.fractions("delta", 1, 1, optional=True)
    weights = table.numbers("weight") if "weight" in table else np.ones(len(table))
    records = []
    for row, terms in read.terms.items():
        if not (needs_future or "future" in table or options.futures):
            terms.assume("future", _NOMINAL_FUTURE, _NO_FUTURES)
        terms.assume("maturity", terms.expiry, AT_EXPIRY)
        terms.assume("exercise", "european", AS_EUROPEAN if by_price else "")
        _find_strike(terms, deltas[row], volatilities[row])
        rate = read.rate(terms, terms.expiry)
        if not by_price:
            terms.kind = terms.kind or ("put" if round(terms.strike - terms.future, 10) < 0 else "call")
            terms.assumed.pop("rate", None)  # it moves no volatility
        reason = other_days.get(row) or table.faults.get(row) or _unfit(terms)
        unit = terms.future * SHARES_OF_FUTURE[table.units["price"]] if "price" in table.units else 1
        quoted = {"price": prices[row] * unit, "margin": margins[row] * unit, "weight": weights[row]}
        quoted |= {"volatility": volatilities[row], "listed_volatility": listed[row]}
        records.append(vars(terms) | quoted | {"rate": rate, "reason": reason})
    note_assumptions(
        table,
        [terms for terms, record in zip(read.terms.values(), records, strict=True) if not record["reason"]],
    )
    table.refuse_idle_options()
    if "price" in table.units:
        table.read["price"] = ", ".join(filter(None, [table.read["price"], f"unit: {table.units['price']}"]))
    rows = chain_rows(records).set_axis(list(read.terms))
    priced = rows[rows.reason == ""].dropna(subset=["maturity", "future"])
    curve = dict(zip(priced.maturity, priced.future, strict=True)) | read.futures.curve
    chain = Chain(today, rows, curve, listed=read.futures.by_code, zero_rates=read.zero_rate)
    return chain, Sources(today, table, read.tables)


def _require_columns(table: Table, options: ReadingOptions, by_price: bool, needs_future: bool) -> None:
    needed = ["expiry or contract or maturity", "strike or moneyness or delta", "price or volatility or bid"]
    if needs_future:
        needed.append("future")
    if by_price and "type" not in table:
        needed.append("kind")
    if by_price and "price" not in table and "bid" in table:
        needed.append("ask")
    kinds = {type_words(as_text(cell))[2] for cell in {*table.peek("kind"), *table.peek("type")}}
    if by_price and "strike" in table and {"call", "put"} <= kinds and "price" not in table.units:
        require(table, options, needed, future="--forward parity")
    else:
        require(table, options, needed)


def _is_by_price(table: Table) -> bool:
    """Prices are taken where the table has them and says which are calls, and otherwise volatilities."""
    if "volatility" not in table:
        return True
    is_named = "volatility" in table.chosen and "price" not in table.chosen
    has_strikes = "strike" in table or "moneyness" in table
    return not is_named and has_strikes and ("kind" in table or "type" in table) and values.has_prices(table)


def _find_strike(terms: Terms, delta: float, volatility: float) -> None:
    """A call's delta is N(d1) and a put's N(d1) - 1, with d1 = log(F / K) / s + s / 2, s = vol sqrt(T)."""
    if (
        isnan(terms.moneyness)
        and 0 < abs(delta) < 1
        and terms.expiry > 0
        and 0 < volatility * sqrt(terms.expiry) < 20
    ):
        is_put, deviation = delta < 0 or terms.kind == "put", volatility * sqrt(terms.expiry)
        d1 = NormalDist().inv_cdf(abs(delta)) * (-1 if is_put else 1)
        terms.assume("strike", terms.future * exp(deviation * (deviation / 2 - d1)), _BY_DELTA)
    terms.assume("strike", terms.moneyness * terms.future)


def _unfit(terms: Terms) -> str:
    if terms.type == "calendar-spread":
        return (
            "" if terms.has_far_leg and terms.kind else "a spread needs a kind, far_maturity and far_future"
        )
    if not set(product_types()).isdisjoint([terms.type, *terms.type.split("-")]):
        return f"only vanillas and calendar spreads are fitted, and this is of the type {terms.type[:40]}"
    return "" if terms.kind else "kind is empty"
