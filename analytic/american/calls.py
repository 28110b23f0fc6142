"""Any American option as a number of calls with a strike of 1 and an expiry of 1.

A put is the call with the underlying and the strike exchanged, and likewise the rate and the dividend
(McDonald and Schroder 1998). A future is a spot whose dividend is the rate. Exercising a call on a price S
earns `dividend` S and costs `interest` on the strike, so it can pay only where dividend S > interest, S > 1.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model, factor_model
from analytic.products import American
from analytic.rates import RateCurve
from analytic.vanilla.black import black_values
from analytic.vanilla.implied import implied_deviations

LONGEST_STEP = 1 / 4000  # between the times of a `CurvedCarry`, as a share of the time to expiry


@dataclass(frozen=True, eq=False)
class Carry:
    """The call's rate and dividend yield, each integrated up to the expiry. Both are constant."""

    interest: float
    dividend: float
    from_put: bool

    @property
    def is_held_to_expiry(self) -> bool:
        return self.dividend <= min(self.interest, 0)

    @property
    def is_covered(self) -> bool:
        """The formulas know one exercise boundary, and with a dividend below 0 there are two."""
        return self.dividend >= 0

    def european(self, log_prices: Floats, deviations: Floats) -> Floats:
        forwards = np.exp(log_prices + self.interest - self.dividend)
        return math.exp(-self.interest) * black_values(forwards, 1.0, deviations, 1.0)

    def at_no_volatility(self, log_prices: Floats) -> Floats:
        """The value of exercising at the best time t: now, at expiry, or when dividend S(t) = interest."""
        interest, dividend, times = self.interest, self.dividend, np.array([[0.0], [1.0]])
        if interest > dividend > 0:
            times = times * ((math.log(interest / dividend) - log_prices) / (interest - dividend)).clip(0, 1)
        return (np.exp(-interest * times) * np.expm1(log_prices + (interest - dividend) * times)).max(
            0, initial=0
        )

    def ceiling(self, log_prices: Floats, deviations: Floats) -> Floats:
        """Early exercise can do no more than undo the discounting, and a drift that is against the holder."""
        return self._best_discount * black_values(self._best_forwards(log_prices), 1.0, deviations, 1.0)

    def deviations_between(self, log_prices: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Those at which `ceiling` and `european` give `values`, or NaN. The American's lies between."""
        forwards = np.exp(log_prices + self.interest - self.dividend)
        return (
            implied_deviations(self._best_forwards(log_prices), 1.0, values / self._best_discount, 1.0),
            implied_deviations(forwards, 1.0, values * math.exp(self.interest), 1.0),
        )

    @property
    def _best_discount(self) -> float:
        return math.exp(max(-self.interest, 0))

    def _best_forwards(self, log_prices: Floats) -> Floats:
        return np.exp(log_prices + max(self.interest - self.dividend, 0))


@dataclass(frozen=True, eq=False)
class CurvedCarry(Carry):
    """Where they change: their integrals up to each of `times`, which run from 0 to 1."""

    times: Floats
    interest_until: Floats
    dividend_until: Floats

    @property
    def is_held_to_expiry(self) -> bool:
        interest_left = self.interest - self.interest_until[:-1]
        dividend_left = self.dividend - self.dividend_until[:-1]
        return bool((dividend_left <= np.minimum(interest_left, 0)).all())

    @property
    def is_covered(self) -> bool:
        return True

    def at_no_volatility(self, log_prices: Floats) -> Floats:
        discounts, growth = np.exp(-self.interest_until), self.interest_until - self.dividend_until
        return np.array([(discounts * np.expm1(each + growth)).max(initial=0) for each in log_prices])

    @property
    def _best_discount(self) -> float:
        return math.exp(-self.interest_until.min())

    def _best_forwards(self, log_prices: Floats) -> Floats:
        return np.exp(log_prices + (self.interest_until - self.dividend_until).max())


def require_one_state(model: Model, product: American) -> None:
    if product.has_spot and factor_model(model).is_damped:
        raise InvalidArgument(
            "an American option on a Spot needs a model with no damping: with damping the spot's drift "
            "depends on its past, which no formula here allows for. Use a Future"
        )


def carry_of(product: American, rates: RateCurve) -> Carry:
    expiry, is_put = product.expiry, product.kind == "put"
    yields = product.future.yields(rates)
    interest, dividend = (yields, rates) if is_put else (rates, yields)
    changes = [] if rates.is_flat_until(expiry) else rates.changes_before(expiry)
    for curve, time in itertools.product((rates, yields), (*changes, expiry)):
        curve.discount(time)  # refuses an overflow
    totals = float(interest.integral(expiry)), float(dividend.integral(expiry))
    if not changes:
        return Carry(*totals, is_put)
    times = _times_through([change / expiry for change in changes])
    return CurvedCarry(
        *totals, is_put, times, interest.integral(times * expiry), dividend.integral(times * expiry)
    )


def _times_through(changes: list[float]) -> Floats:
    """The moment at which a rate changes is often the best for exercise, so each is among the times."""
    pieces = (
        np.linspace(start, end, math.ceil((end - start) / LONGEST_STEP), endpoint=False)
        for start, end in itertools.pairwise([0.0, *changes, 1.0])
    )
    return np.concatenate([*pieces, [1.0]])


def as_calls(product: American, strikes: Floats) -> tuple[Floats, Floats]:
    """The log of the underlying's price for the equivalent call, and how many such calls."""
    price = product.future.price
    count = strikes if product.sign > 0 else np.full_like(strikes, price)
    return product.sign * np.log(price / strikes), count


def has_premium(product: American, carry: Carry) -> bool:
    """Whether early exercise is worth anything. If it is, and the formulas do not cover it, they refuse."""
    if carry.is_held_to_expiry or product.exercise_dates == (product.expiry,):
        return False
    if product.exercise_dates is not None:
        raise InvalidArgument(
            "product has exercise_dates, but this method is for exercise at any time: use "
            "method='finite-difference', or simlab.price values it by simulation"
        )
    if not carry.is_covered:
        raise InvalidArgument(
            f"with this rate and dividend, both below 0, the {product.kind} is exercised between two "
            "boundaries, and this method knows only one: use method='finite-difference', or simlab.price "
            "values it by simulation"
        )
    return True
