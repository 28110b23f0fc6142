"""Adds stages of paths until every claim is decided or the budget is spent.

Alpha is shared among the references by their numbers of checks. So the chance that any interval of any stage
misses its true value is at most alpha, and only such a miss can give a wrong verdict.
"""

import heapq
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.progress import Progress
from simlab.validation.engine import margins, reasons
from simlab.validation.engine.claims import Claims
from simlab.validation.engine.reference import Evidence, Lopsided, Reference, References
from simlab.validation.engine.settings import Settings

_WORK_BEFORE_A_STOP = 3e7  # enough to fill in the picture, and too little to keep anyone waiting


def verdicts(accepted: Floats, lower: Floats, upper: Floats) -> Any:
    """Pass where the interval lies inside what is accepted, and fail where it lies wholly outside."""
    least, greatest = accepted
    is_inside = (least <= lower) & (upper <= greatest)
    is_outside = (upper < least) | (greatest < lower)
    has_no_number = np.isnan(accepted).any(axis=0)
    return np.select([is_outside | has_no_number, is_inside], ["fail", "pass"], "inconclusive")


def within_bounds(evidence: Evidence, floor: Floats, ceiling: Floats) -> Evidence:
    """Clipped to bounds that hold for certain. An interval outside them has missed, and so says nothing."""
    has_missed = (evidence.lower > ceiling) | (evidence.upper < floor)
    return evidence._replace(
        estimate=np.clip(evidence.estimate, floor, ceiling),
        lower=np.where(has_missed, floor, np.maximum(evidence.lower, floor)),
        upper=np.where(has_missed, ceiling, np.minimum(evidence.upper, ceiling)),
    )


@dataclass
class _Source:
    """A reference, and how far it has come."""

    checks: Indices
    reference: Reference
    margins: Floats
    stages: int = 0
    trouble: str = ""
    is_going: bool = True


class Judge:
    """Of claims against references. `findings` can be read at any time, also after an interruption."""

    def __init__(self, claims: Claims, references: References, settings: Settings) -> None:
        self._settings, self._budget = settings, settings.budget
        size = claims.values.size
        self._floor, self._ceiling = np.full(size, -np.inf), np.full(size, np.inf)
        for checks, reference in references:
            self._floor[checks], self._ceiling[checks] = reference.floor, reference.ceiling
        self._evidence = within_bounds(Evidence.none(size), self._floor, self._ceiling)
        self._looks = np.zeros(size, np.int64)
        self._claims = claims.given(np.arange(size), self._floor, self._ceiling)
        first = margins.first_margins(self._claims)
        self._sources = [_Source(checks, reference, first[checks]) for checks, reference in references]

    def run(self) -> None:
        """The reference that has done least goes next, so that a failure anywhere shows early."""
        queue = sorted((source.reference.spent.total, n) for n, source in enumerate(self._sources))
        with Progress(self._settings.progress) as progress:
            while queue:
                _, number = heapq.heappop(queue)
                self._advance(source := self._sources[number])
                if source.is_going:
                    heapq.heappush(queue, (source.reference.spent.total, number))
                if self._settings.stop_at_failure and self._has_failed():
                    self._budget = min(self._budget, _WORK_BEFORE_A_STOP)
                if progress.is_due:
                    progress.show(self._tally(), *self._work_done_and_in_all())
            progress.finish(self._tally())

    def findings(self) -> dict[str, Any]:
        """As columns, by check."""
        found, evidence = self._verdicts(), self._evidence
        why = self._claims.faults.astype(object)
        budgets = np.full(found.size, np.nan)
        for source in self._sources:
            is_open = found[source.checks] == "inconclusive"
            if is_open.any():
                checks = source.checks[is_open]
                why[checks], budgets[checks] = zip(*self._explained(source, is_open), strict=True)
        return {
            **{name: getattr(evidence, name) for name in ("estimate", "std_error", "bias", "lower", "upper")},
            "change_ratio": evidence.change_ratio,
            "changes": np.array([reasons.changes_as_text(row) for row in evidence.changes]),
            "paths": evidence.paths.astype(np.int64),
            "steps": evidence.steps.astype(np.int64),
            "looks": self._looks,
            "verdict": found,
            "reason": why.astype(str),
            "budget_needed": budgets,
        }

    def _advance(self, source: _Source) -> None:
        wanted = np.where(self._is_left_on_edge(source), np.inf, source.margins)
        is_open = np.isfinite(wanted)
        alpha = self._settings.alpha * source.checks.size / self._floor.size
        try:
            news = source.reference.advance(wanted, alpha, self._budget) if is_open.any() else None
        except AccuracyError as error:
            news, source.trouble = None, f"the simulation failed: {error}"
        if news is None:
            source.is_going = False
            return
        source.stages += 1
        checks = source.checks[is_open]
        news = within_bounds(news.of(is_open), self._floor[checks], self._ceiling[checks])
        self._evidence = self._evidence.replacing(checks, news)
        self._looks[checks] = source.stages
        self._claims = self._claims.given(checks, news.lower, news.upper)
        source.margins = self._later_margins(source.checks)
        if isinstance(source.reference, Lopsided):
            own = self._claims.only(source.checks), self._evidence.of(source.checks)
            source.reference.room_above = margins.room_above(*own)

    def _later_margins(self, checks: Indices) -> Floats:
        """Of these alone, since a book may have a reference for each of thousands of checks."""
        claims, evidence = self._claims.only(checks), self._evidence.of(checks)
        later = margins.later_margins(claims, evidence, self._floor[checks], self._ceiling[checks])
        is_open = verdicts(claims.accepted, evidence.lower, evidence.upper) == "inconclusive"
        return np.where(is_open, later, np.inf)

    def _is_left_on_edge(self, source: _Source) -> Mask:
        if (
            not margins.has_spent_on_edges(source.reference.spent, self._settings.budget)
            or not self._has_failed()
        ):
            return np.zeros(source.checks.size, bool)
        return margins.is_on_edge(self._claims, self._evidence)[source.checks]

    def _explained(self, source: _Source, is_open: Mask) -> list[reasons.Reason]:
        if source.trouble or source.is_going:
            return [reasons.Reason(source.trouble or "the run was interrupted")] * int(is_open.sum())
        return reasons.explain(
            source.reference,
            self._evidence.of(source.checks),
            source.margins,
            is_open,
            is_on_edge=self._is_left_on_edge(source),
            budget=self._settings.budget,
            was_cut_short=self._budget < self._settings.budget,
        )

    def _verdicts(self) -> Any:
        return verdicts(self._claims.accepted, self._evidence.lower, self._evidence.upper)

    def _has_failed(self) -> bool:
        return bool((self._verdicts() == "fail").any())

    def _tally(self) -> str:
        found = self._verdicts()
        failed = f", {count:,} failed" if (count := (found == "fail").sum()) else ""
        return f"{(found != 'inconclusive').sum():,} of {found.size:,} checks decided{failed}"

    def _work_done_and_in_all(self) -> tuple[float, float]:
        """The whole is as forecast, or until the budget is spent."""
        done, left = sum(source.reference.spent.total for source in self._sources), 0.0
        for source in self._sources:
            if source.is_going and np.isfinite(source.margins).any():
                needed = source.reference.forecast(source.margins)
                affordable = (self._budget - source.reference.spent.per_product) / (needed.per_product or 1)
                left += needed.total * np.clip(affordable, 0, 1)
        return done, done + left
