"""A pricer's answer to a case, beside a quick reference. This makes suspects, and never a verdict."""

import contextlib
import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from analytic.errors import InvalidArgument
from simlab.hunting.references import Answer, reference_for
from simlab.hunting.space import Point, Space
from simlab.reporting.progress import Progress
from simlab.validation.engine.claims import ask
from simlab.validation.engine.settings import Settings
from simlab.validation.engine.tolerance import accepted_truths
from simlab.validation.guide import Case
from simlab.validation.subjects.prices import Pricer

PATIENCE = 15.0  # seconds that one stage may lose to hangs, and to crashes that are nearly as slow


@dataclass(frozen=True, eq=False)
class Trial:
    point: Point
    case: Case
    value: float
    fault: str  # why there is no value
    reference: float
    slack: float  # how far the reference may be from the truth; 0 for an exact formula
    is_rough: bool  # whether that reference cannot vouch for the value
    score: float  # the gap beyond the slack, in tolerances; infinite if there is no value

    @property
    def is_suspect(self) -> bool:
        return self.score > 1

    @property
    def gap(self) -> float:
        return abs(self.value - self.reference) if math.isfinite(self.value) else math.inf

    def fails_like(self, other: "Trial") -> bool:
        return self.is_suspect and bool(self.fault) == bool(other.fault)


class _Stalled(Exception):
    pass


class Probe:
    """Keeps every trial, by its point."""

    def __init__(self, pricer: Pricer, space: Space, settings: Settings, progress: Progress) -> None:
        self.pricer, self.space, self.settings = pricer, space, settings
        self.trials: dict[tuple[object, ...], Trial] = {}
        self._progress, self._lost = progress, 0.0
        self._stage, self._first, self._size = "", 0, 0
        self.has_stalled = False

    def __call__(self, point: Point) -> Trial | None:
        """None if the product refuses these terms."""
        if (key := tuple(point.values())) not in self.trials:
            if self._lost > PATIENCE:
                raise _Stalled
            self.show(self._stage, len(self.trials) - self._first, self._size)
            try:
                case = self.space.case(point)
            except InvalidArgument:
                return None
            with warnings.catch_warnings(action="ignore"):  # or the same one would print thousands of times
                self.trials[key] = self._try(point, case)
        return self.trials[key]

    @contextlib.contextmanager
    def stage(self, name: str, size: int = 1) -> Iterator[None]:
        """Of about `size` trials. It is cut short once the pricer has spent too long on giving no price."""
        self._lost, self._stage, self._first, self._size = 0.0, name, len(self.trials), size
        with contextlib.suppress(_Stalled):
            yield

    def show(self, stage: str, done: int = 0, size: int = 1) -> None:
        self._progress.show(f"{self.space.type_name}: {stage}", min(done, size), size)

    def _try(self, point: Point, case: Case) -> Trial:
        start = time.monotonic()
        values, fault = ask(lambda: self.pricer(case.model, case.product, rate=case.rate), ())
        if not math.isfinite(value := float(values[0])):
            if (seconds := time.monotonic() - start) > PATIENCE / 30:
                self._lost += seconds
                self.has_stalled |= self._lost > PATIENCE
            return Trial(point, case, value, fault or f"returned {value}", math.nan, 0.0, False, math.inf)
        least, greatest = accepted_truths(
            values, self.settings.tolerance, self.settings.bound, case.product, case.rate
        )[:, 0].tolist()
        answer = Answer(value, least, greatest)
        reference = reference_for(case, answer)
        return Trial(point, case, value, "", *reference, answer.score(reference))
