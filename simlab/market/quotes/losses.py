"""A table that loses most of its quotes was most likely misread, and so may the rest have been."""

import re
from pathlib import Path

import pandas as pd

from analytic.errors import InvalidArgument
from simlab.io.tables.table import Table
from simlab.market.quotes.chain import Chain, intrinsic_value
from simlab.market.quotes.forwards import NO_FORWARD
from simlab.market.reading.days import OTHER_DAY
from simlab.market.reading.values import NO_BID

# Any real chain has many of these: strikes that nobody quotes, and quotes that add nothing.
_UNQUOTED = re.compile(rf"{OTHER_DAY}|{NO_BID}|(?:price|bid|ask|volatility) (?:is empty|'\D{{1,5}}' is not)")
_SPARE = re.compile("time value is under|repeats an earlier|the other side is quoted|only vanillas")
_TICKS_BELOW = 4  # margins, by which a price that stands at its intrinsic value may fall short of it


def check_losses(path: Path, table: Table | None, chain: Chain) -> None:
    rows = chain.rows
    quotes = rows[~rows.reason.str.match(_UNQUOTED) & (rows.price != 0)]
    if chain.kept.empty:
        dropped = quotes if len(quotes) else rows[~rows.reason.str.startswith(OTHER_DAY)]
        raise InvalidArgument(f"{path} has no usable quote among {len(rows)}; {_explained(table, dropped)}")
    lost = quotes[(quotes.reason != "") & ~quotes.reason.str.match(_SPARE) & ~_has_no_time_value(quotes)]
    if table is None or len(lost) <= len(quotes) / 2:
        return
    if len(_commonest(lost)) > 1:  # or else each has a fault of its own
        chain.refuse(
            path, f"most quotes are lost, {len(lost):,} of {len(quotes):,}; {_explained(table, lost)}"
        )


def _has_no_time_value(rows: pd.DataFrame) -> pd.Series:
    is_near = (rows.price - intrinsic_value(rows)).abs() <= _TICKS_BELOW * rows.margin
    return rows.reason.str.contains("lower bound") & is_near


def _commonest(dropped: pd.DataFrame) -> pd.DataFrame:
    """The rows that share the commonest reason, whatever values it quotes."""
    reasons = dropped.reason.str.replace(r"'.*'|[\d.e+-]*\d", "", regex=True)
    return dropped[reasons == reasons.value_counts().idxmax()]


def _explained(table: Table | None, dropped: pd.DataFrame) -> str:
    rows = _commonest(dropped)
    line, reason = rows.line.iloc[0], rows.reason.iloc[0]
    others = f", as for {len(rows) - 1:,} more" if len(rows) > 1 else ""
    advice = _advice(table, reason)
    return f"line {line}: {reason}{others}. {advice}" if advice else f"line {line}: {reason}{others}"


def _advice(table: Table | None, reason: str) -> str | None:
    if reason.startswith("time value"):
        return "To keep them, give --min-price 0"
    if table is None:
        return None
    if reason == "expired":
        return "Check the day of the prices, and the expiries' order of day and month"
    if reason == "the option expires after its future":
        name = "maturity" if "maturity" in table.places else "contract"
        if name in table.places and "expiry" in table:
            way = table.option("column", name, "")
            return f"If {table.heading(name)!r} does not date the future, give {way}"
    if reason == "no futures price":
        return "Each needs a price under future, or its contract or maturity in the table of futures"
    if reason == NO_FORWARD:
        return "Give the futures' prices, and no --forward"
    if reason == NO_BID or re.match("(?:bid|ask) (?:is empty|.* is not a number)", reason):
        return f"If another column has prices, give {table.option('column', 'price', 'HEADING')}"
    if "bound" in reason:
        return "Check the future, the rate, which are calls, and the prices' unit"
    if reason == "the bid is above the ask" and {"bid", "ask"} <= table.places.keys():
        bid, ask = table.heading("bid"), table.heading("ask")
        ways = table.option("column", "bid", ask), table.option("column", "ask", bid)
        return f"If they are swapped, give {' '.join(ways)}"
    if re.search(r"'[\d.,]+' is not a number", reason):
        return "Check the decimal mark"
    return None
