"""Market quotes, and the checks that they leave no arbitrage."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks
from analytic.american.conversion import european_equivalent
from analytic.applicability import require_product
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products import American, CalendarSpread, European
from analytic.rates import Rate, RateCurve
from analytic.vanilla.black import black_values
from analytic.vanilla.implied import implied_deviations

MOST_VOLATILITY = 10.0


@dataclass(frozen=True, init=False, eq=False)
class Quotes:
    """The market's `price`, or else Black `volatility`, at each strike of one product.

    American prices are converted, so the attributes always describe a European product, on futures. They
    are flat arrays, and `volatility` is NaN for a calendar spread. `weight` multiplies a quote's squared
    error in a fit.
    """

    product: European | CalendarSpread
    price: Floats
    volatility: Floats
    rate: Rate
    weight: Floats

    def __init__(
        self,
        product: European | American | CalendarSpread,
        price: ArrayLike | None = None,
        *,
        volatility: ArrayLike | None = None,
        rate: Rate = 0.0,
        weight: ArrayLike = 1.0,
    ) -> None:
        require_product(product, European, American, CalendarSpread)
        if (price is None) == (volatility is None):
            raise InvalidArgument("give either price or volatility")
        checks.positive("expiry", product.expiry)
        rate = RateCurve.of(rate).given
        european = (product.as_european() if isinstance(product, American) else product).on_futures(rate)
        if volatility is None:
            prices = _european_prices(product, _per_strike("price", price, european), rate)
            volatilities = black_volatilities(european, prices, rate)
        else:
            volatilities = _per_strike("volatility", volatility, european)
            prices = _black_prices(european, volatilities, rate)
        weights = _per_strike("weight", weight, european)
        if weights.min() < 0:
            raise InvalidArgument(f"weight must be at least 0, got {weights.min()}")
        for array in (prices, volatilities, weights):
            array.flags.writeable = False
        vars(self).update(product=european, price=prices, volatility=volatilities, rate=rate, weight=weights)

    @property
    def discount(self) -> float:
        return RateCurve.of(self.rate).discount(self.product.expiry)


def intrinsic_values(product: European | CalendarSpread) -> Floats:
    """The payoff at today's futures prices."""
    return product.payoff(np.array([[[future.price for future in product.futures]]]))[:, 0]


def price_bounds(product: European | American | CalendarSpread, rate: Rate) -> tuple[Floats, Floats]:
    """The prices at no volatility and at infinite volatility. A quote must lie strictly between them."""
    discount = RateCurve.of(rate).discount(product.expiry)
    least, most = (discount * np.asarray(bound) for bound in product.bounds(product.curve(rate)[0]))
    if product.early_exercise:
        least_now, most_now = product.bounds(np.array([[each.price for each in product.futures]]))
        least, most = np.maximum(least, least_now), np.maximum(most, most_now)
    rounding = np.where(least > 0, 1e-12 * product.futures[0].price, 0.0)
    return least + rounding, np.broadcast_to(most, least.shape)


def black_volatilities(product: European | CalendarSpread, prices: Floats, rate: Rate) -> Floats:
    if isinstance(product, CalendarSpread):
        return np.full(prices.size, np.nan)
    values = prices / RateCurve.of(rate).discount(product.expiry)
    deviations = implied_deviations(product.future.price, product.strikes, values, product.sign)
    return deviations / math.sqrt(product.expiry)


def _per_strike(name: str, value: ArrayLike | None, product: European | CalendarSpread) -> Floats:
    values = checks.finite_array(name, value)
    if values.shape not in (product.shape, product.strikes.shape, ()):
        raise InvalidArgument(f"{name} has shape {values.shape} but strike has {product.shape}")
    return np.resize(values, product.strikes.size)


def _european_prices(product: European | American | CalendarSpread, prices: Floats, rate: Rate) -> Floats:
    for strike, price, lower, upper in zip(
        product.strikes, prices, *price_bounds(product, rate), strict=True
    ):
        if not lower < price < upper:
            raise InvalidArgument(
                f"price {price:.7g} of the {product.kind} at strike {strike:g} must lie strictly between "
                f"the no-arbitrage bounds {lower:.7g} and {upper:.7g}"
            )
    if isinstance(product, American):
        return np.ravel(european_equivalent(product, prices.reshape(product.shape), rate))
    return prices


def _black_prices(product: European | CalendarSpread, volatilities: Floats, rate: Rate) -> Floats:
    if isinstance(product, CalendarSpread):
        raise InvalidArgument("volatility cannot quote a calendar spread: give its price")
    if not 0 < volatilities.min() <= volatilities.max() <= MOST_VOLATILITY:
        wrong = volatilities.min() if volatilities.min() <= 0 else volatilities.max()
        raise InvalidArgument(
            f"volatility must be above 0 and at most {MOST_VOLATILITY:g} (write 35% as 0.35), got {wrong}"
        )
    deviations = volatilities * math.sqrt(product.expiry)
    values = black_values(product.future.price, product.strikes, deviations, product.sign)
    return RateCurve.of(rate).discount(product.expiry) * values
