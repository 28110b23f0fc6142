"""The methods for calendar spread options, by name. docs/spreads.md compares them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from analytic import work
from analytic.applicability import chosen_method
from analytic.arrays import Floats, Repricer
from analytic.products import CalendarSpread
from analytic.rates import RateCurve
from analytic.spread.bjerksund_stensland import bjerksund_stensland_calls
from analytic.spread.caldana_fusai import caldana_fusai_calls
from analytic.spread.exact import exact_calls
from analytic.spread.hurd_zhou import hurd_zhou_calls
from analytic.spread.kirk import kirk_calls
from analytic.spread.margrabe import margrabe_calls
from analytic.spread.single_integral import single_integral_calls
from analytic.spread.spreads import Spreads

METHODS = {
    "exact": exact_calls,
    "caldana-fusai": caldana_fusai_calls,
    "hurd-zhou": hurd_zhou_calls,
    "single-integral": single_integral_calls,
    "margrabe": margrabe_calls,
    "kirk": kirk_calls,
    "bjerksund-stensland": bjerksund_stensland_calls,
}


def choose(product: CalendarSpread, method: str | None) -> Callable[[Spreads], Floats]:
    return chosen_method(METHODS, method)


@work.limited()
def price(model: Any, product: CalendarSpread, rates: RateCurve, method: str | None = None) -> Floats:
    """`model` is a `Model` or a `CustomModel`."""
    return repricer(model, product, rates, method)(np.array([product.near.price, product.far.price]), rates)


def repricer(model: Any, product: CalendarSpread, rates: RateCurve, method: str | None) -> Repricer:
    calls_by, today = choose(product, method), Spreads.of(model, product)
    nothing_moves = (today.pair.cf([1.0, 0.0], [0.0, 1.0]) == 1).all()

    def at(prices: Floats, rates: RateCurve) -> Floats:
        discount = rates.discount(product.expiry)
        spreads = replace(today, near=prices[0], far=prices[1])
        calls = np.maximum(spreads.forwards if nothing_moves else calls_by(spreads), 0)
        return discount * np.maximum(calls if product.kind == "call" else calls - spreads.forwards, 0)

    return at
