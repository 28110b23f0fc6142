"""A table's strikes beside its futures: whether they share a unit, and what moneyness means."""

import numpy as np
from numpy.typing import ArrayLike

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from simlab.io.tables.headings import key
from simlab.io.tables.table import Table
from simlab.market.reading.shapes import AT_THE_MONEY

_FAR_STRIKES = 5  # times the future, or that part of it
_MOST_RATIO = 10  # an unmarked K/F above this is in percent
_MOST_OFFSET = 2  # the same, for K/F - 1 and ln(K/F)
_LEAST_RATIO = 0.5  # every market quotes most K/F above this


def check_strikes(table: Table, strikes: ArrayLike, futures: ArrayLike, most: float = _FAR_STRIKES) -> None:
    """Refuse strikes of which half are `most` times further than their futures, unless a scale is given."""
    ratios = np.divide(strikes, futures)
    if not ratios.size or not {"strike", "future", "spot"}.isdisjoint(table.scales) or "strike" not in table:
        return
    if 1 / most < (ratio := float(np.median(ratios))) < most:
        return
    factor = 10.0 ** -round(np.log10(ratio))
    ways = [f"If the prices are in the future's unit, give {table.option('scale', 'strike', f'{factor:g}')}"]
    underlying = next((name for name in ("future", "spot", "futures") if name in table), "futures.future")
    ways.append(f"if in the strikes', {table.option('scale', underlying, f'{1 / factor:g}')}")
    if ratio < 1 and "strike" in table.places:
        way = table.option("column", "moneyness", table.heading("strike"))
        if "strike" in table.chosen:
            way += f" {table.option('column', 'strike', '')}"
        ways.append(f"if the strikes are moneyness, {way}")
    ways.append(f"if they are meant, {table.option('scale', 'strike', 1)}")
    raise InvalidArgument(
        f"{table.path}: the strikes are about {ratio:.4g} times their futures, so the two seem to differ in "
        f"scale. {'; '.join(ways)}"
    )


def moneyness(table: Table) -> Floats:
    """K/F, with NaN for a blank."""
    if unit := table.units.get("moneyness"):
        offsets = table.fractions("moneyness", plain=_MOST_OFFSET, percent=_MOST_OFFSET, optional=True)
        offsets[[cell is AT_THE_MONEY for cell in table.peek("moneyness")]] = 0
        formula = "ln(K/F)" if unit == "log" else "K/F - 1"
        table.read["moneyness"] = ", ".join(filter(None, [formula, table.read["moneyness"]]))
        return np.exp(offsets) if unit == "log" else 1 + offsets
    _refuse_offsets(table, table.numbers("moneyness", optional=True))  # before any question of percent
    ratios = table.fractions("moneyness", plain=_MOST_RATIO, percent=_MOST_RATIO, optional=True)
    _refuse_offsets(table, ratios)
    return ratios


def _refuse_offsets(table: Table, levels: Floats) -> None:
    levels = levels[np.isfinite(levels)]
    if not levels.size or "moneyness" in table.scales:
        return
    is_named_log = key(table.heading("moneyness")) == key("log_moneyness")
    if is_named_log or np.mean(levels <= 0) > 0.1 or np.median(levels) < _LEAST_RATIO:
        relative, log, plain = (table.option("scale", "moneyness", unit) for unit in ("relative", "log", 1))
        meant = f" If it is K/F after all, give {plain}." if levels.min() > 0 else ""
        raise InvalidArgument(
            f"{table.path}: moneyness runs from {levels.min():g} to {levels.max():g}, so it is measured "
            f"from 0, and is not K/F. Is it K/F - 1 ({relative}) or ln(K/F) ({log})?{meant}"
        )
