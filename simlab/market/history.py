"""A daily history of nearby futures, and the returns of the contracts behind it."""

import datetime
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd

from analytic.errors import InvalidArgument
from simlab.io.tables import account
from simlab.io.tables.cells import Cell
from simlab.io.tables.format import TableFormat
from simlab.io.tables.headings import key
from simlab.market.calendar.contracts import Contract, front_contract, parse_contract, years_between
from simlab.market.reading.futures import read_futures_table
from simlab.market.reading.headings import HISTORY_COLUMNS, NEARBY


def read_history(path: Path, form: TableFormat) -> tuple[pd.DataFrame, list[str]]:
    """Prices by date and by place on the curve, from 1, and a line on each thing that was left out.

    The file has a column for each place or each contract, or else one price a row.
    """
    try:
        prices, notes = _read_history(path, form)
    except InvalidArgument as error:
        raise InvalidArgument(_for_an_experiment(str(error))) from None
    return prices, list(map(_for_an_experiment, notes))


def _for_an_experiment(message: str) -> str:
    """A history is read by a study, which has fields in place of flags, and none for columns."""
    message = re.sub(r"--(sheet|decimal|date-order) ", lambda flag: f"{flag[1].replace('-', '_')}: ", message)
    if re.search(r"--(?:column|constant|scale|where) ", message):
        return f"{message} (an experiment has no such option: make that change in the file)"
    return message


def _read_history(path: Path, form: TableFormat) -> tuple[pd.DataFrame, list[str]]:
    table = read_futures_table(path, HISTORY_COLUMNS, form)
    table.require("date", "contract", "future")
    dates, contracts = table.dates("date"), table.texts("contract")
    undated = {table.lines[row]: fault for row, fault in table.faults.items()}
    table.faults = {}
    cells = pd.DataFrame({"date": dates, "place": 0, "price": table.numbers("future", optional=True)})
    nearby = {name: int(match[1]) for name in set(contracts) if (match := NEARBY.fullmatch(key(name)))}
    if len(nearby) < len(set(contracts)):  # M21 is then June 2021
        nearby = {}
    cells["place"] = [
        nearby.get(name) or _place(path, name, day) for name, day in zip(contracts, dates, strict=True)
    ]
    cells = cells[cells.date.notna() & (cells.place > 0)].drop_duplicates()
    if (twice := cells.date[cells.duplicated(["date", "place"])]).size:
        raise InvalidArgument(f"{path.name} has two different rows for {twice.iloc[0]}")
    faults = [*undated.items()]
    faults += [
        (table.lines[row], fault.replace("future", contracts[row], 1)) for row, fault in table.faults.items()
    ]
    prices = cells.pivot(index="date", columns="place", values="price")
    return prices, [f"line {line}: {fault}" for line, fault in sorted(faults)] + account.notes(table)


def _place(path: Path, code: Cell, day: datetime.date | None) -> int:
    """Below 1 for a contract that has expired."""
    if day is None:
        return 0
    if (contract := parse_contract(code, day)) is None:
        raise InvalidArgument(
            f"{path}: {code!r} is not a WTI contract such as CLZ21, nor a place such as CL01"
        )
    return _months(front_contract(day), contract) + 1


def contract_returns(prices: pd.DataFrame, places: list[int], days: int) -> pd.DataFrame:
    """Log-returns over successive periods of `days` rows, of the contracts at `places` when each began.

    A roll moves every contract one column to the left, so each is followed by its delivery month. A return
    is NaN if its contract expired, or a price is missing or not above 0, as on 20 April 2020. The column
    `horizon` has each period's length, and `maturity` the first place's time to its last trade, in years.
    """
    if missing := [f"CL{place:02}" for place in places if place not in prices]:
        raise InvalidArgument(f"history has no column {missing[0]}")
    logs = np.log(prices.where(prices > 0).iloc[::days])
    rows = []
    for start, end in itertools.pairwise(logs.index):
        rolls = _months(front_contract(start), front_contract(end))
        later = logs.loc[end].reindex(np.subtract(places, rolls)).to_numpy()
        last_trade = (front_contract(start) + (places[0] - 1)).last_trade
        rows.append(
            [years_between(start, end), years_between(start, last_trade), *(later - logs.loc[start, places])]
        )
    return pd.DataFrame(rows, logs.index[:-1], ["horizon", "maturity", *places], dtype=float)


def _months(first: Contract, last: Contract) -> int:
    return 12 * (last.year - first.year) + last.month - first.month
