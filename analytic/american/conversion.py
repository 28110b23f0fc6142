"""From the quoted price of an American option to the price that it would have were it European.

With A(s) the American price of `boundary.py` at the deviation s, which is volatility times the root of time,

    European = Black(s),    where s solves A(s) = quote.

A rises with s, and `calls.py` brackets the root. Where the rate changes, A is that of `lattice.py`.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from analytic.american import boundary, lattice
from analytic.american.calls import Carry, CurvedCarry, as_calls, carry_of, has_premium
from analytic.applicability import require_product
from analytic.arrays import Floats, Shaped
from analytic.errors import NoSolutionWarning
from analytic.products import American
from analytic.rates import Rate, RateCurve
from analytic.vanilla.black import beside_strikes, black_values


def european_equivalent(product: American, prices: ArrayLike, rate: Rate = 0.0) -> Shaped:
    """Black's prices at the volatilities for which a lognormal underlying gives the American `prices`.

    `prices` broadcast with the strike. This undoes `price(..., method="andersen-lake")`. A price that fixes
    no volatility, such as one at its exercise value, gets NaN, and a `NoSolutionWarning` names the bound.
    A NaN price stays NaN.
    """
    require_product(product, American)
    strikes, prices = beside_strikes(product, "prices", prices)
    rates = RateCurve.of(rate)
    carry = carry_of(product, rates)
    if not has_premium(product, carry):
        return prices.copy()[()]
    shape, strikes, prices = prices.shape, strikes.ravel(), prices.ravel()
    log_prices, calls = as_calls(product, strikes)
    lower, upper = calls * carry.at_no_volatility(log_prices), calls * np.exp(log_prices)
    rounding = np.where(lower > 0, 1e-13 * upper, 0.0)
    inside = (prices > lower + rounding) & (prices < upper * (1 - 1e-15))
    deviations = np.where((prices == 0) & (lower == 0), 0.0, np.nan)
    deviations[inside] = _deviations(log_prices[inside], (prices / calls)[inside], carry)
    if (unsolved := np.isnan(deviations) & ~np.isnan(prices)).any():
        n = unsolved.argmax()
        warnings.warn(
            f"no European equivalent for {unsolved.sum()} of {unsolved.size} prices: the {product.kind} at "
            f"strike {strikes[n]:g} costs {prices[n]:.7g}, which is not clearly between its best exercise "
            f"value {lower[n]:.7g} and the upper bound {upper[n]:.7g}",
            NoSolutionWarning,
            stacklevel=2,
        )
    forward = product.future.forward(product.expiry, rates)
    values = black_values(forward, strikes, deviations, product.sign)
    return (rates.discount(product.expiry) * values).reshape(shape)[()]


def _deviations(log_prices: Floats, values: Floats, carry: Carry) -> Floats:
    call_values: Any = lattice.call_values if isinstance(carry, CurvedCarry) else boundary.call_values
    least, most = carry.deviations_between(log_prices, values)
    root = find_root(
        lambda deviation, log_price, value: call_values(log_price, deviation, carry) / value - 1,
        (np.nan_to_num(0.9 * least, nan=1e-3), np.nan_to_num(1.01 * most, nan=40.0)),
        args=(log_prices, values),
        tolerances={"xrtol": 1e-10, "fatol": 1e-14},
    )
    return np.where(root.success, root.x, np.nan)
