"""The lower bound: what a rule earns over the European option, on paths that it has never seen.

    premium = E[American cash flow - its hedge's gains - (European cash flow - its hedge's gains)].

No rule beats the best, and hedges gain 0 in the mean. They are control variates,
and the two cancel on every path that stays far from the exercise boundary.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.ceilings import unseen_amounts
from simlab.estimators.american.problem import VALUATION, WORK_PER_DATE
from simlab.estimators.american.rule import Rule
from simlab.estimators.group import Group, Samples
from simlab.estimators.regression import Regression
from simlab.estimators.samplers.sampler import Indices, Mask, Sampler, no_controls
from simlab.simulation.blocks import RUN, reduce_paths
from simlab.simulation.dynamics import Paths
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo


class Valuation(NamedTuple):
    """By rule."""

    premium: Floats  # in today's money
    std_error: Floats
    exercised: Floats  # the share of paths that are exercised early
    gaining: Floats  # and that ever offer a gain


def value_rules(rules: Sequence[Rule], paths: int) -> Valuation:
    moments = reduce_paths(functools.partial(_moments, rules), Regression.merge, range(paths))
    means, errors = moments.estimate()
    premium, exercised, gaining = means.reshape(-1, len(rules))
    return Valuation(premium, errors[: len(rules)], exercised, gaining)


def _moments(rules: Sequence[Rule], numbers: range) -> Regression:
    holders = _follow(rules, rules[0].problem.start(numbers, VALUATION))
    rows = [holder.premiums for holder in holders]
    rows += [holder.has_stopped for holder in holders]
    rows += [holder.could_gain for holder in holders]
    return Regression.of(np.array(rows))


class _Holder:
    """One rule's account, by path: the hedged American cash flow less the hedged European one."""

    def __init__(self, rule: Rule, count: int) -> None:
        self._rule, self._cash = rule, np.zeros(count)
        self.has_stopped = np.zeros(count, bool)
        self.could_gain = np.zeros(count, bool)

    def pass_date(self, date: int, state: Floats, following: Floats) -> None:
        """Exercise where the rule says so, and hedge until the next date."""
        appraisal = self._rule.appraise(date, state)
        if date > 0:
            stops = appraisal.exercises & ~self.has_stopped
            self._cash += stops * appraisal.gains
            self.has_stopped |= stops
            self.could_gain |= appraisal.gains > 0
        hedges = appraisal.hedge_gains(following)
        self._cash += hedges.european - ~self.has_stopped * hedges.american

    def expire(self, state: Floats) -> None:
        """Where the rule has held on, the two options pay alike."""
        self._cash -= self.has_stopped * self._rule.problem.opposite_payoff(state, self._rule.strike)

    @property
    def premiums(self) -> Floats:
        return self._rule.problem.terms.discount * self._cash


def _follow(rules: Sequence[Rule], paths: Paths) -> list[_Holder]:
    problem = rules[0].problem
    holders = [_Holder(rule, paths.count) for rule in rules]
    state = problem.state_on(0, paths)
    for date in range(problem.last):
        following = problem.state_on(date + 1, paths)
        for holder in holders:
            holder.pass_date(date, state, following)
        state = following
    for holder in holders:
        holder.expire(state)
    return holders


class PremiumGroup(Group):
    """The premiums of `rules`, for the multilevel engine. Rules read whole states, so it draws for itself."""

    run_size = RUN  # no date's state is kept

    def __init__(self, rules: Sequence[Rule], ceiling: Floats) -> None:
        self._rules = rules
        super().__init__(rules[0].problem.terms.dynamics, [_Premiums(rules, ceiling)])

    def draw(self, grid: MonteCarlo, run: Run, wanted: Mask) -> Iterator[Samples]:
        assert grid.estimator == "plain", "each path is one sample"
        checks = np.flatnonzero(wanted)
        paths = self.dynamics.paths(self._rules[0].problem.futures, grid, run)
        holders = _follow([self._rules[check] for check in checks.tolist()], paths)
        yield Samples(0, checks, *no_controls(np.array([holder.premiums for holder in holders])))


class _Premiums(Sampler):
    """What the engine must know of them. A sample jumps where a path crosses the boundary of exercise."""

    is_conditional, is_continuous = False, False

    def __init__(self, rules: Sequence[Rule], ceiling: Floats) -> None:
        problem = rules[0].problem
        maturities = np.tile([future.maturity for future in problem.futures], (problem.last, 1))
        super().__init__(problem.dates[1:].tolist(), maturities, np.zeros_like(ceiling), ceiling)
        self.work_per_check = WORK_PER_DATE * problem.last
        self._terms, self._strikes = problem.terms, np.array([rule.strike for rule in rules])

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """An unseen path may win or lose all that can change hands, but a premium stays within its bounds."""
        amounts = unseen_amounts(self._terms, self._strikes[checks], chances)
        return np.minimum(amounts, [np.maximum(means, 0), self.ceiling[checks]])
