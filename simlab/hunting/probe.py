"""A pricer's answer to a case, beside a quick reference. This makes suspects, and never a verdict."""

import contextlib
import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analytic.errors import AccuracyError, InvalidArgument
from analytic.rates import RateCurve
from simlab.estimators.pricing import price as simulated_price
from simlab.hunting.space import Point, Space
from simlab.reporting.progress import Progress
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.claims import ask
from simlab.validation.engine.settings import Settings
from simlab.validation.engine.tolerance import accepted_truths
from simlab.validation.guide import Case, formula_prices, has_exact_formula
from simlab.validation.subjects.prices import Pricer

FORMULA_NOISE = 1e-9
PATIENCE = 15.0  # seconds that one stage may lose to hangs, and to crashes that are nearly as slow


@dataclass(frozen=True, eq=False)
class Trial:
    point: Point
    case: Case
    value: float
    fault: str  # why there is no value
    reference: float
    slack: float  # how far the reference may be from the truth; 0 for an exact formula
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
            return Trial(point, case, value, fault or f"returned {value}", math.nan, 0.0, math.inf)
        reference, slack = _reference(case)
        accepted = accepted_truths(
            values, self.settings.tolerance, self.settings.bound, case.product, case.rate
        )
        least, greatest = accepted[:, 0]
        allowed = greatest - value if reference > value else value - least
        excess = abs(value - reference) - slack - FORMULA_NOISE
        score = min(float(excess) / max(float(allowed), FORMULA_NOISE), 1e300) if excess > 0 else 0.0
        return Trial(point, case, value, "", reference, slack, score)


def _reference(case: Case) -> tuple[float, float]:
    """A price, and its slack. Only the order of the suspects depends on how well a slack is guessed."""
    model, product, rate = case
    price = float(formula_prices(case)[0])
    if has_exact_formula(case) and not math.isnan(price):
        return price, 0.0
    if product.early_exercise:
        held, slack = _reference(Case(model, product.as_european(), rate))
        if has_exact_formula(case):
            return held, slack
        if not math.isnan(price):
            return price, slack + abs(price - held) / 2 + FORMULA_NOISE
        # On a future, early exercise can do no more than undo the discounting.
        _, highest_rate = RateCurve.of(rate).forward_range(0, product.expiry)
        premium = held if product.has_spot else held * math.expm1(highest_rate * product.expiry)
        return held + premium / 2, slack + premium / 2 + FORMULA_NOISE
    if not math.isnan(price):
        return price, 0.03 * abs(price) + FORMULA_NOISE
    steps = math.ceil(32 / max(product.expiry, 0.01))
    try:
        found = simulated_price(model, product, MonteCarlo(paths=2048, steps_per_year=steps), rate)
    except (InvalidArgument, AccuracyError):
        return math.nan, math.inf
    price, error = (np.asarray(found[name]).item() for name in ("value", "std_error"))
    return price, 5 * error + 0.03 * abs(price) + 1e-4 * product.futures[0].price
