"""Greeks by finite differences of fourth order, for the prices that are not one Fourier integral.

With V_n the change in the price after n steps of h in one argument,

    V' = (V_-2 - 8 V_-1 + 8 V_1 - V_2) / (12 h),    V'' = (-V_-2 + 16 V_-1 + 16 V_1 - V_2) / (12 h^2),

or, on one side, V' = (48 V_1 - 36 V_2 + 16 V_3 - 3 V_4) / (12 h) (Fornberg 1988). The step shrinks until a
formula of lower order agrees, so that it clears a narrow peak or an exercise boundary.

Today's prices and the rate move with the inverted law held, so its errors cancel. Time and the rate move on
one side: the first date may be too near to step over, and early exercise begins to pay at a rate of 0.
"""

import math
import warnings
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

import numpy as np

from analytic import work
from analytic.arrays import Floats, Repricer
from analytic.errors import AccuracyWarning
from analytic.model import Model
from analytic.products import Product
from analytic.rates import RateCurve
from analytic.transform.covariance import expected_covariance

P = TypeVar("P", bound=Product)


class _Stencil(NamedTuple):
    steps: tuple[int, ...]
    weights: tuple[tuple[int, ...], ...]  # in twelfths, for the first derivative and perhaps the second
    error: tuple[int, ...]  # the last of those, less a formula of lower order


_CURVATURE = _Stencil((-2, -1, 1, 2), ((1, -8, 8, -1), (-1, 16, 16, -1)), (-1, 4, 4, -1))
_CENTRAL = _Stencil((-2, -1, 1, 2), ((1, -8, 8, -1),), (1, -2, 2, -1))
_ONE_SIDED = _Stencil((1, 2, 3, 4), ((48, -36, 16, -3),), (12, -18, 12, -3))
# Of the underlying's deviation, a volatility, the mean date and 1 / expiry.
_PRICE_STEP, _VOLATILITY_STEP, _TIME_STEP, _RATE_STEP = 0.04, 0.02, 0.005, 1e-4
_SETTLED = 1e-3  # on the relative error of the lower order; that of the fourth is about its square


@work.limited(work.FOR_MANY_PRICES)
def by_differences(
    model: Model, product: Product, rates: RateCurve, repricer: Callable[[Model, Any, RateCurve], Repricer]
) -> dict[str, Floats]:
    """Each with a last axis for the strikes."""
    budget = work.left()
    prices, reprice = np.array([each.price for each in product.futures]), repricer(model, product, rates)
    value, date = reprice(prices, rates), float(np.mean(product.observation_dates))
    _require_work_for_the_rest(model, budget - work.left())
    deviation = _deviation(model, product, date)
    differences = _Differences(value, 0.01 * prices.max() * deviation)

    def along(move: Floats) -> Floats:
        return differences(lambda h: reprice(prices + h * move, rates), _CURVATURE, deviation, _PRICE_STEP)

    def vega(n: int) -> Floats:
        roots = model.volatilities
        if roots[n] == 0:  # the price is an even function of it
            return np.zeros_like(value)

        def moved(h: float) -> Floats:
            return repricer(model.with_volatility(n, abs(roots[n] + h)), product, rates)(prices, rates)

        return differences(moved, _CENTRAL, max(roots[n], max(roots) / 10), _VOLATILITY_STEP)[0]

    def earlier(years: float) -> Floats:
        rates_then = rates.after(-years, product.expiry)
        return repricer(model, postponed(product, years), rates_then)(prices, rates_then)

    def at_higher_rates(change: float) -> Floats:
        return reprice(prices, rates.shifted(change))

    found = _in_prices(along, prices) | {
        "vega": np.array([vega(n) for n in range(len(model.volatilities))]),
        "theta": -differences(earlier, _ONE_SIDED, date or 1e-4, _TIME_STEP)[0],
        "rho": differences(at_higher_rates, _ONE_SIDED, 1 / (1 + date), _RATE_STEP)[0],
    }
    if differences.unsettled.any():
        message = (
            f"the Greeks at strike {product.strikes[differences.unsettled][0]:g} may be out by over 1%, as "
            "the price is not smooth there"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return found


def _require_work_for_the_rest(model: Model, one_price: int) -> None:
    """Refuse now if even the fewest differences would run out: theta and each vega invert the law anew."""
    work.require(one_price * len(_CENTRAL.steps) * (1 + int(np.count_nonzero(model.volatilities))))


class _Differences:
    """Derivatives of the prices `value`. Errors are relative to each, or to `small` if that is greater."""

    def __init__(self, value: Floats, small: float) -> None:
        self._value, self._small = value, small
        self.unsettled = np.zeros(value.size, bool)

    def __call__(
        self, moved: Callable[[float], Floats], stencil: _Stencil, scale: float, step: float
    ) -> Floats:
        """`step` is the first to try, as a share of `scale`."""
        orders = 1 + np.arange(len(stencil.weights))[:, None]
        best, least = np.zeros((len(orders), 1)), np.array(np.inf)
        for _ in range(6):
            changes = np.array([moved(n * step * scale) - self._value for n in stencil.steps]) / 12
            found = np.dot(stencil.weights, changes) / step**orders
            errors = (
                abs(np.dot(stencil.error, changes)) / step ** len(orders) / (abs(found[-1]) + self._small)
            )
            best = np.where((least > _SETTLED) & (errors < least), found, best)
            if (least := np.minimum(errors, least)).max() <= _SETTLED:
                break
            step /= 4
        self.unsettled |= least > 10 * _SETTLED
        return best / scale**orders


def _in_prices(along: Callable[[Floats], Floats], prices: Floats) -> dict[str, Floats]:
    """A cross gamma comes from the curvature as one price rises and the other falls."""
    moves = np.diag(prices)
    delta, own = np.array([along(move) for move in moves]).swapaxes(0, 1)
    gamma = np.eye(len(prices))[:, :, None] * own
    for i, j in combinations(range(len(prices)), 2):
        gamma[i, j] = gamma[j, i] = (own[i] + own[j] - 4 * along((moves[i] - moves[j]) / 2)[1]) / 2
    return {"delta": delta / prices[:, None], "gamma": gamma / np.outer(prices, prices)[:, :, None]}


def _deviation(model: Model, product: Product, date: float) -> float:
    """Of the first underlying's log-return. A spread bends over less."""
    maturity = max(product.futures[0].maturity_on(date), date)
    return min(max(math.sqrt(expected_covariance(model, date, [maturity]).item()), 1e-4), 1.0)


def postponed(product: P, years: float) -> P:
    """As it stood `years` ago, at today's prices. A fixing of today is known, and stays where it is."""

    def later(time: float) -> float:
        return time + years

    def date(time: float) -> float:
        is_known = time == 0 and product.expiry > 0
        return time if is_known else later(time)

    return product.rewritten(futures=[each.retimed(later) for each in product.futures], date=date)
