"""The entry point for Greeks, and the way that each product gets them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from analytic import pricing
from analytic.arrays import Floats, Shaped
from analytic.average.fixings import Fixings
from analytic.model import Model, factor_model
from analytic.products import American, European, Product, look_up
from analytic.products.asian import Asian
from analytic.products.barrier import Barrier
from analytic.products.digital import Digital
from analytic.rates import Rate, RateCurve
from analytic.sensitivities.differences import by_differences
from analytic.sensitivities.transform import by_transform


def _of_european(model: Model, product: European, rates: RateCurve) -> dict[str, Floats] | None:
    return by_transform(model, product, rates, Fixings.at_expiry(product, rates))


def _of_digital(model: Model, product: Digital, rates: RateCurve) -> dict[str, Floats] | None:
    return by_transform(model, product, rates, Fixings.at_expiry(product, rates), digital=True)


def _of_asian(model: Model, product: Asian, rates: RateCurve) -> dict[str, Floats] | None:
    if not product.dates:
        return _of_cash(model, product)
    if product.average == "geometric":
        return by_transform(model, product, rates, Fixings.of_average(product, rates))
    return None


def _of_barrier(model: Model, product: Barrier, rates: RateCurve) -> dict[str, Floats] | None:
    return _of_cash(model, product) if product.is_settled else None


def _of_cash(model: Model, product: Product) -> dict[str, Floats]:
    """Of a sum that is paid today."""
    contracts, count = len(product.futures), product.strikes.size
    shapes = {"delta": [contracts], "gamma": [contracts] * 2, "vega": [len(model.volatilities)]}
    return {name: np.zeros((*shapes.get(name, []), count)) for name in (*shapes, "theta", "rho")}


def _of_american(
    model: Model, product: American, rates: RateCurve, method: str | None
) -> dict[str, Floats] | None:
    # Imported on first use, as the formulas are.
    from analytic.american import methods
    from analytic.american.grid.problem import Problem
    from analytic.sensitivities import grid

    if methods.choose(product, method) != methods.FINITE_DIFFERENCE:
        return None
    problem, twin = Problem(model, product, rates), product.as_european()
    if problem.is_still:
        return None
    repricer = functools.partial(pricing.repricer, method=None)
    return grid.greeks(
        problem, _of_european(model, twin, rates) or by_differences(model, twin, rates, repricer)
    )


_BY_TRANSFORM: dict[type, Callable[..., Any]] = {
    European: _of_european,
    Digital: _of_digital,
    Asian: _of_asian,
    Barrier: _of_barrier,
}


def greeks(
    model: Model, product: Product, rate: Rate = 0.0, *, method: str | None = None
) -> dict[str, Shaped]:
    """The "delta", "gamma", "vega", "theta" and "rho" of `price`, each in the shape of the strike.

    With several contracts, delta has a last axis for them and gamma two. Vega has a last axis for the
    factors, and is by the square root of v0, or by a deterministic factor's volatility, all of whose steps
    move alike, or by a jump's deviation. Theta is for a year of time passing, with today's prices and
    variances held. Rho holds the future's price, or the spot, and shifts every forward rate alike.
    """
    pricing.check_formula(product, method)
    model, rates = factor_model(model), RateCurve.of(rate)
    if isinstance(product, Barrier) and product.is_settled and not product.knocks_out:
        return greeks(model, product.as_european(), rate)
    found = _of_american(model, product, rates, method) if isinstance(product, American) else None
    if found is None and (exactly := look_up(_BY_TRANSFORM, product)):
        found = exactly(model, product, rates)
    if found is None:
        found = by_differences(model, product, rates, functools.partial(pricing.repricer, method=method))
    if len(product.futures) == 1:
        found["delta"], found["gamma"] = found["delta"][0], found["gamma"][0, 0]
    shape = product.shape
    # Gamma is symmetric, so a transpose serves to put the strikes first.
    return {name: values.T.reshape(shape + values.shape[:-1])[()] for name, values in found.items()}
