"""`simlab validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from simlab.cli import _table_options as table

if TYPE_CHECKING:
    from simlab.validation.report import Report

_FILES = ("validation.nc", "validation.csv", "validation.png")


def command(
    prices: Annotated[Path, Argument(help="A CSV or Excel table of options and their prices.")],
    model: Annotated[str, Option(metavar="FILE|NAME", help="A model file, or a shipped model.")],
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
        Path | None, Option(metavar="DIR", help="Save the checks there, as netCDF, CSV and a figure.")
    ] = None,
    date: table.Date = None,
    futures: table.Futures = None,
    exercise: table.Exercise = None,
    sheet: table.Sheet = None,
    decimal: table.Decimal = None,
    date_order: table.DateOrder = None,
    percent: table.Percent = None,
    fraction: table.Fraction = None,
) -> str:
    """Judge a table of prices against simulation."""
    import simlab
    from simlab.cli._terminal import say
    from simlab.io.files import prepare_folder
    from simlab.io.models import read_model
    from simlab.io.tables.table import TableFormat
    from simlab.market.price_table import read_prices
    from simlab.validation.report import Report

    absolute = (0 if relative or volatility else 0.005) if tolerance is None else tolerance
    allowed = simlab.Tolerance(absolute=absolute, relative=relative, volatility=volatility)
    form = TableFormat(
        sheet=sheet, decimal=decimal, date_order=date_order, percent=percent or (), fraction=fraction or ()
    )
    built = read_model(model).build()
    pricer = read_prices(prices, form, rate=rate, date=date, futures=futures, exercise=exercise)
    if out:
        prepare_folder(out, _FILES, [prices, futures, rate])
    for note in pricer.notes:
        say(note, "yellow")
    products, rates = zip(*pricer.prices, strict=True)
    report = simlab.validate(
        pricer, built, products, rates, tolerance=allowed, alpha=alpha, seed=seed, bound=bound, budget=budget
    )
    report = Report(report.dataset.assign_coords(line=("check", pricer.lines)))
    print(report)
    if out:
        _save(report, out)
        say(f"Wrote {', '.join(_FILES)} in {out}")
    return report.verdict


def _save(report: "Report", folder: Path) -> None:
    from simlab.io.files import write_bytes
    from simlab.io.netcdf import write_netcdf
    from simlab.reporting.drawing import png
    from simlab.reporting.tables import as_csv

    netcdf, csv, figure = (folder / name for name in _FILES)
    write_netcdf(netcdf, report.dataset)
    write_bytes(csv, as_csv(report.dataset.to_dataframe().set_index("line").sort_index().reset_index()))
    write_bytes(figure, png(report.plot()))
