"""The price of an American option as the model's European price plus an approximate premium."""

import numpy as np

from analytic import checks
from analytic.american import baw, boundary
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.products import American, AmericanCalendarSpread, European
from analytic.vanilla.black import black_values
from analytic.vanilla.implied import implied_deviations
from analytic.vanilla.methods import price_european

METHODS = {
    "barone-adesi-whaley": baw.call_values,
    "baw": baw.call_values,
    "andersen-lake": boundary.call_values,
}


def price_american(
    model: Model, product: American | AmericanCalendarSpread, rate: float, method: str | None = None
) -> Floats:
    """Prices as a flat array. Each strike takes the premium of a lognormal future at its implied volatility.

    That is exact for a rate of 0 or less, where there is no premium. Otherwise it is an approximation:
    Barone-Adesi and Whaley's by default, while "andersen-lake" is exact for a constant volatility.
    """
    call_values = METHODS[checks.one_of("method", "baw" if method is None else method, METHODS)]
    if isinstance(product, AmericanCalendarSpread):
        raise InvalidArgument(
            "product is an American calendar spread, which has no formula: simlab.price values it by "
            "simulation, and product.as_european() is a lower bound, exact for a rate of 0 or less"
        )
    if not has_premium(product, rate):
        return price_european(model, product.as_european(), rate)
    log_futures, calls = as_call(product.future.price, product.strikes, product.sign)
    deviations = _model_deviations(model, product)
    # Early exercise can do no more than undo the discounting. Far out, Barone-Adesi-Whaley overshoots that.
    most = black_values(np.exp(log_futures), 1.0, deviations, 1.0)
    return calls * np.minimum(call_values(log_futures, deviations, rate * product.expiry), most)


def as_call(future: float, strikes: Floats, sign: float) -> tuple[Floats, Floats]:
    """The log of the future for the equivalent call with a strike of 1, and how many such calls.

    A put on a future is the call with future and strike exchanged.
    """
    return sign * np.log(future / strikes), strikes if sign > 0 else np.full_like(strikes, future)


def has_premium(product: American, rate: float) -> bool:
    """Whether early exercise is worth anything. A future has no drift, so only interest can make it so."""
    checks.discount_factor(rate, product.expiry)
    if rate * product.expiry <= 0 or product.exercise_dates == (product.expiry,):
        return False
    if product.exercise_dates is not None:
        raise InvalidArgument(
            "product has exercise_dates, but the formulas are for exercise at any time: "
            "simlab.price values it by simulation"
        )
    return True


def _model_deviations(model: Model, product: American) -> Floats:
    """Implied from the out-of-the-money side, where rounding hides nothing."""
    future, strikes = product.future, product.strikes
    deviations = np.empty(strikes.size)
    for kind, side in (("call", strikes >= future.price), ("put", strikes < future.price)):
        if side.any():
            option = European(future, strikes[side], product.expiry, kind)
            values = price_european(model, option, 0.0)
            deviations[side] = implied_deviations(future.price, strikes[side], values, option.sign)
    return np.nan_to_num(deviations, nan=np.inf)  # a price on its upper bound has an infinite volatility
