"""The exact price of a barrier that is watched at every moment, where `clock.py` finds that there is one.

A knock-out's rebate has a closed form if interest keeps pace with the variance. Otherwise, with D the
discount factor, f the forward rate and P(t) the chance of a hit by t, it is D(T) P(T) plus the integral of
f D P up to T. Checked against Haug's (2007) table.
"""

import itertools
import math

import numpy as np
from scipy.integrate import quad

from analytic import checks
from analytic.applicability import chosen_method
from analytic.arrays import Floats
from analytic.barrier.clock import Clock
from analytic.barrier.reflection import Lognormal, paid_at_hit
from analytic.errors import AccuracyError, InvalidArgument
from analytic.model import Model
from analytic.products.barrier import Barrier
from analytic.rates import RateCurve
from analytic.vanilla import methods as vanilla

_AIM, _WORST_ERROR = 1e-13, 1e-9  # of the integral, for a rebate of 1
_EARLY_SHARES = np.geomspace(1e-12, 0.1, 12)  # of the expiry. A near barrier is hit within moments


def choose(product: Barrier, method: str | None) -> None:
    if not covers(product):
        raise _refusal("that is watched on dates")
    chosen_method({"reflection": None}, method)


def covers(product: Barrier) -> bool:
    return product.dates is None or product.is_settled


def takes(model: Model, product: Barrier, rates: RateCurve) -> bool:
    return product.is_settled or not _obstacle(model, product, rates)


def price(model: Model, product: Barrier, rates: RateCurve, method: str | None = None) -> Floats:
    choose(product, method)
    checks.instance("model", model, Model)
    if product.is_settled and product.knocks_out:
        return np.full(product.strikes.size, product.rebate)
    if product.is_settled:
        return vanilla.price(model, product.as_european(), rates, None)
    if obstacle := _obstacle(model, product, rates):
        raise _refusal(obstacle)
    product.future.forward(product.expiry, rates)  # refuses a carry that overflows
    clock, level = Clock(model, product, rates), math.log(product.barrier / product.future.price)
    law = Lognormal(*clock.mean_and_variance(product.expiry))
    discount = rates.discount(product.expiry)
    option = discount * _mean_payoff(product, law, level)
    if not product.rebate:
        return option
    if product.knocks_out:
        return option + product.rebate * _paid_at_hit(clock, rates, level)
    return option + product.rebate * discount * max(1 - paid_at_hit(level, law.mean, law.variance), 0)


def _obstacle(model: Model, product: Barrier, rates: RateCurve) -> str:
    if not isinstance(model, Model):
        return "under this model"
    if not model.has_fixed_variances:
        return "under jumps" if model.has_jumps else "under a stochastic volatility"
    if product.has_spot and any(f.damping and f.moves_before(product.expiry) for f in model.factors):
        return "on a Spot under damping"
    if not Clock(model, product, rates).keeps_pace_with_carry():
        return "on a Spot whose carry is not in proportion to its variance, as under Steps,"
    return ""


def _refusal(obstacle: str) -> InvalidArgument:
    return InvalidArgument(f"product Barrier {obstacle} has no formula: simlab.price values it by simulation")


def _mean_payoff(product: Barrier, law: Lognormal, level: float) -> Floats:
    """Without the rebate."""
    today = product.future.price
    if law.variance == 0:
        final = today * math.exp(law.mean)
        is_alive = product.is_beyond(final) != product.knocks_out
        return product.intrinsic(final)[:, 0] if is_alive else np.zeros(product.strikes.size)
    strikes = product.strikes / today

    def paid(by: Lognormal, low: float, high: float) -> Floats:
        lows, highs = np.full(strikes.size, low), np.full(strikes.size, high)
        if product.kind == "call":
            return today * by.call_between(strikes, np.maximum(lows, np.log(strikes)), highs)
        return -today * by.call_between(strikes, lows, np.minimum(highs, np.log(strikes)))

    below, above = (-math.inf, level), (level, math.inf)
    near_side, far_side = (below, above) if product.is_up else (above, below)
    after_returning = paid(law.reflected(level), *near_side)
    if product.knocks_out:
        return np.maximum(paid(law, *near_side) - after_returning, 0)
    return np.maximum(paid(law, *far_side) + after_returning, 0)


def _paid_at_hit(clock: Clock, rates: RateCurve, level: float) -> float:
    expiry = clock.expiry
    if clock.keeps_pace_with_interest():
        return paid_at_hit(level, *clock.mean_and_variance(expiry), float(rates.integral(expiry)))

    def discounted_chance(time: float) -> float:
        return rates.discount(time) * paid_at_hit(level, *clock.mean_and_variance(time))

    value, error = discounted_chance(expiry), 0.0
    for start, end in itertools.pairwise(np.union1d([0, *clock.changes, expiry], expiry * _EARLY_SHARES)):
        forward_rate, _ = rates.forward_range(start, end)
        integral, doubt, *_ = quad(discounted_chance, start, end, epsabs=_AIM, epsrel=_AIM, full_output=True)
        value, error = value + forward_rate * integral, error + abs(forward_rate) * doubt
    if error > _WORST_ERROR:
        raise AccuracyError(f"the worth of this barrier's rebate is known only to {error:.1g} of it")
    return value
