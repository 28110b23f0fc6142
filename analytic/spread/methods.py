"""The methods for calendar spread options, by name. docs/spreads.md compares them."""

from typing import Any

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.products import CalendarSpread
from analytic.spread.caldana_fusai import caldana_fusai_calls
from analytic.spread.exact import exact_calls
from analytic.spread.spreads import Spreads

METHODS = {
    "exact": exact_calls,
    "caldana-fusai": caldana_fusai_calls,
}


def price_spread(model: Any, product: CalendarSpread, rate: float, method: str | None) -> Floats:
    """Prices as a flat array. `model` is a `Model` or a `CustomModel`."""
    calls_by = METHODS["exact" if method is None else checks.one_of("method", method, METHODS)]
    discount = checks.discount_factor(rate, product.expiry)
    spreads = Spreads.of(model, product)
    calls = calls_by(spreads) if product.expiry > 0 else np.maximum(spreads.forwards, 0)
    return discount * np.maximum(calls if product.kind == "call" else calls - spreads.forwards, 0)
