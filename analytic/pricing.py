"""One entry point for every product and method."""

import importlib

from analytic import checks
from analytic.arrays import Shaped
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.products import American, CalendarSpread, European, Product, check_product, look_up
from analytic.vanilla.methods import price_european


def price(model: Model, product: Product, rate: float = 0.0, *, method: str | None = None) -> Shaped:
    """Today's price of `product`, in the shape of its strike. `rate` is continuously compounded.

    `method` picks another method than the accurate default; docs/methods.md compares them.
    """
    check_product(product)
    rate = checks.finite("rate", rate)
    if isinstance(product, European):
        prices = price_european(model, product, rate, method)
    elif isinstance(product, CalendarSpread):
        from analytic.spread.methods import price_spread  # loaded late, to keep a first vanilla quick

        prices = price_spread(model, product, rate, method)
    else:
        from analytic.american.methods import price_american

        prices = price_american(model, product, rate, method)
    return prices.reshape(product.shape)[()]


def check_formula(product: Product, method: str | None = None) -> None:
    """Refuse, with no work done, what `price` would refuse."""
    package = look_up({European: "vanilla", CalendarSpread: "spread", American: "american"}, product)
    if package is None:
        raise InvalidArgument(f"products of type {product.type_name} have no formula; use simlab.price")
    if method is not None:
        checks.one_of("method", method, importlib.import_module(f"analytic.{package}.methods").METHODS)
