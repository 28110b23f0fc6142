"""Black volatilities from prices.

With b(s) the out-of-the-money price of `black.py` over sqrt(F K), Newton's method on log b moves the
deviation s by

    log(target / b) b / b',        b' = exp(-log(F / K)^2 / (2 s^2) - s^2 / 8) / sqrt(2 pi)    (Jäckel 2015).
"""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from analytic.applicability import require_product
from analytic.arrays import Floats, Shaped
from analytic.errors import AccuracyWarning, InvalidArgument, NoSolutionWarning
from analytic.jit import inline, kernel
from analytic.products import European
from analytic.rates import Rate, RateCurve
from analytic.vanilla.black import beside_strikes, scaled_time_value

_ROUNDING = 4 * np.finfo(float).eps


def implied_volatility(product: European, prices: ArrayLike, rate: Rate = 0.0) -> Shaped:
    """The Black volatilities that give `prices`, which broadcast with the strike.

    A price outside the no-arbitrage bounds gets NaN, and a `NoSolutionWarning` names the bound. A NaN
    price stays NaN.
    """
    require_product(product, European)
    product = product.on_futures(rate)
    if product.expiry == 0:
        raise InvalidArgument("expiry must be above 0 for a price to imply a volatility")
    strikes, prices = beside_strikes(product, "prices", prices)
    discount = RateCurve.of(rate).discount(product.expiry)
    future, values = product.future.price, prices / discount
    deviations = implied_deviations(future, strikes, values, product.sign)
    if (unsolved := np.isnan(deviations) & ~np.isnan(prices)).any():
        reason = _broken_bound(product, strikes[unsolved][0], prices[unsolved][0], discount)
        message = f"no implied volatility for {unsolved.sum()} of {unsolved.size} prices: {reason}"
        warnings.warn(message, NoSolutionWarning, stacklevel=2)
    nudged = implied_deviations(future, strikes, values * (1 + 4 * _ROUNDING), product.sign)
    if (blurred := nudged - deviations > 1e-5 * math.sqrt(product.expiry)).any():
        warnings.warn(
            f"rounding hides the time value at strike {strikes[blurred][0]:g}, so its volatility is poorly "
            "determined; use the out-of-the-money option",
            AccuracyWarning,
            stacklevel=2,
        )
    return (deviations / math.sqrt(product.expiry))[()]


def implied_deviations(future: ArrayLike, strike: ArrayLike, value: ArrayLike, sign: ArrayLike) -> Floats:
    """The inverse of `black_values`: NaN, with no warning, where there is none."""
    future, strike, value, sign = np.broadcast_arrays(future, strike, value, sign)
    intrinsic = np.maximum(sign * (future - strike), 0)
    time_value = value - intrinsic
    rounded_down = (intrinsic > 0) & (time_value < 0) & (time_value > -_ROUNDING * np.maximum(future, strike))
    scaled = np.where(rounded_down, 0, time_value) / np.sqrt(future * strike)
    scaled = np.where(value < np.where(sign > 0, future, strike), scaled, np.nan)
    return _solve_all(np.log(strike / future).ravel(), scaled.ravel()).reshape(future.shape)


def _broken_bound(product: European, strike: float, price: float, discount: float) -> str:
    lower = discount * max(product.sign * (product.future.price - strike), 0)
    upper = discount * (product.future.price if product.kind == "call" else strike)
    quote = f"the {product.kind} at strike {strike:g} costs {price:.7g}"
    if price < lower:
        return f"{quote}, below the lower bound {lower:.7g} (its discounted intrinsic value)"
    return f"{quote}, not below the upper bound {upper:.7g} (its value at infinite volatility)"


@inline
def _solve(log_moneyness: float, target: float) -> float:
    """Newton's method on the log of the price. That is concave, so from below it cannot overshoot."""
    if not 0 < target < 1:
        return 0.0 if target == 0 else np.nan
    deviation = max(abs(log_moneyness) / math.sqrt(-2 * math.log(target)), target * math.sqrt(2 * math.pi))
    for _ in range(200):
        value = scaled_time_value(log_moneyness, deviation)
        vega = math.exp(-((log_moneyness / deviation) ** 2) / 2 - deviation**2 / 8) / math.sqrt(2 * math.pi)
        step = math.log(target / value) * value / vega if value > 0 else 0.01 * deviation
        if not step > 1e-15 * deviation:
            return deviation + step if abs(step) < 1e-3 * deviation else deviation
        deviation += step
    return np.nan


@kernel
def _solve_all(log_moneyness: Floats, targets: Floats) -> Floats:
    deviations = np.empty(targets.size)
    for n in range(targets.size):
        deviations[n] = _solve(log_moneyness[n], targets[n])
    return deviations
