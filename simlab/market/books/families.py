"""The models that a book can ask for by name. Each is fixed by one number a row, its volatility."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.named_models import bachelier, black
from simlab.io.tables.cells import as_text, is_percentage
from simlab.io.tables.table import Table
from simlab.market.reading import values
from simlab.market.reading.headings import OPTION_SPELLINGS

_MORE_HEADINGS = (
    "sigma σ vola vols volatilities ivol impl_vol imp_vol impl_volatility implied mid_vol vol_mid mid_iv "
    "iv_mid mark_iv model_vol pricing_vol black_volatility bs_vol lognormal_vol"
)
_LOGNORMAL_HEADINGS = (*OPTION_SPELLINGS["volatility"], *_MORE_HEADINGS.split())
_LOGNORMAL_WORDS = ("black", "bs", "lognormal", "log", "relative")
_OWN_NORMAL_HEADINGS = (
    "normal_vol normal_volatility normal_iv norm_vol nvol bachelier_vol bachelier_volatility abs_vol "
    "absolute_vol dollar_vol"
)
_NORMAL_HEADINGS = (
    *_OWN_NORMAL_HEADINGS.split(),
    *(heading for heading in _LOGNORMAL_HEADINGS if not heading.startswith(_LOGNORMAL_WORDS)),
)
_NOT_NORMAL_UNITS = (*_LOGNORMAL_WORDS, "%", "pct", "percent", "bp", "bps", "basis", "daily", "day")
_OTHER_UNITS = ("bp", "bps", "basis", "normal", "bachelier", "abs", "absolute", "daily", "day", "cents")
_MOST_BELIEVED = 10.0  # 1,000%
_LEAST_USUAL, _MOST_USUAL = 0.01, 1.0  # a whole book beyond one of these may be in another unit


@dataclass(frozen=True)
class Family:
    title: str
    names: tuple[str, ...]  # for --model
    headings: tuple[str, ...]  # of its volatilities, other than "volatility"
    volatilities: Callable[[Table], Floats]  # a table's column, in this family's unit. NaN where it is blank
    model: Callable[[float], AnyModel]


def _lognormal_volatilities(table: Table) -> Floats:
    """Yearly fractions, from 35%, 0.35 or 35. A `--scale` settles every doubt about their unit."""
    found = values.volatilities(table, optional=True)
    if "volatility" in table.scales:
        return found
    scaling = table.option("scale", "volatility", "FACTOR")
    if table.is_in("volatility", *_OTHER_UNITS):
        raise InvalidArgument(
            f"{table.path}: {table.heading('volatility')!r} does not seem to hold yearly lognormal "
            f"volatilities. If a factor turns them into such fractions, give {scaling}"
        )
    if "volatility" in table.guessed:
        _refuse_doubtful_fractions(table, found)
    for row in np.flatnonzero(found > _MOST_BELIEVED).tolist():
        table.faults.setdefault(
            row,
            f"volatility is read as {found[row]:,.0%}. If the column holds volumes, give "
            f"{table.option('column', 'volatility', 'HEADING')}; if it has another unit, {scaling}",
        )
    given = found[found > 0]
    if given.size and (given.max() < _LEAST_USUAL or given.min() > _MOST_USUAL):
        table.notes.append(
            f"The volatilities are read as {given.min():.2%} to {given.max():.2%}. If they are in another "
            "unit, give --percent volatility or --fraction volatility."
        )
    return found


def _refuse_doubtful_fractions(table: Table, found: Floats) -> None:
    """Beside 1.5%, a bare 2 is as likely to have lost its sign as to be 200%."""
    is_marked = np.array([is_percentage(cell) for cell in table.peek("volatility")])
    if is_marked.any():
        for row in np.flatnonzero(~is_marked & (found > _MOST_USUAL)).tolist():
            table.faults.setdefault(
                row,
                f"volatility {found[row]:g} has no percent sign, as others have; say what it is with "
                "--percent volatility or --fraction volatility",
            )


def _normal_volatilities(table: Table) -> Floats:
    """In the unit of the prices, over a root year. No size tells a percentage, so none is guessed at."""
    found = table.numbers("volatility", optional=True)
    if "volatility" in table.scales:
        return found
    remedy = (
        "a normal volatility is in the unit of the prices, a root year. If one factor turns the column into "
        f"that, give {table.option('scale', 'volatility', 'FACTOR')}; for Black's volatilities, --model black"
    )
    if table.is_in("volatility", *_NOT_NORMAL_UNITS):
        raise InvalidArgument(
            f"{table.path}: {table.heading('volatility')!r} names another unit, and {remedy}"
        )
    if table.is_said_to_be_percent("volatility"):
        raise InvalidArgument(f"--percent volatility does not apply: {remedy}")
    for row, cell in enumerate(table.peek("volatility")):
        if is_percentage(cell):
            table.faults.setdefault(row, f"volatility {as_text(cell)} is a percentage, and {remedy}")
    table.read["volatility"] = table.read.get("volatility") or "in the unit of the prices"
    return found


FAMILIES = (
    Family("Black-76", ("black", "black-76"), _LOGNORMAL_HEADINGS, _lognormal_volatilities, black),
    Family("Bachelier's model", ("bachelier", "normal"), _NORMAL_HEADINGS, _normal_volatilities, bachelier),
)


def family_named(name: str) -> Family | None:
    """Whatever its case and its hyphens. A path, such as ./black, names none."""
    families = {_plain(each): family for family in FAMILIES for each in family.names}
    return families.get(_plain(name))


def _plain(name: str) -> str:
    return name.lower().replace("-", "").replace("_", "")
