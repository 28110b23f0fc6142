"""A pricer's answer to a case, beside a quick reference. This makes suspects, and never a verdict."""

import contextlib
import dataclasses
import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from analytic.errors import InvalidArgument
from simlab.hunting.race import Runner, Sought, race, run_alone
from simlab.hunting.references import Answer, Reference, reference_for
from simlab.hunting.space import IllegalModel, Point, Space
from simlab.progress import Progress
from simlab.simulation.blocks import side_by_side
from simlab.validation.engine.claims import ask
from simlab.validation.engine.reference import seed_of_attempt
from simlab.validation.engine.settings import Settings
from simlab.validation.engine.tolerance import accepted_truths
from simlab.validation.guide import Case, has_formulas
from simlab.validation.subjects.prices import Pricer

OUTCOMES = ("within", "beyond", "no price", "undecided")  # of a trial, against the tolerance
PATIENCE = 15.0  # seconds that one stage may lose to hangs, and to crashes that are nearly as slow
_HEAT = 256  # cases that race at once, so that memory does not grow with their number
_ANY_ANSWER = Answer(0.0, -1.0, 1.0)
_NOT_YET = Reference(math.nan, math.inf, is_rough=True, is_simulated=True)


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
    error_seen: float = math.inf  # any larger error would have made it a suspect
    is_simulated: bool = False  # whether the reference is
    trouble: str = ""  # why the case could not be simulated
    shows_less: bool = False  # whether a simulation found less of an error than it was looking for

    @classmethod
    def of(cls, point: Point, case: Case, answer: Answer, found: Reference) -> "Trial":
        return cls(
            point,
            case,
            answer.value,
            fault="",
            reference=found.price,
            slack=found.slack,
            is_rough=found.is_rough,
            score=answer.score(found),
            error_seen=answer.error_seen(found),
            is_simulated=found.is_simulated,
            trouble=found.trouble,
            shows_less=found.shows_less,
        )

    @property
    def is_suspect(self) -> bool:
        return self.score > 1

    @property
    def outcome(self) -> str:
        if self.is_suspect:
            return "no price" if self.fault else "beyond"
        return "undecided" if self.is_rough else "within"

    @property
    def is_telling(self) -> bool:
        """Whether it says anything of a region: it is decided, or it lacks the error that is being mapped."""
        return self.outcome != "undecided" or self.shows_less

    @property
    def shade(self) -> float:
        """On a map: the score, or the whole gap in tolerances if simulated. Below 0 if it is undecided."""
        if self.outcome == "undecided":
            return -1.0
        if self.is_simulated and self.is_suspect:
            return self.score * self.gap / (self.gap - self.slack)
        return self.score

    @property
    def gap(self) -> float:
        return abs(self.value - self.reference) if math.isfinite(self.value) else math.inf

    def fails_like(self, other: "Trial") -> bool:
        return self.is_suspect and bool(self.fault) == bool(other.fault)


class _Entrant(NamedTuple):
    point: Point
    case: Case
    answer: Answer
    seed: int


class _Stalled(Exception):
    pass


class Probe:
    """Keeps every trial, by its point."""

    def __init__(
        self, pricer: Pricer, space: Space, settings: Settings, effort: float, progress: Progress
    ) -> None:
        self.pricer, self.space, self.settings = pricer, space, settings
        self.trials: dict[tuple[object, ...], Trial] = {}
        self._effort, self._progress, self._lost = effort, progress, 0.0
        self._stage, self._first, self._size = "", 0, 0
        self._sought: Sought | None = None
        self._shares = 0.0  # of work, that the search for it has taken
        self._entrants: list[_Entrant] = []
        self.illegal: list[tuple[Point, str]] = []  # points of the screen that make no model, and why
        self.has_stalled = False

    def __call__(self, point: Point, is_screened: bool = False) -> Trial | None:
        """None if the product refuses these terms. One that `is_screened` is unfinished until `race`."""
        if (key := tuple(point.values())) not in self.trials:
            if self._lost > PATIENCE or (self._sought and self._shares > self._sought.most_shares):
                raise _Stalled
            self.show(self._stage, len(self.trials) - self._first, self._size)
            try:
                case = self.space.case(point)
            except InvalidArgument as error:
                if is_screened and isinstance(error, IllegalModel):
                    self.illegal.append((point, str(error)))
                return None
            with warnings.catch_warnings(action="ignore"):  # or the same one would print thousands of times
                self.trials[key] = self._try(point, case, is_screened)
            if len(self._entrants) >= _HEAT:
                self.race()
        return self.trials[key]

    def race(self) -> None:
        """Finish the cases that are waiting to be simulated."""
        entrants, self._entrants = self._entrants, []
        runners: list[Runner] = []
        with warnings.catch_warnings(action="ignore"):
            for runner in side_by_side(self._runner, entrants):
                runners.append(runner)
                self.show("starting the race", len(runners), len(entrants))
            race(runners, lambda done, size: self.show("racing", done, size))
        for (point, case, answer, _), runner in zip(entrants, runners, strict=True):
            self.trials[tuple(point.values())] = Trial.of(point, case, answer, runner.reference)

    @contextlib.contextmanager
    def stage(self, name: str, size: int = 1) -> Iterator[None]:
        """Of about `size` trials. It is cut short once the pricer has spent too long on giving no price."""
        self._lost, self._stage, self._first, self._size = 0.0, name, len(self.trials), size
        with contextlib.suppress(_Stalled):
            yield

    @contextlib.contextmanager
    def seeking(self, sought: Sought) -> Iterator[None]:
        """In the cases that are simulated meanwhile."""
        self._sought, self._shares = sought, 0.0
        try:
            yield
        finally:
            self._sought = None

    def show(self, stage: str, done: float = 0, size: float = 1) -> None:
        self._progress.show(f"{self.space.type_name}: {stage}", min(done, size), size)

    def _try(self, point: Point, case: Case, is_screened: bool) -> Trial:
        start = time.monotonic()
        values, fault = ask(lambda: self.pricer(case.model, case.product, rate=case.rate), ())
        if not math.isfinite(value := float(values[0])):
            if (seconds := time.monotonic() - start) > PATIENCE / 30:
                self._lost += seconds
                self.has_stalled |= self._lost > PATIENCE
            return self._unpriced(point, case, value, fault or f"returned {value}")
        least, greatest = accepted_truths(
            values, self.settings.tolerance, self.settings.bound, case.product, case.rate
        )[:, 0].tolist()
        answer = Answer(value, least, greatest)
        if reference := reference_for(case, answer):
            return Trial.of(point, case, answer, reference)
        entrant = self._entrant(point, case, answer)
        if is_screened:
            self._entrants.append(entrant)
            return Trial.of(point, case, answer, _NOT_YET)
        runner = self._runner(entrant)
        reference = run_alone(runner, self._sought)
        self._shares += runner.spent / runner.share
        return Trial.of(point, case, answer, reference)

    def _unpriced(self, point: Point, case: Case, value: float, fault: str) -> Trial:
        """Where only a simulation can tell that parameters are illegal, a pricer may be right to refuse."""
        entrant = self._entrant(point, case, _ANY_ANSWER)
        if not has_formulas(case.model) and (runner := self._runner(entrant)).is_refused:
            return dataclasses.replace(Trial.of(point, case, _ANY_ANSWER, runner.reference), value=value)
        return Trial(point, case, value, fault, math.nan, 0.0, False, math.inf)

    def _entrant(self, point: Point, case: Case, answer: Answer) -> _Entrant:
        """With paths of its own, so that those which make a suspect have no part in its verdict."""
        seed = seed_of_attempt(self.settings.monte_carlo.seed, 1 + len(self.trials))
        return _Entrant(point, case, answer, seed)

    def _runner(self, entrant: _Entrant) -> Runner:
        return Runner(entrant.case, entrant.answer, entrant.seed, self._effort)
