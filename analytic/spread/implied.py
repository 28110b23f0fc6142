"""Implied correlation: the Gaussian copula that gives a price on the model's own margins (section 3.2).

In the integral of `margins.py`, the copula is C(v1, v2) = N2(N^-1(v1), N^-1(v2); correlation), for the
standard normal laws N and N2. The price falls as the correlation rises, from one Fréchet bound to the other.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr, owens_t

from analytic import checks, work
from analytic.applicability import require_product
from analytic.arrays import Floats, Shaped
from analytic.errors import AccuracyWarning, InvalidArgument, NoSolutionWarning
from analytic.inversion.frame import Combinations
from analytic.products import CalendarSpread
from analytic.rates import Rate, RateCurve
from analytic.spread.margins import Leg, Levels
from analytic.spread.spreads import Spreads

_PRICE_ACCURACY = 1e-9  # of the larger futures price
_STATED = 1e-4


class GaussianCopulaPrice:
    """The price at one strike, as a function of the angle whose cosine is the correlation. It rises."""

    def __init__(self, levels: Levels, parity: float, discount: float) -> None:
        self._levels, self._discount = levels, discount
        self._lowest = levels.comonotone_call() + parity

    def __call__(self, angle: float) -> float:
        value = self._lowest + self._levels.weights @ _short_of_upper_bound(self._levels, angle)
        return self._discount * max(float(value), 0.0)

    def nearest_correlation(self, price: float) -> float:
        """The correlation that gives `price`, or 1 or -1 beyond a Fréchet bound. NaN stays NaN."""
        if np.isnan(price):
            return np.nan
        if price <= self(0):
            return 1.0
        if price >= self(np.pi):
            return -1.0
        return float(np.cos(brentq(lambda angle: self(angle) - price, 0, np.pi, xtol=1e-11)))


def frechet_prices(model: Any, product: CalendarSpread, rate: Rate = 0.0) -> tuple[Shaped, Shaped]:
    """The lowest and the highest price that the model's margins allow: at correlation 1 and at -1."""
    curves = gaussian_copula_prices(model, product, rate)
    lowest, highest = (np.reshape([c(angle) for c in curves], product.shape)[()] for angle in (0, np.pi))
    return lowest, highest


def implied_correlation(model: Any, product: CalendarSpread, price: ArrayLike, rate: Rate = 0.0) -> Shaped:
    """The correlations that give `price`, which broadcasts with the strike.

    A price outside `frechet_prices` gets NaN, and a `NoSolutionWarning` names the bound. A price that
    fixes the correlation to less than 1e-4 gets an `AccuracyWarning`. A NaN price stays NaN.
    """
    require_product(product, CalendarSpread)
    prices = checks.real_array("price", price)
    shape = checks.common_shape(price=prices, strike=np.asarray(product.strike))
    curves = gaussian_copula_prices(model, product, rate)
    accuracy = _PRICE_ACCURACY * max(product.near.price, product.far.price)
    accuracy *= RateCurve.of(rate).discount(product.expiry)
    which = np.broadcast_to(np.arange(len(curves)).reshape(product.shape), shape).ravel()
    correlations, broken, vague = np.full(which.size, np.nan), [], []
    for n, (k, target) in enumerate(zip(which, np.broadcast_to(prices, shape).flat, strict=True)):
        if np.isnan(target):
            continue
        if reason := _broken_bound(curves[k], target, accuracy):
            broken.append(f"at strike {product.strikes[k]:g} the price {target:.10g} is {reason}")
            continue
        correlations[n] = curves[k].nearest_correlation(target)
        if not _is_determined(curves[k], correlations[n], accuracy):
            vague.append(product.strikes[k])
    if broken:
        message = f"no implied correlation for {len(broken)} of {which.size} prices: {broken[0]}"
        warnings.warn(message, NoSolutionWarning, stacklevel=2)
    if vague:
        message = (
            f"the price at strike {vague[0]:g} hardly moves with correlation, which is poorly determined"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return correlations.reshape(shape)[()]


@work.limited()
def gaussian_copula_prices(model: Any, product: CalendarSpread, rate: Rate) -> list[GaussianCopulaPrice]:
    require_product(product, CalendarSpread)
    spreads, discount = Spreads.of(model, product), RateCurve.of(rate).discount(product.expiry)
    combinations = Combinations(spreads.pair)
    if combinations.constant.any():
        raise InvalidArgument(
            f"model gives a leg no variance up to the expiry {product.expiry:g}, so correlation has no effect"
        )
    near, far = Leg(combinations, 0, spreads.near), Leg(combinations, 1, spreads.far)
    curves = []
    for strike, forward in zip(spreads.strikes, spreads.forwards, strict=True):
        # The integral gives the call for a strike of 0 or more, and otherwise, legs reversed, the put.
        levels = Levels.of(near, far, strike) if strike >= 0 else Levels.of(far, near, -strike)
        is_wanted = (strike >= 0) == (product.kind == "call")
        curves.append(GaussianCopulaPrice(levels, 0 if is_wanted else product.sign * forward, discount))
    return curves


def _broken_bound(curve: GaussianCopulaPrice, target: float, accuracy: float) -> str | None:
    if target < curve(0) - 2 * accuracy:
        return f"below the lower bound {curve(0):.10g}, the comonotone Fréchet price (correlation 1)"
    if target > curve(np.pi) + 2 * accuracy:
        return (
            f"above the upper bound {curve(np.pi):.10g}, the countermonotone Fréchet price (correlation -1)"
        )
    return None


def _is_determined(curve: GaussianCopulaPrice, correlation: float, accuracy: float) -> bool:
    price = curve(np.arccos(correlation))
    neighbours = [c for c in (correlation - _STATED, correlation + _STATED) if abs(c) <= 1]
    return all(abs(curve(np.arccos(c)) - price) > accuracy / 10 for c in neighbours)


def _short_of_upper_bound(levels: Levels, angle: float) -> Floats:
    """min(v1, v2) less the Gaussian copula, by Owen's (1956) T function."""
    if angle == 0:
        return np.zeros(len(levels.near))
    if angle == np.pi:
        return levels.widest_gaps()
    # The gap is the same at (-z1, -z2). The lower tail keeps its digits.
    scores = np.array([levels.near, levels.far]) * np.where(levels.near + levels.far > 0, -1, 1)
    low, high = np.sort(np.where(scores == 0, 1e-100, scores), axis=0)
    rho, root = np.cos(angle), np.sin(angle)
    wedges = owens_t(low, (high - rho * low) / (low * root)) + owens_t(
        high, (low - rho * high) / (high * root)
    )
    return wedges + (ndtr(low) + np.where(low * high < 0, ndtr(-high), -ndtr(high))) / 2
