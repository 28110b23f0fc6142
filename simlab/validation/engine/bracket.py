"""The price of early exercise, known only to lie between two bounds.

    European + a rule's premium  <=  American  <=  that + duality gap + allowance for exercise between dates.

The European price and the premium are means over paths, so `Intervals` cover their noise and their bias. The
three terms that are added to the European price never exceed a ceiling that needs no paths, and where that is
low enough no rule is fitted at all. Otherwise a rule is improved until its gap and allowance leave margin,
and only then valued closely. Each has paths of its own, and the kth gets 1 / (k (k + 1)) of the risk.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from analytic.arrays import Floats
from analytic.model import Model
from analytic.products import Product
from analytic.rates import Rate, RateCurve
from simlab.estimators.american.ceilings import grid_allowance, premium_ceiling
from simlab.estimators.american.dual import FEWEST_EXERCISED, FEWEST_OUTER, MOST_INNER, gap_samples
from simlab.estimators.american.premium import WORK_PER_DATE, PremiumGroup, value_rules
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.rule import Rule, fit_rules
from simlab.estimators.group import Group
from simlab.estimators.moments import Moments
from simlab.estimators.samplers.products import sampler_for
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.estimators.work import Work
from simlab.simulation.models import dynamics_of
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.intervals import Intervals
from simlab.validation.engine.reference import Evidence

_FEWEST_DATES, _MOST_FIRST_DATES, _MOST_DATES = 8, 64, 1000
_FIRST_TRAINING, _FIRST_INNER, _FIRST_PATHS = 4096, 64, 4096
_MOST_GROWTH = 6.0
# Shares of a margin. The European price is cheap, and the premium has what the rest leave.
_EUROPEAN_SHARE, _ALLOWANCE_SHARE, _GAP_SHARE, _LEAST_PREMIUM_SHARE = 0.1, 0.3, 0.3, 0.15
_TINY = 1e-150


def bearing_on_exercise(model: Model, product: Product, rate: Rate) -> Problem:
    """The problem on a few dates: enough to say whether exercise can gain, and what is held if not."""
    return Problem.of(model, product, MonteCarlo(steps_per_year=1), rate)


class _Plan(NamedTuple):
    """For one rule at each of `checks`. Training and inner paths grow as `effort`, outer ones as its root."""

    checks: Indices
    dates: int
    effort: float


class _Attempt(NamedTuple):
    plan: _Plan
    premiums: Intervals
    alpha: float


class Bracket:
    """A `Reference` for an option whose early exercise can gain."""

    def __init__(self, problem: Problem, monte_carlo: MonteCarlo) -> None:
        dynamics = dynamics_of(problem.model)
        sampler = sampler_for(dynamics, problem.european, RateCurve.of(problem.rate), monte_carlo)
        group, self._strikes = Group(dynamics, [sampler]), problem.product.strikes
        self._problem, self._monte_carlo = problem, monte_carlo
        self._european, self._today = Intervals(group, monte_carlo), problem.payoff_today()
        self.floor = np.maximum(sampler.floor, self._today)
        most = sampler.ceiling + premium_ceiling(problem, self._strikes, sampler.ceiling)
        self.ceiling, size = np.maximum(most, self.floor), self._strikes.size
        self.caveats = np.full(
            size, "early exercise is known only between two bounds, which may stay too far apart"
        )
        # By strike. Until it has a rule, it has that of never exercising, whose gap is not known.
        self._held, self._premium = (Evidence(*map(np.zeros_like, Evidence.none(size))) for _ in range(2))
        self._gaps, self._allowances = np.full(size, np.inf), np.zeros(size)
        self._attempt: _Attempt | None = None
        self._attempts, self._on_rules, self._first_margins = 0, 0.0, np.zeros(size)

    @property
    def spent(self) -> Work:
        work = self._european.spent.total + self._on_rules
        work += self._attempt.premiums.spent.total if self._attempt else 0
        return Work(work, work)

    def advance(self, margins: Floats, alpha: float, budget: float) -> Evidence | None:
        if not self._held.paths.any():
            self._first_margins = margins
        # A margin that is small only by the noise of a rough valuation must not call for a dearer rule.
        hoped = np.maximum(margins, np.minimum(margins + 3 * self._premium.std_error, self._first_margins))
        has_moved = self._hold(margins, alpha, budget)
        if not self._held.paths.any():
            return None
        has_moved |= self._fit(hoped, alpha, budget) or self._value(margins, budget)
        has_moved = has_moved or self._fit(margins, alpha, budget)
        return self._evidence() if has_moved else None

    def forecast(self, margins: Floats) -> Work:
        work = self._european.forecast(_EUROPEAN_SHARE * margins).total
        if (plan := self._next_plan(margins)) is not None:
            work += 2 * self._work_of(plan)
        elif self._attempt:
            work += self._attempt.premiums.forecast(
                self._premium_margins(margins)[self._attempt.plan.checks]
            ).total
        return Work(work, work)

    def is_beyond_any_grid(self, margins: Floats) -> Mask:
        return self._european.is_beyond_any_grid(_EUROPEAN_SHARE * margins)

    def _hold(self, margins: Floats, alpha: float, budget: float) -> bool:
        """Narrow the European's interval where it is too wide."""
        shares = _EUROPEAN_SHARE * margins
        shares[(_half_width(self._held) <= shares) & (self._held.paths > 0)] = np.inf
        left = budget - self.spent.total + self._european.spent.per_product
        found = self._european.advance(shares, alpha / 3, left)
        self._held = found or self._held
        return found is not None

    def _fit(self, margins: Floats, alpha: float, budget: float) -> bool:
        """Fit better rules where they are needed, bound their gaps, and value them roughly."""
        plan = self._next_plan(margins)
        if plan is None or self.spent.total + 1.5 * (work := self._work_of(plan)) > budget:
            return False
        self._attempts, self._on_rules = self._attempts + 1, self._on_rules + work
        seeds = np.random.SeedSequence([self._monte_carlo.seed, self._attempts])
        seed, old = int(seeds.generate_state(1, np.uint64)[0]), self._problem
        settings = dataclasses.replace(self._monte_carlo, paths=_FIRST_PATHS, seed=seed, estimator="plain")
        on_dates = dataclasses.replace(settings, steps_per_year=plan.dates / old.product.expiry)
        problem, checks = Problem.of(old.model, old.product, on_dates, old.rate), plan.checks
        rules = fit_rules(problem, self._strikes[checks], round(_FIRST_TRAINING * plan.effort))
        alpha, most = alpha / (3 * self._attempts * (self._attempts + 1)), self._most_added()[checks]
        gaps = problem.discount * _gap_limits(rules, plan.effort, alpha / checks.size)
        attempt = _Attempt(plan, Intervals(PremiumGroup(rules, most), settings), alpha)
        if not self._value_of(attempt, (1 - _GAP_SHARE - _ALLOWANCE_SHARE) * margins, budget):
            return False
        self._on_rules += self._attempt.premiums.spent.total if self._attempt else 0
        self._attempt, self._gaps[checks] = attempt, gaps
        dearest = self._held.upper[checks] + np.clip(self._premium.upper[checks] + gaps, 0, most)
        self._allowances[checks] = grid_allowance(problem, self._strikes[checks], dearest)
        return True

    def _value(self, margins: Floats, budget: float) -> bool:
        """Narrow the intervals of the latest rules' premiums where they are too wide."""
        shares = self._premium_margins(margins)
        return self._attempt is not None and self._value_of(self._attempt, shares, budget)

    def _value_of(self, attempt: _Attempt, margins: Floats, budget: float) -> bool:
        checks, left = attempt.plan.checks, budget - self.spent.total + attempt.premiums.spent.per_product
        if (found := attempt.premiums.advance(margins[checks], attempt.alpha, left)) is None:
            return False
        for column, values in zip(self._premium, found, strict=True):
            column[checks] = values
        return True

    def _premium_margins(self, margins: Floats) -> Floats:
        """What the other terms leave. Infinite where a narrower interval would not help."""
        left = margins - _half_width(self._held) - self._added()[1:].sum(axis=0)
        widths, least = _half_width(self._premium), _LEAST_PREMIUM_SHARE * margins
        return np.where(widths > least, np.minimum(np.maximum(0.95 * left, least), widths), np.inf)

    def _next_plan(self, margins: Floats) -> _Plan | None:
        """For the checks whose gap and allowance leave too little margin, if there are any."""
        _, gaps, allowances = self._added() / (margins + _TINY)
        is_wide = gaps + allowances > 1 - _EUROPEAN_SHARE - _LEAST_PREMIUM_SHARE
        # One that an earlier rule left open can be narrowed no further without a new one.
        is_stale = (gaps + allowances > 0) & (_half_width(self._premium) > _LEAST_PREMIUM_SHARE * margins)
        last = self._attempt.plan if self._attempt else None
        if last:
            is_stale[last.checks] = False
        if not (is_wide | is_stale).any():
            return None
        checks = np.flatnonzero(is_wide | is_stale | (np.isfinite(margins) & (self._premium.paths > 0)))
        few, prices = self._problem, self._held.upper + self._added()[0]
        if_one_date = grid_allowance(few, self._strikes, prices) * few.last / (margins + _TINY)
        dates = max(math.ceil(min(if_one_date[checks].max() / _ALLOWANCE_SHARE, _MOST_DATES)), _FEWEST_DATES)
        if last is None:
            return _Plan(checks, min(dates, _MOST_FIRST_DATES), 1.0)
        dates = min(dates, 4 * last.dates)
        growth = np.clip(gaps[checks].max() / _GAP_SHARE, 1 if dates > 1.3 * last.dates else 2, _MOST_GROWTH)
        return _Plan(checks, dates, last.effort * growth)

    def _work_of(self, plan: _Plan) -> float:
        """Of fitting and of the gaps. Of the inner paths that could be going on a date, one in ten is."""
        dates = len(self._problem.product.exercise_dates or ()) or plan.dates
        nested = FEWEST_OUTER * plan.effort**0.5 * min(_FIRST_INNER * plan.effort, MOST_INNER) * dates / 20
        paths = 2 * _FIRST_TRAINING * plan.effort + nested * plan.checks.size
        return paths * dates * (1 + len(self._problem.model.factors)) * WORK_PER_DATE

    def _most_added(self) -> Floats:
        return premium_ceiling(self._problem, self._strikes, np.maximum(self._held.upper, 0))

    def _added(self) -> Floats:
        """Upper limits on the premium, the gap and the allowance for dates, within their ceiling."""
        totals = np.cumsum(np.maximum([self._premium.upper, self._gaps, self._allowances], 0), axis=0)
        return np.diff(np.minimum(totals, self._most_added()), axis=0, prepend=0)

    def _evidence(self) -> Evidence:
        held, premium, added = self._held, self._premium, self._added()
        return Evidence(
            estimate=np.maximum(held.estimate + np.maximum(premium.estimate, 0), self._today),
            std_error=np.hypot(held.std_error, premium.std_error),
            bias=held.bias + premium.bias + added[1:].sum(axis=0),
            lower=np.maximum(held.lower + np.maximum(premium.lower, 0), self._today),
            upper=np.maximum(held.upper + added.sum(axis=0), self._today),
            paths=held.paths + premium.paths,
            steps=np.maximum(held.steps, premium.steps),
            unresolved=held.unresolved + premium.unresolved,
            change_ratio=held.change_ratio,
            changes=held.changes,
        )


def _half_width(evidence: Evidence) -> Floats:
    return (evidence.upper - evidence.lower) / 2


def _gap_limits(rules: list[Rule], effort: float, risk: float) -> Floats:
    """Upper confidence limits in money of the expiry: Student's, widened for skewness (Hall 1983)."""
    if rules[0].problem.last == 1:  # no date to choose on
        return np.zeros(len(rules))
    paths, limits = round(_FIRST_PATHS / 2 * effort), np.full(len(rules), np.inf)
    _, _, exercised, gaining = value_rules(rules, paths)
    for n in np.flatnonzero(exercised * paths >= FEWEST_EXERCISED):
        samples = gap_samples(
            rules[n], FEWEST_OUTER * effort**0.5, _FIRST_INNER * effort, exercised[n], gaining[n]
        )
        shape = Moments.of(samples[None])
        variance, z = shape.variance.item() / samples.size, -stdtrit(samples.size - 1, risk)
        skewness = abs(shape.third.item()) / samples.size**2 / (variance**1.5 + 1e-300)
        limits[n] = samples.mean() + (z + (2 * z**2 + 1) / 6 * skewness) * variance**0.5
    return limits
