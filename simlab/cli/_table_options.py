"""The options of every command that reads a table: what it leaves unsaid, and what it leaves ambiguous."""

from pathlib import Path
from typing import Annotated

from typer import Option

Rate = Annotated[str | None, Option(metavar="R|FILE", help="0.03, 3%, or a table of zero rates.")]
Date = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The day of the prices.")]
Futures = Annotated[Path | None, Option(metavar="FILE", help="Futures prices, if in another table.")]
Exercise = Annotated[str | None, Option(metavar="american|european", help="If the table does not say.")]

# One for each field of `simlab.io.tables.table.TableFormat`.
Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet, if several hold tables.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The decimal mark, if 1,234 is unclear.")]
DateOrder = Annotated[str | None, Option(metavar="day-first|month-first", help="If 01/02/2024 is unclear.")]
Percent = Annotated[list[str] | None, Option(metavar="COLUMN", help="A column in which 35 means 35%.")]
Fraction = Annotated[list[str] | None, Option(metavar="COLUMN", help="A column in which 0.35 means 35%.")]
