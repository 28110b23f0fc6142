"""A table's prices: which column has them, where several could, and how closely they are known."""

import re
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.io.tables.cells import Cell, as_text, is_percentage, number_readings
from simlab.io.tables.headings import key
from simlab.io.tables.table import Table
from simlab.market.reading.headings import TRADED

NO_BID = "no bid"
_LEAST_CONTRACT = 10  # units
_FINEST_TICK = 1e-8
_COARSEST_TICK = 0.05  # of the typical price: a few round prices do not show the tick
_MOST_PLAIN_VOLATILITY = 3
_IMPLIED = re.compile(r"\biv\b|\bimpl?(?:ied)?\b|\bi(?:mpl?)?vol\b")
_NO_LEVEL = re.compile(r"\b(?:ch(?:an)?ge?|rank|percentile|skew|bid|ask|atm|forward|future|rate|div\w*)\b")


class Prices(NamedTuple):
    values: Floats
    margins: Floats  # half the bid-ask spread, and half a tick


def has_prices(table: Table) -> bool:
    return any(table.peek("price")) or _has_bids(table)


def prices(table: Table) -> Prices:
    """A price or settlement, or else the mid of bid and ask, or else the last trade."""
    pass_over_contract_values(table)
    heading = table.heading("price")
    traded = key(heading) in map(key, TRADED.split()) and "price" not in table.chosen
    if not _has_bids(table) or (any(table.peek("price")) and not traded):
        return _single_prices(table)
    if traded:
        way = table.option("column", "price", heading)
        table.notes.append(
            f"Prices are the mid of bid and ask, and not {heading!r}, which may be stale ({way})."
        )
    table.assign("price", "")
    table.share_scale("price", "bid", "ask")
    bids, asks = table.numbers("bid"), table.numbers("ask")
    table.read["price"] = "the mid of bid and ask"
    _fault(table, bids <= 0, NO_BID)  # the mid is then half an offer, and no price
    _fault(table, bids > asks, "the bid is above the ask")
    return Prices((bids + asks) / 2, (asks - bids + _tick(table, "bid", np.append(bids, asks))) / 2)


def _has_bids(table: Table) -> bool:
    return any(cell != "" for cell in table.peek("bid")) and "ask" in table


def _single_prices(table: Table) -> Prices:
    """A price that is the mid of the bid and ask beside it is no better known than they are."""
    found = table.numbers("price")
    tick = _tick(table, "price", found)
    spreads = np.zeros(len(table))
    if {"price", "bid", "ask"} <= table.places.keys():
        written, bids, asks = (
            rough_numbers(table, table.places[name][0]) for name in ("price", "bid", "ask")
        )
        scale = table.scales.get("price", 1)
        is_mid = np.abs(written - (bids + asks) / 2) * scale <= tick
        has_both = np.isfinite(written + bids + asks)
        if has_both.any() and is_mid[has_both].all():
            _fault(table, ~(bids > 0) & (asks > 0), NO_BID)
            spreads = np.nan_to_num(np.abs(asks - bids) * scale)
    return Prices(found, (spreads + tick) / 2)


def _fault(table: Table, rows: np.ndarray, fault: str) -> None:
    for row in np.flatnonzero(rows):
        table.faults.setdefault(int(row), fault)


def _tick(table: Table, name: str, found: Floats) -> float:
    """The largest step that divides the prices, as they were written."""
    scale = abs(table.scales.get(name, 1))
    written = found[found > 0] / scale
    if not written.size:
        return 0.0
    steps = np.round(np.minimum(written, 1 / _FINEST_TICK) / _FINEST_TICK).astype(np.int64)
    return scale * min(_FINEST_TICK * float(np.gcd.reduce(steps)), _COARSEST_TICK * float(np.median(written)))


def volatilities(table: Table, *, optional: bool = False) -> Floats:
    return table.fractions("volatility", plain=_MOST_PLAIN_VOLATILITY, percent=5, optional=optional)


def listed_volatilities(table: Table) -> Floats:
    """The file's own beside its prices, or NaN. They are only compared with."""
    if (place := _volatility_place(table)) is None:
        return np.full(len(table), np.nan)
    found = rough_numbers(table, place)
    found = np.where(found > 0, found, np.nan)
    is_marked = any(map(is_percentage, table.under(place)))
    if not is_marked and np.isfinite(found).any() and np.nanmedian(found) > _MOST_PLAIN_VOLATILITY:
        return found / 100
    return found


def listed_volatility_heading(table: Table) -> str:
    place = _volatility_place(table)
    return "" if place is None else as_text(table.layout.header[place])


def _volatility_place(table: Table) -> int | None:
    """Any heading that speaks of an implied volatility will do, since none is fitted."""
    if "volatility" in table.places:
        return table.places["volatility"][0]
    if "volatility" in table.chosen:
        return None
    places = (place for place, heading in enumerate(table.layout.header) if _names_a_volatility(heading))
    return next((place for place in places if table.is_free(f"#{place + 1}")), None)


def _names_a_volatility(heading: Cell) -> bool:
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", as_text(heading)).lower()
    return bool(_IMPLIED.search(words)) and not _NO_LEVEL.search(words)


def rough_numbers(table: Table, place: int) -> Floats:
    """Of a column that is only compared with, so that its faults are none of the table's."""
    mark = "," if table.form.answer("decimal") == "comma" else "."
    readings = map(number_readings, table.under(place))
    return np.array([found.get(mark, found.get(",", np.nan)) for found in readings])


def pass_over_contract_values(table: Table) -> None:
    """Vendors' "Premium" is often the price times the size of a contract."""
    best, *others = table.places.get("price", [0])
    if "price" in table.chosen:
        return
    for other in others:
        with np.errstate(all="ignore"):
            ratios = rough_numbers(table, best) / rough_numbers(table, other)
        if (ratios := ratios[np.isfinite(ratios)]).size and np.median(ratios) >= _LEAST_CONTRACT:
            size, (large, small) = np.median(ratios), (table.layout.header[place] for place in (best, other))
            if np.mean(np.abs(ratios / size - 1) < 0.01) > 0.5 and key(large) != key(small):
                table.places["price"].remove(best)
                table.notes.append(
                    f"{as_text(large)!r} is {size:.4g} times {as_text(small)!r}, so it is taken as the value "
                    f"of a whole contract, and not read ({table.option('column', 'price', large)})."
                )
                return
