"""From the quoted price of an American option to the price that it would have were it European."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from analytic import checks
from analytic.american.boundary import call_values
from analytic.american.methods import as_call, has_premium
from analytic.arrays import Floats, Shaped
from analytic.errors import NoSolutionWarning
from analytic.products import American
from analytic.vanilla.black import beside_strikes, black_values
from analytic.vanilla.implied import implied_deviations


def european_equivalent(product: American, prices: ArrayLike, rate: float = 0.0) -> Shaped:
    """Black's prices at the volatilities for which a lognormal future gives the American `prices`.

    `prices` broadcast with the strike. This undoes `price(..., method="andersen-lake")`. A price that fixes
    no volatility, such as one at its exercise value, gets NaN, and a `NoSolutionWarning` names the bound.
    A NaN price stays NaN.
    """
    checks.instance("product", product, American)
    strikes, prices = beside_strikes(product.as_european(), "prices", prices)
    if not has_premium(product, rate):
        return prices.copy()[()]
    future, shape, strikes, prices = product.future.price, prices.shape, strikes.ravel(), prices.ravel()
    log_futures, calls = as_call(future, strikes, product.sign)
    lower = np.maximum(product.sign * (future - strikes), 0)
    upper = np.broadcast_to(future if product.kind == "call" else strikes, prices.shape)
    inside = (prices > lower + 1e-13 * upper * (lower > 0)) & (prices < upper)
    deviations = np.where((prices == 0) & (lower == 0), 0.0, np.nan)
    deviations[inside] = _deviations(log_futures[inside], (prices / calls)[inside], rate * product.expiry)
    if (unsolved := np.isnan(deviations) & ~np.isnan(prices)).any():
        n = unsolved.argmax()
        warnings.warn(
            f"no European equivalent for {unsolved.sum()} of {unsolved.size} prices: the {product.kind} at "
            f"strike {strikes[n]:g} costs {prices[n]:.7g}, which is not clearly between its exercise value "
            f"{lower[n]:.7g} and the upper bound {upper[n]:.7g}",
            NoSolutionWarning,
            stacklevel=2,
        )
    values = black_values(future, strikes, deviations, product.sign)
    return (checks.discount_factor(rate, product.expiry) * values).reshape(shape)[()]


def _deviations(log_futures: Floats, values: Floats, interest: float) -> Floats:
    """The European prices with and without discounting enclose the American, and so bracket the root."""
    least, most = (
        implied_deviations(np.exp(log_futures), 1.0, values * growth, 1.0) for growth in (1, np.exp(interest))
    )
    root = find_root(
        lambda deviation, log_future, value: call_values(log_future, deviation, interest) / value - 1,
        (0.9 * least, np.nan_to_num(1.01 * most, nan=40.0)),
        args=(log_futures, values),
        tolerances={"xrtol": 1e-10, "fatol": 1e-14},
    )
    return np.where(root.success, root.x, np.nan)
