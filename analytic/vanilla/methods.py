"""The methods for a European option. Each gives out-of-the-money prices on a future of 1."""

from collections.abc import Callable

import numpy as np

from analytic.applicability import chosen_method
from analytic.arrays import Floats
from analytic.errors import AccuracyError
from analytic.model import Model
from analytic.products import European
from analytic.rates import RateCurve
from analytic.transform.log_return import LogReturn
from analytic.vanilla import carr_madan, contour, probabilities


def _by_contour(model: Model, log_moneyness: Floats, expiry: float, maturity: float) -> Floats:
    return contour.time_values(LogReturn.of_future(model, expiry, maturity), log_moneyness)


METHODS: dict[str, Callable[..., Floats]] = {
    "contour": _by_contour,
    "pi1-pi2": probabilities.time_values,
    "carr-madan": carr_madan.time_values,
}


def choose(product: European, method: str | None) -> Callable[..., Floats]:
    return chosen_method(METHODS, method)


def price(model: Model, product: European, rates: RateCurve, method: str | None = None) -> Floats:
    expiry, time_values = product.expiry, choose(product, method)
    future, strikes = product.future.observed_on(expiry, rates), product.strikes
    if time_values is not _by_contour:
        law = LogReturn.of_future(model, expiry, future.maturity)  # refuses a law that no method can invert
        if law.variance == 0:
            time_values = _by_contour  # a point mass has no decay for the others to use
    values = time_values(model, np.log(strikes / future.price), expiry, future.maturity)
    return rates.discount(expiry) * mean_payoffs(values, future.price, strikes, product.sign)


def mean_payoffs(time_values: Floats, forward: float, strikes: Floats, sign: float) -> Floats:
    """From out-of-the-money prices on a forward of 1 to undiscounted prices within their bounds."""
    if not (least := time_values[time_values.argmin()]) > -1e-7:
        raise AccuracyError(f"the Fourier integral gave an impossible time value, {least * forward:g}")
    capped = np.minimum(strikes, forward)
    intrinsic = (forward if sign > 0 else strikes) - capped
    return intrinsic + np.minimum(forward * (time_values if least > 0 else time_values.clip(0)), capped)
