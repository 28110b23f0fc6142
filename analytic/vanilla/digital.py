"""Digital options: the call is -d/dK of the European call, and the put is d/dK of the European put.

In the integral of `contour.py`, -K d/dK is the multiplier z - 1.
Checked against Black's closed form, and independent values for damped models.
"""

import numpy as np

from analytic.applicability import chosen_method
from analytic.arrays import Complexes, Floats
from analytic.model import Model
from analytic.products.digital import Digital
from analytic.rates import RateCurve
from analytic.transform.log_return import LogReturn
from analytic.vanilla import contour


def choose(product: Digital, method: str | None) -> None:
    chosen_method({"contour": None}, method)


def price(model: Model, product: Digital, rates: RateCurve, method: str | None = None) -> Floats:
    choose(product, method)
    future = product.future.observed_on(product.expiry, rates)
    law = LogReturn.of_future(model, product.expiry, future.maturity)
    moneyness = product.strikes / future.price

    def integrand(u: Complexes) -> tuple[Complexes, Complexes]:
        return law.exponents(u), np.concatenate([np.ones_like(u), 1j * u - 1])

    if law.variance == 0:
        chances = product.payoff(np.full((1, 1, 1), future.price))[:, 0]
    else:
        slopes = contour.integrals(law, np.log(moneyness), product.sign, integrand)[1]
        chances = (product.sign * slopes / moneyness).clip(0, 1)
    return rates.discount(product.expiry) * chances
