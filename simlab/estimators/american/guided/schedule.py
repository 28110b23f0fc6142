"""The dates on which a guided holder hedges, and what exercise pays on each.

Amounts are in today's money, and are straight lines in f, the forward to the expiry. A lognormal model counts
both in strikes, so that K is 1. In the symbols of `terms.py`, exercise pays g = sign discount (a f - b K).

Where exercise is open at any time, `ceilings.py` shows that any time t in the step before a date pays

    g(t)  <=  exp(Q) (g + sign (1 - exp(R - Q)) discount b K),

and by Jensen's inequality the right side is worth at least as much on the date itself. The upper bound pays
the greatest such line of each step, and so covers exercise between the dates.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.terms import Terms
from simlab.estimators.samplers.sampler import Mask

# A hedge errs most where the payoff's kink is near. So steps shrink by this ratio each time that the time
# left shrinks fourfold, for as long as a few of them fit.
_STEP_RATIO, _TIME_RATIO, _FEWEST_STEPS = 2.5, 4, 4
_MOST_GRADES = 6
_TOO_CLOSE = 0.25  # of a step: a date so near a listed one gives way to it
# A holder who must wait a step stops 0.5826 deviations of it before the boundary (Broadie, Glasserman and
# Kou 1997). Holding is there worth the payoff, and the square of that times what the payoff loses in a step.
_EAGERNESS = 0.5826**2


class Schedule(NamedTuple):
    """By date. A line is a row: its level, and its slope in f."""

    is_open: Mask  # for exercise before the expiry. Today's is left to `bounds.py`
    pays: Floats
    pays_at_most: Floats  # at any time since the date before
    tempts: Floats  # the rule stops where the guide is below this line
    most_asset: Floats  # the greatest discount a, from the date on
    most_cash: Floats  # and discount b

    @classmethod
    def of(cls, terms: Terms, dates: Floats, strike: float = 1.0) -> "Schedule":
        asset, cash = terms.discount * np.exp(terms.carry_to_expiry(dates))
        pays = terms.sign * np.column_stack([-cash * strike, asset])
        if terms.product.exercise_dates is None:
            is_open, pays_at_most = np.ones(dates.size, bool), _paid_at_most(terms, dates, pays, strike)
            tempts = pays - _EAGERNESS * np.diff(pays, axis=0, append=pays[-1:])
        else:
            is_open, pays_at_most, tempts = np.isin(dates, terms.product.exercise_dates), pays, pays
        is_open[0] = False
        may_pay = is_open | (dates == dates[-1])
        most_asset, most_cash = (_greatest_to_come(np.where(may_pay, each, 0)) for each in (asset, cash))
        return cls(is_open, pays, pays_at_most, tempts, most_asset, most_cash)


def hedging_dates(terms: Terms, steps: int) -> Floats:
    """From today to the expiry, with every listed date. The longest steps are about 1 / `steps` of it."""
    expiry = terms.product.expiry
    listed = np.union1d([0.0, expiry], terms.product.exercise_dates or ())
    dates = _graded(expiry, expiry, expiry / steps)
    for before, date, after in zip(listed, listed[1:], listed[2:], strict=False):
        # A listed date leaves a kink too, which is the sharper the longer the wait for the next.
        near = min(date - before, after - date) / _TIME_RATIO
        step = np.diff(dates, append=expiry)[dates.searchsorted(date, side="right") - 1]
        if near > _FEWEST_STEPS * step:
            is_far = (dates < date - near - _TOO_CLOSE * step) | (dates > date)
            dates = np.union1d(dates[is_far], [*_graded(date, near, step / _STEP_RATIO), date])
    return _with_listed(dates, listed)


def _graded(end: float, left: float, step: float) -> Floats:
    """From `left` before the end, which is left out. The first steps are no longer than `step`."""
    found = []
    for grade in itertools.count(1):
        is_last = grade == _MOST_GRADES or left < _FEWEST_STEPS * step
        later = 0.0 if is_last else left / _TIME_RATIO
        found.append(end - np.linspace(left, later, math.ceil((left - later) / step), endpoint=False))
        if is_last:
            break
        left, step = later, step / _STEP_RATIO
    return np.concatenate(found)


def _with_listed(dates: Floats, listed: Floats) -> Floats:
    after = listed.searchsorted(dates, side="right")
    distances = np.minimum(dates - listed[after - 1], listed[after] - dates)
    return np.union1d(dates[distances > _TOO_CLOSE * np.diff(dates, append=listed[-1])], listed)


def _paid_at_most(terms: Terms, dates: Floats, pays: Floats, strike: float) -> Floats:
    """Q and R - Q are straight between knots, so within a step they are greatest and least at one."""
    times = np.union1d(dates, terms.knots)[:-1]
    next_dates = dates.searchsorted(times, side="right")
    dividends, interest = terms.carry(times, dates[next_dates])
    most_dividends, most_carry = np.zeros((2, dates.size))
    np.maximum.at(most_dividends, next_dates, dividends)
    np.maximum.at(most_carry, next_dates, -terms.sign * np.sign(strike) * np.expm1(interest - dividends))
    levels, slopes = pays.T
    return np.exp(most_dividends)[:, None] * np.column_stack([levels + most_carry * np.abs(levels), slopes])


def _greatest_to_come(values: Floats) -> Floats:
    return np.maximum.accumulate(values[::-1])[::-1].copy()
