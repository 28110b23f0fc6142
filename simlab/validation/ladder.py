"""Intervals that cover both the noise of paths and the bias of time steps.

Many paths on a coarse grid give the level. Fewer, each run on that grid and on two finer ones with the same
Brownian motion, give the changes from grid to grid, as in Giles (2008). docs/validation.md has the argument.
"""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from analytic.arrays import Floats
from analytic.model import DeterministicFactor, StochasticFactor
from simlab.estimators.moments import Moments
from simlab.simulation.blocks import reduce_paths
from simlab.simulation.paths import UNREFINED, Refinement
from simlab.simulation.settings import MonteCarlo
from simlab.validation import extrapolation
from simlab.validation.evidence import Evidence, Indices, Plan
from simlab.validation.sampler import Sampler
from simlab.validation.summary import FEWEST_CARRIERS, Summary

_GRIDS = (Refinement(1, 4), Refinement(2, 2), Refinement(4, 1))
_FINEST = _GRIDS[-1].split
_COUPLED_STEP_WORK = 11.0  # 7 steps, and the normals that the coarser grids merge
_FIRST_STREAM = 1000  # clear of the streams of a pricer that is itself a simulation with this seed
_FEWEST_STEPS, _FEWEST_PATHS = 4, 2048
_FEWEST_TO_FIT = 30


class Ladder:
    """A `Reference` for the means of a sampler."""

    def __init__(self, sampler: Sampler, monte_carlo: MonteCarlo) -> None:
        self._sampler, self._monte_carlo = sampler, monte_carlo
        self.floor, self.ceiling = sampler.floor, sampler.ceiling
        self.caveat = "" if sampler.has_variance else "the payoff has infinite variance"
        is_euler = monte_carlo.scheme == "euler"
        # The factors on which the scheme is not exact.
        self._stepped = [
            factor
            for factor in sampler.model.factors
            if not isinstance(factor, DeterministicFactor)
            and (is_euler or factor.sigma > 0)
            and sampler.horizon
        ]

    def first_plan(self) -> Plan:
        paths = max(self._monte_carlo.paths, 2 * _FEWEST_PATHS)
        if not self._stepped:
            return Plan(1, paths, 0)
        # Steps longer than a factor's memory give a bias that hardly changes with them, and so goes unseen.
        per_year = max(self._monte_carlo.steps_per_year / _FINEST, *map(self._pace, self._stepped))
        steps = max(_FEWEST_STEPS, math.ceil(per_year * self._sampler.horizon - 1e-9))
        return Plan(steps, paths, max(paths // 4, _FEWEST_PATHS))

    def _pace(self, factor: StochasticFactor) -> float:
        return max(factor.kappa, factor.damping) * (2 if self._monte_carlo.scheme == "euler" else 1)

    def work(self, steps: int, checks: int) -> tuple[float, float]:
        stepping = steps * len(self._stepped)
        rest = self._sampler.work_per_path + checks * self._sampler.work_per_check
        return stepping + rest, _COUPLED_STEP_WORK * stepping + len(_GRIDS) * rest

    def look(self, checks: Indices, plan: Plan, number: int, risk: float) -> Evidence:
        sampler, stream = self._sampler, _FIRST_STREAM + 3 * number
        grid = dataclasses.replace(self._monte_carlo, steps_per_year=plan.steps / (sampler.horizon or 1))
        draws = _Draws(sampler, checks, grid, None)
        draws = dataclasses.replace(draws, slopes=self._fit_controls(draws, plan.paths, stream))
        level = draws.summary(draws.level, plan.paths, stream + 1)
        noise, unseen = np.zeros((2, checks.size)), np.zeros((2, 2, checks.size))
        estimate = level.mean + sampler.offsets[checks]
        noise[0], unseen[0] = level.std_error, self._unseen(checks, level, level.carriers, level.mean, risk)
        margins, remainders, firm_bias = self._margin(level, risk) * noise[0], noise[1:] * 0, noise[1] * 0
        std_error = level.std_error
        if plan.coupled_paths:
            changes = draws.summary(draws.changes, plan.coupled_paths, stream + 2)
            means, errors = changes.mean[:2], changes.std_error[:3]
            weights = extrapolation.remainders(means, errors)
            remainders = np.einsum("dvc,dc->vc", weights, means)
            firm_bias = (np.abs(remainders) - 2 * extrapolation.combined_error(weights, errors)).max(axis=0)
            candidate_errors = extrapolation.combined_error(1 + weights, errors)
            margins = np.hypot(margins, self._margin(changes, risk)[:3].max(axis=0) * candidate_errors)
            noise[1] = candidate_errors.max(axis=0)
            unseen[1] = self._unseen(checks, changes, changes.carriers[3], level.mean, risk)
            estimate, std_error = estimate + means.sum(axis=0), np.hypot(std_error, errors[2])
        below, above = unseen.max(axis=0) + sampler.slack(
            checks, estimate, sampler.run(plan.paths, checks.size)
        )
        return Evidence(
            estimate=estimate,
            std_error=std_error,
            bias=np.abs(remainders).max(axis=0),
            lower=estimate + (remainders - margins).min(axis=0) - below,
            upper=estimate + (remainders + margins).max(axis=0) + above,
            steps=plan.steps * (_FINEST if plan.coupled_paths else 1),
            noise=noise,
            unseen=unseen.max(axis=1),
            firm_bias=np.maximum(firm_bias, 0),
        )

    def _fit_controls(self, draws: "_Draws", paths: int, stream: int) -> Floats | None:
        """Slopes from paths of their own, so that the samples that use them stay independent and unbiased."""
        sampler, count = self._sampler, max(paths // 64 * 2, _FEWEST_PATHS)
        if not sampler.has_controls or not sampler.has_variance or self._hides_rare_paths(count):
            return None
        pilot = functools.partial(draws.moments, stream)
        moments = reduce_paths(pilot, Moments.merge, range(count), sampler.run(count, draws.checks.size))
        return moments.slopes() * (moments.effective_count() >= _FEWEST_TO_FIT)[:, None]

    def _margin(self, summary: Summary, risk: float) -> Floats:
        """The interval's reach, in standard errors."""
        if self._sampler.is_batched:  # each sample is itself nearly normal
            return np.full_like(summary.mean, -stdtrit(summary.count - 1, risk))
        return summary.reach(risk)

    def _unseen(
        self, checks: Indices, summary: Summary, carriers: Floats, means: Floats, risk: float
    ) -> Floats:
        """The last term of the empirical Bernstein bound (Maurer and Pontil 2009), where few paths matter."""
        sampler = self._sampler
        is_thin = (
            (carriers < FEWEST_CARRIERS) | (not sampler.has_variance) | self._hides_rare_paths(summary.count)
        )
        if sampler.is_constant or sampler.is_batched or not is_thin.any():
            return np.zeros((2, checks.size))
        return is_thin * sampler.unseen(checks, means, 7 * math.log(2 / risk) / (3 * (summary.count - 1)))

    def _hides_rare_paths(self, paths: int) -> bool:
        """Whether a variance dies at once on all but a few paths, which other factors' noise could mask."""
        horizon = self._sampler.horizon
        for factor in self._stepped:
            memory = horizon / max(1.0, factor.kappa * horizon)
            integral = factor.v0 * memory + factor.kappa * factor.theta * memory * horizon / 2
            if paths * integral < FEWEST_CARRIERS * (factor.sigma * memory) ** 2:
                return True
        return False


@dataclasses.dataclass(frozen=True)
class _Draws:
    """What one look's dask tasks compute."""

    sampler: Sampler
    checks: Indices
    grid: MonteCarlo
    slopes: Floats | None

    def summary(self, summarise: Callable[[int, range], Summary], paths: int, stream: int) -> Summary:
        run = self.sampler.run(paths, self.checks.size)
        count = math.ceil(paths / run) * run if self.sampler.is_batched else paths + paths % 2
        return reduce_paths(functools.partial(summarise, stream), Summary.merge, range(count), run)

    def moments(self, stream: int, numbers: range) -> Moments:
        return Moments.of(*self.sampler.samples(self.checks, self.grid, numbers, stream, UNREFINED))

    def level(self, stream: int, numbers: range) -> Summary:
        return Summary.of(self._controlled(stream, numbers, UNREFINED))

    def changes(self, stream: int, numbers: range) -> Summary:
        """The rows are d1, d2, their sum, and the values on the finest grid."""
        coarse, middle, fine = (self._controlled(stream, numbers, grid) for grid in _GRIDS)
        return Summary.of(np.array([middle - coarse, fine - middle, fine - coarse, fine]))

    def _controlled(self, stream: int, numbers: range, refinement: Refinement) -> Floats:
        values, controls = self.sampler.samples(self.checks, self.grid, numbers, stream, refinement)
        if self.slopes is None or controls is None:
            return values
        return values - np.einsum("vc,cp->vp", self.slopes, controls)
