"""The upper bound of Andersen and Broadie (2004): the most that any rule could add to a given one.

Let g be the gain, Q the value of holding on and then following the rule, and L = g where the rule
exercises and Q elsewhere. The martingale with steps L_k - Q_(k-1) bounds the shortfall by the mean of

    max over k of  (g_k - L_k) - sum over j < k of (L_j - Q_j).

Q comes from inner paths. Their noise has mean 0, so by Jensen's inequality it can only raise the bound.
Dates with no gain are left out of the maximum, as the best rule never stops there (Broadie and Cao 2008).

Outer paths that stay far from the exercise region all give 0, however poor the rule. So their number is
raised until enough of them should reach it. Where too few paths do, the gap is measured from the rule that
never exercises. Its samples, max (g - Q)+, are below the greatest gain, which bounds what unseen paths hide.

Paths that never jump cannot show what a rule loses to jumps. So outer paths are added until some do. Where
that would take too many, the chance of a jump is allowed for: at the greatest gain if the outer paths lack
jumps, and at all that can change hands if the inner ones do too.
"""

import functools
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.appraisal import Appraisal
from simlab.estimators.american.ceilings import unseen_amounts, unseen_gains
from simlab.estimators.american.problem import NESTED, Problem
from simlab.estimators.american.rule import Rule
from simlab.estimators.moments import Moments
from simlab.estimators.multilevel.tails import FEWEST_EFFECTIVE, unseen_chance
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.simulation.blocks import RUN, reduce_paths

FEWEST_EXERCISED = 32  # outer paths, in the mean
FEWEST_OUTER = 64
_FEWEST_INNER, _MOST_INNER = 32, 4096  # on the boundary of exercise
_FEWEST_FAR_INNER = 8  # and far from it
_USUAL_DATES = 52
_MOST_OUTER_FOR_JUMPS, _NEGLIGIBLE_JUMPS = 2048, 1e-7  # paths, and a chance that is not worth any
# Of the inner paths that could be going on a date, so many are: as measured, if they stop and if they do not.
_SHARE_GOING, _SHARE_GOING_IF_HELD = 0.05, 0.1
_INNER_PER_RUN = 2**19  # an upper limit, were no inner path ever to stop
_NUMBERS_PER_OUTER = 2**36  # path numbers set aside for each outer path's descendants


class Nesting(NamedTuple):
    """How many paths. The bound is valid for any number of inner ones."""

    outer: int
    inner: int
    gaining: float  # the share of outer paths that ever offer a gain, and so have inner paths
    share_going: float
    near_boundary: float  # the share of outer paths that have `inner` paths in full on some date

    @classmethod
    def for_a_rule(
        cls, problem: Problem, outer: float, inner: float, exercised: float, gaining: float
    ) -> "Nesting":
        """`outer` is for weekly dates over a year. Fewer dates afford more."""
        outer = max(outer * _USUAL_DATES / problem.last, FEWEST_OUTER, FEWEST_EXERCISED / exercised)
        outer = max(outer, _outer_for_jumps(problem))
        return cls(round(outer), _within_limits(inner), gaining, _SHARE_GOING, exercised)

    @classmethod
    def for_holding(cls, outer: float, inner: float, gaining: float) -> "Nesting":
        return cls(max(round(outer), FEWEST_OUTER), _within_limits(inner), gaining, _SHARE_GOING_IF_HELD, 0.0)

    def work(self, problem: Problem, steps_to_a_date: float = 1.0) -> float:
        going = self.gaining * self.inner * problem.last * self.share_going
        further_steps = (steps_to_a_date - 1) * problem.law.is_random.size
        return self.outer * (1 + going) * problem.last * (problem.work_per_date + further_steps)


def _within_limits(inner: float) -> int:
    return min(max(round(inner), _FEWEST_INNER), _MOST_INNER)


def _jump_chances(problem: Problem) -> tuple[Floats, Floats]:
    """By source: that of a jump which counts in full, and that of any."""
    law = problem.terms.dynamics.jump_law
    if law is None:
        return np.empty(0), np.empty(0)
    chances = law.chances(problem.dates[-1:])
    return chances.telling[0, :, 0], chances.at_any_time[0, :, 0]


def _outer_for_jumps(problem: Problem) -> float:
    telling, at_any_time = _jump_chances(problem)
    wanted = (FEWEST_EFFECTIVE + 1) / telling[at_any_time > _NEGLIGIBLE_JUMPS]
    return min(wanted.max(initial=0), _MOST_OUTER_FOR_JUMPS)


def _unseen_jumps(rule: Rule, nesting: Nesting) -> float:
    """What jumps may add to a rule's gap. Holding to expiry has `unseen_gap` instead."""
    telling, at_any_time = _jump_chances(rule.problem)
    terms, strikes, found = rule.problem.terms, np.array([rule.strike]), 0.0
    inner = nesting.outer * nesting.near_boundary * nesting.inner
    for paths, bound in ((nesting.outer, unseen_gains), (inner, unseen_amounts)):
        if nesting.near_boundary and (is_unseen := paths * telling < FEWEST_EFFECTIVE).any():
            chance = np.minimum(at_any_time[is_unseen], FEWEST_EFFECTIVE / paths).sum(keepdims=True)
            found += bound(terms, strikes, chance).item()
    return found


def measure_gap(rule: Rule, nesting: Nesting) -> Moments:
    """Of one sample for each outer path, in today's money."""
    most_going = max(nesting.inner * nesting.gaining, 1) * rule.problem.last
    run = int(np.clip(_INNER_PER_RUN / most_going, 1, RUN))
    samples = reduce_paths(
        functools.partial(_gaps, rule, nesting.inner), np.append, range(nesting.outer), run
    )
    return Moments.of(rule.problem.terms.discount * samples[None] + _unseen_jumps(rule, nesting))


def unseen_gap(rule: Rule, nesting: Nesting, log_odds: float) -> float:
    """What the gap of never exercising may lack, unless a chance of exp(-log_odds) has come about."""
    chance = unseen_chance(np.array([float(nesting.outer)]), log_odds)
    return unseen_gains(rule.problem.terms, np.array([rule.strike]), chance).item()


class _OuterValues(NamedTuple):
    """By date and outer path."""

    gains: Floats
    exercises: Mask
    holding: Floats  # an unbiased estimate of Q, wherever there is a gain


def _gaps(rule: Rule, inner: int, numbers: range) -> Floats:
    gains, exercises, holding = _nested_values(rule, inner, numbers)
    surplus = gains - holding
    forgone = np.cumsum(np.where(exercises, surplus, 0), axis=0)  # L - Q, summed up to and including a date
    before_expiry = np.where(gains > 0, surplus - forgone, -np.inf).max(axis=0)
    at_expiry = -forgone[-1]
    return np.maximum(before_expiry, at_expiry)


def _nested_values(rule: Rule, inner: int, numbers: range) -> _OuterValues:
    """An inner path earns its gain where it stops, or else the opposite payoff, less its hedge's gains."""
    problem, outer = rule.problem, len(numbers)
    gains = np.zeros((problem.last, outer))
    exercises = np.zeros((problem.last, outer), bool)
    pool = _Pool(problem, numbers)
    for date in range(1, problem.last):
        appraisal = rule.appraise(date, pool.state)
        stops = appraisal.exercises
        gains[date], exercises[date] = appraisal.gains[:outer], stops[:outer]
        pool.pay(np.where(stops, appraisal.gains, 0))
        pool.renew(date, stops, _inner_counts(appraisal, outer, inner))
        hedger = rule.appraise(date, pool.state)
        pool.advance(date + 1)
        pool.pay(-hedger.hedge_gains(pool.state).american)
    pool.pay(problem.opposite_payoff(pool.state, rule.strike))
    return _OuterValues(gains, exercises, pool.means())


def _inner_counts(appraisal: Appraisal, outer: int, inner: int) -> Indices:
    """Few paths serve where holding is clearly better: their noise will not reach the maximum."""
    counts = np.maximum(inner * appraisal.closeness[:outer] ** 2, _FEWEST_FAR_INNER)
    return np.where(appraisal.gains[:outer] > 0, counts, 0).astype(np.intp)


class _Pool:
    """Outer and inner paths that move as one array, with the outer ones first. It starts on date 1.

    Each inner path pays into the account of the date and the outer path from which it branched.
    """

    def __init__(self, problem: Problem, numbers: range) -> None:
        self._problem, self._outer = problem, len(numbers)
        first = numbers.start * _NUMBERS_PER_OUTER
        self._next_number = first + self._outer
        self._paths = problem.start(range(first, self._next_number), NESTED)
        self._accounts = np.empty(0, np.intp)  # by inner path
        self._totals = np.zeros(problem.last * self._outer)  # by account
        self._counts = np.zeros((problem.last, self._outer), np.intp)
        self.advance(1)

    def advance(self, date: int) -> None:
        self.state = self._problem.state_on(date, self._paths)

    def pay(self, cash: Floats) -> None:
        """By path of the pool. That of the outer ones is ignored."""
        self._totals += np.bincount(self._accounts, cash[self._outer :], self._totals.size)

    def renew(self, date: int, stops: Mask, births: Indices) -> None:
        """The inner paths that stop leave, and `births` new ones branch from each outer path."""
        outer = np.arange(self._outer)
        staying = np.flatnonzero(~stops[self._outer :])
        born_of = np.repeat(outer, births)
        parents = np.concatenate([outer, self._outer + staying, born_of])
        self._accounts = np.concatenate([self._accounts[staying], date * self._outer + born_of])
        self._counts[date] = births
        self._paths = self._paths.branch(parents, self._next_number, NESTED)
        self._next_number += parents.size
        self.state = self.state.take(parents, axis=1)

    def means(self) -> Floats:
        """Of the accounts, by date and outer path."""
        return self._totals.reshape(self._counts.shape) / np.maximum(self._counts, 1)
