"""Black's (1976) formula for options on a future.

    call = F N(d1) - K N(d1 - s),        d1 = log(F / K) / s + s / 2,

before discounting, where the deviation s is the volatility times the root of the time to expiry.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks
from analytic.applicability import require_product
from analytic.arrays import Floats, Shaped
from analytic.errors import InvalidArgument
from analytic.jit import kernel
from analytic.products import European
from analytic.products.base import Option
from analytic.rates import Rate, RateCurve


def black_price(product: European, volatility: ArrayLike, rate: Rate = 0.0) -> Shaped:
    """The price at a lognormal `volatility`, which broadcasts with the strike. A NaN stays NaN."""
    require_product(product, European)
    strikes, volatilities = beside_strikes(product, "volatility", volatility)
    if (wrong := (volatilities < 0) | np.isinf(volatilities)).any():
        raise InvalidArgument(f"volatility must be finite and at least 0, got {volatilities[wrong][0]}")
    deviations = volatilities * math.sqrt(product.expiry)
    rates = RateCurve.of(rate)
    values = black_values(product.future.forward(product.expiry, rates), strikes, deviations, product.sign)
    return (rates.discount(product.expiry) * values)[()]


def black_values(future: ArrayLike, strike: ArrayLike, deviation: ArrayLike, sign: ArrayLike) -> Floats:
    """Undiscounted prices for arrays that broadcast. `deviation` is volatility times the root of time."""
    future, strike, deviation = np.broadcast_arrays(future, strike, deviation)
    moneyness = np.log(strike / future).ravel()
    scaled = _scaled_time_values(moneyness, np.array(deviation, dtype=np.float64).ravel())
    intrinsic = np.maximum(np.multiply(sign, future - strike), 0)
    return intrinsic + np.sqrt(future * strike) * scaled.reshape(future.shape)


def beside_strikes(product: Option, name: str, values: ArrayLike) -> tuple[Floats, ...]:
    """The strikes and `values`, broadcast to one shape. NaN passes: it marks a value that is missing."""
    values = checks.real_array(name, values)
    try:
        return tuple(np.broadcast_arrays(product.strike, values))
    except ValueError:
        raise InvalidArgument(f"{name} has shape {values.shape} but strike has {product.shape}") from None


@kernel
def scaled_time_value(log_moneyness: float, deviation: float) -> float:
    """The undiscounted out-of-the-money price over sqrt(F K), as in Jäckel (2015)."""
    if deviation <= 0:
        return 0.0
    x = -abs(log_moneyness)
    d1, d2 = (x / deviation + deviation / 2) / math.sqrt(2), (x / deviation - deviation / 2) / math.sqrt(2)
    up, down = math.exp(x / 2), math.exp(-x / 2)
    if d2 > -0.5:  # near the money, erfc would cancel
        return math.sinh(x / 2) + (up * math.erf(d1) - down * math.erf(d2)) / 2
    value = (up * math.erfc(-d1) - down * math.erfc(-d2)) / 2
    return 0.0 if value < 0 else value


@kernel
def _scaled_time_values(log_moneyness: Floats, deviations: Floats) -> Floats:
    values = np.empty(deviations.size)
    for n in range(values.size):
        values[n] = scaled_time_value(log_moneyness[n], deviations[n])
    return values
