"""The most that early exercise can add, where no path tells: between the dates, and far from the money.

In the symbols of `problem.py`, put exercise off by a time s, to a date with weights a' and b'. Then

    sign (a U - b K) = exp(q s) [sign (a' U - b' K) + sign (1 - exp((r - q) s)) b' K].

The payoff is convex in the martingale U, so by Jensen's inequality the first term's positive part does not
fall in the mean. Waiting thus loses at most a share of the price and, on a spot, the carry on the strike.
Amounts here are in today's money.
"""

import math

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.problem import Problem
from simlab.estimators.moment_bounds import price_ceiling
from simlab.simulation.models import dynamics_of

_MIXTURES = np.append(0, np.geomspace(1e-3, 1, 10))[:, None]
_SHARES_LEFT = np.linspace(1e-9, 1, 257)


def grid_allowance(problem: Problem, strikes: Floats, prices: Floats) -> Floats:
    """For exercise between the dates, of options worth at most `prices` with exercise on them."""
    if problem.product.exercise_dates is not None or not problem.can_gain:
        return np.zeros_like(prices)
    return _loss_from_waiting(problem, strikes, prices, float(np.diff(problem.dates).max()))


def premium_ceiling(problem: Problem, strikes: Floats, europeans: Floats) -> Floats:
    """For exercise at any time, of options whose European twins are worth at most `europeans`."""
    if not problem.can_gain:
        return np.zeros_like(europeans)
    ceiling = _loss_from_waiting(problem, strikes, europeans, problem.product.expiry)
    return np.minimum(ceiling, _gain_ceiling(problem, strikes)) if problem.product.has_spot else ceiling


def _loss_from_waiting(problem: Problem, strikes: Floats, prices: Floats, wait: float) -> Floats:
    share = max(math.expm1(problem.dividend * wait), 0)
    carry = max(-problem.sign * math.expm1((problem.rate - problem.dividend) * wait), 0)
    return share * prices + (1 + share) * carry * max(problem.discount, 1) * strikes


def _gain_ceiling(problem: Problem, strikes: Floats) -> Floats:
    """The premium is at most the mean of the gain or the payoff at exercise, whichever is less.

    That is below any mixture of the two, (sign ((a - 1 + w) U - (b - 1 + w) K))+ with w from 0 to 1. On every
    date the mixture is below one vanilla payoff: that with the greatest slope and the best strike.
    """
    left = problem.product.expiry * _SHARES_LEFT
    on_price, on_strike = (np.expm1(growth * left) + _MIXTURES for growth in (problem.dividend, problem.rate))
    is_vanilla = (on_price > 0).all(axis=1)
    slopes, ratios = on_price[is_vanilla].max(axis=1), on_strike[is_vanilla] / on_price[is_vanilla]
    best = ratios.min(axis=1) if problem.sign > 0 else ratios.max(axis=1)
    vanillas = price_ceiling(
        dynamics_of(problem.model), problem.european, np.outer(best, strikes), problem.sign
    )
    return problem.discount * (slopes[:, None] * vanillas).min(axis=0, initial=np.inf)
