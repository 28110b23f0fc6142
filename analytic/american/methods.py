"""The price of an American option as the model's European price plus an approximate premium:

    American = European + (A(s) - Black(s)),    where Black(s) = European.

A(s) is the American price of a lognormal underlying with the deviation s, which is volatility times the root
of time. This is exact where early exercise is worth nothing. A is Barone-Adesi and Whaley's (1987) by
default; "andersen-lake" is exact for a constant volatility. Both need a constant rate, so where it changes
before the expiry A comes from `lattice.py`.

"finite-difference" makes no such approximation: `grid/` solves the model's own equation.
"""

from collections.abc import Callable

import numpy as np

from analytic.american import baw, boundary, lattice
from analytic.american.calls import Carry, CurvedCarry, as_calls, carry_of, has_premium, require_one_state
from analytic.american.grid import prices as grid
from analytic.american.grid.problem import Problem
from analytic.applicability import chosen_method
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model, factor_model
from analytic.products import American
from analytic.rates import RateCurve
from analytic.transform.log_return import LogReturn
from analytic.vanilla import contour
from analytic.vanilla import methods as european
from analytic.vanilla.implied import implied_deviations

FINITE_DIFFERENCE = "finite-difference"
_LOGNORMAL: dict[str, Callable[[Floats, Floats, Carry], Floats]] = {
    "barone-adesi-whaley": baw.call_values,
    "baw": baw.call_values,
    "andersen-lake": boundary.call_values,
}
METHODS = {name: name for name in (*_LOGNORMAL, FINITE_DIFFERENCE)}


def choose(product: American, method: str | None) -> str:
    return chosen_method(METHODS, method)


def takes(model: Model, product: American, rates: RateCurve) -> bool:
    """The premium depends on when the variance comes, and on whether it jumps. A(s) knows neither."""
    return not (model.has_steps or model.has_jumps)


def price(model: Model, product: American, rates: RateCurve, method: str | None = None) -> Floats:
    name = choose(product, method)
    if name == FINITE_DIFFERENCE:
        return grid.price(Problem(model, product, rates))
    if not takes(factor_model(model), product, rates):
        raise InvalidArgument(
            f"method {name!r} takes neither Steps nor a JumpFactor, whose effect on early exercise it would "
            "ignore: simlab.price values the option by simulation"
        )
    call_values, carry = _LOGNORMAL[name], carry_of(product, rates)
    require_one_state(model, product)
    if not has_premium(product, carry):
        return european.price(model, product.as_european(), rates)
    log_prices, calls = as_calls(product, product.strikes)
    deviations = _model_deviations(model, product, rates)
    if isinstance(carry, CurvedCarry):
        values = lattice.call_values(log_prices, deviations, carry)
    else:
        values = call_values(log_prices, deviations, carry)
    # Far out, Barone-Adesi and Whaley's value overshoots the ceiling.
    return calls * np.minimum(values, carry.ceiling(log_prices, deviations))


def _model_deviations(model: Model, product: American, rates: RateCurve) -> Floats:
    """Implied from the out-of-the-money side, where rounding hides nothing."""
    future = product.future.observed_on(product.expiry, rates)
    law = LogReturn.of_future(model, product.expiry, future.maturity)
    moneyness = product.strikes / future.price
    values = contour.time_values(law, np.log(moneyness)).clip(0)
    deviations = implied_deviations(1.0, moneyness, values, np.where(moneyness > 1, 1.0, -1.0))
    return np.nan_to_num(deviations, nan=np.inf)  # a price on its upper bound has an infinite volatility
