"""The model of each row of a book: one for all, or that of a family at the row's own volatility."""

import math
from collections.abc import Collection

from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product
from analytic.products.positivity import check_prices
from simlab.io.tables.account import rows_at
from simlab.io.tables.headings import key
from simlab.io.tables.table import Table
from simlab.market.books.families import FAMILIES, Family


class RowModels:
    """Of the `rows` that are options. A volatility that cannot be used leaves a fault in the table."""

    def __init__(self, table: Table, model: AnyModel | Family, rows: Collection[int]) -> None:
        self._model = model
        self._volatilities: dict[int, float] = {}
        if isinstance(model, Family):
            self._volatilities = _volatilities(table, model, rows)
        else:
            _note_idle_volatilities(table)

    def volatility(self, row: int) -> float | None:
        """Rows that agree in it have one model."""
        return self._volatilities.get(row)

    def of(self, row: int, product: Product, has_greeks: bool) -> AnyModel:
        model = self._own(row, product, has_greeks)
        check_prices(model, product)
        return model

    def _own(self, row: int, product: Product, has_greeks: bool) -> AnyModel:
        if not isinstance(self._model, Family):
            return self._model
        if (count := len(product.futures)) > 1:
            raise InvalidArgument(
                f"this {product.type_name} reads {count} contracts, and one volatility does not say how they "
                f"move together. {self._model.title} is for products on one contract: judge this row under a "
                "model file, and choose the others with --where HEADING=VALUE"
            )
        if has_greeks and self._volatilities[row] == 0:
            raise InvalidArgument("volatility is 0, at which Greeks are not judged: leave them blank")
        return self._model.model(self._volatilities[row])


def _volatilities(table: Table, family: Family, rows: Collection[int]) -> dict[int, float]:
    _refuse_rival_columns(table)
    _refuse_negatives(table, rows)
    column = family.volatilities(table).tolist()
    for row in rows:
        if math.isnan(column[row]):
            filling = table.option("constant", "volatility", "VALUE")
            table.faults.setdefault(row, f"volatility is empty: fill it in, or give {filling}")
    table.notes.append(f"Each row is judged under {family.title}, at its own volatility.")
    if still := [table.lines[row] for row in rows if column[row] == 0]:
        table.notes.append(
            f"The volatility of {rows_at(still)} is 0, so the underlying is taken not to move. If 0 stands "
            "for a missing value there, those verdicts say nothing."
        )
    return {row: column[row] for row in rows}


def _refuse_negatives(table: Table, rows: Collection[int]) -> None:
    """At once, since a -1 that stands for no value would put the column's unit in doubt."""
    written = table.numbers("volatility", optional=True)
    if negative := [row for row in rows if written[row] < 0]:
        for row in negative:
            table.faults.setdefault(row, f"volatility must not be negative, got {written[row]:g}")
        table.refuse_faults()


def _refuse_rival_columns(table: Table) -> None:
    """Beside "IV", "Vol" is a volume. Only the very name settles which of several the prices are from."""
    if "volatility" not in table.places or key(table.heading("volatility")) == "volatility":
        return
    places = table.places["volatility"]
    if any(table.under(place) != table.under(places[0]) for place in places):
        headings = [table.layout.header[place] for place in places]
        if len(set(map(key, headings))) > 1:  # the table itself refuses two of one heading
            ways = " or ".join(table.option("column", "volatility", heading) for heading in headings)
            raise InvalidArgument(f"{table.path} has several columns that may be the volatility: give {ways}")


def _note_idle_volatilities(table: Table) -> None:
    known = {key(heading) for heading in ("volatility", *(h for each in FAMILIES for h in each.headings))}
    if headings := [heading for heading in table.layout.header if key(heading) in known]:
        ways = " or ".join(f"--model {family.names[0]}" for family in FAMILIES)
        table.notes.append(
            f"The column {headings[0]!r} is not used: every row is judged under the one "
            f"model given. For each row's own volatility, give {ways}."
        )
