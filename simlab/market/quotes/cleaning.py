"""Dropping the quotes that no model could fit, or that say nothing, and making `Quotes` of the rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from analytic.calibration.quotes import MOST_VOLATILITY, Quotes, price_bounds
from analytic.products import American, CalendarSpread, European, Future
from simlab.market.quotes.chain import UNDERLYING, Chain, intrinsic_value, is_spread
from simlab.market.reading.days import MOST_YEARS, too_far

EUROPEAN_PRICE = "european_price"  # a column, for American quotes that were converted on a curve of rates
_TICK = 0.01
_LEAST_TICKS = 5  # below this, rounding to a tick is over a tenth of the price
_PRODUCT = [*UNDERLYING, "future", "far_future", "kind", "exercise", "rate"]


def drop_unusable(chain: Chain, min_price: float | None) -> None:
    for product, group in products_of(chain.kept[chain.kept.price.notna()]):
        lower, upper = price_bounds(product, group.rate.iloc[0])
        for index, price, least, most in zip(group.index, group.price, lower, upper, strict=True):
            if not least < price < most:
                bound = (
                    f"above its lower bound {least:.7g}"
                    if price <= least
                    else f"below its upper bound {most:.7g}"
                )
                chain.rows.loc[index, "reason"] = f"price is not {bound}"
    kept = chain.kept
    if min_price is None:
        in_ticks = np.allclose(kept.price / _TICK, np.round(kept.price / _TICK), rtol=0, atol=1e-6)
        min_price = _LEAST_TICKS * _TICK if in_ticks and (kept.future > 1000 * _TICK).all() else 0.0
    exercise_value = intrinsic_value(kept) * np.where(
        kept.exercise == "american", 1, np.exp(-kept.rate * kept.expiry)
    )
    too_small = (kept.price - exercise_value < min_price - 1e-9) & (min_price > 0)
    chain.drop(too_small, f"time value is under {min_price:g} (--min-price)")
    _drop_repeats(chain)


def drop_invalid(chain: Chain) -> None:
    """Those that describe no option, or none that can be fitted."""
    rows, spread = chain.rows, is_spread(chain.rows)
    for wrong, reason in (
        (rows.expiry.isna(), "expiry is empty"),
        (rows.expiry <= 0, "expired"),
        (rows.expiry > MOST_YEARS, too_far("expiry")),
        (rows.maturity > MOST_YEARS, too_far("maturity")),
        (rows.expiry > np.fmin(rows.maturity, rows.far_maturity), "the option expires after its future"),
        (rows.future.isna() | (spread & rows.far_future.isna()), "no futures price"),
        (~spread & rows.far_future.notna(), "far_future has no far_maturity"),
        ((rows.future <= 0) | (rows.far_future <= 0), "the futures price is not above 0"),
        (rows.strike.isna(), "strike is empty"),
        (~spread & (rows.strike <= 0), "strike is not above 0"),
        (spread & rows.price.isna(), "a spread needs a price, not a volatility"),
        (spread & (rows.exercise == "american"), "an American spread cannot be converted"),
        (
            (rows.volatility <= 0) | (rows.volatility > MOST_VOLATILITY),
            f"volatility is not between 0 and {MOST_VOLATILITY:.0%}",
        ),
        (rows.weight <= 0, "weight is not above 0"),
    ):
        chain.drop(wrong, reason)


def _drop_repeats(chain: Chain) -> None:
    """Keep one quote a strike: the one out of the money, or else the first."""
    option = [*UNDERLYING, "future", "strike"]
    kept = chain.kept
    chain.drop(kept.duplicated([*option, "kind"]), "repeats an earlier line")
    kept = chain.kept
    by_preference = kept.loc[intrinsic_value(kept).sort_values(kind="stable").index]
    chain.drop(by_preference.duplicated(option), "the other side is quoted, and is no further in the money")


def as_quotes(rows: pd.DataFrame) -> Iterator[Quotes]:
    for product, group in products_of(rows):
        quoted = "price" if group.price.notna().all() else "volatility"
        given = {quoted: group[quoted].to_numpy()}
        if EUROPEAN_PRICE in group and group[EUROPEAN_PRICE].notna().all():
            product, given = product.as_european(), {"price": group[EUROPEAN_PRICE].to_numpy()}
        yield Quotes(product, rate=group.rate.iloc[0], weight=group.weight.to_numpy(), **given)


def products_of(rows: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    """One product for the strikes of each expiry and kind, in order of expiry and then strike."""
    for _, group in rows.sort_values(["expiry", "strike"], kind="stable").groupby(
        _PRODUCT, dropna=False, sort=False
    ):
        row = group.iloc[0]
        future, terms = Future(row.future, row.maturity), (group.strike.to_numpy(), row.expiry, row.kind)
        if np.isnan(row.far_maturity):
            yield (American if row.exercise == "american" else European)(future, *terms), group
        else:
            yield CalendarSpread(future, Future(row.far_future, row.far_maturity), *terms), group
