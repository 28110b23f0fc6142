"""The options of every command that reads a table: what it leaves unsaid, and what it leaves ambiguous."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

Rate = Annotated[str | None, Option(metavar="R|FILE", help="0.03, 3%, or a table of zero rates.")]
Date = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The day of the prices.")]
Futures = Annotated[Path | None, Option(metavar="FILE", help="Futures prices, if in another table.")]
Exercise = Annotated[str | None, Option(metavar="american|european", help="If the table does not say.")]

# One for each field of `simlab.io.tables.format.TableFormat`.
Sheet = Annotated[
    list[str] | None, Option(metavar="NAME", help="If several hold tables; futures.NAME for --futures.")
]
Decimal = Annotated[
    list[str] | None, Option(metavar="point|comma", help="The decimal mark, if 1,234 is unclear.")
]
DateOrder = Annotated[
    list[str] | None, Option(metavar="day-first|month-first", help="If 01/02/2024 is unclear.")
]
Percent = Annotated[list[str] | None, Option(metavar="COLUMN", help="A column in which 35 means 35%.")]
Fraction = Annotated[list[str] | None, Option(metavar="COLUMN", help="A column in which 0.35 means 35%.")]
Column = Annotated[
    list[str] | None, Option(metavar="NAME=HEADING", help="Read a heading as a column, as in price=Last.")
]
Constant = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="Supply a missing column, as in future=62.5.")
]
Scale = Annotated[
    list[str] | None, Option(metavar="NAME=FACTOR", help="As in strike=0.01 for cents, or expiry=months.")
]
Where = Annotated[
    list[str] | None, Option(metavar="HEADING=VALUE", help="Read only those rows; * stands for any text.")
]


def given(context: Context) -> dict[str, Any]:
    """All of these, as the readers' arguments."""
    from simlab.io.tables.format import TableFormat

    names = (
        "rate",
        "date",
        "futures",
        "exercise",
        *(field.name for field in dataclasses.fields(TableFormat)),
    )
    return {name: context.params[name] for name in names}


def show_reading(reading: Sequence[str], notes: Sequence[str]) -> None:
    from rich.console import Console
    from rich.text import Text

    from simlab.reporting.tables import wrapped

    console = Console()
    for lines, style in ((reading, ""), (notes, "yellow")):
        for piece in (piece for line in lines for piece in wrapped(line)):
            console.print(Text(piece, style), soft_wrap=True)
    console.print()
