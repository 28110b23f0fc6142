"""The methods for an average-price option. docs/averages.md compares them.

With n fixings to come out of N, an arithmetic call is n / N calls on the average of those n, at the strike
(N K - sum of the past fixings) / n. Where that is not above 0, the call is sure to be exercised.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from analytic import work
from analytic.applicability import chosen_method
from analytic.arrays import Floats, Repricer
from analytic.average.conditional import Conditional
from analytic.average.fixings import Fixings
from analytic.average.geometric import geometric_payoffs
from analytic.average.lower_bound import LowerBound
from analytic.average.schedule import Schedule
from analytic.average.turnbull_wakeman import TurnbullWakeman
from analytic.errors import AccuracyError, AccuracyWarning, InvalidArgument
from analytic.model import Model
from analytic.products.asian import Asian
from analytic.rates import RateCurve
from analytic.vanilla.contour import LEAST_DEVIATION

# Each is built from a `Schedule`, and has `calls(forwards, strikes)`. That gives undiscounted prices and,
# if the method aims at the true price, how far they may miss.
METHODS = {"conditional": Conditional, "lower-bound": LowerBound, "turnbull-wakeman": TurnbullWakeman}
_STATED = 5e-5  # of the mean forward
_MOST_FIXINGS = 1000  # the work grows as their square, or faster


def choose(product: Asian, method: str | None) -> Any:
    if product.average == "geometric":
        return chosen_method({"contour": geometric_payoffs}, method)
    if len(product.dates) > _MOST_FIXINGS:
        raise InvalidArgument(
            f"dates holds {len(product.dates)} fixings; the limit for an arithmetic average by formula is "
            f"{_MOST_FIXINGS}, and simlab.price takes more"
        )
    return chosen_method(METHODS, method)


def price(model: Model, product: Asian, rates: RateCurve, method: str | None = None) -> Floats:
    prices = np.array([each.price for each in product.futures])
    if not product.dates:
        choose(product, method)
        return product.payoff(prices[None, None])[:, 0]
    return repricer(model, product, rates, method)(prices, rates)


def repricer(model: Model, product: Asian, rates: RateCurve, method: str | None) -> Repricer:
    chosen, fixings = choose(product, method), Fixings.of_average(product, rates)
    payoffs = (_geometric if product.average == "geometric" else _arithmetic)(chosen, model, product, fixings)
    today = np.array([each.price for each in product.futures])

    def at(prices: Floats, new_rates: RateCurve) -> Floats:
        more_interest = new_rates.integral(fixings.carried) - rates.integral(fixings.carried)
        growth = (prices / today)[fixings.contracts] * np.exp(more_interest)
        return new_rates.discount(product.expiry) * payoffs(fixings.forwards * growth)

    return at


def _geometric(payoffs: Any, model: Model, product: Asian, fixings: Fixings) -> Callable[[Floats], Floats]:
    return lambda forwards: payoffs(model, replace(fixings, forwards=forwards), product.strikes, product.sign)


@work.limited()
def _arithmetic(method: Any, model: Model, product: Asian, fixings: Fixings) -> Callable[[Floats], Floats]:
    count, to_come = len(fixings.dates), len(fixings.dates) * fixings.weight
    schedule = Schedule(model, fixings.dates, fixings.maturities, np.full(count, 1 / count))
    strikes = (product.strikes * product.fixing_count - sum(product.past)) / count
    is_open = (strikes > 0) & (schedule.variance > LEAST_DEVIATION**2)
    pricer = method(schedule) if is_open.any() else None

    def payoffs(forwards: Floats) -> Floats:
        parity, time_values = forwards.mean() - strikes, np.zeros(strikes.size)
        if pricer:
            calls, doubts = pricer.calls(forwards, strikes[is_open])
            if not np.isfinite(calls).all():
                raise AccuracyError("the average's moments overflow; use lower-bound, or simlab.price")
            time_values[is_open] = calls - parity[is_open].clip(0)
            if doubts is not None and np.array_equal(forwards, fixings.forwards):
                _warn_of_misses(product.strikes[is_open], to_come * doubts, _STATED * forwards.mean())
        return to_come * (np.maximum(product.sign * parity, 0) + time_values.clip(0))

    return payoffs


def _warn_of_misses(strikes: Floats, doubts: Floats, stated: float) -> None:
    if doubts[worst := doubts.argmax()] > stated:
        message = (
            f"the average's price at strike {strikes[worst]:g} may be out by {doubts[worst]:.1g}, as the "
            "geometric mean is a loose guide to it here; simlab.price takes any accuracy"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
