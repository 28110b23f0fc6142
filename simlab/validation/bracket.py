"""The price of early exercise, known only to lie between two bounds.

From below: the European price plus the premium that a fitted rule earns. Both are means over paths, so
`Intervals` cover their noise and their bias. From above: that, the duality gap, and what exercise between the
dates could add; or a ceiling on the premium that needs no paths, if that is less. A stage narrows whichever
part is widest. A better rule is fitted on paths of its own, and the kth gets 1 / (k (k + 1)) of the risk.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analytic.arrays import Floats
from analytic.model import Model
from analytic.products import Product
from simlab.estimators.american.ceilings import grid_allowance, premium_ceiling
from simlab.estimators.american.dual import gap_samples
from simlab.estimators.american.premium import WORK_PER_DATE, PremiumBook
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.rule import Rule, fit_rules
from simlab.estimators.book import Book
from simlab.estimators.multilevel import Work
from simlab.estimators.power_sums import Shape, sums_of
from simlab.estimators.samplers.products import sampler_for
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.settings import MonteCarlo
from simlab.validation.intervals import Intervals
from simlab.validation.reference import Evidence

_FEWEST_DATES, _MOST_DATES = 16, 1000
_THINNING = 4  # European paths for each of the premium's, which are dearer and less noisy
_NOISE_SHARE, _ALLOWANCE_SHARE = 0.25, 0.3  # of a room: for each of the two intervals, and for the dates


def bearing_on_exercise(model: Model, product: Product, rate: float) -> Problem:
    """The problem on a few dates: enough to say whether exercise can gain, and what is held if not."""
    return Problem.of(model, product, MonteCarlo(steps_per_year=1), rate)


@dataclass
class _Attempt:
    """One rule for each of `checks`, and what is known of them."""

    problem: Problem
    checks: Indices
    gaps: Floats  # upper limits on what better rules could add
    premiums: Intervals
    alpha: float
    evidence: Evidence | None = None


class Bracket:
    """A `Reference` for an option whose early exercise can gain."""

    def __init__(self, problem: Problem, monte_carlo: MonteCarlo) -> None:
        sampler = sampler_for(problem.model, problem.european, problem.rate, monte_carlo)
        book, self._product = Book(problem.model, [sampler]), problem.product
        self._model, self._rate, self._monte_carlo = book.model, problem.rate, monte_carlo
        self._european, self._today = Intervals(book, monte_carlo), problem.payoff_today()
        self.floor = np.maximum(sampler.floor, self._today)
        most = sampler.ceiling + premium_ceiling(problem, self._product.strikes, sampler.ceiling)
        self.ceiling = np.maximum(most, self.floor)
        caveat = "early exercise is known only between two bounds, which may stay too far apart"
        self.caveats = np.full(self.floor.size, caveat)
        self._held: Evidence | None = None
        self._attempt: _Attempt | None = None
        self._attempts, self._on_rules = 0, 0.0

    @property
    def spent(self) -> Work:
        work = self._european.spent.total + self._on_rules
        work += self._attempt.premiums.spent.total if self._attempt else 0
        return Work(work, work)

    def advance(self, rooms: Floats, alpha: float, budget: float) -> Evidence | None:
        if self._held is None or self._attempt is None:
            has_moved = self._hold(rooms, alpha, budget) and self._fit(rooms, alpha, budget)
        else:
            parts = (self._parts(self._held, self._attempt) / (rooms[self._attempt.checks] + 1e-150)).max(
                axis=1
            )
            steps = self._hold, self._value, self._fit
            # In shares of the room. A part that is small already would gain nothing.
            worst = [n for n in np.argsort(-parts * [2, 2, 1]) if parts[n] > min(parts.max() / 4, 0.1)]
            has_moved = any(steps[n](rooms, alpha, budget) for n in worst)
        return self._evidence() if has_moved else None

    def forecast(self, rooms: Floats) -> Work:
        work = self._european.forecast(_NOISE_SHARE * rooms).total + 2 * self._rule_work(
            *self._next_rule(rooms), rooms
        )
        return Work(work, work)

    def _hold(self, rooms: Floats, alpha: float, budget: float) -> bool:
        """Narrow the European's interval."""
        left = budget - self.spent.total + self._european.spent.charged
        found = self._european.advance(_NOISE_SHARE * rooms, alpha / 3, left)
        self._held = found or self._held
        return found is not None

    def _value(self, rooms: Floats, alpha: float, budget: float) -> bool:
        """Narrow the interval of the present rule's premium."""
        assert self._attempt is not None
        return self._value_of(self._attempt, rooms, budget - self.spent.total)

    def _value_of(self, attempt: _Attempt, rooms: Floats, left: float) -> bool:
        budget = left + attempt.premiums.spent.charged
        found = attempt.premiums.advance(_NOISE_SHARE * rooms[attempt.checks], attempt.alpha, budget)
        attempt.evidence = found or attempt.evidence
        return found is not None

    def _fit(self, rooms: Floats, alpha: float, budget: float) -> bool:
        """Fit a rule on more paths or dates, and bound its gap."""
        dates, paths = self._next_rule(rooms)
        if self.spent.total + 2 * (work := self._rule_work(dates, paths, rooms)) > budget:
            return False
        number, checks = self._attempts + 1, np.flatnonzero(np.isfinite(rooms))
        seed = int(np.random.SeedSequence([self._monte_carlo.seed, number]).generate_state(1, np.uint64)[0])
        settings = dataclasses.replace(self._monte_carlo, paths=paths, seed=seed, estimator="plain")
        on_dates = dataclasses.replace(settings, steps_per_year=dates / self._product.expiry)
        problem, alpha = (
            Problem.of(self._model, self._product, on_dates, self._rate),
            alpha / (3 * number * (number + 1)),
        )
        rules = fit_rules(problem, self._product.strikes[checks])
        gaps = problem.discount * np.array([_gap_limit(rule, alpha / checks.size) for rule in rules])
        premiums = Intervals(PremiumBook(rules, self._most_added(problem, checks)), settings)
        attempt = _Attempt(problem, checks, gaps, premiums, alpha)
        self._attempts, self._on_rules = number, self._on_rules + work
        if not self._value_of(attempt, rooms, budget - self.spent.total):
            return False
        self._on_rules += self._attempt.premiums.spent.total if self._attempt else 0
        self._attempt = attempt
        return True

    def _next_rule(self, rooms: Floats) -> tuple[int, int]:
        """Its dates and paths."""
        if self._held is None or (last := self._attempt) is None:
            dates = max(self._monte_carlo.steps(self._product.expiry), _FEWEST_DATES)
            return min(dates, _MOST_DATES), max(self._monte_carlo.paths // _THINNING, 1024)
        _, gaps, allowances = self._added(self._held, last) / (rooms[last.checks] + 1e-150)
        more_dates = np.clip(allowances.max() / _ALLOWANCE_SHARE, 1, 8)
        dates = min(math.ceil(last.problem.last * more_dates), _MOST_DATES)
        is_gap_wide = gaps.max() > _ALLOWANCE_SHARE or dates < 1.3 * last.problem.last
        return dates, last.problem.monte_carlo.paths * (4 if is_gap_wide else 1)

    def _rule_work(self, dates: int, paths: int, rooms: Floats) -> float:
        """Of fitting it and of its gap."""
        dates = len(self._product.exercise_dates or ()) or dates
        return 2 * paths * dates * (np.isfinite(rooms).sum() + len(self._model.factors)) * WORK_PER_DATE

    def _most_added(self, problem: Problem, checks: Indices) -> Floats:
        assert self._held is not None
        return premium_ceiling(
            problem, self._product.strikes[checks], np.maximum(self._held.upper[checks], 0)
        )

    def _added(self, held: Evidence, attempt: _Attempt) -> Floats:
        """Upper limits on the premium, the gap and the allowance for dates, within their ceiling."""
        assert attempt.evidence is not None
        checks, most = attempt.checks, self._most_added(attempt.problem, attempt.checks)
        premium = np.clip(attempt.evidence.upper, 0, most)
        gap = np.clip(attempt.gaps, 0, most - premium)
        allowance = grid_allowance(
            attempt.problem, self._product.strikes[checks], held.upper[checks] + premium + gap
        )
        return np.array([premium, gap, np.minimum(allowance, most - premium - gap)])

    def _parts(self, held: Evidence, attempt: _Attempt) -> Floats:
        """What each kind of stage could take from the bracket."""
        assert attempt.evidence is not None
        premium, gap, allowance = self._added(held, attempt)
        least = np.maximum(attempt.evidence.lower, 0)
        return np.array(
            [(held.upper - held.lower)[attempt.checks] / 2, (premium - least) / 2, gap + allowance]
        )

    def _evidence(self) -> Evidence:
        held, attempt = self._held, self._attempt
        assert held is not None
        assert attempt is not None
        assert attempt.evidence is not None
        checks, premium, added = attempt.checks, attempt.evidence, self._added(held, attempt)
        found = Evidence(*(column.copy() for column in held))
        found.estimate[checks] += np.maximum(premium.estimate, 0)
        found.std_error[checks] = np.hypot(held.std_error[checks], premium.std_error)
        found.bias[checks] += premium.bias + added[1:].sum(axis=0)
        found.lower[checks] += np.maximum(premium.lower, 0)
        found.upper[checks] += added.sum(axis=0)
        found.paths[checks] += premium.paths
        found.steps[checks] = np.maximum(held.steps[checks], premium.steps)
        floored = {
            name: np.maximum(getattr(found, name), self._today) for name in ("estimate", "lower", "upper")
        }
        return found._replace(**floored)


def _gap_limit(rule: Rule, risk: float) -> float:
    """An upper confidence limit on the gap, in money of the expiry: Student's, widened for skewness."""
    if (samples := gap_samples(rule)) is None:
        return np.inf
    shape = Shape.of(sums_of(samples[None] - samples.mean()))
    variance, z = shape.variance.item() / samples.size, -stdtrit(samples.size - 1, risk)
    skewness = abs(shape.third.item()) / samples.size**2 / (variance**1.5 + 1e-300)
    return samples.mean() + (z + (2 * z**2 + 1) / 6 * skewness) * variance**0.5
