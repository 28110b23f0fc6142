"""Multilevel Monte Carlo (Giles 2008). With P_l a sample on a grid whose steps are 4^-l of the coarsest,

    E P_L  =  E P_0  +  sum over l = 1..L of E d_l,      d_l = P_l - P_(l-1) on the same path.

Each term has paths of its own. If V_l is its variance and C_l its cost, the cheapest way to a standard error
s takes N_l = sqrt(V_l / C_l) sum of sqrt(V_k C_k) / s^2 paths. The d_l are small, so fine grids need few.
`bias.py` bounds what lies beyond L. Every check has its own N_l and L, and shares the paths of the others.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.book import Book
from simlab.estimators.multilevel.estimate import Estimates, estimate
from simlab.estimators.multilevel.levels import Draws, Levels
from simlab.simulation.settings import LONGEST_DELAY, MAX_PATHS, MAX_STEPS, REFINEMENT, MonteCarlo
from simlab.simulation.sobol import LARGEST_NET
from simlab.simulation.tile import LANES

_FEWEST_STEPS, _MOST_PILOT_PATHS = 8, 4096
_FEWEST_NETS, _NETS_IF_RANDOM, _MOST_STEPS_IN_NETS = 32, 256, 200
_FEWEST_BATCHES, _SMALLEST_BATCH, _LARGEST_BATCH = 8, 2**10, 2**19
_GROWTHS = (8.0, 4.0, 2.0, 1.4, 1.15)  # of a check's paths in one stage: the most that can be afforded
_STAGE_WORK = 3e8  # or half of all before it. Progress is reported, and can be kept, between stages
_TINY = 1e-150


class Aims(NamedTuple):
    """By check: the standard error, the bias and the allowance for tails that would do. Infinite for none."""

    std_error: Floats
    bias: Floats
    tails: Floats


class Work(NamedTuple):
    """In steps of one factor on one path."""

    total: float
    charged: float  # on behalf of the dearest sampler, which is what a budget limits


class Multilevel:
    """Estimates of a book's checks, which grow more precise stage by stage."""

    log_odds = 1.0
    """Tails are allowed for unless they would have gone unseen with a chance below exp(-log_odds)."""

    def __init__(self, book: Book, monte_carlo: MonteCarlo) -> None:
        self.book, self._first_paths = book, monte_carlo.paths
        self._is_constant, self._is_exact = book.samplers[0].is_constant, monte_carlo.stepper.is_exact
        self._stepped = book.stepped_factors(monte_carlo)
        self._grid = dataclasses.replace(
            monte_carlo, steps_per_year=self._coarsest_steps_per_year(monte_carlo)
        )
        self.spent = Work(0.0, 0.0)
        self._levels: Levels | None = None
        self.estimates: Estimates | None = None

    @functools.cached_property
    def pilot(self) -> Draws:
        paths = LANES if self._is_constant else min(max(self._first_paths // 4, 4 * LANES), _MOST_PILOT_PATHS)
        return Draws.from_pilot(self.book, self._grid, paths // LANES * LANES)

    def advance(self, aims: Aims, budget: float) -> Estimates | None:
        """One more stage towards `aims`, or at least somewhat further, if `budget` allows."""
        if self._levels is None:
            return self._start(aims, budget)
        if self._is_constant and not self._stepped:
            return None
        for growth in _GROWTHS:
            most = max(_STAGE_WORK, self.spent.total / 2) if growth > _GROWTHS[-1] else math.inf
            if found := self._add(self._levels, self._lacking(aims, growth), budget, most):
                return found
        return None

    def forecast(self, aims: Aims) -> Work:
        """What `aims` still need, or at least the first stage."""
        if self._levels is None:
            return self._work_of(self._first_stage() * np.isfinite(aims.std_error))
        return self._work_of(self._lacking(aims, 1e12))

    def _coarsest_steps_per_year(self, monte_carlo: MonteCarlo) -> float:
        """Steps far longer than a factor's memory give a bias that hardly changes, and so would go unseen."""
        horizon = self.book.dates[-1] or 1.0
        if not self._stepped:
            return 1 / horizon
        pace = max(max(factor.kappa, factor.damping) for factor in self._stepped)
        pace *= 1 if monte_carlo.stepper.preserves_means else 2
        return max(monte_carlo.steps_per_year / REFINEMENT**2, pace, _FEWEST_STEPS / horizon)

    def _first_stage(self) -> Floats:
        """Paths by level: enough levels to show the bias."""
        levels = np.arange((2 + LONGEST_DELAY if self._is_exact else 3) if self._stepped else 1)[:, None]
        paths = LANES if self._is_constant else self._first_paths
        return np.maximum(paths // np.where(levels, 4 * 2**levels, 1), LANES).astype(float)

    def _start(self, aims: Aims, budget: float) -> Estimates | None:
        if self.forecast(aims).charged > budget:
            return None
        draws, paths = self.pilot, self._first_stage()
        if self.book.samplers[0].is_batched:
            draws = dataclasses.replace(draws, batch=self._batch(aims))
            paths[:], paths[0] = _FEWEST_BATCHES * draws.batch, 2 * _FEWEST_BATCHES * draws.batch
        elif net := self._net(aims, budget):
            draws, paths[0] = dataclasses.replace(draws, net=net), np.maximum(paths[0], _FEWEST_NETS * net)
        levels = Levels(draws)
        return self._add(levels, _in_units(draws, paths * np.isfinite(aims.std_error)), budget, math.inf)

    def _batch(self, aims: Aims) -> int:
        """The smallest whose bias is small."""
        batch = _SMALLEST_BATCH
        while batch < _LARGEST_BATCH and (self.book.slack(self.pilot.centres, batch) > aims.tails / 2).any():
            batch *= 2
        return batch

    def _net(self, aims: Aims, budget: float) -> int:
        """Larger nets are more even, but a standard error needs many. 0 where they would not pay."""
        steps = self.book.steps(self._grid, 0).max() * len(self.book.model.factors)
        if self._is_constant or not self._is_exact or self._grid.estimator == "antithetic":
            return 0
        if_random = (self.pilot.variances / (aims.std_error**2 + _TINY)).max()
        affordable = budget / self.book.work(self._grid, 0, np.ones(self.book.size))[1]
        size = min(if_random / _NETS_IF_RANDOM, affordable / (8 * _FEWEST_NETS))
        return 2 ** round(math.log2(np.clip(size, LANES, LARGEST_NET))) * bool(steps <= _MOST_STEPS_IN_NETS)

    def _add(self, levels: Levels, paths: Floats, budget: float, most: float) -> Estimates | None:
        work = self._work_of(paths)
        if not paths.any() or self.spent.charged + work.charged > budget or work.total > most:
            return None
        levels.add(paths)
        self._levels, self.estimates = levels, estimate(levels, self.log_odds)
        self.spent = Work(self.spent.total + work.total, self.spent.charged + work.charged)
        return self.estimates

    def _work_of(self, paths: Floats) -> Work:
        parts = [self.book.work(self._grid, level, row) for level, row in enumerate(paths) if row.any()]
        return Work(sum(total for total, _ in parts), sum(charged for _, charged in parts))

    def _lacking(self, aims: Aims, growth: float) -> Floats:
        """By level and check: the paths that a stage adds, for errors at most sqrt(growth) times smaller."""
        assert self._levels is not None
        assert self.estimates is not None
        levels, now, wanted = self._levels, self.estimates, np.isfinite(aims.std_error)
        std_errors, biases, tails = (np.where(wanted, aim, 1.0) + _TINY for aim in aims)
        errors = np.maximum(std_errors, now.noise / math.sqrt(growth))
        deeper = self._more_levels(now, biases * (errors / std_errors), growth) * wanted
        more = max((levels.deepest + deeper).max() + 1 - len(now.variances), 0)
        drawn, variances = (np.pad(each, ((0, more), (0, 0))) for each in (levels.paths, now.variances))
        is_used = wanted & (np.arange(len(drawn))[:, None] <= levels.deepest + deeper)
        ratios = self.book.variance_ratios if self._is_exact else 1.0  # other schemes' grids may not couple
        for level in range(1, len(drawn)):
            variances[level] = np.where(drawn[level], variances[level], variances[level - 1] / ratios)
        variances *= is_used
        costs = np.array([[self.book.work(self._grid, n, row + 1e-9)[0]] for n, row in enumerate(is_used)])
        shares = np.sqrt(variances / costs) * np.sqrt(variances * costs).sum(axis=0)
        for_tails = np.zeros_like(drawn)
        excess = np.minimum(now.tails.max(axis=0), growth * tails) / tails
        for_tails[:2] = drawn[:2] * np.where(excess > 1, np.maximum(excess, 1.3), 0)
        for_tails[1:2] *= now.is_thin
        # A check that only noise keeps open grows by a margin, or stages would creep up on its aim.
        errors = np.where(
            (deeper == 0) & (excess <= 1), np.minimum(errors, now.noise / _GROWTHS[-1] ** 0.5), errors
        )
        fewest = levels.draws.batch * _FEWEST_BATCHES or LANES
        needed = is_used * np.maximum(np.maximum(shares / (errors**2 + _TINY), for_tails), fewest)
        return _in_units(levels.draws, np.maximum(needed - drawn, 0))

    def _more_levels(self, now: Estimates, biases: Floats, growth: float) -> Floats:
        """By check, for a bias that falls at least as the step."""
        needed = np.ceil(np.log(np.maximum(now.firm_bias / biases, 1)) / math.log(REFINEMENT))
        allowed = np.floor(np.log(MAX_STEPS / np.maximum(now.steps, 1)) / math.log(REFINEMENT))
        most = math.ceil(math.log(growth, REFINEMENT)) if self._is_exact else 1
        return np.clip(np.minimum(needed, allowed), 0, most).astype(int)


def _in_units(draws: Draws, paths: Floats) -> Floats:
    units = np.array([[draws.unit(level)] for level in range(len(paths))])
    return np.ceil(np.minimum(paths, MAX_PATHS) / units) * units
