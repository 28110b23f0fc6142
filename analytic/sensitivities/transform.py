"""Greeks of an option on one variable: a future, a spot or a geometric average G of either.

Each derivative of the price V is the integral of `vanilla/contour.py` with another multiplier m(z):

    G dV/dG: z        G^2 d2V/dG2: z (z - 1)        dV/dv0: D        dV/dt: -(v0 D' + C'),

with D and C those of `transform/exponent.py`. A digital's have the further factor (z - 1) / K. G is a
product of powers of today's prices, and the chain rule does the rest.
Checked against Black and Scholes's closed forms, and independent values for damped models.
"""

import math

import numpy as np

from analytic import checks
from analytic.arrays import Complexes, Floats
from analytic.average.fixings import Fixings
from analytic.model import Model
from analytic.products.base import Option
from analytic.vanilla import contour


def by_transform(
    model: Model, product: Option, rate: float, fixings: Fixings, digital: bool = False
) -> dict[str, Floats] | None:
    """Each with a last axis for the strikes. None if G is certain, and so has no transform to integrate."""
    forward, law = fixings.geometric_mean(model)
    if law.variance < contour.LEAST_DEVIATION**2:
        return None

    def integrand(u: Complexes) -> tuple[Complexes, Complexes]:
        exponents, in_v0, in_time = law.with_derivatives(u)
        z = 1j * u
        rows: Complexes = np.concatenate([np.ones_like(z), z, z * (z - 1), in_time[None], in_v0])
        return exponents, np.concatenate([rows[:1], rows * (z - 1)]) if digital else rows

    strikes = product.strikes
    rows = contour.integrals(law, np.log(strikes / forward), product.sign, integrand)
    rows *= checks.discount_factor(rate, product.expiry) * forward
    if digital:
        rows = product.sign * rows[1:] / strikes
    value, slope, curvature, in_time = rows[:4]

    prices = np.array([each.price for each in product.futures])
    powers = fixings.weight * np.bincount(fixings.contracts, minlength=len(prices))
    loadings = (powers / prices)[:, None]  # of log G on each price
    squares = loadings[:, None] * loadings
    # A spot is held as time passes, so each forward that is still to fix loses its carry.
    carry = (rate - getattr(product.futures[0], "dividend", 0)) * np.count_nonzero(fixings.carried)
    return {
        "delta": loadings * slope,
        "gamma": squares * curvature + (squares - np.diag(powers / prices / prices)[:, :, None]) * slope,
        "vega": rows[4:] * [[2 * math.sqrt(factor.as_stochastic().v0)] for factor in model.factors],
        "theta": in_time + rate * value - fixings.weight * carry * slope,
        "rho": fixings.weight * fixings.carried.sum() * slope - product.expiry * value,
    }
