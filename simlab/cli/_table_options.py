"""The options that settle an ambiguous table: one for each field of `simlab.market.table.TableFormat`."""

from typing import Annotated

from typer import Option

Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet, if several hold tables.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The decimal mark, if 1,234 is unclear.")]
DateOrder = Annotated[str | None, Option(metavar="day-first|month-first", help="If 01/02/2024 is unclear.")]
Percent = Annotated[list[str] | None, Option(metavar="COLUMN", help="A column in which 35 means 35%.")]
Fraction = Annotated[list[str] | None, Option(metavar="COLUMN", help="A column in which 0.35 means 35%.")]
