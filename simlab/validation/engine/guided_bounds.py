"""The range from a guided lower bound to the upper one (`american/guided/`).

Each bound has `Intervals`, which cover its noise and its bias. The range may be started afresh with more
dates and a finer guide. Each such *attempt* has paths of its own and its own share of alpha, so all ranges
hold at once, and the result is what they have in common. Which stage comes next has no bearing on any of
this: `guided_plans.py` decides.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.guided.samples import on_every_date
from simlab.estimators.american.guided.schedule import hedging_dates
from simlab.estimators.american.terms import Terms
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.estimators.work import Work
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine import guided_plans as plans
from simlab.validation.engine.guided_plans import Plan, Planner
from simlab.validation.engine.intervals import Intervals
from simlab.validation.engine.judge import within_bounds
from simlab.validation.engine.reference import Evidence, seed_of_attempt, share_of_attempt

_CAVEAT = "nothing limits the tails, so early exercise is judged only once enough paths carry its noise"


class Guides(Protocol):
    """Of one option, with the groups that can follow them.

    A greater `resolution` should give a better guide, and an equal one the same.
    """

    @property
    def deviations(self) -> Floats:
        """By strike, roughly: of the forward at the expiry."""

    def work(self, checks: Indices, resolution: float) -> float: ...

    def guide(self, resolution: float) -> Any: ...

    def group(self, dates: Floats, checks: Indices, least_noise: Floats, seed: int) -> Any:
        """Of the lower bounds and then the upper ones. It draws while `guided_by` a guide."""


class _Attempt(NamedTuple):
    plan: Plan
    number: int
    dates: int
    group: Any
    intervals: Intervals

    def for_both_bounds(self, margins: Floats) -> Floats:
        return np.tile(margins[self.plan.checks], 2)


class GuidedBounds:
    """A `Reference` for an option on one contract whose early exercise needs a rule."""

    def __init__(
        self,
        terms: Terms,
        monte_carlo: MonteCarlo,
        guides: Guides,
        floor: Floats,
        rough_prices: Callable[[], Floats],
    ) -> None:
        """`floor` must cover exercise today. `rough_prices` is asked once, for the plans alone."""
        self._terms, self._monte_carlo, self._guides = terms, monte_carlo, guides
        self._rough_prices = rough_prices
        self.floor, self.ceiling = floor, np.full(floor.size, np.inf)
        self.caveats = np.full(floor.size, _CAVEAT)
        self.evidence = Evidence.none(floor.size)
        self.first_margins: Floats | None = None  # for the plans. By default, those of the first stage
        self._attempt: _Attempt | None = None
        self._other_work = 0.0  # on guides, and on the attempts before this one

    @property
    def spent(self) -> Work:
        work = self._other_work
        if self._attempt:
            work += self._attempt.intervals.spent.total
        return Work(work, work)

    def advance(self, margins: Floats, alpha: float, budget: float) -> Evidence | None:
        self.first_margins = self._first(margins)
        has_moved = self._try_afresh(margins, alpha, budget) or self._narrow(margins, alpha, budget)
        return self.evidence if has_moved else None

    def forecast(self, margins: Floats) -> Work:
        work = 0.0
        if plan := self._next_plan(margins):
            work = plans.WITH_LATER_STAGES * self._first_work(self._attempt_at(plan), margins)
        elif self._attempt:
            wanted = self._wanted(self._attempt, margins)
            work = self._attempt.intervals.forecast(wanted).total if np.isfinite(wanted).any() else 0.0
        return Work(work, work)

    def is_beyond_any_grid(self, margins: Floats) -> Mask:
        is_beyond = self._planner.is_beyond_any_plan(margins, self._first(margins), self.evidence)
        if attempt := self._attempt:
            by_bound = attempt.intervals.is_beyond_any_grid(self._wanted(attempt, margins)).reshape(2, -1)
            is_beyond[attempt.plan.checks] |= by_bound.any(axis=0)
        return is_beyond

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
        self._other_work += self._guides.work(plan.checks, plan.resolution)
        self._planner.start(plan)
        return self._narrow(margins, alpha, budget)

    def _narrow(self, margins: Floats, alpha: float, budget: float) -> bool:
        if (attempt := self._attempt) is None:
            return False
        wanted = self._wanted(attempt, margins)
        if np.isinf(wanted).all():
            return False
        alpha *= share_of_attempt(attempt.number)
        own_budget = budget - self.spent.total + attempt.intervals.spent.per_product
        with attempt.group.guided_by(self._guides.guide(attempt.plan.resolution)):
            found = attempt.intervals.advance(wanted, alpha, own_budget)
        if found is None:
            return False
        checks = attempt.plan.checks
        low, high = found.of(np.arange(checks.size)), found.of(checks.size + np.arange(checks.size))
        self._planner.note(low, high)
        news, before = _between(low, high, self.floor[checks], attempt.dates), self.evidence.of(checks)
        self.evidence = self.evidence.replacing(checks, within_bounds(news, before.lower, before.upper))
        return True

    def _first(self, margins: Floats) -> Floats:
        return margins if self.first_margins is None else self.first_margins

    def _wanted(self, attempt: _Attempt, margins: Floats) -> Floats:
        return attempt.for_both_bounds(self._planner.margins_for_bounds(margins))

    def _next_plan(self, margins: Floats) -> Plan | None:
        if np.isinf(margins).all():
            return None
        return self._planner.next_plan(margins, self._first(margins), self.evidence)

    def _attempt_at(self, plan: Plan) -> _Attempt:
        number = self._attempt.number + 1 if self._attempt else 1
        dates = hedging_dates(self._terms, plan.steps)
        seed = seed_of_attempt(self._monte_carlo.seed, number)
        group = self._guides.group(dates, plan.checks, plan.least_noise, seed)
        intervals = Intervals(group, on_every_date(self._monte_carlo, plan.paths, seed))
        return _Attempt(plan, number, dates.size - 1, group, intervals)

    def _first_work(self, attempt: _Attempt, margins: Floats) -> float:
        on_paths = attempt.intervals.forecast(attempt.for_both_bounds(margins)).total
        return self._guides.work(attempt.plan.checks, attempt.plan.resolution) + on_paths

    @functools.cached_property
    def _planner(self) -> Planner:
        has_bias = self._terms.dynamics.stepping(self._monte_carlo).has_bias
        return Planner(self._terms, self._guides.deviations, self._rough_prices(), has_bias)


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
