"""The book that is judged when the user brings none, and the same as a table to fill in."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from analytic.equations.expression import evaluate
from analytic.equations.model import MATURITY, PRICE, TIME, Equations
from analytic.errors import InvalidArgument
from analytic.model import AnyModel, Factor, JumpFactor
from analytic.products import European, Future
from analytic.products.base import Kind
from analytic.transform.covariance import accumulated_variances
from simlab.io.codec import encode
from simlab.io.files import write_bytes
from simlab.io.models import AnyModelSpec
from simlab.market.books.book import Book, Entry
from simlab.market.reading.options import ReadingOptions
from simlab.market.reading.rates import zero_rates
from simlab.market.reading.sources import Sources
from simlab.reporting.tables import as_csv

# Whole days, which any pricer can express. Each future outlives its option, so that mixing the two up shows.
_EXPIRIES_AND_MATURITIES = ((30, 35), (91, 182), (365, 370), (730, 735))
# Of the strikes from the future.
_DEVIATIONS: dict[Kind, tuple[float, ...]] = {"put": (-1.5, -0.5, 0.5), "call": (-0.5, 0.0, 1.5)}
_RATE = 0.03  # not 0, so that discounting is tested
_GUIDE = (
    "Put your pricer's values in the column price of the sheet prices, and save the workbook.",
    "Times are in years, and the rate is continuously compounded. The model is:",
)


def standard_book(model: AnyModelSpec, options: ReadingOptions) -> Book:
    """European calls and puts, on the model's curve of futures or else at 100."""
    if options.futures or options.exercise or options.form.describes_a_table:
        raise InvalidArgument("options such as --futures, --exercise and --column need a book to apply to")
    rate = _RATE if options.rate is None else options.rate
    zero_rate, tables = zero_rates(rate, options.date, options.formats)
    built = model.build()
    entries = []
    for days, future_days in _EXPIRIES_AND_MATURITIES:
        expiry, future = days / 365, model.future(future_days / 365)
        future = Future(float(f"{future.price:.4g}"), future.maturity)
        for kind, steps in _DEVIATIONS.items():
            strikes = [float(f"{_strike(built, future, expiry, step):.3g}") for step in steps]
            entries.append(Entry(European(future, strikes, expiry, kind), built, zero_rate(expiry)))
    count = sum(entry.product.strikes.size for entry in entries)
    opening = f"The standard book: {count} European calls and puts, with expiries from a month to two years"
    if options.rate is None:
        opening += f", at a rate of {_RATE:.0%}"
    sources = Sources(None, None, tables, [f"{opening}."])
    return Book(entries, sources.reading, sources.notes, zero_rate)


def _strike(model: AnyModel, future: Future, expiry: float, deviations: float) -> float:
    """About so many deviations from the future."""
    if isinstance(model, Equations):
        volatility = _volatility_today(model, future)
        if future.price <= 0:
            return future.price + deviations * volatility * math.sqrt(expiry)
        share = volatility / future.price
    else:
        share = math.sqrt(sum(_usual_variance(factor, expiry) for factor in model.factors))
    deviation = min(max(share, 0.1), 0.6) * math.sqrt(expiry)
    return future.price * math.exp(deviations * deviation)


def _volatility_today(model: Equations, future: Future) -> float:
    """In the unit of the price. It is 1 where the equation gives none."""
    today = model.parameters | {PRICE: future.price, TIME: 0.0, MATURITY: future.maturity}
    terms = model.terms[model.states.index(PRICE)].diffusions.values()
    volatility = math.hypot(*(evaluate(term, today) for term in terms))
    return volatility if 0 < volatility < math.inf else 1.0


def _usual_variance(factor: Factor, expiry: float) -> float:
    """For a year. It only places the strikes."""
    if factor.steps or isinstance(factor, JumpFactor):
        return accumulated_variances(factor, [expiry]).item() / expiry
    constant = factor.as_stochastic()
    return (constant.v0 + constant.theta) / 2 * math.exp(-constant.damping * expiry)


def write_template(path: Path, book: Book, model: AnyModelSpec) -> None:
    """A workbook, or CSV if the name says so."""
    if path.suffix.lower() not in (".xlsx", ".csv"):
        raise InvalidArgument(f"--template needs a name that ends in .xlsx or .csv, got {path}")
    if path.exists():
        raise InvalidArgument(f"{path} exists, and may hold prices: remove it, or give another name")
    rows = [
        {name: entry.product.labels()[name] for name in ("type", "kind", "expiry", "maturity")}
        | {"future": entry.product.futures[0].price, "strike": strike, "rate": entry.rate, "price": None}
        for entry in book.entries
        for strike in entry.product.strikes.tolist()
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    table = pd.DataFrame(rows)
    write_bytes(path, as_csv(table) if path.suffix.lower() == ".csv" else _workbook(table, model))


def _workbook(table: pd.DataFrame, model: AnyModelSpec) -> bytes:
    import openpyxl  # late: most runs write no workbook
    from openpyxl.styles import Font, PatternFill

    workbook, content = openpyxl.Workbook(), io.BytesIO()
    prices, guide = workbook.active, workbook.create_sheet("model")
    prices.title, prices.freeze_panes = "prices", "A2"
    for row in (table.columns, *table.itertuples(index=False)):
        prices.append(list(row))
    for heading, *cells in prices.columns:
        heading.font, prices.column_dimensions[heading.column_letter].width = Font(bold=True), 13
        for cell in cells:
            if heading.value == "price":
                cell.fill = PatternFill("solid", fgColor="FFF2CC")
            elif heading.value == "rate":
                cell.number_format = "0.00%"
    for line in _GUIDE:
        guide.append([line])
    for name, value in encode(model.build()).items():
        for row in _fields_as_rows(name, value):
            guide.append(row)
    guide.column_dimensions["A"].width = 24
    workbook.save(content)
    return content.getvalue()


def _fields_as_rows(path: str, value: Any) -> Iterator[list[Any]]:
    """A row for each number, under its dotted path."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _fields_as_rows(f"{path}.{key}", item)
    elif value is not None:
        yield [path, value]
