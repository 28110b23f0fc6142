"""One entry point for every product and method."""

import importlib
from typing import Any

from analytic.applicability import no_formula
from analytic.arrays import Repricer, Shaped
from analytic.equations.model import Equations
from analytic.model import AnyModel, Model, refuse_equations
from analytic.products import American, CalendarSpread, European, Product, check_product, look_up
from analytic.products.asian import Asian
from analytic.products.barrier import Barrier
from analytic.products.digital import Digital
from analytic.products.positivity import is_positive, require_positive
from analytic.rates import Rate, RateCurve

# Each module has `choose(product, method)`, which refuses what it cannot price, and `price(model, product,
# rates, method)`, which gives a flat array. One that is not for every product of its type also has
# `covers(product)`, and one that is not for every model `takes(model, product, rates)`.
# They are loaded on first use, since SciPy is slow to import.
_FORMULAS = {
    European: "analytic.vanilla.methods",
    Digital: "analytic.vanilla.digital",
    CalendarSpread: "analytic.spread.methods",
    American: "analytic.american.methods",
    Asian: "analytic.average.methods",
    Barrier: "analytic.barrier.methods",
}


def price(model: Model, product: Product, rate: Rate = 0.0, *, method: str | None = None) -> Shaped:
    """Today's price of `product`, in the shape of its strike.

    `rate` is continuously compounded: a number, or `Steps` of forward rates.
    `method` picks another method than the default; docs/methods.md compares them.
    """
    refuse_equations(model)
    prices = _formulas(product).price(model, product, RateCurve.of(rate), method)
    return prices.reshape(product.shape)[()]


def repricer(model: Model, product: Any, rates: RateCurve, method: str | None) -> Repricer:
    """A module whose inversion is costly has its own, which keeps it."""
    formulas = _formulas(product)
    if hasattr(formulas, "repricer"):
        return formulas.repricer(model, product, rates, method)
    return lambda prices, new_rates: formulas.price(
        model, product.rewritten(futures=[product.future.with_price(prices[0])]), new_rates, method
    )


def has_formula(product: Product, model: AnyModel | None = None, rate: Rate = 0.0) -> bool:
    """Under some model, or under this one at this rate."""
    if look_up(_FORMULAS, product) is None or not is_positive(product) or isinstance(model, Equations):
        return False
    formulas = _formulas(product)
    if hasattr(formulas, "covers") and not formulas.covers(product):
        return False
    if model is None or not hasattr(formulas, "takes"):
        return True
    return formulas.takes(model, product, RateCurve.of(rate))


def check_formula(product: Product, method: str | None = None) -> None:
    """Refuse a product with no formula, or a method that it lacks, without computing anything."""
    _formulas(product).choose(product, method)


def _formulas(product: Product) -> Any:
    if (module := look_up(_FORMULAS, check_product(product))) is None:
        raise no_formula(product)
    require_positive(product, "the formula")
    return importlib.import_module(module)
