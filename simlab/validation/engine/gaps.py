"""Upper confidence limits on duality gaps: how far the best rule of exercise can be above a fitted one."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri

from analytic.arrays import Floats
from simlab.estimators.american.dual import FEWEST_EXERCISED, FEWEST_OUTER, Nesting, measure_gap, unseen_gap
from simlab.estimators.american.premium import value_rules
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.rule import Rule
from simlab.estimators.moments import Moments
from simlab.estimators.samplers.sampler import Mask
from simlab.validation.engine.boundary import skewness_term, student_quantile

# At an effort of 1. They bear on how sharp a limit is, and not on whether it holds.
_SCOUTING_PATHS, _INNER_PATHS = 2048, 64


class Gaps(NamedTuple):
    """By rule, in today's money, with exercise on the rules' dates."""

    limits: Floats  # infinite where there is none
    is_from_holding: Mask  # where the limit is not from the rule's value, but from that of holding to expiry


class UpperBound(Protocol):
    """All that a `Bracket` asks of one. A greater `effort` gives sharper limits."""

    spent: float

    def forecast(self, problem: Problem, effort: float) -> float:
        """The work for one rule."""

    def gaps(
        self, rules: Sequence[Rule], ceilings: Floats, effort: float, risk: float, budget: float
    ) -> Gaps | None:
        """Each limit fails with a chance of at most `risk`. One above its premium's ceiling is of no use.

        None if they would take more work than `budget`.
        """


class _Measurement(NamedTuple):
    rule: Rule
    nesting: Nesting
    unseen: float  # what outer paths too rare to have been seen may add


class NestedDual:
    """The `UpperBound` of `dual.py`. It is measured on one grid, and so leaves out its own bias."""

    def __init__(self) -> None:
        self.spent = 0.0
        self._shortfall = 1.0  # the factor by which a forecast has proved too low for the budget

    def forecast(self, problem: Problem, effort: float) -> float:
        return self._shortfall * _nesting_of_rule(problem, effort, exercised=1, gaining=1).work(problem)

    def gaps(
        self, rules: Sequence[Rule], ceilings: Floats, effort: float, risk: float, budget: float
    ) -> Gaps | None:
        """Paths of their own first tell how often each rule exercises, and so how to measure its gap."""
        problem, paths = rules[0].problem, round(_SCOUTING_PATHS * effort)
        scouted = value_rules(rules, paths)
        is_rare = scouted.exercised * paths < FEWEST_EXERCISED
        useful = {}
        for n, rule in enumerate(rules):
            if is_rare[n]:
                nesting = Nesting.for_holding(paths, _INNER_PATHS * math.sqrt(effort), scouted.gaining[n])
                unseen = unseen_gap(rule, nesting, log_odds=math.log(2 / risk))
                if unseen < ceilings[n]:
                    useful[n] = _Measurement(rule.never_exercising(), nesting, unseen)
            else:
                nesting = _nesting_of_rule(problem, effort, scouted.exercised[n], scouted.gaining[n])
                useful[n] = _Measurement(rule, nesting, unseen=0.0)
        work = sum(each.nesting.work(problem) for each in useful.values())
        if work > budget:
            self._shortfall *= work / (len(rules) * self.forecast(problem, effort))
            return None
        limits = np.full(len(rules), np.inf)
        for n, each in useful.items():
            limits[n] = upper_limit(measure_gap(each.rule, each.nesting), risk) + each.unseen
        self.spent += work
        return Gaps(limits, is_rare)


def _nesting_of_rule(problem: Problem, effort: float, exercised: float, gaining: float) -> Nesting:
    outer, inner = FEWEST_OUTER * math.sqrt(effort), _INNER_PATHS * effort
    return Nesting.for_a_rule(problem, outer, inner, exercised, gaining)


def upper_limit(samples: Moments, risk: float) -> float:
    """On the mean of one row: Student's, widened for skewness."""
    if samples.std_error.item() == 0:
        return samples.mean.item()
    z = -ndtri(risk)
    skewness = samples.third / samples.size**2 / samples.std_error**3
    quantile = student_quantile(z, samples.size - 1) + skewness_term(z, skewness)
    return (samples.mean + quantile * samples.std_error).item()
