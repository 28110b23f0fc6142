"""The price of early exercise, known only to lie between the two bounds of `american/bounds.py`.

The bracket is valid if each of its three random terms is, and each has a third of alpha:

    the European price      `Intervals`, which cover its noise and its bias
    a rule's premium        `Intervals` too, on paths that the rule was not fitted to
    that rule's gap         an `UpperBound`

A rule may be replaced by a better one any number of times. Each *attempt* has paths of its own, and its own
share of the last two thirds. A strike's premium, gap and allowance always come from one attempt. Which stage
comes next, and how large it is, has no bearing on any of this: `bracket_plans.py` decides.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.bounds import Bounds, Limits
from simlab.estimators.american.ceilings import Loss, grid_allowance
from simlab.estimators.american.premium import PremiumGroup
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.rule import Rule, fit_rules
from simlab.estimators.american.terms import Terms
from simlab.estimators.group import Group
from simlab.estimators.samplers.products import sampler_for
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.estimators.work import Work
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine import bracket_plans as plans
from simlab.validation.engine.bracket_plans import Plan, Planner, Widths
from simlab.validation.engine.gaps import Gaps, NestedDual, UpperBound
from simlab.validation.engine.intervals import Intervals
from simlab.validation.engine.judge import within_bounds
from simlab.validation.engine.reference import Evidence, seed_of_attempt, share_of_attempt

_RANDOM_TERMS = 3  # which share alpha equally
_CAVEAT = "early exercise is known only between two bounds, which may stay too far apart"


class _Valuation(NamedTuple):
    """Of the premiums of one attempt's rules."""

    checks: Indices
    intervals: Intervals
    alpha: float


class Bracket:
    """A `Lopsided` `Reference` for an option whose early exercise can gain."""

    def __init__(self, terms: Terms, monte_carlo: MonteCarlo, upper_bound: UpperBound | None = None) -> None:
        sampler, size = (
            sampler_for(terms.dynamics, terms.european, terms.rates, monte_carlo),
            terms.product.strikes.size,
        )
        self._terms, self._monte_carlo, self._limits = terms, monte_carlo, Limits(terms)
        self.floor = np.maximum(sampler.floor, self._limits.floor)
        self.ceiling = self._limits.ceiling(sampler.ceiling)
        self.caveats = np.full(size, _CAVEAT if terms.needs_a_rule else "")
        self.room_above = np.zeros(size)
        self._twin = Intervals(Group(terms.dynamics, [sampler]), monte_carlo)
        self._upper_bound = upper_bound or NestedDual()
        self._planner = Planner(terms)
        self._valuation: _Valuation | None = None
        self._attempts = 0
        self._earlier_work = 0.0  # on fitting, and on the valuations before this one
        # By strike. Until it has a rule, it has that of holding to expiry, whose gap is not known.
        self._european = Evidence.none(size)
        self._premium = _no_premium(size)
        self._gaps = np.full(size, np.inf)
        self._allowance = Loss.none(size)

    @property
    def spent(self) -> Work:
        work = self._twin.spent.total + self._upper_bound.spent + self._earlier_work
        if self._valuation:
            work += self._valuation.intervals.spent.total
        return Work(work, work)

    def advance(self, margins: Floats, alpha: float, budget: float) -> Evidence | None:
        alpha /= _RANDOM_TERMS
        if not self._european.paths.any():
            self._planner.first_margins = margins
        has_moved = self._narrow_european(margins, alpha, budget)
        if not self._european.paths.any():
            return None
        hoped = self._planner.hoped_margins(margins, self._premium.std_error)
        has_moved |= self._try_better_rules(hoped, alpha, budget) or self._narrow_premiums(margins, budget)
        has_moved = has_moved or self._try_better_rules(margins, alpha, budget)
        return self._evidence() if has_moved else None

    def forecast(self, margins: Floats) -> Work:
        work = self._twin.forecast(plans.EUROPEAN_SHARE * margins).total
        if not self._european.paths.any():
            return Work(work, work)
        if plan := self._planner.next_plan(margins, self._widths()):
            work += plans.WITH_CLOSE_VALUATION * self._work_of(plan, self._problem_of(plan))
        elif self._valuation:
            wanted = plans.premium_margins(margins, self._widths())[self._valuation.checks]
            work += self._valuation.intervals.forecast(wanted).total
        return Work(work, work)

    def is_beyond_any_grid(self, margins: Floats) -> Mask:
        is_beyond = self._twin.is_beyond_any_grid(plans.EUROPEAN_SHARE * margins)
        if not self._european.paths.any():
            return is_beyond
        return is_beyond | self._planner.needs_too_many_dates(margins, self._widths())

    def _evidence(self) -> Evidence:
        """The estimate is of the lower bound, and the distance to the upper one counts as bias."""
        european, premium = self._european, self._premium
        dearest = self._bounds(european.upper, premium.upper)
        is_diverging = np.isinf(premium.bias)  # then its grids are the ones to report
        return Evidence(
            estimate=self._bounds(european.estimate, premium.estimate).lower,
            std_error=np.hypot(european.std_error, premium.std_error),
            bias=european.bias + premium.bias + dearest.gap + dearest.allowance,
            lower=self._bounds(european.lower, premium.lower).lower,
            upper=dearest.upper,
            paths=european.paths + premium.paths,
            steps=np.maximum(european.steps, premium.steps),
            unresolved=european.unresolved + premium.unresolved,
            tails=european.tails + premium.tails,
            change_ratio=np.where(is_diverging, premium.change_ratio, european.change_ratio),
            changes=np.where(is_diverging[:, None], premium.changes, european.changes),
        )

    def _bounds(self, european: Floats, premium: Floats) -> Bounds:
        """A premium below 0 counts as 0. That keeps both bounds, as holding to expiry is a rule too."""
        return self._limits.bounds(european, np.maximum(premium, 0), self._gaps, self._allowance)

    def _widths(self) -> Widths:
        bounds = self._bounds(self._european.upper, self._premium.estimate)
        return Widths(self._european, self._premium, bounds, self._planner.useful_room(self.room_above))

    def _narrow_european(self, margins: Floats, alpha: float, budget: float) -> bool:
        wanted = plans.european_margins(margins, self._european)
        found = self._twin.advance(wanted, alpha, self._left_for(self._twin, budget))
        if found is None:
            return False
        self._european = within_bounds(found, self._twin.floor, self._twin.ceiling)
        return True

    def _narrow_premiums(self, margins: Floats, budget: float) -> bool:
        if self._valuation is None:
            return False
        found = self._advanced(self._valuation, plans.premium_margins(margins, self._widths()), budget)
        if found is None:
            return False
        self._premium = self._premium.replacing(self._valuation.checks, found)
        return True

    def _try_better_rules(self, margins: Floats, alpha: float, budget: float) -> bool:
        """One attempt, if needed and affordable: fit rules, bound their gaps, value them roughly."""
        plan = self._planner.next_plan(margins, self._widths())
        if plan is None:
            return False
        problem = self._problem_of(plan)
        if self.spent.total + plans.WITH_ROUGH_VALUATION * self._work_of(plan, problem) > budget:
            return False
        self._attempts += 1
        alpha *= share_of_attempt(self._attempts)
        ceilings = self._limits.on_premium.of(self._european.upper)[plan.checks]
        rules = fit_rules(problem, self._terms.product.strikes[plan.checks], plan.training_paths)
        self._earlier_work += plan.work_of_fitting(problem)
        gaps = self._gaps_of(rules, ceilings, plan.effort, alpha, budget)
        if gaps is None:
            return False

        premium, valuation = _no_premium(plan.checks.size), None
        if (valued := np.flatnonzero(~gaps.is_from_holding)).size:
            group = PremiumGroup([rules[n] for n in valued.tolist()], ceilings[valued])
            valuation = _Valuation(plan.checks[valued], Intervals(group, problem.monte_carlo), alpha)
            found = self._advanced(valuation, plans.ROUGH_PREMIUM_SHARE * margins, budget)
            if found is None:
                return False
            premium = premium.replacing(valued, found)
        self._adopt(plan, problem, premium, gaps.limits, valuation)
        return True

    def _gaps_of(
        self, rules: list[Rule], ceilings: Floats, effort: float, alpha: float, budget: float
    ) -> Gaps | None:
        if not rules[0].problem.has_choice:  # on these dates, holding to expiry is best
            return Gaps(np.zeros(len(rules)), np.ones(len(rules), bool))
        return self._upper_bound.gaps(rules, ceilings, effort, alpha / len(rules), budget - self.spent.total)

    def _adopt(
        self, plan: Plan, problem: Problem, premium: Evidence, gaps: Floats, valuation: _Valuation | None
    ) -> None:
        """Replace all three terms at once, for the checks of `plan`."""
        self._premium = self._premium.replacing(plan.checks, premium)
        self._gaps[plan.checks] = gaps
        for column, values in zip(self._allowance, grid_allowance(self._terms, problem.dates), strict=True):
            column[plan.checks] = values[plan.checks]
        if self._valuation:
            self._earlier_work += self._valuation.intervals.spent.total
        self._valuation, self._planner.last = valuation, plan

    def _problem_of(self, plan: Plan) -> Problem:
        """For the next attempt."""
        settings = dataclasses.replace(
            self._monte_carlo,
            paths=plans.FIRST_VALUATION_PATHS,
            steps_per_year=plan.dates / self._terms.product.expiry,
            seed=seed_of_attempt(self._monte_carlo.seed, self._attempts + 1),
        )
        return Problem.of(self._terms, settings)

    def _work_of(self, plan: Plan, problem: Problem) -> float:
        return plan.work_of_fitting(problem) + plan.checks.size * self._upper_bound.forecast(
            problem, plan.effort
        )

    def _advanced(self, valuation: _Valuation, margins: Floats, budget: float) -> Evidence | None:
        left = self._left_for(valuation.intervals, budget)
        return valuation.intervals.advance(margins[valuation.checks], valuation.alpha, left)

    def _left_for(self, intervals: Intervals, budget: float) -> float:
        """Their own budget, which takes in what they have spent."""
        return budget - self.spent.total + intervals.spent.per_product


def _no_premium(size: int) -> Evidence:
    """That of holding to expiry, which is exactly 0."""
    zeros = np.zeros(size)
    return Evidence.none(size)._replace(estimate=zeros, std_error=zeros, bias=zeros, lower=zeros, upper=zeros)
