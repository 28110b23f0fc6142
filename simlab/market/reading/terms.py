"""The terms of each option in a table: what the row says, then its futures' table, then WTI's calendar.

Quotes and prices are both read through here, so that every option reaches every kind of row.
"""

import datetime
import functools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan, nan
from pathlib import Path
from typing import Any

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.products import product_types
from simlab.io.tables.account import rows_at
from simlab.io.tables.cells import Cell, as_text
from simlab.io.tables.headings import Columns, key
from simlab.io.tables.layout import Block
from simlab.io.tables.table import Table, read_table
from simlab.market.calendar.contracts import Code, is_code, years_between
from simlab.market.reading import rates, shapes, strikes
from simlab.market.reading.days import years
from simlab.market.reading.futures import Futures, Listed, codes_in, dated, read_futures
from simlab.market.reading.options import ReadingOptions

_KINDS = shapes.KINDS | {"1": "call", "+1": "call", "-1": "put"}
_EXERCISES = {"american": "american", "a": "american", "european": "european", "e": "european"}
_SYNONYMS = {"spread": "calendar-spread", "calendar": "calendar-spread", "binary": "digital"}
_SYNONYMS |= dict.fromkeys(("average", "average-price", "apo", "ao"), "asian")
_FILLERS = {"option", "options", "vanilla"}
_STRAY_EXPIRIES = 0.25  # fewer rows than this share that contradict a calendar are faults of their own
_FUTURE_KINDS = ("", "f", "fut", "future", "futures")
_HINTS = {
    "expiry": "or --constant expiry=DATE, or --constant contract=CODE; with --date, if the table has no day",
    "future": "or --constant future=PRICE, or a table of futures prices: --futures FILE",
    "kind": "or --constant kind=call or --constant kind=put",
    "price": "for prices in the grid, --constant kind=call or put; otherwise --column volatility=cells",
}
AT_EXPIRY = "The future of {} has no maturity or code of WTI's, and is taken to mature at the expiry."
AS_EUROPEAN = "The exercise of {} is not given, and is taken as European (--exercise)."
_BY_MONTH = (
    "The months of {} are dated by NYMEX's rules for WTI. Another commodity, such as Brent, needs columns "
    "expiry and maturity."
)


@dataclass
class Terms:
    """Of one row. What it lacks is NaN, None or "". Times are in years."""

    line: int
    type: str  # the product, less its exercise and kind: "" for a vanilla
    exercise: str
    kind: str
    strike: float
    moneyness: float
    rate: float
    expiry: float
    maturity: float
    future: float
    far_maturity: float
    far_future: float
    contract: str
    code: Code | None
    underlying_code: Code | None
    far_code: Code | None
    assumed: dict[str, str] = field(default_factory=dict)  # by term: a note with {} for the rows, or ""

    @property
    def has_far_leg(self) -> bool:
        return not (isnan(self.far_maturity) and isnan(self.far_future))

    def stated(self, name: str) -> float:
        """The term, if the row itself gives it."""
        return nan if name in self.assumed else getattr(self, name)

    def assume(self, name: str, value: Any, note: str = "") -> None:
        """Fill a blank."""
        if (own := getattr(self, name)) == "" or own != own:
            setattr(self, name, value)
            self.assumed[name] = note


@dataclass
class OptionRows:
    terms: dict[int, Terms]  # by row of the table
    futures: Futures
    zero_rate: rates.ZeroRates | None
    tables: list[Table]  # of futures and rates

    def rate(self, terms: Terms, expiry: float) -> float:
        if self.zero_rate:
            return self.zero_rate(expiry)
        terms.assume("rate", 0.0, rates.NO_RATE)
        return terms.rate


def read_option_table(
    path: Path,
    columns: Columns,
    options: ReadingOptions,
    content: bytes | None = None,
    reshape: Callable[..., Sequence[Block]] = shapes.blocks,
) -> Table:
    """One option a row, with each column under the name that its cells show it to have."""
    table = read_table(path, columns, options.form, content, reshape)
    rename(table, "type", "kind", lambda cell: as_text(cell).lower().rstrip(".") in shapes.KINDS)
    shapes.name_the_grid(table, options.date)
    rename(table, "expiry", "contract", _is_lettered_code)
    rename(table, "future", "underlying_contract", _is_lettered_code)
    names = {*product_types(), "spread", "binary"}
    for heading in ("product_type", "product", "instrument", "payoff"):
        if "type" not in table and "type" not in table.chosen and table.is_free(heading):
            table.assign("type", heading)
            texts = " ".join(map(as_text, set(table.peek("type")))).lower()
            if names.isdisjoint([*texts.split(), *re.findall("[a-z]+", texts)]):  # so it names a commodity
                table.assign("type", None)
    return table


def rename(table: Table, name: str, other: str, fits: Callable[[Cell], bool]) -> None:
    """Read the column `name` as `other` if most of its cells fit that."""
    if name in table.places and name not in table.chosen and other not in table.places:
        cells = [cell for cell in table.peek(name) if cell != ""]
        if 2 * sum(map(functools.cache(fits), cells)) > len(cells):
            table.assign(other, f"#{table.places[name][0] + 1}")


def _is_lettered_code(cell: Cell) -> bool:
    return is_code(cell) and str(cell)[0].isalpha()


def require(table: Table, options: ReadingOptions, names: Sequence[str], **other_ways: str) -> None:
    """Name all that the table lacks at once, each with the options that supply it."""
    has_futures = options.futures is not None or any(_futures_rows(table, options))
    names = [name for name in names if not (has_futures and name.split()[0] == "future")]
    hints = _HINTS | {name: f"{_HINTS[name]}, or {way}" for name, way in other_ways.items()}
    if table.is_free(shapes.CELLS):
        names = [name for name in names if not name.startswith(("kind", "price"))] + ["price or volatility"]
    else:
        del hints["price"]
    table.require(*names, hints={name: hints.get(name.split()[0], "") for name in names})


@functools.lru_cache
def type_words(text: str) -> tuple[str, str, str]:
    """The product, exercise and kind in a text such as "American spread put". Each is "" if not said."""
    words = [word for word in re.findall(r"[^\W_]+", text.lower()) if word not in _FILLERS]
    exercise = next((word for word in words if word in ("american", "european")), "")
    kind = next((shapes.KINDS[word] for word in words if word in shapes.KINDS), "")
    product = "-".join(word for word in words if word != exercise and word not in shapes.KINDS)
    return _SYNONYMS.get(product, product), exercise, kind


def read_terms(
    table: Table,
    options: ReadingOptions,
    today: datetime.date | None,
    prices: Sequence[float],
    *,
    ask: bool = True,
) -> OptionRows:
    """`prices` are for the rows that are futures, and NaN for any to pass over. `ask` is as for `years`.

    A term that a row lacks is left blank, and its faults stay in the table.
    """
    columns = _underlying_columns(table, today, ask) | _option_columns(table, options)
    by_row = zip(*columns.values(), strict=True)
    terms = {row: Terms(**dict(zip(columns, values, strict=True))) for row, values in enumerate(by_row)}
    apart = {row: terms.pop(row) for row, is_future in enumerate(_futures_rows(table, options)) if is_future}
    for row in apart:
        if table.faults.get(row, "").startswith("kind "):  # such as "F", which is no fault in a future
            del table.faults[row]
    tables = []
    if options.futures:
        roots = {code.commodity for each in terms.values() if (code := each.underlying_code or each.code)}
        futures, second = read_futures(options.futures, options.formats, today, roots - {""})
        tables.append(second)
    else:
        futures = _futures_among_options(table, apart, prices, today)
    if today and _leave_wtis_calendar(table, list(terms.values()), today):
        futures = futures.without_wtis_dates()
    for row, each in terms.items():
        _complete(each, today, futures, has_expiry="expiry" in table)
        if isnan(each.expiry) and each.contract and not (each.code and each.code.is_average):
            cause = "needs --date" if today is None else "is not a code of WTI's like CLZ5 or DEC15"
            table.faults.setdefault(row, f"contract {each.contract[:40]!r} {cause}, or else a column expiry")
    if options.exercise:
        _apply_exercise(table, list(terms.values()), options.exercise)
    if options.rate is not None:
        zero_rate, curves = rates.zero_rates(options.rate, today, options.formats)
        return OptionRows(terms, futures, zero_rate, tables + curves)
    return OptionRows(terms, futures, None, tables)


def note_assumptions(table: Table, terms: Sequence[Terms]) -> None:
    """Say each once, with the rows that it is about."""
    lines: dict[str, list[int]] = {}
    for each in terms:
        for note in filter(None, dict.fromkeys(each.assumed.values())):
            lines.setdefault(note, []).append(each.line)
    table.notes += [note.replace("{}", rows_at(found)) for note, found in lines.items()]


def _futures_rows(table: Table, options: ReadingOptions) -> list[bool]:
    """Clearing files list the futures among their options, with no strike and no kind."""
    if (
        options.futures
        or "strike" not in table
        or any(map(table.__contains__, ("future", "futures", "spot")))
    ):
        return [False] * len(table)

    def is_future(strike: Cell, kind: Cell, product: Cell) -> bool:
        has_kind = as_text(kind).lower() not in _FUTURE_KINDS or type_words(as_text(product))[2]
        return not (as_text(strike).strip("0.") or has_kind)

    return list(map(is_future, table.peek("strike"), table.peek("kind"), table.peek("type")))


def _futures_among_options(
    table: Table, apart: Mapping[int, Terms], prices: Sequence[float], today: datetime.date | None
) -> Futures:
    listed = {
        row: Listed(each.line, each.code, each.expiry if isnan(each.maturity) else each.maturity, prices[row])
        for row, each in apart.items()
        if abs(prices[row]) > 0  # clearing files write 0 for no price
    }
    if apart:
        lines = [each.line for each in apart.values()]
        table.notes.append(f"Taken as futures, for having no strike and no kind: {rows_at(lines)}.")
    return Futures.of(table, dated(table, listed, today))


def _underlying_columns(table: Table, today: datetime.date | None, ask: bool) -> dict[str, Any]:
    if today is None and "contract" in table and not any(name in table for name in ("expiry", "maturity")):
        raise InvalidArgument(f"{table.path} has contract codes, so it needs --date, or a column date")
    table.share_scale("future", "far_future", "futures")
    table.share_scale("maturity", "far_maturity", "maturities")
    columns: dict[str, Any] = {"line": table.lines, "contract": table.texts("contract")}
    for name in ("contract", "underlying_contract", "far_contract"):
        columns[name.replace("contract", "code")] = codes_in(table, name, today)
    for name in ("future", "far_future"):
        columns[name] = table.numbers(name, optional=True).tolist()
    for name in ("expiry", "maturity", "far_maturity"):
        columns[name] = years(table, name, today, ask=ask)
    for row, (text, code) in enumerate(zip(table.texts("far_contract"), columns["far_code"], strict=True)):
        if (
            text
            and not (code and (code.is_wti or "far_future" not in table))
            and isnan(columns["far_maturity"][row])
        ):
            cause = "is not a code of WTI's like CLZ5 or DEC15" if today else "needs --date"
            table.faults.setdefault(row, f"far_contract {text[:40]!r} {cause}")
    return columns


def _option_columns(table: Table, options: ReadingOptions) -> dict[str, Any]:
    columns: dict[str, Any] = dict.fromkeys(("strike", "moneyness", "rate"), [nan] * len(table))
    if "strike" in table:
        columns["strike"] = table.numbers("strike", optional=True).tolist()
    elif "moneyness" in table:
        columns["moneyness"] = strikes.moneyness(table).tolist()
    if "rate" in table and options.rate is None:
        columns["rate"] = rates.rate_column(table).tolist()
    elif "rate" in table:
        table.notes.append("--rate is used in place of the table's column rate.")
    kinds = _KINDS
    if key(table.heading("kind")) == "putcall" and {"0", "0.0"} & set(map(as_text, table.peek("kind"))):
        kinds = _KINDS | {"0": "put"}
        table.notes.append(
            f"Under {table.heading('kind')!r}, 0 is taken as a put and 1 as a call, as in FIX."
        )
    columns["type"], *in_type = zip(*map(type_words, table.texts("type")), strict=True)
    for name, meanings, said in zip(("exercise", "kind"), (_EXERCISES, kinds), in_type, strict=True):
        pairs = list(zip(table.words(name, meanings, optional=True), said, strict=True))
        columns[name] = [own or other for own, other in pairs]
        for row, (own, other) in enumerate(pairs):
            if own and other and own != other:
                table.faults.setdefault(row, f"{name} is {own}, but type says {other}")
    return columns


def _leave_wtis_calendar(table: Table, terms: Sequence[Terms], today: datetime.date) -> bool:
    """A bare month such as SEP24 is taken as WTI's, unless the table's own expiries rule that out."""
    by_month = {
        row: code
        for row, each in enumerate(terms)
        if (code := each.underlying_code or each.code) and not code.root and each.type != "asian"
    }
    stated = {row: code for row, code in by_month.items() if not isnan(terms[row].expiry)}
    last_trades = {row: years_between(today, code.month.last_trade) for row, code in stated.items()}
    late = [terms[row].line for row, last in last_trades.items() if checks.is_after(terms[row].expiry, last)]
    if len(late) <= _STRAY_EXPIRIES * len(stated):
        return False
    for each in (terms[row] for row in by_month):
        for name in ("code", "underlying_code", "far_code"):
            if (code := getattr(each, name)) and not code.root:
                setattr(each, name, code._replace(has_other_dates=True))
    table.notes.append(f"The months are not WTI's, whose futures end before the expiry of {rows_at(late)}.")
    return True


def _complete(terms: Terms, today: datetime.date | None, futures: Futures, has_expiry: bool) -> None:
    """Fill in what the row leaves to the listed futures and to WTI's calendar."""
    near, far = terms.underlying_code or terms.code, terms.far_code
    if terms.code and terms.code.is_average:
        terms.type = terms.type or type_words("ao")[0]
    if far is None and near and near.is_wti and isnan(terms.far_maturity) and abs(terms.far_future) > 0:
        far = near._replace(month=near.month + 1)
        terms.assumed["far_code"] = "The far leg of {} is taken to be the month after the near one."
    for leg, code in (("", near), ("far_", far)):
        maturity, future = f"{leg}maturity", f"{leg}future"
        by_rule = years_between(today, code.month.last_trade) if code and code.is_wti and today else nan
        stated = getattr(terms, maturity)
        if listed := futures.find(code, by_rule if isnan(stated) else stated):
            if abs(getattr(terms, future) - listed.price) > 1e-6 * abs(listed.price):
                terms.assumed["listed"] = (
                    "The future of {} differs from that of --futures; the row's is used."
                )
            terms.assume(maturity, listed.maturity)
            terms.assume(future, listed.price)
        elif code and not isnan(by_rule):
            terms.assume(maturity, by_rule, _dating_note(code))
    if (code := terms.code or near) and code.is_wti and today:
        last = code.month.spread_expiry if terms.has_far_leg else code.month.option_expiry
        terms.assume("expiry", years_between(today, last), _dating_note(code))
    elif not has_expiry and not isnan(terms.maturity):
        terms.assume("expiry", terms.maturity, "The expiry of {} is not given, and is taken as the maturity.")
    is_named = near is not None and bool(futures.by_month)
    is_unplaced = isnan(terms.future) and isnan(terms.maturity) and not is_named and not isnan(terms.expiry)
    if is_unplaced and (listed := futures.first_trading_on(terms.expiry)):
        note = "The future of {} is taken to be the first in --futures that has not matured by the expiry."
        terms.assume("maturity", listed.maturity, note)
        terms.assume("future", listed.price)
    if near and near.is_wti:
        terms.contract = "-".join(str(code.month) for code in (near, far) if code)


def _dating_note(code: Code) -> str:
    return "" if code.root else _BY_MONTH


def _apply_exercise(table: Table, terms: Sequence[Terms], exercise: str) -> None:
    if others := [each.line for each in terms if each.exercise not in ("", exercise)]:
        table.notes.append(f"--exercise {exercise} is not used for {rows_at(others)}, which say otherwise.")
    for each in terms:
        each.assume("exercise", exercise)
