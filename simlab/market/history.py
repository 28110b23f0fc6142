"""A daily history of nearby futures, and the returns of the contracts behind it."""

import datetime
import itertools
from pathlib import Path

import numpy as np
import pandas as pd

from analytic.errors import InvalidArgument
from simlab.io.tables.table import TableFormat, read_table
from simlab.market.contracts import front_contract, years_between
from simlab.market.headings import HISTORY_COLUMNS, NEARBY


def read_history(path: Path, form: TableFormat) -> tuple[pd.DataFrame, list[str]]:
    """Prices by date and by place on the curve, from 1, and a line on each row that has a fault."""
    table = read_table(path, HISTORY_COLUMNS, form)
    table.require("date")
    dates = table.dates("date")
    columns = {
        place: table.numbers(name, optional=True) for place, name in enumerate(NEARBY, 1) if name in table
    }
    prices = pd.DataFrame(columns, index=pd.Index(dates, name="date"))
    prices = prices[prices.index.notna()]
    prices = prices[~prices.reset_index().duplicated().to_numpy()].sort_index()
    if prices.index.has_duplicates:
        raise InvalidArgument(
            f"{path.name} has two different rows for {prices.index[prices.index.duplicated()][0]}"
        )
    return prices, [f"line {table.lines[row]}: {fault}" for row, fault in sorted(table.faults.items())]


def contract_returns(prices: pd.DataFrame, places: list[int], days: int) -> pd.DataFrame:
    """Log-returns over successive periods of `days` rows, of the contracts at `places` when each began.

    A roll moves every contract one column to the left, so each is followed by its delivery month. A return
    is NaN if its contract expired, or a price is missing or not above 0, as on 20 April 2020. The column
    `horizon` has each period's length, and `maturity` the first place's time to its last trade, in years.
    """
    if missing := [NEARBY[place - 1] for place in places if place not in prices]:
        raise InvalidArgument(f"history has no column {missing[0]}")
    logs = np.log(prices.where(prices > 0).iloc[::days])
    rows = []
    for start, end in itertools.pairwise(logs.index):
        later = logs.loc[end].reindex(np.subtract(places, _rolls(start, end))).to_numpy()
        last_trade = (front_contract(start) + (places[0] - 1)).last_trade
        rows.append(
            [years_between(start, end), years_between(start, last_trade), *(later - logs.loc[start, places])]
        )
    return pd.DataFrame(rows, logs.index[:-1], ["horizon", "maturity", *places], dtype=float)


def _rolls(start: datetime.date, end: datetime.date) -> int:
    first, last = front_contract(start), front_contract(end)
    return 12 * (last.year - first.year) + last.month - first.month
