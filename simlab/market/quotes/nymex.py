"""The NYMEX daily settlement report, as issued: WTI futures, options and calendar spread options."""

import datetime
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from analytic.errors import InvalidArgument
from simlab.market.calendar.contracts import Contract, parse_contract, years_between
from simlab.market.quotes.chain import Chain, chain_rows

_TITLE = re.compile(r"^(.*PRICES AS OF) +(\d\d?/\d\d?/\d\d)\b", re.MULTILINE)
_COLUMN_HEADS = re.compile(r"^ *STRIKE {2,}OPEN {2,}HIGH {2,}LOW {2,}LAST {2,}SETT", re.MULTILINE)
_ROW = re.compile(r" *(-?\d+|[A-Z]{3}\d\d)(?:  | *$)")
_SECTION = re.compile(r" *(?:(CL) \D*|(LO|7A|WA) ([A-Z]{3}\d\d) .* (CALL|PUT) *)")
_PRICE = re.compile(r"(-?\d*\.?\d+)[AB]?")  # A and B mark an ask and a bid


class _Row(NamedTuple):
    line: int
    product: str
    contract: Contract
    kind: str
    label: str  # a strike in cents, or a month
    settlement: str


def is_report(text: str) -> bool:
    return bool(_TITLE.search(text[:2000])) and "SETT" in text[:2000]


def read_report(path: Path, text: str) -> Chain:
    today = _report_date(path, text)
    rows = list(_rows(path, text.expandtabs(), today))
    futures = {row.contract: _price(row.settlement) for row in rows if row.product == "CL"}
    options = [row for row in rows if row.product != "CL"]
    if not futures or not options:
        missing = "WTI options (LO, 7A or WA)" if futures else "WTI futures (CL)"
        raise InvalidArgument(f"{path} is a settlement report with no section of {missing}")
    in_7a = {(row.contract, row.kind, row.label) for row in options if row.product == "7A"}
    records = [_record(row, futures, today) for row in options]
    for row, record in zip(options, records, strict=True):
        if row.product == "WA" and (row.contract, row.kind, row.label) in in_7a:
            record["reason"] = "WA repeats a 7A quote"
    curve = {years_between(today, contract.last_trade): price for contract, price in futures.items() if price}
    notes = [] if "END OF REPORT" in text else ["The report has no END OF REPORT line: it may be cut short."]
    return Chain(today, chain_rows(records), curve, notes)


def _report_date(path: Path, text: str) -> datetime.date:
    titles = _TITLE.findall(text)
    stage, date = titles[0]
    if "PRELIMINARY" in stage:
        raise InvalidArgument(
            f"{path} is a preliminary report of {date}, with no settlements yet: use the final one"
        )
    if len(dates := sorted({date for _, date in titles})) > 1:
        raise InvalidArgument(f"{path} holds the reports of {', '.join(dates)}: give one report a file")
    try:
        return datetime.datetime.strptime(date, "%m/%d/%y").date()
    except ValueError:
        raise InvalidArgument(f"{path}: the report's date {date} is not month/day/year") from None


def _rows(path: Path, text: str, today: datetime.date) -> Iterator[_Row]:
    """The rows of the sections that we read. A field may be blank, so the settlement is found by position."""
    if not (heads := _COLUMN_HEADS.search(text)):
        raise InvalidArgument(f"{path} has lost its fixed-width columns: use the report as it was issued")
    section = None
    for line, content in enumerate(text.split("\n"), 1):
        if not (row := _ROW.match(content)):
            if content.strip():
                section = _SECTION.fullmatch(content)
        elif section:
            if not (contract := parse_contract(section[3] or row[1], today)):
                raise InvalidArgument(f"{path}, line {line}: {section[3] or row[1]} is no contract month")
            settlement = _field_ending_at(len(heads[0]), content)
            yield _Row(
                line, section[1] or section[2], contract, (section[4] or "").lower(), row[1], settlement
            )


def _field_ending_at(edge: int, content: str) -> str:
    for field in re.finditer(r"\S+?(?:(?<=\d)(?P<mark>[AB]))?(?!\S)", content):
        if edge in (field.end(), field.start("mark")):
            return field[0]
    return ""


def _price(settlement: str) -> float | None:
    return float(match[1]) if (match := _PRICE.fullmatch(settlement)) else None


def _record(row: _Row, futures: dict[Contract, float | None], today: datetime.date) -> dict[str, Any]:
    legs = [row.contract] if row.product == "LO" else [row.contract, row.contract + 1]
    expiry = row.contract.option_expiry if row.product == "LO" else row.contract.spread_expiry
    strike = _price(row.label)
    record = {
        "line": row.line,
        "contract": "-".join(map(str, legs)),
        "expiry": years_between(today, expiry),
        "strike": None if strike is None else strike / 100,
        "kind": row.kind,
        "exercise": "american" if row.product == "LO" else "european",
        "price": _price(row.settlement),
    }
    for prefix, leg in zip(("", "far_"), legs, strict=False):
        record[f"{prefix}maturity"] = years_between(today, leg.last_trade)
        record[f"{prefix}future"] = futures.get(leg)
        if futures.get(leg) is None:
            record["reason"] = f"the future {leg} has no settlement"
    if record["price"] is None:
        record["reason"] = (
            "settled at cabinet, below one tick" if row.settlement == "CAB" else "no settlement"
        )
    return record
