"""The price of early exercise, between the two bounds that a guide gives (`american/guided/`).

Two ranges hold the price, and each has half of alpha:

    from the European price to its ceiling          `Intervals` for that price, and `american/bounds.py`
    from the lower bound to the upper one           `Intervals` for each, which cover its noise and its bias

The second may be started afresh with more dates and a finer guide. Each such *attempt* has paths of its own
and its own share of alpha, so all ranges hold at once, and the bracket is what they have in common. Which
stage comes next has no bearing on any of this: `guided_plans.py` decides.
"""

import functools
from typing import NamedTuple, Protocol

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.bounds import Limits
from simlab.estimators.american.guided.guide import Guide
from simlab.estimators.american.guided.samples import GuidedGroup, on_every_date, scouted_deviation
from simlab.estimators.american.guided.schedule import hedging_dates
from simlab.estimators.american.terms import Terms
from simlab.estimators.group import Group
from simlab.estimators.samplers.products import sampler_for
from simlab.estimators.samplers.sampler import Mask
from simlab.estimators.work import Work
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine import guided_plans as plans
from simlab.validation.engine.guided_plans import Plan, Planner
from simlab.validation.engine.intervals import Intervals
from simlab.validation.engine.judge import within_bounds
from simlab.validation.engine.reference import Evidence, seed_of_attempt, share_of_attempt

_RANGES = 2  # which share alpha equally


class Guides(Protocol):
    """Of one option. A greater `resolution` should give a better one, and an equal one the same."""

    def work(self, resolution: float) -> float: ...

    def guide(self, resolution: float) -> Guide: ...


class _Attempt(NamedTuple):
    plan: Plan
    number: int
    dates: int
    group: GuidedGroup
    intervals: Intervals

    def for_both_bounds(self, margins: Floats) -> Floats:
        return np.tile(margins[self.plan.checks], 2)


class GuidedBracket:
    """A `Reference` for an option on one contract whose early exercise needs a rule."""

    def __init__(self, terms: Terms, monte_carlo: MonteCarlo, guides: Guides) -> None:
        sampler, size = (
            sampler_for(terms.dynamics, terms.european, terms.rates, monte_carlo),
            terms.product.strikes.size,
        )
        self._terms, self._monte_carlo, self._guides = terms, monte_carlo, guides
        self._limits = Limits(terms)
        self.floor = np.maximum(sampler.floor, self._limits.floor)
        self.ceiling = self._limits.ceiling(sampler.ceiling)
        self.caveats = np.full(size, "")
        self._twin = Intervals(Group(terms.dynamics, [sampler]), monte_carlo)
        self._attempt: _Attempt | None = None
        self._other_work = 0.0  # on guides, and on the attempts before this one
        self._by_ceiling, self._by_guide = Evidence.none(size), Evidence.none(size)
        self._european = Evidence.none(size)
        self._first_margins, self._premium_ceilings = np.zeros((2, size))  # for the plans alone

    @property
    def spent(self) -> Work:
        work = self._twin.spent.total + self._other_work
        if self._attempt:
            work += self._attempt.intervals.spent.total
        return Work(work, work)

    def advance(self, margins: Floats, alpha: float, budget: float) -> Evidence | None:
        alpha /= _RANGES
        if not self._european.paths.any():
            if not self._narrow_european(plans.FIRST_EUROPEAN_SHARE * margins, alpha, budget):
                return None
            self._first_margins = margins
            # Even a claim that the ceiling refutes needs an estimate, for the report and the diagnosis.
            is_vague = self._by_ceiling.half_width > margins
            _, for_guide = self._margins_by_range(np.where(is_vague, margins, np.inf))
            self._try_afresh(for_guide, alpha, budget)
            return self._evidence()
        for_european, for_guide = self._margins_by_range(margins)
        has_moved = self._narrow_european(for_european, alpha, budget)
        has_moved |= self._try_afresh(for_guide, alpha, budget) or self._narrow_bounds(
            for_guide, alpha, budget
        )
        return self._evidence() if has_moved else None

    def forecast(self, margins: Floats) -> Work:
        if not self._european.paths.any():
            return self._twin.forecast(margins)
        for_european, for_guide = self._margins_by_range(margins)
        work = self._twin.forecast(for_european).total if np.isfinite(for_european).any() else 0.0
        if plan := self._next_plan(for_guide):
            work += plans.WITH_LATER_STAGES * self._first_work(self._attempt_at(plan), for_guide)
        elif self._attempt:
            work += self._work_left(self._attempt, for_guide)
        return Work(work, work)

    def is_beyond_any_grid(self, margins: Floats) -> Mask:
        if not self._european.paths.any():
            return np.zeros(margins.size, bool)
        for_european, for_guide = self._margins_by_range(margins)
        is_beyond = self._planner.is_beyond_any_plan(for_guide, self._first_margins, self._by_guide)
        is_beyond |= self._twin.is_beyond_any_grid(for_european)
        if self._attempt:
            wanted = self._attempt.for_both_bounds(self._planner.margins_for_bounds(for_guide))
            by_bound = self._attempt.intervals.is_beyond_any_grid(wanted).reshape(2, -1)
            is_beyond[self._attempt.plan.checks] |= by_bound.any(axis=0)
        return is_beyond

    def _evidence(self) -> Evidence:
        """The figures are those of the narrower range. If the two do not meet, one has missed."""
        by_guide = within_bounds(self._by_guide, self._by_ceiling.lower, self._by_ceiling.upper)
        has_guide = (by_guide.paths > 0) & (by_guide.half_width <= self._by_ceiling.half_width)
        return self._by_ceiling.replacing(np.flatnonzero(has_guide), by_guide.of(has_guide))

    def _narrow_european(self, margins: Floats, alpha: float, budget: float) -> bool:
        found = self._twin.advance(margins, alpha, self._left_for(self._twin, budget))
        if found is None:
            return False
        self._european = european = within_bounds(found, self._twin.floor, self._twin.ceiling)
        least, most = np.maximum(european.estimate, self.floor), self._limits.ceiling(european.estimate)
        self._premium_ceilings = most - least
        self._by_ceiling = european._replace(
            estimate=(least + most) / 2,
            bias=european.bias + (most - least) / 2,
            lower=np.maximum(european.lower, self.floor),
            upper=self._limits.ceiling(european.upper),
        )
        return True

    def _try_afresh(self, margins: Floats, alpha: float, budget: float) -> bool:
        """The first stage of a new attempt, if one is needed and affordable."""
        plan = self._next_plan(margins)
        if plan is None:
            return False
        attempt = self._attempt_at(plan)
        if self.spent.total + self._first_work(attempt, margins) > budget:
            return False
        if self._attempt:
            self._other_work += self._attempt.intervals.spent.total
        self._attempt = attempt
        self._other_work += self._guides.work(plan.resolution)
        self._planner.start(plan)
        return self._narrow_bounds(margins, alpha, budget)

    def _narrow_bounds(self, margins: Floats, alpha: float, budget: float) -> bool:
        if (attempt := self._attempt) is None:
            return False
        wanted = attempt.for_both_bounds(self._planner.margins_for_bounds(margins))
        if np.isinf(wanted).all():
            return False
        alpha *= share_of_attempt(attempt.number)
        with attempt.group.guided_by(self._guides.guide(attempt.plan.resolution)):
            found = attempt.intervals.advance(wanted, alpha, self._left_for(attempt.intervals, budget))
        if found is None:
            return False
        checks = attempt.plan.checks
        low, high = found.of(np.arange(checks.size)), found.of(checks.size + np.arange(checks.size))
        self._planner.note(low, high)
        news, before = _between(low, high, self.floor[checks], attempt.dates), self._by_guide.of(checks)
        self._by_guide = self._by_guide.replacing(checks, within_bounds(news, before.lower, before.upper))
        return True

    def _margins_by_range(self, margins: Floats) -> tuple[Floats, Floats]:
        return plans.margins_by_range(
            margins, self._first_margins, self._european, self._premium_ceilings, self._by_guide
        )

    def _next_plan(self, margins: Floats) -> Plan | None:
        if np.isinf(margins).all():
            return None
        return self._planner.next_plan(margins, self._first_margins, self._by_guide)

    def _attempt_at(self, plan: Plan) -> _Attempt:
        number = self._attempt.number + 1 if self._attempt else 1
        dates = hedging_dates(self._terms, plan.steps)
        seed = seed_of_attempt(self._monte_carlo.seed, number)
        group = GuidedGroup(self._terms, dates, plan.checks, self._deviation, plan.least_noise, seed)
        intervals = Intervals(group, on_every_date(self._monte_carlo, plan.paths, seed))
        return _Attempt(plan, number, dates.size - 1, group, intervals)

    def _first_work(self, attempt: _Attempt, margins: Floats) -> float:
        on_paths = attempt.intervals.forecast(attempt.for_both_bounds(margins)).total
        return self._guides.work(attempt.plan.resolution) + on_paths

    def _work_left(self, attempt: _Attempt, margins: Floats) -> float:
        wanted = attempt.for_both_bounds(self._planner.margins_for_bounds(margins))
        return attempt.intervals.forecast(wanted).total if np.isfinite(wanted).any() else 0.0

    def _left_for(self, intervals: Intervals, budget: float) -> float:
        """Their own budget, which takes in what they have spent."""
        return budget - self.spent.total + intervals.spent.per_product

    @functools.cached_property
    def _deviation(self) -> float:
        return scouted_deviation(self._terms, self._monte_carlo.seed)

    @functools.cached_property
    def _planner(self) -> Planner:
        has_bias = self._terms.dynamics.stepping(self._monte_carlo).has_bias
        return Planner(self._terms, self._deviation, self._by_ceiling.estimate, has_bias)


def _between(low: Evidence, high: Evidence, floor: Floats, dates: int) -> Evidence:
    """From the two bounds. The estimate is halfway, and the distance to either counts as bias.

    The upper bound leaves out exercise today where that is a listed date. The floor covers it.
    """
    least, most = np.maximum(low.estimate, floor), np.maximum(high.estimate, floor)
    worse = np.flatnonzero(high.bias > low.bias)
    return low.replacing(worse, high.of(worse))._replace(
        estimate=(least + most) / 2,
        std_error=np.maximum(low.std_error, high.std_error),
        bias=np.maximum(low.bias, high.bias) + np.abs(most - least) / 2,
        lower=low.lower,
        upper=np.maximum(high.upper, floor),
        paths=np.maximum(low.paths, high.paths),
        steps=np.maximum(np.maximum(low.steps, high.steps), dates),
        tails=np.maximum(low.tails, high.tails),
    )
