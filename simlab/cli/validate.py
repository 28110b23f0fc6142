"""`simlab validate`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from analytic.errors import InvalidArgument
from simlab.cli import _pricer_options as pricers
from simlab.cli import _table_options as table
from simlab.cli._reports import Junit, as_typed, fingerprints, prepare_junit

if TYPE_CHECKING:
    from simlab.market.book import Book
    from simlab.validation.report import Report


def command(
    context: Context,
    model: Annotated[str, Option(metavar="FILE|NAME", help="A model file, or a shipped model.")],
    book: Annotated[
        Path | None, Argument(help="A CSV or Excel table of options. By default, a standard book.")
    ] = None,
    pricer: pricers.Pricer = None,
    command: pricers.Command = None,
    timeout: pricers.Timeout = None,
    template: Annotated[
        Path | None, Option(metavar="FILE", help="Only write the standard book, as a workbook to fill in.")
    ] = None,
    rate: table.Rate = None,
    tolerance: Annotated[
        float | None, Option(metavar="T", help="In price; 0.005 if no tolerance is given.")
    ] = None,
    relative: Annotated[float, Option(metavar="T", help="A tolerance as a fraction of the price.")] = 0,
    volatility: Annotated[float, Option(metavar="T", help="A tolerance in Black volatility.")] = 0,
    bound: Annotated[
        str | None, Option(metavar="lower|upper", help="If the prices claim only to be bounds.")
    ] = None,
    alpha: Annotated[float, Option(metavar="P", help="The chance of any wrong verdict.")] = 0.001,
    seed: Annotated[int, Option(metavar="N", help="For the paths.")] = 0,
    budget: Annotated[
        float, Option(metavar="STEPS", help="For each product; 4e10 by default.", show_default=False)
    ] = 4e10,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write report.html there, with the checks as netCDF and CSV.")
    ] = None,
    junit: Junit = None,
    date: table.Date = None,
    futures: table.Futures = None,
    exercise: table.Exercise = None,
    column: table.Column = None,
    constant: table.Constant = None,
    scale: table.Scale = None,
    where: table.Where = None,
    sheet: table.Sheet = None,
    decimal: table.Decimal = None,
    date_order: table.DateOrder = None,
    percent: table.Percent = None,
    fraction: table.Fraction = None,
) -> str | None:
    """Judge a table's prices, or those of a function or a program, against simulation."""
    from simlab.cli._terminal import say
    from simlab.io.files import prepare_folder
    from simlab.io.models import read_model
    from simlab.market.options import ReadingOptions
    from simlab.market.price_table import read_prices
    from simlab.market.standard_book import standard_book, write_template
    from simlab.reporting.junit import write_junit
    from simlab.validation import display, page
    from simlab.validation.tolerance import Tolerance

    inputs = [book, futures, rate, model, pricer and pricer.rpartition(":")[0]]
    prepare_junit(junit, inputs)
    has_pricer = pricer is not None or command is not None
    if template and (book or has_pricer or out or junit):
        raise InvalidArgument("--template only writes a book: give it no book, pricer, --out or --junit")
    if not (book or has_pricer or template):
        raise InvalidArgument("give a table of prices, --pricer or --command; or --template FILE for a table")
    absolute = (0 if relative or volatility else 0.005) if tolerance is None else tolerance
    allowed = Tolerance(absolute=absolute, relative=relative, volatility=volatility)
    described, options = read_model(model), ReadingOptions.checked(**table.given(context))
    built = described.build()
    if book:
        read = read_prices(book, options, built, [] if has_pricer else ["price"])
    else:
        read = standard_book(described, options)
    if template:
        write_template(template, read, described)
        say(f"Wrote {template}. Fill in its column price, and give it to simlab validate with this model.")
        return None
    with pricers.open_pricer(pricer, command, timeout) as function:
        if out:
            prepare_folder(out, page.FILES, inputs)
        hashes = fingerprints([*inputs, getattr(function, "program", None)])
        table.show_reading(read.reading, read.notes)
        report = _judge(
            read, function, built, tolerance=allowed, alpha=alpha, seed=seed, bound=bound, budget=budget
        )
    notes = "\n".join([*read.reading, *read.notes])
    report.dataset.attrs |= {"command": as_typed(context), "inputs": hashes, "notes": notes}
    if book and not function:
        report.dataset.attrs["pricer"] = f"the prices in {book.name}"
    try:
        if junit:
            write_junit(junit, {"validate": display.cases(report.dataset)})
        if out:
            report.save(out)
            say(f"Wrote {out / 'report.html'}, with validation.csv and validation.nc beside it.\n")
    finally:  # a full disk must not lose the verdict
        print(report)
    return report.verdict


def _judge(book: "Book", pricer: Callable[..., Any] | None, model: Any, **settings: Any) -> "Report":
    from simlab.validation.prices import validate
    from simlab.validation.report import Report

    products, rates = [each.product for each in book.entries], [each.rate for each in book.entries]
    claimed = book.values()
    looked_up = lambda model, product, rate: claimed[id(product)]["price"]  # noqa: E731
    data = validate(pricer or looked_up, model, products, rates, **settings).dataset
    if book.entries[0].lines:
        lines = book.lines(data["product"].values.tolist(), data.strike.values.tolist())
        data = data.assign_coords(line=("check", lines))
    return Report(data)
