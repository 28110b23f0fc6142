"""The lower bound: what a rule earns over the European option, on paths that it has never seen.

    premium = E[American cash flow - its hedge's gains - (European cash flow - its hedge's gains)].

No rule beats the best, and hedges gain 0 in the mean. They are control variates,
and the two cancel on every path that stays far from the exercise boundary.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from simlab.estimators.american.problem import VALUATION
from simlab.estimators.american.rule import Rule
from simlab.estimators.group import Group, Samples
from simlab.estimators.regression import Regression
from simlab.estimators.samplers.sampler import Indices, Sampler, no_controls
from simlab.simulation.blocks import RUN, reduce_paths
from simlab.simulation.dynamics import Paths
from simlab.simulation.models import dynamics_of

WORK_PER_DATE = 4.0  # for one path and one strike, in steps of one factor


class Valuation(NamedTuple):
    """By rule."""

    premium: Floats  # in money of the expiry
    std_error: Floats
    exercised: Floats  # the share of paths that are exercised early
    gaining: Floats  # and that ever offer a gain


def value_rules(rules: Sequence[Rule], paths: int) -> Valuation:
    moments = reduce_paths(functools.partial(_moments, rules), Regression.merge, range(paths))
    (premium, *shares), (error, *_) = (each.reshape(3, -1) for each in moments.estimate())
    return Valuation(premium, error, *shares)


def _moments(rules: Sequence[Rule], numbers: range) -> Regression:
    return Regression.of(np.concatenate(_follow(rules, rules[0].problem.start(numbers, VALUATION))))


def _follow(rules: Sequence[Rule], paths: Paths) -> tuple[Floats, NDArray[np.bool_], NDArray[np.bool_]]:
    """By rule and path: the difference of the hedged cash flows, whether it stops, and if it could gain."""
    problem = rules[0].problem
    premiums, held = np.zeros((len(rules), paths.count)), np.ones((len(rules), paths.count), bool)
    state, gaining = problem.state_on(0, paths), ~held
    for date in range(problem.last):
        following = problem.state_on(date + 1, paths)
        for rule, premium, holds, gains in zip(rules, premiums, held, gaining, strict=True):
            appraisal = rule.appraise(date, state)
            if date > 0:
                stops = holds & appraisal.exercises
                premium += stops * appraisal.gains
                holds ^= stops
                gains |= appraisal.gains > 0
            european, american = appraisal.hedge_gains(following)
            premium += european - holds * american
        state = following
    for rule, premium, holds in zip(rules, premiums, held, strict=True):
        premium -= ~holds * problem.opposite_payoff(state, rule.strike)
    return premiums, ~held, gaining


class PremiumGroup(Group):
    """The premiums of `rules` in today's money, for the multilevel engine. A rule walks its own paths."""

    def __init__(self, rules: Sequence[Rule], ceiling: Floats) -> None:
        self._rules, self._problem = rules, rules[0].problem
        super().__init__(dynamics_of(self._problem.model), [_Premiums(rules, ceiling)])
        self._futures, self.run_size = list(self._problem.futures), RUN

    def _walk(self, paths: Paths, wanted: NDArray[np.bool_]) -> Iterator[Samples]:
        checks = np.flatnonzero(wanted)
        values = self._problem.discount * _follow([self._rules[n] for n in checks.tolist()], paths)[0]
        yield Samples(0, checks, *no_controls(values))


class _Premiums(Sampler):
    is_conditional, is_continuous = False, False

    def __init__(self, rules: Sequence[Rule], ceiling: Floats) -> None:
        problem = rules[0].problem
        maturities = np.tile([future.maturity for future in problem.futures], (problem.last, 1))
        super().__init__(problem.dates[1:].tolist(), maturities, 0 * ceiling, ceiling)
        self.is_constant, self.work_per_check = problem.last == 1, WORK_PER_DATE * problem.last

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """Where few paths exercise, the premium may be anything from nothing to its ceiling."""
        return np.array([np.maximum(means, 0), self.ceiling[checks]])
