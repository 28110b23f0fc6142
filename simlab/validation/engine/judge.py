"""Adds stages of paths until every claim is decided or the budget is spent.

Alpha is shared among the references by their numbers of checks. So the chance that any interval of any stage
misses its true value is at most alpha, and only such a miss can give a wrong verdict.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from simlab.estimators.samplers.sampler import Indices
from simlab.reporting.progress import Progress
from simlab.validation.engine.claims import Claims
from simlab.validation.engine.reference import Reference, References
from simlab.validation.engine.settings import Settings

_WORK_BEFORE_A_STOP = 3e7  # enough to fill in the picture, and too little to keep anyone waiting
# An error on the edge of the tolerance can take any amount of work, and after a failure it changes nothing.
_EDGE_WIDTH, _EDGE_SHARE = 0.5, 0.02  # of an interval, in tolerances; and of the budget


def verdicts(accepted: Floats, lower: Floats, upper: Floats) -> Any:
    """Pass where the interval lies inside what is accepted, and fail where it lies wholly outside."""
    is_inside = (accepted[0] <= lower) & (upper <= accepted[1])
    is_outside = (upper < accepted[0]) | (accepted[1] < lower) | np.isnan(accepted).any(axis=0)
    return np.where(is_outside, "fail", np.where(is_inside, "pass", "inconclusive"))


@dataclass
class _Source:
    """A reference, and how far it has come."""

    checks: Indices
    reference: Reference
    rooms: Floats
    stages: int = 0
    trouble: str = ""
    is_going: bool = True


class Trial:
    """Of claims against references. `findings` can be read at any time, also after an interruption."""

    def __init__(self, claims: Claims, references: References, settings: Settings) -> None:
        self._settings, self._budget, size = settings, settings.budget, claims.values.size
        self._floor, self._ceiling = np.full(size, -np.inf), np.full(size, np.inf)
        for checks, reference in references:
            self._floor[checks], self._ceiling[checks] = reference.floor, reference.ceiling
        self._columns: dict[str, Any] = {
            name: np.full(size, np.nan) for name in ("estimate", "std_error", "bias")
        }
        self._columns |= {"lower": self._floor.copy(), "upper": self._ceiling.copy()}
        self._columns |= {name: np.zeros(size, np.int64) for name in ("paths", "steps", "looks")}
        self._claims = claims.given(self._floor, self._ceiling)
        # The first stage takes in even those that bounds decide, so that the report has an estimate for them.
        rooms = np.where(np.isfinite(self._claims.values), self._claims.tolerances(), np.inf)
        self._sources = [_Source(checks, reference, rooms[checks]) for checks, reference in references]

    def run(self) -> None:
        """The reference that has done least goes next, so that a failure anywhere shows early."""
        with Progress(self._settings.progress) as progress:
            while going := [source for source in self._sources if source.is_going]:
                self._advance(min(going, key=lambda source: source.reference.spent.total))
                if self._settings.stop_at_failure and (self._verdicts() == "fail").any():
                    self._budget = min(self._budget, _WORK_BEFORE_A_STOP)
                if progress.is_due:
                    progress.show(self._tally(), *self._work())
            progress.finish(self._tally())

    def findings(self) -> dict[str, Any]:
        """As columns, by check."""
        found = self._verdicts()
        reasons, needed = self._claims.faults.astype(object), np.full(found.size, np.nan)
        for source in self._sources:
            if not (is_open := found[source.checks] == "inconclusive").any():
                continue
            checks, reference = source.checks[is_open], source.reference
            if source.trouble or source.is_going:
                reasons[checks] = source.trouble or "the run was interrupted"
                continue
            spent = reference.spent.charged
            needed[checks] = max(spent + 1.5 * reference.forecast(source.rooms).charged, 2 * spent)
            is_on_edge = self._is_left_on_edge(source)[is_open]
            needed[checks[is_on_edge]] /= _EDGE_SHARE
            for check, caveat, on_edge in zip(checks, reference.caveats[is_open], is_on_edge, strict=True):
                if source.stages and np.isinf(self._columns["upper"][check] - self._columns["lower"][check]):
                    reasons[check], needed[check] = caveat, np.nan  # no budget is known to help
                    continue
                lack = "its error is on the edge of the tolerance" if on_edge else self._lack(source, check)
                advice = lack, caveat, f"a budget near {needed[check]:.0e} may decide"
                reasons[check] = "; ".join(filter(None, advice))
        return self._columns | {"verdict": found, "reason": reasons.astype(str), "budget_needed": needed}

    def _advance(self, source: _Source) -> None:
        rooms = np.where(self._is_left_on_edge(source), np.inf, source.rooms)
        is_open, alpha = np.isfinite(rooms), self._settings.alpha * rooms.size / self._floor.size
        try:
            evidence = source.reference.advance(rooms, alpha, self._budget) if is_open.any() else None
        except AccuracyError as error:
            evidence, source.trouble = None, f"the simulation failed: {error}"
        if evidence is None:
            source.is_going = False
            return
        source.stages += 1
        checks, columns = source.checks[is_open], {name: each.copy() for name, each in self._columns.items()}
        for name, values in evidence._asdict().items():
            columns[name][checks] = values[is_open]
        has_missed = (columns["lower"] > self._ceiling) | (
            columns["upper"] < self._floor
        )  # so it says nothing
        columns["lower"][has_missed], columns["upper"][has_missed] = -np.inf, np.inf
        for name in ("estimate", "lower", "upper"):
            columns[name] = np.clip(columns[name], self._floor, self._ceiling)
        columns["looks"][checks] = source.stages
        self._columns, self._claims = columns, self._claims.given(columns["lower"], columns["upper"])
        source.rooms = self._rooms()[source.checks]

    def _is_left_on_edge(self, source: _Source) -> Any:
        is_late = source.reference.spent.charged > _EDGE_SHARE * self._settings.budget
        is_narrow = self._columns["upper"] - self._columns["lower"] < _EDGE_WIDTH * self._claims.tolerances()
        return is_narrow[source.checks] & (is_late and (self._verdicts() == "fail").any())

    def _rooms(self) -> Floats:
        """From each estimate to the nearest edge of what is accepted, given the benefit of some doubt."""
        (least, greatest), estimate = self._claims.accepted, self._columns["estimate"]
        edges = (
            np.where(least > self._floor, least, -np.inf),
            np.where(greatest < self._ceiling, greatest, np.inf),
        )
        with np.errstate(invalid="ignore"):
            rooms = np.abs(np.array(edges) - estimate).min(axis=0) + self._columns["std_error"] / 2
            is_inside = (edges[0] <= estimate) & (estimate <= edges[1])
            rooms = np.where(is_inside, np.minimum(rooms, (edges[1] - edges[0]) / 2), rooms)
        return np.where(self._verdicts() == "inconclusive", rooms, np.inf)

    def _lack(self, source: _Source, check: int) -> str:
        if self._budget < self._settings.budget:
            return "left open, as another check had failed"
        if not source.stages:
            return "the first stage is beyond the budget"
        width = self._columns["upper"][check] - self._columns["lower"][check]
        return "needs finer steps" if self._columns["bias"][check] > width / 4 else "needs more paths"

    def _verdicts(self) -> Any:
        return verdicts(self._claims.accepted, self._columns["lower"], self._columns["upper"])

    def _tally(self) -> str:
        found = self._verdicts()
        failed = f", {count:,} failed" if (count := (found == "fail").sum()) else ""
        return f"{(found != 'inconclusive').sum():,} of {found.size:,} checks decided{failed}"

    def _work(self) -> tuple[float, float]:
        """Done, and in all: as forecast, or until the budget is spent."""
        done, left = sum(source.reference.spent.total for source in self._sources), 0.0
        for source in self._sources:
            if source.is_going and np.isfinite(source.rooms).any():
                total, charged = source.reference.forecast(source.rooms)
                affordable = (self._budget - source.reference.spent.charged) / (charged or 1)
                left += total * np.clip(affordable, 0, 1)
        return done, done + left
