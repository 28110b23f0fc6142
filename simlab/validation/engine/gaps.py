"""Upper confidence limits on duality gaps: how far the best rule of exercise can be above a fitted one.

A gap is measured with steps that are a quarter of those of the rule's own grid. Let G be its mean there, and
G' its mean on that grid. If its bias falls at least as the root of the step, the model's own gap is at most
G + |G - G'|. Only a rise matters, and no gap is below 0, so that is at most 2 G. The premium's levels check
that rate on the same run, since they follow the same rule.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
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
from simlab.simulation.dynamics import Stepping
from simlab.simulation.settings import REFINEMENT, MonteCarlo
from simlab.validation.engine.boundary import skewness_term, student_quantile

WITH_STEP_BIAS = 2.0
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
    """The `UpperBound` of `dual.py`."""

    def __init__(self) -> None:
        self.spent = 0.0
        self._shortfall = 1.0  # the factor by which a forecast has proved too low for the budget

    def forecast(self, problem: Problem, effort: float) -> float:
        nesting = _nesting_of_rule(problem, effort, exercised=1, gaining=1)
        return self._shortfall * nesting.work(problem, _steps_to_a_date(problem))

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
        work = sum(each.nesting.work(problem, _steps_to_a_date(problem)) for each in useful.values())
        if work > budget:
            self._shortfall *= work / (len(rules) * self.forecast(problem, effort))
            return None
        limits = np.full(len(rules), np.inf)
        for n, each in useful.items():
            limits[n] = limit_for_the_model(each.rule, each.nesting, risk) + each.unseen
        self.spent += work
        return Gaps(limits, is_rare)


def _nesting_of_rule(problem: Problem, effort: float, exercised: float, gaining: float) -> Nesting:
    outer, inner = FEWEST_OUTER * math.sqrt(effort), _INNER_PATHS * effort
    return Nesting.for_a_rule(problem, outer, inner, exercised, gaining)


def limit_for_the_model(rule: Rule, nesting: Nesting, risk: float) -> float:
    """With the bias of the steps, if they have any."""
    problem = rule.problem
    if not _stepping(problem).has_bias:
        return upper_limit(measure_gap(rule, nesting), risk)
    on_finer_steps = replace(rule, problem=replace(problem, monte_carlo=_finer_grid(problem)))
    return WITH_STEP_BIAS * max(upper_limit(measure_gap(on_finer_steps, nesting), risk), 0.0)


def _stepping(problem: Problem) -> Stepping:
    return problem.terms.dynamics.stepping(problem.monte_carlo)


def _finer_grid(problem: Problem) -> MonteCarlo:
    steps_per_year = max(problem.monte_carlo.steps_per_year, 1 / _stepping(problem).longest_step)
    return replace(problem.monte_carlo, steps_per_year=REFINEMENT * steps_per_year)


def _steps_to_a_date(problem: Problem) -> float:
    if not _stepping(problem).has_bias:
        return 1.0
    return max(_finer_grid(problem).steps(problem.dates[-1]) / problem.last, 1.0)


def upper_limit(samples: Moments, risk: float) -> float:
    """On the mean of one row: Student's, widened for skewness."""
    if samples.std_error.item() == 0:
        return samples.mean.item()
    z = -ndtri(risk)
    skewness = samples.third / samples.size**2 / samples.std_error**3
    quantile = student_quantile(z, samples.size - 1) + skewness_term(z, skewness)
    return (samples.mean + quantile * samples.std_error).item()
