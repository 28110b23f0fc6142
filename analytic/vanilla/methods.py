"""The methods for a European option. Each gives out-of-the-money prices on a future of 1."""

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import AccuracyError
from analytic.model import Model
from analytic.products import European
from analytic.transform.covariance import expected_covariance
from analytic.vanilla import carr_madan, contour, probabilities

METHODS = {
    "contour": contour.time_values,
    "pi1-pi2": probabilities.time_values,
    "carr-madan": carr_madan.time_values,
}


def price_european(model: Model, product: European, rate: float, method: str | None = None) -> Floats:
    """Prices as a flat array."""
    future, strikes, expiry = product.future, product.strikes, product.expiry
    time_values = contour.time_values
    if method is not None:
        chosen = METHODS[checks.one_of("method", method, METHODS)]
        if expected_covariance(model, expiry, [future.maturity]).any():  # a point mass has no decay to use
            time_values = chosen
    values = future.price * time_values(model, np.log(strikes / future.price), expiry, future.maturity)
    if not values.min() > -1e-7 * future.price:
        raise AccuracyError(f"the Fourier integral gave an impossible time value, {values.min():g}")
    values = np.minimum(np.maximum(values, 0.0), np.minimum(strikes, future.price))
    intrinsic = np.maximum(product.sign * (future.price - strikes), 0.0)
    return checks.discount_factor(rate, expiry) * (intrinsic + values)
