"""Tables with several quotes a row: grids, and calls beside puts. Each becomes a table of one quote a row.

A grid's body gets the heading "cells", and the numbers across its top "headings", so that `--column` can say
what they are.
"""

import datetime
import re
from collections import Counter
from collections.abc import Sequence

from analytic.errors import InvalidArgument
from simlab.io.tables.cells import (
    Cell,
    Percentage,
    as_text,
    date_readings,
    is_percentage,
    number_readings,
    tenor,
)
from simlab.io.tables.headings import key
from simlab.io.tables.layout import Block, Layout, listed
from simlab.io.tables.table import Table
from simlab.market.calendar.contracts import is_code

CELLS, HEADINGS = "cells", "headings"
AT_THE_MONEY = Percentage(1)
_VALUES = {"price", "bid", "volatility"}
_DELTA = re.compile(r"(\d\d?)%?(?:d|delta|δ)?(c|p)(?:all|ut)?|(c|p)(?:all|ut)?(\d\d?)%?(?:d|delta|δ)?")
KINDS = {"call": "call", "calls": "call", "c": "call", "put": "put", "puts": "put", "p": "put"}


def runs_across(heading: Cell) -> bool:
    return bool(_grid_label(heading) or _side(heading))


def blocks(layout: Layout, places: dict[str, list[int]]) -> list[Block]:
    """`places` are those of the known columns."""
    free = _free_headings(layout, places)
    if _VALUES.isdisjoint(places):
        labels = {place: label for place, heading in free.items() if (label := _grid_label(heading))}
        grid = [Block({CELLS: place}, label) for place, label in labels.items()]
        return _named_sides(free) or (grid if len(grid) > 1 else [])
    return _repeated_sides(layout, places)


def price_blocks(layout: Layout, places: dict[str, list[int]]) -> list[Block]:
    """For a table whose volatilities are no quotes: one column of them may serve a call and a put."""
    if (found := blocks(layout, places)) or "price" in places:
        return found
    return _named_sides(_free_headings(layout, places))


def _free_headings(layout: Layout, places: dict[str, list[int]]) -> dict[int, Cell]:
    known = {place for found in places.values() for place in found}
    return {place: heading for place, heading in enumerate(layout.header) if place not in known}


def _grid_label(heading: Cell) -> dict[Cell, Cell]:
    """What a heading such as 25DP, ATM, 90%, 65 or 3M says of the quotes under it."""
    text = re.sub(r"[ _-]", "", as_text(heading).lower())
    if text in ("atm", "atmf"):
        return {HEADINGS: AT_THE_MONEY}
    if match := _DELTA.fullmatch(text):
        return {"delta": Percentage(int(match[1] or match[4]) / (100 if "c" in text else -100))}
    if number_readings(heading) and not re.fullmatch(r"20\d\d[01]\d(?:[0-3]\d)?", text):
        return {HEADINGS: heading}
    return {"expiry": heading} if tenor(heading) or date_readings(heading) or is_code(heading) else {}


def _side(heading: Cell) -> tuple[str, str] | None:
    """The kind and the rest of a heading such as "Call Bid" or "put"."""
    words = re.split(r"[ _.-]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", as_text(heading)))
    kinds = [KINDS[word.lower()] for word in words if word.lower() in KINDS]
    rest = " ".join(word for word in words if word.lower() not in KINDS)
    return (kinds[0], rest if key(rest) else f"price {rest}".strip()) if len(kinds) == 1 else None


def _named_sides(headings: dict[int, Cell]) -> list[Block]:
    sides: dict[str, dict[Cell, int]] = {"call": {}, "put": {}}
    for place, heading in headings.items():
        if side := _side(heading):
            sides[side[0]].setdefault(side[1].lower(), place)
    paired = sides["call"].keys() & sides["put"].keys()
    return [Block(places, {"kind": kind}) for kind, places in sides.items()] if paired else []


def _repeated_sides(layout: Layout, places: dict[str, list[int]]) -> list[Block]:
    """The same headings twice. With no column of kinds, calls are on the left unless a title differs."""
    keys = [key(heading) for heading in layout.header]
    twice = [found for found, count in Counter(keys).items() if count == 2 and found]
    left = {layout.header[keys.index(found)]: keys.index(found) for found in twice}
    right = {heading: keys.index(keys[place], place + 1) for heading, place in left.items()}
    repeated = {name for name, found in places.items() if found[0] in left.values()}
    if _VALUES.isdisjoint(repeated) or ("kind" in places and "kind" not in repeated):
        return []
    if not repeated.isdisjoint({"kind", "type"}):
        return [Block(left, {}), Block(right, {})]
    if "type" in places or not ("strike" in repeated or max(left.values()) + 1 < min(right.values())):
        return []
    titles = (as_text(cell).lower() for skipped in layout.skipped for cell in skipped.cells)
    kinds = [KINDS[text] for text in titles if text in KINDS]
    order = ("put", "call") if kinds[:2] == ["put", "call"] else ("call", "put")
    note = f"The same headings come twice. Those on the left are taken as the {order[0]}s'."
    return [Block(side, {"kind": kind}, note) for side, kind in zip((left, right), order, strict=True)]


def name_the_grid(table: Table, today: datetime.date | None) -> None:
    """Say what a grid's side, top and body hold, as far as they show it."""
    if table.layout.header[0] == "" and table.is_free("#1") and (name := _side_name(table, today)):
        table.assign(name, "#1")
    if table.is_free(CELLS):
        _name_cells(table)
    if table.is_free(HEADINGS):
        _name_headings(table)


def _side_name(table: Table, today: datetime.date | None) -> str | None:
    cells = [cell for cell in table.under(0) if cell != ""]
    dates = [date for cell in cells for date in list(date_readings(cell).values())[:1]]
    has_expiry = "expiry" in table or "contract" in table
    if not table.layout.reshaped or not cells:
        return None
    if len(dates) == len(cells):
        return "expiry" if not has_expiry and today and min(dates) > today else "date"
    if not has_expiry and all(tenor(cell) or is_code(cell) for cell in cells):
        return "expiry"
    if "strike" not in table and "moneyness" not in table and not table.is_free(HEADINGS):
        return "moneyness" if all(map(is_percentage, cells)) else "strike"
    return None


def _name_cells(table: Table) -> None:
    """Cells by strike, with no percent sign and no kind, could be either. The user has to name those."""
    by_ratio = "moneyness" in table or "delta" in table or any(map(is_percentage, _under(table, HEADINGS)))
    if any(map(is_percentage, _under(table, CELLS))) or (by_ratio and "kind" not in table):
        table.assign("volatility", CELLS)
    elif "kind" in table or "type" in table:
        table.assign("price", CELLS)


def _name_headings(table: Table) -> None:
    cells = list(dict.fromkeys(cell for cell in _under(table, HEADINGS) if cell != ""))
    levels = [next(iter(number_readings(cell).values())) for cell in cells]
    if any(map(is_percentage, cells)):
        is_around_the_money = 0 < min(levels) <= 1 <= max(levels) or min(levels) <= 0 <= max(levels)
        name = "moneyness" if all(map(is_percentage, cells)) and is_around_the_money else None
    else:
        like_ratios = {1, 100} & set(levels) or (50 in levels and min(levels) <= 25 and max(levels) < 100)
        name = None if like_ratios and "price" not in table else "strike"
    if name and name not in table:
        table.assign(name, HEADINGS)
    else:
        ways = " or ".join(table.option("column", way, HEADINGS) for way in ("strike", "moneyness", "delta"))
        raise InvalidArgument(f"{table.path} has {listed(cells, 5)} across its top: say what with {ways}")


def _under(table: Table, heading: str) -> Sequence[Cell]:
    header = table.layout.header
    return table.under(header.index(heading)) if heading in header else []
