"""The upper bound of Andersen and Broadie (2004): the most that any rule could add to a given one.

Let g be the gain, Q the value of holding on and then following the rule, and L = g where the rule
exercises and Q elsewhere. The martingale with steps L_k - Q_(k-1) bounds the shortfall by the mean of

    max over k of  (g_k - L_k) - sum over j < k of (L_j - Q_j).

Q comes from inner paths. Their noise has mean 0, so by Jensen's inequality it can only raise the bound.
Dates with no gain are left out of the maximum, as the best rule never stops there (Broadie and Cao 2008).

Outer paths that stay far from the exercise region all give 0, however poor the rule. So their number is
raised until enough of them should reach it, and where that takes too many there is no estimate at all.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from simlab.estimators.american.appraisal import Appraisal
from simlab.estimators.american.problem import NESTED
from simlab.estimators.american.rule import Rule
from simlab.simulation.blocks import RUN, reduce_paths

FEWEST_EXERCISED = 32  # outer paths, in the mean
FEWEST_OUTER, MOST_INNER = 64, 4096
_FEWEST_INNER, _USUAL_DATES = 8, 52
_INNER_PER_RUN = 2**19  # an upper limit, were no inner path ever to stop
_NUMBERS_PER_OUTER = 2**36  # path numbers set aside for each outer path's descendants


def gap_samples(rule: Rule, outer: float, inner: float, exercised: float, gaining: float) -> Floats:
    """One for each outer path, given the shares of paths that are exercised and that ever offer a gain.

    `outer` is for weekly dates over a year. Fewer dates afford more.
    """
    outer *= min(_USUAL_DATES / rule.problem.last, 4)
    outer = round(max(FEWEST_OUTER, outer, FEWEST_EXERCISED / exercised))
    inner = min(max(4 * _FEWEST_INNER, round(inner)), MOST_INNER)
    run = min(max(1, int(_INNER_PER_RUN / (max(inner * gaining, 1) * rule.problem.last))), RUN)
    return reduce_paths(functools.partial(_gaps, rule, inner), np.append, range(outer), run)


def _gaps(rule: Rule, inner: int, numbers: range) -> Floats:
    gains, exercises, holding = _nested_values(rule, inner, numbers)
    surplus = gains - holding
    forgone = np.cumsum(np.where(exercises, surplus, 0), axis=0)  # L - Q, summed up to and including a date
    missed = np.where(gains > 0, surplus - forgone, -np.inf).max(axis=0)
    return np.maximum(missed, -forgone[-1])


def _nested_values(rule: Rule, inner: int, numbers: range) -> tuple[Floats, NDArray[np.bool_], Floats]:
    """The gain, the rule's choice and an unbiased estimate of Q, by date and outer path.

    All paths move as one pool, with the outer ones first. On each date the inner paths that stop leave it,
    and new ones branch from the outer paths. Each inner path pays into the account of its date and parent.
    """
    problem, outer = rule.problem, len(numbers)
    shape = (problem.last, outer)
    gains, exercises, counts = np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, np.intp)
    totals, accounts = np.zeros(gains.size), np.empty(0, np.intp)
    number = numbers.start * _NUMBERS_PER_OUTER
    pool = problem.start(range(number, number + outer), NESTED)
    state = problem.state_on(1, pool)
    for date in range(1, problem.last):
        appraisal = rule.appraise(date, state)
        stops = appraisal.exercises
        gains[date], exercises[date] = appraisal.gains[:outer], stops[:outer]
        counts[date] = _inner_counts(appraisal, outer, inner)
        totals += np.bincount(accounts, (stops * appraisal.gains)[outer:], totals.size)
        kept, born = np.flatnonzero(~stops[outer:]), np.repeat(np.arange(outer), counts[date])
        parents = np.concatenate([np.arange(outer), outer + kept, born])
        accounts = np.concatenate([accounts[kept], date * outer + born])
        number += pool.count
        pool = pool.branch(parents, number, NESTED)
        hedged, state = rule.appraise(date, state.take(parents, axis=1)), problem.state_on(date + 1, pool)
        totals -= np.bincount(accounts, hedged.hedge_gains(state)[1][outer:], totals.size)
    totals += np.bincount(accounts, problem.opposite_payoff(state, rule.strike)[outer:], totals.size)
    return gains, exercises, totals.reshape(shape) / np.maximum(counts, 1)


def _inner_counts(appraisal: Appraisal, outer: int, inner: int) -> NDArray[np.intp]:
    """Few paths serve where holding is clearly better: their noise will not reach the maximum."""
    closeness = appraisal.closeness[:outer]
    return np.where(appraisal.gains[:outer] > 0, np.maximum(inner * closeness**2, _FEWEST_INNER), 0).astype(
        np.intp
    )
