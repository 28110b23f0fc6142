"""Looks at fresh paths until every claim is decided or the budget is spent.

Alpha is shared among the checks, and each check's share among the looks. So the chance that any interval
of any look misses its true value is at most alpha, and only such a miss can give a wrong verdict.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from simlab.validation import planner
from simlab.validation.claims import Claims
from simlab.validation.evidence import Evidence, Indices, Plan, Reference
from simlab.validation.settings import Settings

_WORK_AFTER_A_FAILURE = 1e8  # enough to fill in the picture, and too little to keep anyone waiting
_MEASURED = ("estimate", "std_error", "bias")


def verdicts(accepted: Floats, lower: Floats, upper: Floats) -> Any:
    """Pass where the interval lies inside what is accepted, and fail where it lies wholly outside."""
    is_inside = (accepted[0] <= lower) & (upper <= accepted[1])
    is_outside = (upper < accepted[0]) | (accepted[1] < lower) | np.isnan(accepted).any(axis=0)
    return np.where(is_outside, "fail", np.where(is_inside, "pass", "inconclusive"))


def judge(cases: Sequence[tuple[Claims, Reference]], settings: Settings) -> list[dict[str, Any]]:
    """The findings on each case, as columns. Cases take turns, so that a failure anywhere shows early."""
    count = sum(claims.values.size for claims, _ in cases)
    trials = [
        _Trial(claims, reference, settings.alpha * claims.values.size / count) for claims, reference in cases
    ]
    budget, going = settings.budget, trials
    while going:
        going = [trial for trial in going if trial.look(budget)]
        if any(trial.has_failure() for trial in trials):
            budget = min(budget, _WORK_AFTER_A_FAILURE)
    return [trial.findings(was_cut_short=budget < settings.budget) for trial in trials]


class _Trial:
    """The checks that share one reference."""

    def __init__(self, claims: Claims, reference: Reference, alpha: float) -> None:
        self._claims, self._reference, self._alpha = claims, reference, alpha
        size = claims.values.size
        self._columns: dict[str, Any] = {name: np.full(size, np.nan) for name in _MEASURED}
        self._columns |= {"lower": reference.floor.copy(), "upper": reference.ceiling.copy()}
        self._columns |= {name: np.zeros(size, np.int64) for name in ("paths", "steps", "looks")}
        self._looks, self._spent, self._trouble = 0, 0.0, ""
        self._plan = reference.first_plan()
        self._needs: list[planner.Need] = []
        # The first look takes in even those that bounds decide, so that the report has an estimate for them.
        self._open = np.flatnonzero(np.isfinite(claims.values))

    def look(self, budget: float) -> bool:
        """Take one more look, if one is needed and `budget` allows it."""
        if not self._open.size or (plan := self._affordable_plan(budget - self._spent)) is None:
            return False
        checks, self._plan = self._open, plan
        self._spent += planner.work_of(self._reference, plan, checks.size)
        try:
            evidence = self._reference.look(checks, plan, self._looks, self._risk())
        except AccuracyError as error:
            self._trouble = f"the simulation failed: {error}"
            return False
        self._looks += 1
        self._record(checks, plan, evidence)
        is_open = self._verdicts()[checks] == "inconclusive"
        self._open = checks[is_open]
        if self._open.size:
            self._needs = self._needs_after(_chosen(evidence, is_open))
        return True

    def has_failure(self) -> bool:
        return bool((self._verdicts() == "fail").any())

    def findings(self, was_cut_short: bool) -> dict[str, Any]:
        found = self._verdicts()
        first = planner.work_of(self._reference, self._plan, self._open.size)
        needed = self._spent + 1.5 * max(min((need.work for need in self._needs), default=first), 2 * first)
        cause = "left open, as another check had failed" if was_cut_short else self._lack()
        advice = "; ".join(
            filter(None, (cause, self._reference.caveat, f"a budget near {needed:.0e} may decide"))
        )
        is_open = found == "inconclusive"
        return self._columns | {
            "verdict": found,
            "reason": np.where(is_open, self._trouble or advice, self._claims.faults),
            "budget_needed": np.where(is_open & (not self._trouble), needed, np.nan),
        }

    def _lack(self) -> str:
        if not self._needs:
            return "the first look is beyond the budget"
        is_bias = min(self._needs, key=lambda need: need.work).refinement > 1
        return "needs finer steps" if is_bias else "needs more paths"

    def _risk(self) -> float:
        """For one side of one interval. The looks' shares, 4 / ((k + 4)(k + 5)) from k = 0, add up to 1."""
        return self._alpha * 4 / ((self._looks + 4) * (self._looks + 5)) / (2 * self._open.size)

    def _affordable_plan(self, budget: float) -> Plan | None:
        if self._looks:
            return planner.next_plan(self._reference, self._plan, self._needs, self._open.size, budget)
        return self._plan if planner.work_of(self._reference, self._plan, self._open.size) <= budget else None

    def _needs_after(self, evidence: Evidence) -> list[planner.Need]:
        rooms = planner.room(evidence, self._claims.values[self._open], self._claims.accepted[:, self._open])
        return planner.needs(self._reference, self._plan, evidence, rooms, self._risk())

    def _record(self, checks: Indices, plan: Plan, evidence: Evidence) -> None:
        floor, ceiling = self._reference.floor[checks], self._reference.ceiling[checks]
        found: dict[str, Any] = {name: getattr(evidence, name) for name in _MEASURED}
        found |= {
            name: np.clip(getattr(evidence, name), floor, ceiling) for name in ("estimate", "lower", "upper")
        }
        found |= {"paths": plan.paths + plan.coupled_paths, "steps": evidence.steps, "looks": self._looks}
        for name, values in found.items():
            self._columns[name][checks] = values
        self._claims = self._claims.given(self._columns["lower"], self._columns["upper"])

    def _verdicts(self) -> Any:
        return verdicts(self._claims.accepted, self._columns["lower"], self._columns["upper"])


def _chosen(evidence: Evidence, is_chosen: Any) -> Evidence:
    arrays = {name: array[..., is_chosen] for name, array in vars(evidence).items() if np.ndim(array)}
    return dataclasses.replace(evidence, **arrays)
