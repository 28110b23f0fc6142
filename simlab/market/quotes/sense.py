"""Checks that a table's numbers make sense together. A misread column gives numbers that each look fine."""

import numpy as np
import pandas as pd

from analytic.errors import InvalidArgument
from analytic.vanilla.implied import implied_deviations
from simlab.io.tables.account import rows_at
from simlab.io.tables.layout import listed
from simlab.io.tables.table import Table
from simlab.market.calendar.contracts import parse_code
from simlab.market.quotes.chain import UNDERLYING, Chain, is_spread
from simlab.market.reading import values
from simlab.market.reading.days import how_to_choose
from simlab.market.reading.strikes import check_strikes

_FAR_FUTURES = 1.25  # the ratio of two prices for one maturity that no day's move explains
_MOST_REPEATS = 0.25  # of all quotes
_FAR_VOLATILITIES = 1.25  # the ratio of two for one quote that no rate, exercise or day count explains
_LIKELY_VOLATILITIES = (0.02, 3.0)
_FAR_PARITY = 0.02  # of the future


def check_quotes(table: Table, chain: Chain) -> None:
    """Refuse what is surely misread, and note what may be."""
    _check_one_market(table, chain)
    vanillas = chain.kept[~is_spread(chain.kept)]
    check_strikes(table, vanillas.strike, vanillas.future)
    if vanillas.price.notna().any():
        _check_prices(table, chain, vanillas)
        _check_parity(chain, vanillas)


def _check_one_market(table: Table, chain: Chain) -> None:
    """One commodity, on one day."""
    kept = chain.kept
    codes = [parse_code(text, chain.date) for text in kept.contract.unique()] if chain.date else []
    if len(roots := sorted({code.commodity for code in codes if code} - {""})) > 1:
        way = table.option("where", table.heading("contract") or "HEADING", f"{roots[0]}*")
        raise InvalidArgument(f"{table.path} has options on {', '.join(roots)}: choose one, as with {way}")
    prices = kept.groupby("maturity").future
    spans = prices.transform("max") / prices.transform("min")
    if (spans > _FAR_FUTURES).any():
        rows = kept[kept.maturity == kept.maturity[spans.idxmax()]].future
        _refuse_mixture(table, chain, rows.idxmin(), rows.idxmax(), "far different prices for one future")
    option = [*UNDERLYING, "strike", "kind"]
    distinct = kept.drop_duplicates([*option, "price", "volatility"])
    if (repeats := distinct.duplicated(option)).sum() > max(1, _MOST_REPEATS * len(distinct)):
        groups = distinct.groupby(option, dropna=False).ngroup()
        first, second = groups.index[groups == groups[repeats.idxmax()]][:2]
        _refuse_mixture(
            table, chain, first, second, f"two quotes for one option, as {repeats.sum():,} others"
        )
    chain.note(
        spans > 1 + 1e-9, "The futures price of {} differs within one maturity; each row's own is used."
    )


def _refuse_mixture(table: Table, chain: Chain, first: int, second: int, finding: str) -> None:
    read = {table.places[name][0] for name in table.read if name in table.places}
    differing = [
        heading
        for place, heading in enumerate(table.layout.header)
        if place not in read and (cells := table.under(place))[first] != cells[second]
    ]
    one, other = sorted(chain.rows.line[[first, second]])
    hint = f". Those lines differ under {listed(differing)}" if differing else ""
    raise InvalidArgument(
        f"{table.path} seems to mix days or commodities: lines {one} and {other} have {finding}{hint}. "
        + how_to_choose(table)
    )


def _check_prices(table: Table, chain: Chain, vanillas: pd.DataFrame) -> None:
    """Against the bounds of arbitrage, and against the table's own volatilities."""
    implied = pd.Series(np.nan, vanillas.index)
    for (future, kind), rows in vanillas.groupby(["future", "kind"]):
        undiscounted = (rows.price * np.exp(rows.rate * rows.expiry)).to_numpy()
        deviations = implied_deviations(
            future, rows.strike.to_numpy(), undiscounted, 1.0 if kind == "call" else -1.0
        )
        implied[rows.index] = deviations / np.sqrt(rows.expiry)
    remedy = "--scale price=FACTOR if its unit is not the future's"
    is_settled = "price" in table.scales
    too_dear = vanillas.price >= np.where(vanillas.kind == "call", vanillas.future, vanillas.strike)
    if too_dear.mean() > 0.5 and not is_settled:
        raise InvalidArgument(
            f"{table.path}: most prices are above their future or strike, which no option is worth. Give "
            f"{remedy}, or --column price=HEADING"
        )
    least, most = _LIKELY_VOLATILITIES
    if implied.notna().any() and not least < (typical := implied.median()) < most:
        chain.notes.append(
            f"The prices imply volatilities near {typical:.1%}. Check the units of price, strike and expiry "
            "(--scale)."
        )
    if "volatility" not in table.places or implied.isna().all():
        return
    quoted = pd.Series(values.rough_numbers(table, table.places["volatility"][0]))[vanillas.index]
    ratios = (quoted / (100 if quoted.median() > most else 1) / implied)[(quoted > 0) & (implied > 0)]
    differs = (ratios > _FAR_VOLATILITIES) | (ratios < 1 / _FAR_VOLATILITIES)
    heading = table.heading("volatility")
    instead = table.option("column", "volatility", heading)
    if differs.mean() > 0.5 and not is_settled and not table.chosen.get("price"):
        raise InvalidArgument(
            f"{table.path}: the prices of {rows_at(vanillas.line[differs[differs].index].tolist())} disagree "
            f"with their {heading!r}. Give {remedy}; --scale price=1 to fit them as they "
            f"are; or {instead} to fit the volatilities"
        )
    chain.note(differs, f"The prices of {{}} disagree with their {heading!r}, which is not used ({instead}).")


def _check_parity(chain: Chain, vanillas: pd.DataFrame) -> None:
    """C - P = exp(-r T) (F - K), nearly so for Americans near the money."""
    near = vanillas[(vanillas.strike / vanillas.future - 1).abs() < 0.15]
    calls, puts = (near[near.kind == kind] for kind in ("call", "put"))
    pairs = calls.reset_index().merge(
        puts, on=[*UNDERLYING, "future", "strike", "rate"], suffixes=("", "_put")
    )
    forwards = pairs.strike + (pairs.price - pairs.price_put) * np.exp(pairs.rate * pairs.expiry)
    gaps = (forwards / pairs.future - 1).groupby(pairs.expiry).transform("median").abs()
    chain.note(
        (gaps > _FAR_PARITY).set_axis(pairs["index"]),
        f"By put-call parity, the future of {{}} is off by over {_FAR_PARITY:.0%}. Check the "
        "future, the day, and which are calls.",
    )
