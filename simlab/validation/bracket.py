"""The price of early exercise, known only to lie between two bounds.

From below: the European price plus the premium that a fitted rule earns. Both are means over paths, so a
`Ladder` covers their noise and their bias. From above: that, the duality gap, and what exercise
between the dates could add; or a ceiling on the premium that needs no paths, if that is less.
Every look fits a rule of its own, on paths of its own.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.model import Model
from analytic.products import Product
from simlab.estimators.american.ceilings import grid_allowance, premium_ceiling
from simlab.estimators.american.dual import gap_samples
from simlab.estimators.american.premium import premium_samples
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.rule import Rule, fit_rules
from simlab.simulation.paths import Refinement
from simlab.simulation.settings import MonteCarlo
from simlab.validation.evidence import Evidence, Indices, Plan, Reference
from simlab.validation.ladder import Ladder
from simlab.validation.payoffs import Payoffs
from simlab.validation.sampler import Sampler
from simlab.validation.summary import Summary

_DATES_PER_STEP, _MOST_DATES = 4, 1000
_THINNING = 4  # European paths for each of the premium's, which are dearer and less noisy
_FEWEST_COUPLED = 2048
_WORK_PER_DATE = 8.0  # for one path and one strike or factor, with the upper bound's share


def early_exercise_reference(
    model: Model, product: Product, rate: float, monte_carlo: MonteCarlo
) -> Reference:
    problem = Problem.of(model, product, MonteCarlo(steps_per_year=1), rate)  # each look sets its own dates
    if problem.can_gain:
        return Bracket(problem, monte_carlo)
    return Ladder(Payoffs(model, problem.european, rate, monte_carlo), monte_carlo)


class Bracket:
    """A `Reference` for an option whose early exercise can gain."""

    caveat = "early exercise is known only between two bounds, which may stay too far apart"

    def __init__(self, problem: Problem, monte_carlo: MonteCarlo) -> None:
        payoffs = Payoffs(problem.model, problem.european, problem.rate, monte_carlo)
        self._european = Ladder(payoffs, monte_carlo)
        self._model, self._product, self._rate = payoffs.model, problem.product, problem.rate
        self._monte_carlo, self._today = monte_carlo, problem.payoff_today()
        self.floor = np.maximum(payoffs.floor, self._today)
        most = payoffs.ceiling + premium_ceiling(problem, self._product.strikes, payoffs.ceiling)
        self.ceiling = np.maximum(most, self.floor)

    def first_plan(self) -> Plan:
        plan = self._european.first_plan()
        dates = self._monte_carlo.steps(self._product.expiry)
        return plan._replace(steps=max(plan.steps, math.ceil(dates / _DATES_PER_STEP)))

    def work(self, steps: int, checks: int) -> tuple[float, float]:
        plain, coupled = self._european.work(steps, checks)
        dates = len(self._product.exercise_dates or ()) or self._dates(steps)
        premium = dates * (checks + len(self._model.factors)) * _WORK_PER_DATE / _THINNING
        return plain + premium, coupled + 2 * premium

    def look(self, checks: Indices, plan: Plan, number: int, risk: float) -> Evidence:
        european = self._european.look(checks, plan, number, risk / 3)
        problem, strikes = self._problem(plan, number), self._product.strikes[checks]
        ceiling = premium_ceiling(problem, strikes, np.maximum(european.upper, 0))
        premium, gap = self._early_exercise(problem, checks, plan, ceiling, risk / 3)
        added = np.clip(premium.upper + gap, 0, ceiling)
        held = european.upper + added
        allowance = np.minimum(grid_allowance(problem, strikes, held), ceiling - added)
        today = self._today[checks]
        return Evidence(
            estimate=np.maximum(european.estimate + np.maximum(premium.estimate, 0), today),
            std_error=np.hypot(european.std_error, premium.std_error),
            bias=european.bias + premium.bias + gap + allowance,
            lower=np.maximum(european.lower + np.maximum(premium.lower, 0), today),
            upper=np.maximum(held + allowance, today),
            steps=max(european.steps, problem.last),
            noise=european.noise + premium.noise,
            unseen=european.unseen + premium.unseen + np.array([gap, 0 * gap]),
            firm_bias=european.firm_bias + premium.firm_bias + allowance,
        )

    def _dates(self, steps: int) -> int:
        return min(_DATES_PER_STEP * steps, _MOST_DATES)

    def _problem(self, plan: Plan, number: int) -> Problem:
        seeds = np.random.SeedSequence([self._monte_carlo.seed, number])
        settings = MonteCarlo(
            paths=plan.paths // _THINNING,
            steps_per_year=self._dates(plan.steps) / self._product.expiry,
            scheme=self._monte_carlo.scheme,
            seed=int(seeds.generate_state(1, np.uint64)[0]),
        )
        return Problem.of(self._model, self._product, settings, self._rate)

    def _early_exercise(
        self, problem: Problem, checks: Indices, plan: Plan, ceiling: Floats, risk: float
    ) -> tuple[Evidence, Floats]:
        """The premium of a rule, and an upper limit on what a better rule could add."""
        rules = fit_rules(problem, self._product.strikes[checks])
        coupled = plan.coupled_paths and max(plan.coupled_paths // (2 * _THINNING), _FEWEST_COUPLED)
        thinned = Plan(problem.last, problem.monte_carlo.paths, coupled)
        ladder = Ladder(_Premiums(rules, ceiling), problem.monte_carlo)
        premium = ladder.look(np.arange(checks.size), thinned, 0, risk)
        gaps = problem.discount * np.array([_gap_limit(rule, risk) for rule in rules])
        capped = dataclasses.replace(premium, unseen=np.minimum(premium.unseen, ceiling))
        return capped, np.clip(gaps, 0, ceiling)


def _gap_limit(rule: Rule, risk: float) -> float:
    """An upper confidence limit on the duality gap, in money of the expiry."""
    if (samples := gap_samples(rule)) is None:
        return np.inf
    gaps = Summary.of(samples[None])
    return (gaps.mean + gaps.reach(risk) * gaps.std_error).item()


class _Premiums(Sampler):
    def __init__(self, rules: Sequence[Rule], ceiling: Floats) -> None:
        self._rules, self._problem = rules, rules[0].problem
        super().__init__(self._problem.model, float(self._problem.dates[-1]), 0 * ceiling, ceiling)
        self.is_constant = self._problem.last == 1

    def samples(
        self, checks: Indices, monte_carlo: MonteCarlo, numbers: range, stream: int, refinement: Refinement
    ) -> tuple[Floats, None]:
        paths = self._problem.start(numbers, stream, refinement)
        return self._problem.discount * premium_samples(self._rules, paths), None

    def unseen(self, checks: Indices, means: Floats, chance: float) -> Floats:
        """Where few paths exercise, the premium may be anything from nothing to its ceiling."""
        return np.array([np.maximum(means, 0), self.ceiling[checks]])
