"""A product from a row of a table, by the columns that `product_columns.py` finds for its fields."""

import datetime
import functools
import re
import typing
from collections.abc import Callable, Mapping
from math import isnan
from typing import Any, Literal

from analytic.errors import InvalidArgument
from analytic.products import Future, Product, Spot
from analytic.products.fields import Field, fields_of
from simlab.io.functions import NamedFunction, load_function
from simlab.io.tables.cells import Cell, Uncomputed, as_text
from simlab.io.tables.headings import key
from simlab.io.tables.table import Table, unreadable
from simlab.market.books.product_columns import product_spellings, source_of, text_columns
from simlab.market.calendar import schedule
from simlab.market.calendar.business_days import business_days
from simlab.market.calendar.contracts import Contract, averaging_days, years_between
from simlab.market.reading import rates
from simlab.market.reading.days import MOST_YEARS, too_far, years_from
from simlab.market.reading.terms import AT_EXPIRY, OptionRows

_NOTHING = re.compile(r"|-+|n/?a|none|null", re.IGNORECASE)
_CONTINUOUS = ("continuous", "continuously", "always", "everymoment", "american")
_NOT_DAILY = ("weekly", "monthly", "quarterly")
_DISCRETE = ("discrete", "discretely", "dates", "daily", *_NOT_DAILY)
_WATCHED = dict.fromkeys(_CONTINUOUS, True) | dict.fromkeys(_DISCRETE, False)
_AT_EVERY_MOMENT = "The barrier of {} has no dates, and is taken to be watched at every moment."
_PAID_TODAY = "The fixings of {} are all past, so it is taken to be its known cash, paid today."
_YES_OR_NO = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)


class ProductRows:
    """The columns that products have, read once for the whole table."""

    def __init__(self, table: Table, options: OptionRows, today: datetime.date | None) -> None:
        self.table, self.options, self.today = table, options, today
        names = [name for name in product_spellings() if name in table]
        self.columns = {name: list(map(_or_blank, table.peek(name))) for name in names}
        self.dividends = rates.rate_column(table, "dividend", optional=True) if "spot" in table else None
        # A constant is for the rows that can use it, and a label changes no price.
        checked = [name for name in names if name in table.places and name not in text_columns()]
        self.written = {name: list(map(_or_blank, table.under(table.places[name][0]))) for name in checked}

    def cells(self, row: int) -> tuple[Cell, ...]:
        return tuple(column[row] for column in self.columns.values())

    def maker(self, row: int, kind: type[Product]) -> Callable[[Any], Product]:
        """From strikes to the product. `InvalidArgument` says what is wrong with the row."""
        fields = _Row(self, row, kind).fields()
        has_strike = any(field.name == "strike" for field in fields_of(kind))
        return lambda strikes: kind(**fields, **{"strike": strikes} if has_strike else {})


def _or_blank(cell: Cell) -> Cell:
    return "" if type(cell) is str and _NOTHING.fullmatch(cell) else cell


class _Row:
    def __init__(self, rows: ProductRows, row: int, kind: type[Product]) -> None:
        self._rows, self._row, self._kind = rows, row, kind
        self._table, self._today, self._terms = rows.table, rows.today, rows.options.terms[row]
        self._names = {field.name for field in fields_of(kind)}
        self._used: set[str] = set()
        self._month: Contract | None = None  # of the averaging
        self._dates: list[float] = []  # of the first field that has any
        self._fixed = 0  # how many dates of its schedule are before today
        self._legs = 0

    def fields(self) -> dict[str, Any]:
        """All but the strike. The dates come first, since a strip and past fixings depend on them."""
        readers = {
            "shared": self._shared,
            "dates": self._date_list,
            "underlying": self._underlying,
            "underlyings": self._underlyings,
            "own": self._own,
        }
        found: dict[str, Any] = {}
        for source, read in readers.items():
            for field in fields_of(self._kind):
                if (
                    source_of(field) == source
                    and field.name != "strike"
                    and (value := read(field)) is not None
                ):
                    found[field.name] = value
        self._refuse_unused()
        return found

    @property
    def _last_date(self) -> float:
        return self._dates[-1] if self._dates else 0.0

    def _refuse_unused(self) -> None:
        """Judging a barrier option as a vanilla, say, would give a wrong verdict."""
        terms, name = self._terms, self._kind.type_name
        for column, cells in self._rows.written.items():
            if column not in self._used and cells[self._row] not in ("", 0, "0"):
                ignoring = self._table.option("column", column, "")
                raise InvalidArgument(
                    f"{column} is given, but this {name} has no use for it: check the row's type and "
                    f"underlying. If no row needs that column, ignore it with {ignoring}"
                )
        if terms.has_far_leg and self._legs < 2:
            raise InvalidArgument(f"a far leg is given, but this {name} has none")
        if "strike" not in self._names and not (isnan(terms.strike) or "strike" in self._table.constants):
            raise InvalidArgument(f"strike is given, but a {name} has none")
        if self._fixed and "past" not in self._names and "expiry" not in self._names:
            raise InvalidArgument(f"{self._fixed} of the dates are before today, and a {name} has no past")

    def _cell(self, name: str) -> Cell:
        self._used.add(name)
        if (cell := self._rows.columns[name][self._row] if name in self._rows.columns else "") != "":
            if name not in self._table.read:
                self._table.cells(name)
            if isinstance(cell, Uncomputed):
                raise InvalidArgument(unreadable(name, cell, ""))
        return cell

    def _parsed(self, name: str, parse: Callable[[str, Cell], Any], wanted: str) -> Any:
        """None for a blank."""
        if (cell := self._cell(name)) == "":
            return None
        if (value := parse(name, cell)) is None:
            raise InvalidArgument(unreadable(name, cell, wanted))
        return value

    def _number(self, name: str) -> Any:
        return self._parsed(name, self._table.number, "a number")

    def _time(self, name: str) -> Any:
        return self._parsed(name, self._table.time, "a date or a number of years")

    def _numbers(self, name: str) -> Any:
        entries = functools.partial(self._table.entries, parse=self._table.number)
        return self._parsed(name, entries, "a list of numbers")

    def _times(self, name: str) -> list[float]:
        entries = functools.partial(self._table.entries, parse=self._table.time)
        times = self._parsed(name, entries, "a list of dates or of years") or []
        return [self._years(name, time) for time in times]

    def _years(self, name: str, time: Any) -> float:
        if (years := years_from(self._today, time, self._table)) > MOST_YEARS:
            raise InvalidArgument(too_far(name))
        return years

    def _shared(self, field: Field) -> Any:
        if (value := getattr(self._terms, field.name)) == "" or value != value:
            raise InvalidArgument(f"{field.name} is empty")
        if field.name == "expiry" and self._years("expiry", value) <= 0:
            raise InvalidArgument("expired")
        return value

    def _own(self, field: Field) -> Any:
        value = self._past() if field.name == "past" else self._by_hint(field.name, field.types[0])
        if value is None and field.is_required:
            raise InvalidArgument(f"{field.name} is empty")
        if value is None and field.types[0] is not str and field.default not in (None, (), 0):
            self._terms.assumed[field.name] = (
                f"The {field.name} of {{}} is not given, and is taken as {field.default}."
            )
        return value

    def _by_hint(self, name: str, hint: Any) -> Any:
        origin = typing.get_origin(hint)
        if origin is Literal or hint is bool:
            words = _YES_OR_NO if hint is bool else _spellings_of(typing.get_args(hint))
            wanted = " or ".join(dict.fromkeys(map(str, words.values())))
            return self._parsed(name, lambda _, cell: words.get(key(cell)), wanted)
        if origin is Callable:
            return self._parsed(name, self._function, "")
        if origin is tuple:
            return self._numbers(name)
        if hint is str:
            return as_text(self._cell(name)) or None
        if name in ("start", "end") or name.endswith(("date", "time", "expiry")):
            return None if (time := self._time(name)) is None else self._years(name, time)
        number = self._number(name)
        return int(number) if hint is int and number is not None and number % 1 == 0 else number

    def _function(self, name: str, cell: Cell) -> NamedFunction:
        function = NamedFunction(as_text(cell), self._table.path.parent.absolute())
        load_function(function.name, function.folder)  # now, so that a wrong name is reported with its line
        return function

    def _date_list(self, field: Field) -> list[float] | None:
        if field.name == "dates" and not field.is_required and self._is_watched_continuously():
            return None
        dates = self._times(field.name) or ([] if self._dates else self._scheduled(field))
        if not dates:
            if field.name == "dates" and "past" in self._names and self._cell("past") != "":
                return self._all_past()
            if field.is_required or field.name == "dates":
                raise InvalidArgument(
                    f"a {self._kind.type_name} needs {field.name}, or start, end and fixings"
                )
            return None
        if dates[-1] <= 0 and "past" not in self._names:
            raise InvalidArgument("expired")
        stated = self._terms.stated("expiry")
        is_paid_then = isnan(stated) or min(abs(stated - dates[-1]), abs(stated - max(dates[-1], 0))) <= 1e-9
        if "expiry" not in self._names and not is_paid_then and not self._dates:
            raise InvalidArgument(
                f"expiry is {stated:.6g}, but this is paid on its last date, {dates[-1]:.6g}"
            )
        if dates[-1] < 0:
            self._terms.assumed["paid"] = _PAID_TODAY
        to_come = [date for date in dates if date >= 0]
        if not self._dates:
            self._dates, self._fixed = to_come, len(dates) - len(to_come)
        if len(to_come) < len(dates) and "past" not in self._names:
            self._terms.assumed["past"] = (
                "Dates before today are left out for {}: nothing is taken to have happened."
            )
        return to_come

    def _is_watched_continuously(self) -> bool:
        """By a word in place of the dates, or for lack of any."""
        cells = {name: self._cell(name) for name in ("dates", "fixings", "start", "end")}
        worded = [name for name, cell in cells.items() if key(cell) in _CONTINUOUS]
        dated = [name for name, cell in cells.items() if cell != "" and name not in worded]
        said = self._parsed("watched", lambda _, cell: _WATCHED.get(key(cell)), "continuous or discrete")
        if (worded or said) and (dated or said is False):
            other = dated[0] if dated else "watched"
            raise InvalidArgument(f"this is watched at every moment, and {other} says that it is on dates")
        if (often := key(self._cell("watched"))) in _NOT_DAILY and not {"dates", "fixings"} & {*dated}:
            raise InvalidArgument(f"a {self._kind.type_name} that is watched {often} needs dates or fixings")
        if said is None and not (worded or dated):
            self._terms.assumed["dates"] = _AT_EVERY_MOMENT
        return said is not False and not dated

    def _all_past(self) -> list[float]:
        """Past fixings with no dates. A later expiry would show that the dates were left out."""
        if self._terms.stated("expiry") > 0 or (
            isnan(self._terms.stated("expiry")) and "dates" not in self._table
        ):
            raise InvalidArgument(
                f"a {self._kind.type_name} needs dates, or start, end and fixings; if all its fixings are "
                "past, give their dates, or an expiry of 0"
            )
        self._terms.assumed["paid"] = _PAID_TODAY
        return []

    def _scheduled(self, field: Field) -> list[float]:
        terms, today = self._terms, self._today
        start, end = (None if name in self._names else self._time(name) for name in ("start", "end"))
        count = self._number("fixings")
        if start is None and end is None and count is None:
            is_month = terms.code and (terms.code.is_average or not terms.code.root)
            if not (terms.code and is_month and today and "past" in self._names):
                return []
            self._month = terms.code.month
            terms.assumed |= dict.fromkeys(terms.assumed.keys() - {"exercise"}, "") | {
                "dates": schedule.MONTHLY
            }
            return [years_between(today, day) for day in averaging_days(self._month)]
        if end is None and isnan(terms.expiry):
            raise InvalidArgument("end is empty")
        last = self._years("expiry", terms.expiry) if end is None else self._years("end", end)
        if count is not None:
            terms.assumed["dates"] = schedule.FROM_TODAY if start is None else schedule.EVENLY
            return schedule.evenly(None if start is None else self._years("start", start), last, count)
        if not (today and isinstance(start, datetime.date)):
            raise InvalidArgument("fixings is empty, and start is no calendar date from which to count days")
        terms.assumed["dates"] = schedule.DAILY
        days = business_days(start, today + datetime.timedelta(round(365 * last)))
        return [years_between(today, day) for day in days]

    def _past(self) -> list[float] | None:
        """Today's fixing is to come, at today's price, unless `past` has it."""
        past, average = self._numbers("past"), self._number("past_average")
        if past is not None and average is not None:
            raise InvalidArgument("give past or past_average, not both")
        if average is not None:
            if not self._fixed:
                raise InvalidArgument("past_average is given, but none of the dates is before today")
            return [average] * self._fixed
        if (self._fixed or self._month) and len(past or ()) != self._fixed:
            raise InvalidArgument(
                f"{self._fixed} of the dates are before today, and past has {len(past or ())} prices: list "
                "one for each, or give their mean as past_average"
            )
        return past

    def _underlying(self, field: Field | None = None) -> Future | Spot:
        leg, terms = "far_" if self._legs else "", self._terms
        self._legs += 1
        if not leg and isnan(terms.stated("future")) and (spot := self._spot()):
            return spot
        if not leg and self._rows.columns.get("spot") and self._rows.columns["spot"][self._row] != "":
            self._used |= {"spot", "dividend"}
            terms.assumed["spot"] = "The future of {} is read, and not the spot beside it (--column future=)."
        if self._legs > 2:
            raise InvalidArgument(f"a table has no columns for the third future of a {self._kind.type_name}")
        if not leg:
            terms.assume("maturity", terms.expiry if "expiry" in self._names else self._last_date, AT_EXPIRY)
        price, maturity = getattr(terms, f"{leg}future"), getattr(terms, f"{leg}maturity")
        if leg and (isnan(price) or isnan(maturity)):
            raise InvalidArgument("a spread needs far_maturity and far_future")
        if isnan(price):
            raise InvalidArgument("no futures price")
        return Future(price, self._years(f"{leg}maturity", maturity))

    def _spot(self) -> Spot | None:
        if self._rows.dividends is None or (price := self._number("spot")) is None:
            return None
        self._used.add("dividend")
        if isnan(dividend := float(self._rows.dividends[self._row])):
            self._terms.assumed["dividend"] = "The dividend of {} is not given, and is taken as 0."
        self._terms.assumed.pop("maturity", None)
        return Spot(price, 0.0 if isnan(dividend) else dividend)

    def _underlyings(self, field: Field) -> list[Any]:
        terms, listed = self._terms, self._rows.options.futures
        prices = self._numbers("futures")
        if not self._dates:
            return [self._unread_underlying(prices)]
        if self._month:
            return self._nearby(self._month, prices)
        if prices:
            maturities = self._times("maturities")
            if not maturities and not isnan(terms.maturity):
                maturities = [terms.maturity]
            if len(maturities) != len(prices):
                raise InvalidArgument(
                    f"futures has {len(prices)} prices, and maturities has {len(maturities)}"
                )
            return _strip(prices, maturities)
        is_named = terms.code or terms.underlying_code or not isnan(terms.stated("maturity"))
        has_spot = "spot" in self._rows.columns and self._rows.columns["spot"][self._row] != ""
        if listed.by_maturity and not (is_named or has_spot) and isnan(terms.stated("future")):
            strip = dict.fromkeys(map(listed.first_trading_on, self._dates))
            if None in strip:
                raise InvalidArgument("the dates run past the last maturity in --futures")
            terms.assumed["maturity"] = (
                "Each date of {} takes the first future in --futures that has not matured."
            )
            return [Future(future.price, future.maturity) for future in strip if future]
        near = self._underlying()
        return [near, self._underlying()] if terms.has_far_leg else [near]

    def _unread_underlying(self, prices: list[float] | None) -> Future:
        """Of an average that is all fixed. Its contracts may have matured, and their prices play no part."""
        self._legs = 2
        self._used |= {"maturities", "spot", "dividend"}
        self._terms.assumed.pop("maturity", None)
        given = [self._terms.future, *(prices or ()), self._number("spot"), self._terms.strike]
        return Future(next((price for price in given if price is not None and price > 0), 1.0), 0.0)

    def _nearby(self, month: Contract, prices: list[float] | None) -> list[Future]:
        """The row may list all the month's contracts, or those that are still to be read."""
        assert self._today
        terms, listed, self._legs = self._terms, self._rows.options.futures.by_month, 2
        contracts = schedule.nearby_contracts(month, self._today)
        prices = prices or [p for p in map(terms.stated, ("future", "far_future")) if not isnan(p)]
        if not prices and all(contract in listed for contract in contracts):
            prices = [listed[contract].price for contract in contracts]
        if len(prices) not in (len(contracts), len(schedule.nearby_contracts(month))):
            raise InvalidArgument(
                f"this month's average reads {' and '.join(map(str, contracts))}: give the prices as future "
                "and far_future, or in --futures FILE"
            )
        maturities = [years_between(self._today, contract.last_trade) for contract in contracts]
        return _strip(prices[-len(contracts) :], maturities)


def _strip(prices: list[float], maturities: list[float]) -> list[Future]:
    return [Future(price, maturity) for price, maturity in zip(prices, maturities, strict=True)]


@functools.cache
def _spellings_of(choices: tuple[Any, ...]) -> Mapping[str, Any]:
    """ "up-and-out" is also "Up & Out" and "UO"."""
    short = {
        choice: [word for word in re.findall("[a-z]+", str(choice)) if word != "and"] for choice in choices
    }
    found = {key(choice): choice for choice in choices}
    for spell in ("".join, lambda words: "".join(word[0] for word in words)):
        if len(spelled := {spell(words): choice for choice, words in short.items()}) == len(choices):
            found = spelled | found
    return found
