"""Which of a table's columns is the price, where several could be."""

import numpy as np

from analytic.arrays import Floats
from simlab.io.tables.cells import as_text, number_readings
from simlab.io.tables.headings import key
from simlab.io.tables.table import Table
from simlab.market.reading.headings import TRADED

_LEAST_CONTRACT = 10  # units


def has_prices(table: Table) -> bool:
    return any(table.peek("price")) or (any(table.peek("bid")) and "ask" in table)


def prices(table: Table) -> Floats:
    """A price or settlement, or else the mid of bid and ask, or else the last trade."""
    pass_over_contract_values(table)
    heading = table.heading("price")
    traded = key(heading) in map(key, TRADED.split()) and "price" not in table.chosen
    if not (any(table.peek("bid")) and "ask" in table) or (any(table.peek("price")) and not traded):
        return table.numbers("price")
    if traded:
        way = table.option("column", "price", heading)
        table.notes.append(
            f"Prices are the mid of bid and ask, and not {heading!r}, which may be stale ({way})."
        )
    table.assign("price", "")
    table.share_scale("price", "bid", "ask")
    bids, asks = table.numbers("bid"), table.numbers("ask")
    table.read["price"] = "the mid of bid and ask"
    for row in np.flatnonzero(bids > asks):
        table.faults.setdefault(int(row), "the bid is above the ask")
    return (bids + asks) / 2


def volatilities(table: Table) -> Floats:
    return table.fractions("volatility", plain=3, percent=5)


def rough_numbers(table: Table, place: int) -> Floats:
    """Of a column that is only compared with, so that its faults are none of the table's."""
    mark = "," if table.form.decimal == "comma" else "."
    readings = map(number_readings, table.under(place))
    return np.array([found.get(mark, found.get(",", np.nan)) for found in readings])


def pass_over_contract_values(table: Table) -> None:
    """Vendors' "Premium" is often the price times the size of a contract."""
    best, *others = table.places.get("price", [0])
    for other in others * ("price" not in table.chosen):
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
