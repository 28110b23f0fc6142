"""A table of option prices or implied volatilities, one quote a row, and the table of futures beside it."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from analytic.errors import InvalidArgument
from simlab.io.tables.table import OPTION_KINDS, Table, TableFormat, read_table
from simlab.market.chain import Chain, chain_rows
from simlab.market.contracts import Contract, parse_contract, years_between
from simlab.market.headings import FUTURES_COLUMNS
from simlab.market.rates import rate_column, years_from

_NOMINAL_FUTURE = 100.0
_EXERCISES = {"american": "american", "a": "american", "european": "european", "e": "european"}
Record = dict[str, Any]


def read_quote_table(
    table: Table,
    date: datetime.date | None,
    futures: Path | None,
    form: TableFormat,
    read_values: Callable[[Table], dict[str, Any]] | None = None,
) -> Chain:
    """`read_values` gives the column price or volatility, where that is not to be read as a quote."""
    table.require("expiry or contract or maturity", "strike or moneyness")
    today, other_days = _day(table, date)
    listed = {} if futures is None else _read_futures(futures, today, form)
    columns = _underlying_columns(table, today) | (read_values or _quoted_values)(table)
    columns |= _option_columns(table, needs_kind="price" in columns)
    notes = []
    if "future" not in table and futures is None:
        if "strike" in table or "price" in columns:
            raise InvalidArgument(
                f"{table.path} needs a column future, or a table of futures prices (--futures)"
            )
        columns["future"] = [_NOMINAL_FUTURE] * len(table)
        notes.append(f"No futures prices were given, so prices are for a future of {_NOMINAL_FUTURE:g}.")
    records = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    for row, record in enumerate(records):
        _complete(record, today, listed)
        if "expiry" not in table and not record["contract"]:  # the table's one date is the option's too
            record["expiry"] = record["maturity"]
        record["line"] = table.lines[row]
        record["reason"] = other_days.get(row) or table.faults.get(row)
    rows = chain_rows(records)
    priced = rows[rows.reason == ""].dropna(subset=["maturity", "future"])
    curve = dict(zip(priced.maturity, priced.future, strict=True)) | dict(listed.values())
    return Chain(today, rows, curve, notes)


def _day(table: Table, wanted: datetime.date | None) -> tuple[datetime.date | None, dict[int, str]]:
    """The date of the quotes, and a reason for each row of another date."""
    dates = table.dates("date", optional=True)
    days = sorted(set(filter(None, dates)))
    listing = (
        ", ".join(map(str, days)) if len(days) < 5 else f"{len(days)} dates from {days[0]} to {days[-1]}"
    )
    if wanted is None and len(days) > 1:
        raise InvalidArgument(f"{table.path} has rows for {listing}: choose one with --date")
    if wanted is not None and days and wanted not in days:
        raise InvalidArgument(f"date {wanted} is not in {table.path}, which has {listing}")
    today = wanted or next(iter(days), None)
    others = {row: day for row, day in enumerate(dates) if day != today and len(days) > 1}
    return today, {row: f"dated {day}" if day else "date is missing" for row, day in others.items()}


def _underlying_columns(table: Table, today: datetime.date | None) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for leg in ("", "far_"):
        columns[f"{leg}contract"] = _contracts(table, f"{leg}contract", today)
        columns[f"{leg}future"] = table.numbers(f"{leg}future", optional=bool(leg) or "future" not in table)
    for name in ("expiry", "maturity", "far_maturity"):
        if "contract" not in table and name == "expiry" and _holds_codes(table, name):
            columns["contract"], columns[name] = _contracts(table, name, today), [np.nan] * len(table)
        else:
            columns[name] = [years_from(today, time, table.path) for time in table.times(name, optional=True)]
    return columns


def _holds_codes(table: Table, name: str) -> bool:
    """Whether a column is mostly contract codes, such as DEC15, where dates were expected."""
    texts = [cell for cell in table.cells(name) if isinstance(cell, str) and cell[:1].isalpha()]
    return 2 * sum(parse_contract(text, datetime.date(2000, 1, 1)) is not None for text in texts) > len(table)


def _contracts(table: Table, name: str, today: datetime.date | None) -> list[Contract | None]:
    """Contract codes. Where the table has its own dates, a code that we cannot read is only a label."""
    has_dates = name.endswith("contract") and name.replace("contract", "maturity") in table
    if today is None:
        if name in table and not has_dates:
            raise InvalidArgument(f"{table.path} has contract codes, so it needs --date, or a column date")
        return [None] * len(table)
    if has_dates:
        return [parse_contract(cell, today) for cell in table.cells(name)]
    return table.parsed(name, lambda cell: parse_contract(cell, today), "a code like CLZ5 or DEC15", True)


def _quoted_values(table: Table) -> dict[str, Any]:
    """Prices where the table has them and says which are calls; otherwise volatilities."""
    has_prices = ("kind" in table or "type" in table) and any(table.cells("price"))
    if "volatility" in table and not has_prices:
        return {"volatility": table.fractions("volatility", plain=3, percent=5)}
    table.require("price or volatility or bid")
    return {"price": table.numbers("price") if "price" in table else _mid_prices(table)}


def _option_columns(table: Table, needs_kind: bool) -> dict[str, Any]:
    if needs_kind and "type" not in table:
        table.require("kind")
    kind = "type" if "type" in table and "kind" not in table else "kind"
    columns: dict[str, Any] = {"kind": table.words(kind, OPTION_KINDS, optional=not needs_kind)}
    if "strike" in table:
        columns["strike"] = table.numbers("strike")
    else:
        columns["moneyness"] = table.fractions("moneyness", plain=10, percent=10)
    if "exercise" in table:
        columns["exercise"] = table.words("exercise", _EXERCISES)
    else:
        types = (str(cell).lower() for cell in table.cells("type"))
        columns["exercise"] = [next((s for s in ("american", "european") if s in text), "") for text in types]
    if "weight" in table:
        columns["weight"] = table.numbers("weight")
    if "rate" in table:
        columns["rate"] = rate_column(table)
    return columns


def _mid_prices(table: Table) -> Any:
    table.require("ask")
    bids, asks = table.numbers("bid"), table.numbers("ask")
    for row in np.flatnonzero(bids > asks):
        table.faults.setdefault(int(row), "the bid is above the ask")
    return (bids + asks) / 2


def _complete(record: Record, today: datetime.date | None, listed: dict[Any, tuple[float, float]]) -> None:
    """Fill in what the row leaves to the table of futures and to the contract rules."""
    near, far = record["contract"], record.pop("far_contract")
    if far is None and near is not None and np.isnan(record["far_maturity"]) and record["far_future"] > 0:
        far = near + 1
    for leg, contract in (("", near), ("far_", far)):
        maturity, future = listed.get(contract or record[f"{leg}maturity"], (np.nan, np.nan))
        if np.isnan(maturity) and contract and today:
            maturity = years_between(today, contract.last_trade)
        record[f"{leg}maturity"] = _first(record[f"{leg}maturity"], maturity)
        record[f"{leg}future"] = _first(record[f"{leg}future"], future)
    if np.isnan(record["expiry"]) and near and today:
        record["expiry"] = years_between(
            today, near.spread_expiry if record["far_maturity"] >= 0 else near.option_expiry
        )
    record["contract"] = "-".join(str(contract) for contract in (near, far) if contract)
    if "moneyness" in record:
        record["strike"] = record.pop("moneyness") * record["future"]


def _first(value: float, otherwise: float) -> float:
    return otherwise if np.isnan(value) else value


def _read_futures(
    path: Path, today: datetime.date | None, form: TableFormat
) -> dict[Any, tuple[float, float]]:
    """Maturity and price, found by contract or by maturity."""
    table = read_table(path, FUTURES_COLUMNS, form.without_sheet())
    table.require("contract or maturity", "future")
    today, other_days = _day(table, today)
    columns = zip(
        _contracts(table, "contract", today),
        table.times("maturity", optional=True),
        table.numbers("future"),
        strict=True,
    )
    table.faults = {row: fault for row, fault in table.faults.items() if row not in other_days}
    table.refuse_faults()
    listed: dict[Any, tuple[float, float]] = {}
    for row, (contract, time, price) in enumerate(columns):
        if row not in other_days:
            maturity = years_from(today, contract.last_trade if contract and time is None else time, path)
            listed[contract or maturity] = listed[maturity] = (maturity, float(price))
    return listed
