"""The hunt: screen cases by formula or by a race, climb, simplify, and let simulation judge."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from analytic import checks
from analytic.errors import AccuracyError, InvalidArgument
from simlab.hunting.factor_ranges import factor_axes
from simlab.hunting.model_ranges import model_axes
from simlab.hunting.probe import Probe, Trial
from simlab.hunting.race import Sought
from simlab.hunting.region import Region, find_region
from simlab.hunting.report import HuntReport
from simlab.hunting.results import Finding, Search, Simulation
from simlab.hunting.search import climb, screen, simplify
from simlab.hunting.slices import slice_through
from simlab.hunting.space import spaces
from simlab.progress import Progress
from simlab.validation.diagnosis.fit import Cause, Entry, causes
from simlab.validation.engine.settings import ALPHA, SMALLEST_ALPHA, TOLERANCE, Settings
from simlab.validation.engine.tolerance import Tolerance
from simlab.validation.guide import formula_prices, mesh_problem
from simlab.validation.pricers.names import limits_of
from simlab.validation.subjects.prices import Pricer, validate

BUDGET = 2e9
EXAMPLES, SLOW_EXAMPLES, MOST_EXAMPLES = 2000, 250, 1_000_000
_FORMULA_TRIES, _MOSTLY = 32, 0.85  # cases, and the share of them that must have a formula
_ATTEMPTS = 3  # suspects to simplify, among wrong prices and among missing ones
_LEFT_OVER, _STRAYS = 0.45, 4  # a smaller share or number of suspects is the fringe of a known region
_DOUBTS, _SPOT_CHECKS = 10, 4  # cases to simulate as they are, if nothing has been found
_MAP_POINTS = ((1000, 24), (100, 12), (0, 8))  # from so many examples, so many along a side of the map
_SIMULATED_STEPS, _SIMULATED_POINTS = 96, 8  # of a walk, and along a side of the map
_MAPPED_QUANTILE = 0.25  # of the suspects' gaps: the size of error that a map by simulation looks for
_SUSPECTS_DIAGNOSED = 8
_MOST_SIMULATIONS = 2 * _ATTEMPTS + _DOUBTS + _SPOT_CHECKS


def hunt(
    pricer: Pricer,
    factors: int | Sequence[str] = 1,
    *,
    model: Any = None,
    ranges: Mapping[str, Any] | None = None,
    products: Any = "european",
    tolerance: float | Tolerance = TOLERANCE,
    examples: int | None = None,
    seed: int = 0,
    alpha: float = ALPHA,
    bound: str | None = None,
    budget: float = BUDGET,
    effort: float = 1.0,
    progress: bool = False,
) -> HuntReport:
    """Search models and products for a case that `pricer(model, product, rate=rate)` gets wrong.

    `factors` counts stochastic factors, or lists their kinds. `products` is a type of product, or several.
    `ranges` fixes or bounds any input, as in `{"damping": 0, "expiry": (0.01, 10)}`. With a `model` in place
    of `factors`, its parameters stay as they are unless they have a range. `examples` cases of each type are
    screened: by default 2,000, or 250 where there is no quick formula. Cases with no formula are simulated,
    and `effort` multiplies the work that they get.
    The verdict is "fail" only where `simlab.validate` confirms it, with up to `budget` for each suspect, and
    is wrongly so with a chance of at most `alpha`. docs/hunting.md has the ranges, and what a pass means.
    """
    if not callable(pricer):
        raise InvalidArgument(f"pricer must be a function like analytic.price, got {type(pricer).__name__}")
    settings = Settings.checked(tolerance, alpha, seed, None, budget, bound)
    if examples is not None and (examples := checks.whole("examples", examples, 1)) > MOST_EXAMPLES:
        raise InvalidArgument(f"examples must be at most {MOST_EXAMPLES:,}, got {examples:,}")
    if not isinstance(ranges, Mapping | None):
        raise InvalidArgument(f"ranges must map names to numbers or pairs, got {type(ranges).__name__}")
    if model is not None and factors != 1:
        raise InvalidArgument("give either factors or a model, not both")
    given, effort = dict(ranges or {}), checks.positive("effort", effort)
    models = factor_axes(factors) if model is None else model_axes(model)
    searched = spaces(products, models, given, limits_of(pricer))
    share = max(settings.alpha / (_MOST_SIMULATIONS * len(searched)), SMALLEST_ALPHA)

    with Progress(progress) as shown:
        each_case = dataclasses.replace(settings, alpha=share)
        searches = [_Hunt(Probe(pricer, x, each_case, effort, shown), examples).run() for x in searched]
    arguments: dict[str, Any] = {"factors": factors} if model is None else {"model": model}
    arguments |= {"ranges": given, "products": [space.type_name for space in searched], "examples": examples}
    if effort != 1:
        arguments["effort"] = effort
    return HuntReport(pricer, settings, searches, arguments)


class _Hunt:
    """On one type of product."""

    def __init__(self, probe: Probe, examples: int | None) -> None:
        self._probe = probe
        self._random = np.random.default_rng(probe.settings.monte_carlo.seed)
        self._examples = examples or (EXAMPLES if self._has_quick_formula() else SLOW_EXAMPLES)
        self._points = next(points for least, points in _MAP_POINTS if self._examples >= least)
        self._screened: list[Trial] = []
        self._simulations: list[Simulation] = []
        self._refusals: dict[Trial, str] = {}
        self._findings: list[Finding] = []

    def run(self) -> Search:
        probe = self._probe
        self._screened = screen(probe, self._examples, self._random)
        if not self._screened:
            raise InvalidArgument(f"ranges leave no valid {probe.space.type_name} to try")
        climb(probe, self._screened, self._examples // 3, self._random)
        searched = list(probe.trials.values())
        self._pursue([each for each in searched if each.is_suspect and not each.fault])
        self._pursue([each for each in searched if each.fault])
        doubts = sorted((x for x in probe.trials.values() if x.is_suspect or x.is_rough), key=_urgency)
        # A pricer that shares a fault with the formulas raises no suspect, so a few others are simulated too.
        unraced = [each for each in doubts if each.is_suspect or not each.is_simulated]
        spot_checks = [each for each in self._screened[:_SPOT_CHECKS] if not each.is_simulated]
        for trial in (*unraced[:_DOUBTS], *spot_checks):
            if not self._findings:
                self._judge(trial, None, probe.settings.budget / 40)
        self._refusals |= {each: each.trouble for each in searched if each.trouble}
        return Search(
            probe.space,
            self._screened,
            searched,
            doubts,
            self._simulations,
            self._refusals,
            self._findings,
            probe.has_stalled,
            probe.illegal,
        )

    def _has_quick_formula(self) -> bool:
        space = self._probe.space
        try:
            case = space.case(space.point([0.5] * len(space.free)))
        except InvalidArgument:
            return False
        if (problem := mesh_problem(case)) and problem.random_factors:
            return False
        if space.is_joint:
            return False
        # One case would not tell: a barrier that is hit today has a formula under any model.
        has_formula = []
        for places in np.random.default_rng(0).random((_FORMULA_TRIES, len(space.free))):
            with contextlib.suppress(InvalidArgument):
                has_formula.append(np.isfinite(formula_prices(space.case(space.point(places)))).all())
        return bool(sum(has_formula) > _MOSTLY * len(has_formula))

    def _pursue(self, suspects: list[Trial]) -> None:
        """Find the region of most suspects, and put its worst on trial. Then the same for those left over."""
        probe, on_screen, known = self._probe, set(self._screened), len(self._findings)
        enough = max(_LEFT_OVER * len(on_screen.intersection(suspects)), _STRAYS)

        def is_new(trial: Trial) -> bool:
            is_known = any(finding.accounts_for(trial) for finding in self._findings)
            return trial.fails_like(suspects[0]) and not is_known

        region: Region | None = None
        for attempt in range(_ATTEMPTS):
            left = list(filter(is_new, suspects))
            evenly = [each for each in left if each in on_screen]
            if not left or (len(self._findings) > known and len(evenly) <= enough):
                return
            # A simulated map is dear, so it serves again if its suspect could not be confirmed.
            if not (region and left[0].is_simulated and any(region.holds(each.point) for each in left)):
                region = self._region(left, evenly, is_new)
            met = left if evenly else filter(is_new, probe.trials.values())  # a walk may leave a climb behind
            if not (inside := [each for each in met if region and region.holds(each.point)]):
                inside, region = left, None
            # If the worst could not be confirmed, its neighbours would fare no better.
            setbacks = attempt - (len(self._findings) - known)
            suspect = sorted(inside, key=_urgency)[len(inside) * setbacks // (2 * _ATTEMPTS)]
            if not (suspect.is_simulated and setbacks):  # noise may have misled the last simplification
                suspect = simplify(probe, suspect, is_new, region or Region({}))
            self._judge(suspect, region, probe.settings.budget / (10 if self._findings else 1))

    def _region(
        self, left: list[Trial], evenly: list[Trial], is_new: Callable[[Trial], bool]
    ) -> Region | None:
        """Of the suspects that are `left`. Those from the screen are spread `evenly`."""
        probe, steps = self._probe, self._points**2
        if probe.has_stalled and left[0].fault:  # mapping a hang would only stall again
            return None
        if left[0].is_simulated:
            steps = min(steps, _SIMULATED_STEPS)
        volume = max(len(evenly), 0.5) / len(self._screened)
        with probe.seeking(_for_a_map(left)):
            return find_region(probe, evenly or left[:1], is_new, volume, steps, self._random)

    def _judge(self, trial: Trial, region: Region | None, budget: float) -> None:
        if any(simulation.trial is trial for simulation in self._simulations):
            return
        self._probe.show("simulating a suspect" if trial.is_suspect else "simulating a case")
        probe, settings = self._probe, self._probe.settings
        options: Any = {name: getattr(settings, name) for name in ("tolerance", "alpha", "bound")}
        options |= {"seed": settings.monte_carlo.seed, "budget": budget}
        try:
            with warnings.catch_warnings(action="ignore"):  # as on the screen
                report = validate(probe.pricer, *trial.case, **options)
        except (InvalidArgument, AccuracyError) as error:  # a suspect then stays in doubt
            self._refusals[trial] = str(error)
            return
        self._simulations.append(simulation := Simulation(trial, report))
        if report.verdict == "fail":
            with probe.seeking(_for_a_map([trial, *self._suspects_like(trial)])):
                points = _SIMULATED_POINTS if trial.is_simulated else self._points
                grid = slice_through(probe, trial, region, points) if region else None
            self._findings.append(Finding(simulation, region, grid, self._causes(trial, region)))

    def _causes(self, trial: Trial, region: Region | None) -> list[Cause]:
        if trial.fault:
            return []
        book = self._clearest_suspects(trial, region) if trial.is_simulated else self._on_model_of(trial)
        if not any(each.is_suspect for each in book):
            return []
        return causes(
            [Entry(x.case, *np.array([[x.value], [x.reference], [x.slack + 1e-9], [0]])) for x in book]
        )

    def _on_model_of(self, trial: Trial) -> list[Trial]:
        """A book of random products."""
        space, book = self._probe.space, []
        model = {name: trial.point[name] for name in space.model_axes}
        with self._probe.stage("diagnosing"), self._probe.seeking(Sought(np.inf)):
            for places in self._random.random((self._points, len(space.free))):
                if (each := self._probe(space.point(places) | model)) and not each.fault and not each.slack:
                    book.append(each)
        return book

    def _clearest_suspects(self, trial: Trial, region: Region | None) -> list[Trial]:
        """In most random products a simulation would show nothing but its noise."""
        self._probe.show("diagnosing")
        inside = [each for each in self._suspects_like(trial) if region is None or region.holds(each.point)]
        inside.sort(key=lambda each: -each.score)
        return list(dict.fromkeys([trial, *inside]))[:_SUSPECTS_DIAGNOSED]

    def _suspects_like(self, trial: Trial) -> list[Trial]:
        return [each for each in self._screened if each.fails_like(trial)]


def _for_a_map(suspects: list[Trial]) -> Sought:
    """Where prices are missing, any price will do."""
    size = np.quantile([each.gap for each in suspects], _MAPPED_QUANTILE, method="lower")
    return Sought(float(size))


def _urgency(trial: Trial) -> tuple[bool, bool, float, float]:
    """Suspects first; among them those that a trusted formula accuses; then by the size of the error."""
    return not trial.is_suspect, trial.is_rough, -trial.score, -np.nan_to_num(trial.gap, nan=np.inf)
