"""`simlab calibrate`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from analytic.errors import InvalidArgument
from simlab.cli import _table_options as table
from simlab.cli._reports import as_typed, fingerprints


def command(
    context: Context,
    quotes: Annotated[Path, Argument(help="A CSV or Excel table, or a NYMEX settlement report.")],
    factors: Annotated[
        str, Option(metavar="PRESET", help="sv2f, cs2f, sv1f, heston, merton, bates, or a mix: sv1f+jump.")
    ] = "sv2f",
    rate: table.Rate = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the files go.")] = Path("results/calibration"),
    spreads: Annotated[
        bool, Option("--spreads", help="Fit calendar spreads too, and report both fits.")
    ] = False,
    spread_weight: Annotated[
        float | None, Option(metavar="W", help="Their weight, 1 by default; implies --spreads.")
    ] = None,
    objective: Annotated[
        str, Option(metavar="volatility|price", help="What the least squares are of.")
    ] = "volatility",
    bound: Annotated[
        list[str] | None, Option(metavar="NAME=LOW:HIGH", help="As in sigma=0:2 or 0.rho=-0.9:0.")
    ] = None,
    fix: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="As in rho=0 or 1.damping=2.")] = None,
    feller: Annotated[bool, Option("--feller", help="Keep 2 kappa theta >= sigma^2.")] = False,
    starts: Annotated[int, Option(metavar="N", help="How many searches.")] = 12,
    seed: Annotated[int, Option(metavar="N", help="For their starting points.")] = 0,
    select: Annotated[
        str, Option(metavar="auto|grid|all", help="auto takes the grid from a full chain.")
    ] = "auto",
    expiries: Annotated[str | None, Option(metavar="YEARS,...", help="The grid's expiries.")] = None,
    moneyness: Annotated[
        str | None, Option(metavar="K/F,...", help="The grid's strikes, as in 0.9,1,1.1.")
    ] = None,
    min_price: Annotated[
        float | None, Option(metavar="P", help="Least time value; 0.05 for prices in cents.")
    ] = None,
    forward: Annotated[
        str, Option(metavar="stated|parity", help="parity takes each future from the calls and puts.")
    ] = "stated",
    lenient: Annotated[
        bool, Option("--lenient", help="Fit quotes that seem misread, with a note in place of the refusal.")
    ] = False,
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
) -> None:
    """Fit the model to option quotes, and write model.yaml, fit.csv and a report."""
    from simlab.calibration import dataset, folder
    from simlab.cli._terminal import say, show_table
    from simlab.io.files import prepare_folder
    from simlab.io.models import write_model
    from simlab.market.quotes.market import read_quotes

    bounds = {name: _numbers("--bound", text, ":", 2) for name, text in _pairs("--bound", bound)}
    fixed = {name: _numbers("--fix", text, ":", 1)[0] for name, text in _pairs("--fix", fix)}
    market = read_quotes(
        quotes,
        select=select,
        expiries=None if expiries is None else _numbers("--expiries", expiries, ","),
        moneyness=None if moneyness is None else _numbers("--moneyness", moneyness, ","),
        min_price=min_price,
        forward=forward,
        lenient=lenient,
        **table.given(context),
    )
    prepare_folder(out, folder.FILES, [quotes, futures, rate])
    table.show_reading(market.reading, market.notes)
    weight = 1.0 if spreads and spread_weight is None else spread_weight
    options = {"objective": objective, "bounds": bounds, "fixed": fixed, "feller": feller, "starts": starts}
    fits = dataset.fit_quotes(market.vanillas, market.spreads, weight, factors=factors, seed=seed, **options)
    data = dataset.as_dataset(fits, market.spreads)
    for name, fields in folder.model_files(fits, data, market, _as_typed(context)):
        write_model(out / name, **fields)  # first, since the models took the time
    folder.write_fit_report(out, data, market, as_typed(context), fingerprints([quotes, futures, rate]))
    for heading, rows in folder.sections(data, market):
        say(heading, "bold")
        show_table(rows, None)
        say("")
    say(f"Wrote {out / 'model.yaml'}, with fit.csv, figures and report.html beside it.")


def _pairs(option: str, entries: list[str] | None) -> list[list[str]]:
    for entry in entries or ():
        if "=" not in entry:
            raise InvalidArgument(f"{option} needs a parameter's name and then =, got {entry!r}")
    return [entry.split("=", 1) for entry in entries or ()]


def _numbers(option: str, text: str, separator: str, count: int | None = None) -> Any:
    try:
        numbers = tuple(map(float, text.split(separator)))
    except ValueError:
        numbers = ()
    if not numbers or count not in (None, len(numbers)):
        wanted = "a number" if count == 1 else f"{count or 'some'} numbers with {separator!r} between them"
        raise InvalidArgument(f"{option} needs {wanted}, got {text!r}")
    return numbers


def _as_typed(context: Context) -> str:
    """The command that repeats this fit, without the folders of this machine."""
    words = ["simlab", "calibrate", Path(context.params["quotes"]).name]
    for option in context.command.params:
        value = context.params[str(option.name)]
        if option.name in ("quotes", "out") or value in (option.default, ()):
            continue
        for entry in value if isinstance(value, list | tuple) else [value]:
            shown = Path(entry).name if option.name in ("futures", "rate") else str(entry)
            words += [option.opts[0]] if entry is True else [option.opts[0], shown]
    return shlex.join(words)
