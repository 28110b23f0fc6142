"""Greeks of an option on one variable: a future, a spot or a geometric average G of either.

Each derivative of the price V is the integral of `vanilla/contour.py` with another multiplier m(z):

    G dV/dG: z        G^2 d2V/dG2: z (z - 1)        dV/dv0: D        dV/dt: -(v0 D' + C'),

with D and C those of `transform/riccati.py`. A digital's have the further factor (z - 1) / K. G is a
product of powers of today's prices, and the chain rule does the rest.
Checked against Black and Scholes's closed forms, and independent values for damped models.
"""

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.average.fixings import Fixings
from analytic.errors import AccuracyError
from analytic.jit import kernel
from analytic.model import Model
from analytic.products.base import Option
from analytic.rates import RateCurve
from analytic.transform.exponent import has_own_term
from analytic.vanilla import contour


def by_transform(
    model: Model, product: Option, rates: RateCurve, fixings: Fixings, digital: bool = False
) -> dict[str, Floats] | None:
    """Each with a last axis for the strikes. None if G is certain, or so nearly that the integrals fail."""
    forward, law = fixings.geometric_mean(model)
    if law.variance == 0 or (law.is_gaussian and law.variance < contour.LEAST_DEVIATION**2):
        return None

    def integrand(u: Complexes) -> tuple[Complexes, Complexes]:
        exponents, by_factor, in_time = law.with_derivatives(u)
        return exponents, _multipliers(u, in_time, by_factor, digital)

    strikes = product.strikes
    try:
        rows = contour.integrals(law, np.log(strikes / forward), product.sign, integrand)
    except AccuracyError:
        return None
    rows *= rates.discount(product.expiry) * forward
    if digital:
        rows = product.sign * rows[1:] / strikes
    value, slope, curvature, in_time = rows[:4]

    prices = np.array([each.price for each in product.futures])
    powers = fixings.weight * np.bincount(fixings.contracts, minlength=len(prices))
    loadings = (powers / prices)[:, None]  # of log G on each price
    squares = loadings[:, None] * loadings
    # A spot is held as time passes, so each forward that is still to fix loses its carry.
    short_rate = rates.zero_rate(0.0)
    carry = (short_rate - product.futures[0].yields(rates).zero_rate(0.0)) * np.count_nonzero(fixings.carried)
    to_vega = [1.0 if has_own_term(factor) else 2 * factor.volatility_today for factor in model.factors]
    return {
        "delta": loadings * slope,
        "gamma": squares * curvature + (squares - np.diag(powers / prices / prices)[:, :, None]) * slope,
        "vega": rows[4:] * np.array(to_vega)[:, None],
        "theta": in_time + short_rate * value - fixings.weight * carry * slope,
        "rho": fixings.weight * fixings.carried.sum() * slope - product.expiry * value,
    }


@kernel
def _multipliers(u: Complexes, in_time: Complexes, by_factor: Complexes, digital: bool) -> Complexes:
    """A row of ones, and then the rows for V, its slope and curvature in G, time, and each factor."""
    first = 1 if digital else 0  # a vanilla's V is the row of ones
    rows = np.ones((first + 4 + len(by_factor), in_time.size), np.complex128)
    for n in range(in_time.size):
        z = 1j * u[0, n]
        value = z - 1 if digital else 1 + 0j
        rows[first, n], rows[first + 1, n], rows[first + 2, n] = value, value * z, value * z * (z - 1)
        rows[first + 3, n] = value * in_time[n]
        for factor in range(len(by_factor)):
            rows[first + 4 + factor, n] = value * by_factor[factor, n]
    return rows
