"""The lower bound: what a rule earns over the European option, on paths that it has never seen.

    premium = E[American cash flow - its hedge's gains - (European cash flow - its hedge's gains)].

No rule beats the best, and hedges gain 0 in the mean. They are control variates,
and the two cancel on every path that stays far from the exercise boundary.
"""

from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.problem import VALUATION
from simlab.estimators.american.rule import Rule
from simlab.estimators.moments import Moments
from simlab.simulation.paths import Paths


def premium_moments(rules: Sequence[Rule], numbers: range) -> Moments:
    return Moments.of(premium_samples(rules, rules[0].problem.start(numbers, VALUATION)))


def premium_samples(rules: Sequence[Rule], paths: Paths) -> Floats:
    """By rule and path: the American's hedged cash flow less the European's."""
    problem = rules[0].problem
    premiums, held = np.zeros((len(rules), paths.count)), np.ones((len(rules), paths.count), bool)
    state = problem.state_on(0, paths)
    for date in range(problem.last):
        following = problem.state_on(date + 1, paths)
        for rule, premium, holds in zip(rules, premiums, held, strict=True):
            appraisal = rule.appraise(date, state)
            if date > 0:
                stops = holds & appraisal.exercises
                premium += stops * appraisal.gains
                holds ^= stops
            european, american = appraisal.hedge_gains(following)
            premium += european - holds * american
        state = following
    for rule, premium, holds in zip(rules, premiums, held, strict=True):
        premium -= ~holds * problem.opposite_payoff(state, rule.strike)
    return premiums
