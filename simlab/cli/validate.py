"""`simlab validate`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from analytic.errors import InvalidArgument
from simlab.cli import _pricer_options as pricers
from simlab.cli import _table_options as table
from simlab.cli import _tolerance_options as tolerances
from simlab.cli._reports import Junit, as_typed, fingerprints, prepare_junit

if TYPE_CHECKING:
    from analytic.model import Model
    from analytic.products import Product
    from analytic.rates import Rate
    from simlab.market.books.book import Book
    from simlab.validation.engine.tolerance import Tolerance
    from simlab.validation.report.report import Report


def command(
    context: Context,
    model: Annotated[
        str,
        Option(
            metavar="FILE|NAME",
            help="A model file or a shipped model; or black or bachelier, for a volatility a row.",
        ),
    ],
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
    send_curve: Annotated[
        bool,
        Option("--send-curve", help="Send the pricer the whole curve of --rate FILE, not one zero rate."),
    ] = False,
    tolerance: tolerances.Absolute = None,
    relative: tolerances.Relative = 0,
    volatility: tolerances.Volatility = 0,
    bound: tolerances.Bound = None,
    greek: Annotated[
        list[str] | None,
        Option(metavar="NAME=T", help="Judge a column of Greeks too, as in delta=0.001 or vega=1%."),
    ] = None,
    alpha: Annotated[float, Option(metavar="P", help="The chance of any wrong verdict.")] = 0.001,
    seed: Annotated[int, Option(metavar="N", help="For the paths.")] = 0,
    budget: Annotated[
        float, Option(metavar="STEPS", help="For each product; 4e10 by default.", show_default=False)
    ] = 4e10,
    stop_at_failure: Annotated[
        bool, Option("--stop-at-failure", help="After one failure, leave the hard checks undecided.")
    ] = False,
    progress: Annotated[bool, Option(help="Show the checks decided and the time left.")] = True,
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
    """Judge a table's prices, or those of a function or a program, against simulation.

    Ctrl-C gives the report so far.
    """
    from simlab.cli._curve_notes import curve_notes
    from simlab.cli._model_option import model_notes, named_model
    from simlab.cli._terminal import say
    from simlab.io.files import prepare_folder
    from simlab.market.books.families import Family
    from simlab.market.books.price_table import read_prices
    from simlab.market.books.standard_book import standard_book, write_template
    from simlab.market.reading.options import ReadingOptions
    from simlab.validation.pricers.names import name_of
    from simlab.validation.report.dataset import Interrupted
    from simlab.validation.report.page import FILES

    inputs = [book, futures, rate, model, *pricers.files_of(pricer, command)]
    prepare_junit(junit, inputs)
    has_pricer = pricer is not None or command is not None
    if template and (book or has_pricer or out or junit):
        raise InvalidArgument("--template only writes a book: give it no book, pricer, --out or --junit")
    if not (book or has_pricer or template):
        raise InvalidArgument("give a table of prices, --pricer or --command; or --template FILE for a table")
    if send_curve and not has_pricer:
        raise InvalidArgument("--send-curve needs a pricer to send it to: give --pricer or --command")
    if greek and not book:
        raise InvalidArgument("--greek judges a table's columns, so it needs a book")
    greeks = _greek_tolerances(greek or [])
    allowed = {"price": tolerances.tolerance_of(tolerance, relative, volatility), **greeks}
    described = named_model(model, has_book=book is not None)
    options = ReadingOptions.checked(**table.given(context))
    if book:
        built = described if isinstance(described, Family) else described.build()
        read = read_prices(book, options, built, greeks if has_pricer else allowed)
    elif isinstance(described, Family):
        raise InvalidArgument(
            f"--model {model} takes each row's volatility from a book, so give one. For the standard book, "
            "give a model file, such as one that holds factors: [{volatility: 0.3}]"
        )
    else:
        read = standard_book(described, options)
        if template:
            write_template(template, read, described)
            say(
                f"Wrote {template}. Fill in its column price, and give it to simlab validate with this model."
            )
            return None
    curve = read.curve()
    if send_curve and curve is None:
        raise InvalidArgument("--send-curve needs a table of zero rates: give --rate FILE")
    notes = [*read.notes, *model_notes(model)]
    if curve is not None:
        notes += curve_notes(read, has_pricer, send_curve)
    settings: dict[str, Any] = {"alpha": alpha, "seed": seed, "bound": bound, "budget": budget}
    settings |= {"stop_at_failure": stop_at_failure, "progress": progress}
    if curve is None:
        settings["rate"] = [each.rate for each in read.entries]
    else:
        settings |= {"rate": curve, "send_curve": send_curve}
    with pricers.open_pricer(pricer, command, timeout) as function:
        if out:
            prepare_folder(out, FILES, inputs)
        about = {
            "pricer": name_of(function) if function else f"the values in {Path(book or '').name}",
            "command": as_typed(context),
            "inputs": fingerprints(inputs),
            "notes": "\n".join([*read.reading, *notes]),
        }
        table.show_reading(read.reading, notes)
        try:
            report = _judge(read, function, allowed, settings)
        except Interrupted as interruption:
            _deliver(interruption.report, read, about, out, junit)
            raise
    _deliver(report, read, about, out, junit)
    return report.verdict


def _greek_tolerances(entries: list[str]) -> dict[str, "Tolerance"]:
    from analytic import checks
    from simlab.io.tables.cells import Percentage
    from simlab.io.tables.format import pairs
    from simlab.market.books.book import GREEKS
    from simlab.validation.engine.tolerance import Tolerance

    sizes: dict[str, dict[str, float]] = {}
    for name, size in pairs("greek", entries, "NAME=TOLERANCE, as in delta=0.001"):
        if not isinstance(size, float):
            raise InvalidArgument(f"--greek needs a number for the tolerance of {name}, got {size!r}")
        own = sizes.setdefault(checks.one_of("--greek", name, GREEKS), {})
        own["relative" if isinstance(size, Percentage) else "absolute"] = float(size)
    return {name: Tolerance(**own) for name, own in sizes.items()}


def _judge(
    book: "Book",
    pricer: Callable[..., Any] | None,
    allowed: dict[str, "Tolerance"],
    settings: dict[str, Any],
) -> "Report":
    from simlab import validation
    from simlab.validation.subjects.prices import validate

    model, products = book.model(), [each.product for each in book.entries]
    claimed = book.values()

    def price(model: "Model", product: "Product", rate: "Rate") -> Any:
        return pricer(model, product, rate=rate) if pricer else claimed[id(product)]["price"]

    def price_and_greeks(model: "Model", product: "Product", rate: "Rate") -> Any:
        return {**claimed[id(product)], **({"price": price(model, product, rate)} if pricer else {})}

    if len(allowed) == 1:
        return validate(price, model, products, tolerance=allowed["price"], **settings)
    asked = ["price"] if pricer else []
    each = [{name: allowed[name] for name in (*entry.values, *asked)} for entry in book.entries]
    return validation.validate_greeks(price_and_greeks, model, products, tolerance=each, **settings)


def _deliver(
    report: "Report", book: "Book", about: dict[str, str], out: Path | None, junit: Path | None
) -> None:
    """Write the files, and end with the verdict."""
    from simlab.cli._terminal import say
    from simlab.reporting.junit import write_junit
    from simlab.validation.report.display import cases
    from simlab.validation.report.report import Report

    data = report.dataset.assign_attrs(about)
    if book.entries[0].lines:
        data = data.assign_coords(
            line=("check", book.lines(data["product"].values, data.strike.values.tolist()))
        )
    report = Report(data)
    try:
        if junit:
            write_junit(junit, {"validate": cases(data)})
        if out:
            report.save(out)
            say(f"Wrote {out / 'report.html'}, with validation.csv and validation.nc beside it.")
    finally:  # a full disk must not lose the verdict
        print(report)
