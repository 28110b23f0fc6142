"""Asking a pricer within an assertion, and naming the case that failed."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from analytic.arrays import Floats
from analytic.model import AnyModel
from analytic.products import Product
from analytic.rates import Rate
from simlab.validation.engine.claims import ask

Pricer: TypeAlias = Callable[..., Any]


def prices_from(pricer: Pricer, model: AnyModel, product: Product, rate: Rate) -> Floats:
    """One finite price for each strike, or else the assertion fails."""
    prices, fault = ask(lambda: pricer(model, product, rate=rate), product.shape)
    if not np.isfinite(prices).all():
        raise AssertionError(f"the pricer {fault or f'returned {prices}'}\n{case_text(model, product, rate)}")
    return prices


def strike_text(product: Product, place: int) -> str:
    strike = product.strikes[place]
    return "" if np.isnan(strike) else f"at strike {strike:g} "


def case_text(model: AnyModel, product: Product, rate: Rate) -> str:
    return f"model={model!r},\nproduct={product!r},\nrate={rate!r}"
