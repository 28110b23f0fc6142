"""Multilevel Monte Carlo (Giles 2008). With P_l a sample on a grid whose steps are 4^-l of the coarsest,

    E P_L  =  E P_0  +  sum over l = 1..L of E d_l,      d_l = P_l - P_(l-1) on the same path.

Each term has paths of its own. The d_l are small, so fine grids need few. This file is policy: it runs the
stages, and chooses the first. `estimate.py` reads the samples, and `allocation.py` plans the later stages.
"""

import dataclasses
import functools
import math

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group
from simlab.estimators.multilevel import allocation, bias, minimums, tails
from simlab.estimators.multilevel.allocation import LEAST_GROWTH, Aims
from simlab.estimators.multilevel.estimate import Estimates, estimate
from simlab.estimators.multilevel.levels import Levels, Sampling
from simlab.estimators.multilevel.pilot import Pilot, run_pilot
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.estimators.work import Work
from simlab.simulation.settings import MAX_STEPS, REFINEMENT, MonteCarlo
from simlab.simulation.sobol import LARGEST_NET
from simlab.simulation.tile import LANES

_FEWEST_STEPS = (
    8  # on level 0, up to the last date. A Feller-breaking variance needs as many to show its tails
)
_NAMED_LEVEL = 2  # the level whose grid is that of `MonteCarlo.steps_per_year`
_PATHS_PER_PILOT_PATH, _FEWEST_PILOT_PATHS, _MOST_PILOT_PATHS = 4, 1024, 4096
_FIRST_CHANGES = (
    8  # the first stage has this many times fewer paths on level 1, and half as many on each after
)
# Nets are sized as if random points would need this many of them. They pay with up to so many dimensions.
_FEWEST_NETS, _NETS_IF_RANDOM, _MOST_NET_DIMENSIONS = 32, 256, 200
_GAIN_ON_RARE_JUMPS = 8  # as measured. No control takes out the noise of their number, but a net does
_FIRST_NETS_SHARE = 1 / 8  # of the budget, at most
_SMALLEST_BATCH, _LARGEST_BATCH = 2**10, 2**19
_GROWTHS = (
    8.0,
    4.0,
    2.0,
    1.4,
    LEAST_GROWTH,
)  # of a check's paths in one stage: the most that can be afforded
_UNLIMITED_GROWTH = 1e12
_STAGE_WORK = 3e8  # or half of all before it. Progress is reported, and can be kept, between stages
_TINY = 1e-150


class Multilevel:
    """Estimates of a group's checks, which grow more precise stage by stage."""

    def __init__(self, group: Group, monte_carlo: MonteCarlo) -> None:
        self.group, self._grid = group, _coarsest_grid(group, monte_carlo)
        self._first_paths = _first_paths(group, self._grid)
        self._levels: Levels | None = None
        self.estimates: Estimates | None = None
        self.spent = Work()

    @functools.cached_property
    def pilot(self) -> Pilot:
        if self.group.is_constant or self.group.has_long_paths:
            return run_pilot(self.group, self._grid, LANES)
        paths = np.clip(self._first_paths // _PATHS_PER_PILOT_PATH, _FEWEST_PILOT_PATHS, _MOST_PILOT_PATHS)
        if self.group.has_bias(self._grid) and self.group.jump_chances is not None:  # controls are then many
            paths = _MOST_PILOT_PATHS
        return run_pilot(self.group, self._grid, paths // LANES * LANES)

    @property
    def is_extrapolated(self) -> bool:
        return bias.is_extrapolated(self.group, self._grid)

    def advance(self, aims: Aims, budget: float, log_odds: float) -> Estimates | None:
        """One more stage towards `aims`, or at least somewhat further, if `budget` allows."""
        levels = self._levels or self._first_levels(aims, budget)
        if levels is None:
            return None
        paths = self._next_stage(aims, budget) if self._levels else self._first_stage(levels.sampling, aims)
        work = self._work_of(paths)
        if not paths.any() or self.spent.per_product + work.per_product > budget:
            return None
        levels.add(paths)
        self._levels, self.estimates = levels, estimate(levels, log_odds)
        self.spent += work
        return self.estimates

    def forecast(self, aims: Aims) -> Work:
        """What `aims` still need, or at least the first stage."""
        if self._levels is None or self.estimates is None:
            return self._work_of(np.where(aims.is_wanted, self._first_paths_by_level(), 0.0))
        resolving = allocation.levels_to_resolve(self._levels, self.estimates, aims)
        stage = allocation.next_stage(self._levels, self.estimates, aims, resolving, _UNLIMITED_GROWTH)
        return max(self._work_of(stage), self._work_down_to(resolving), key=lambda work: work.total)

    def lasting_remainder(self) -> Floats:
        assert self._levels is not None
        assert self.estimates is not None
        return allocation.lasting_remainder(self._levels, self.estimates)

    def is_beyond_any_grid(self, aims: Aims) -> Mask:
        """By check, whether its bias needs more steps than any grid may have."""
        if self._levels is None or self.estimates is None:
            return np.zeros(self.group.size, bool)
        levels, now = self._levels, self.estimates
        depths = allocation.levels_to_resolve(levels, now, aims)
        depths = np.maximum(depths, np.where(now.bias.remainder > aims.bias, levels.deepest + 1, 0))
        return allocation.steps_on(levels, now, depths) > MAX_STEPS

    def _first_levels(self, aims: Aims, budget: float) -> Levels | None:
        if self.forecast(aims).per_product > budget:  # not even the pilot is run
            return None
        if self.group.is_batched:
            return Levels(Sampling(self.group, self._grid, self.pilot, batch=self._batch(aims)))
        return Levels(Sampling(self.group, self._grid, self.pilot, net=self._net(aims, budget)))

    def _first_paths_by_level(self) -> Floats:
        count = minimums.fewest_levels(self.group, self._grid)
        paths = [self._first_paths, *(self._first_paths // (_FIRST_CHANGES * 2**n) for n in range(count - 1))]
        fewest = allocation.FEWEST_LONG_PATHS if self.group.has_long_paths else LANES
        return np.maximum(paths, fewest).astype(float)[:, None]

    def _first_stage(self, sampling: Sampling, aims: Aims) -> Floats:
        paths = self._first_paths_by_level()
        if sampling.batch:
            paths[:] = minimums.FEWEST_SAMPLES * sampling.batch
            paths[0] *= 2
        paths[0] = np.maximum(paths[0], _FEWEST_NETS * sampling.net)
        return allocation.in_units(sampling, np.where(aims.is_wanted, paths, 0.0))

    def _next_stage(self, aims: Aims, budget: float) -> Floats:
        """The largest that is affordable and not too long. A check that no such grid resolves is let go."""
        levels, now, left = self._levels, self.estimates, budget - self.spent.per_product
        assert levels is not None
        assert now is not None
        if self.group.is_constant and not self.group.has_bias(self._grid):
            return np.zeros_like(levels.paths)
        resolving = allocation.levels_to_resolve(levels, now, aims)
        aims = aims.without(self._is_out_of_reach(resolving, left))
        for growth in _GROWTHS:
            paths = allocation.next_stage(levels, now, aims, resolving, growth)
            work = self._work_of(paths)
            if work.per_product <= left and work.total <= max(_STAGE_WORK, self.spent.total / 2):
                break
        return paths

    def _is_out_of_reach(self, resolving: Indices, left: float) -> Mask:
        assert self._levels is not None
        assert self.estimates is not None
        is_out = allocation.steps_on(self._levels, self.estimates, resolving) > MAX_STEPS
        for depth in np.unique(resolving[resolving > self._levels.deepest]).tolist():
            depths = np.where(resolving == depth, depth, 0)
            if self._work_down_to(depths).per_product > left:
                is_out |= resolving == depth
        return is_out

    def _work_down_to(self, depths: Indices) -> Work:
        """Of the fewest paths on each level that a check lacks, down to its depth."""
        assert self._levels is not None
        level = np.arange(depths.max() + 1)[:, None]
        is_lacking = (level > self._levels.deepest) & (level <= depths)
        return self._work_of(np.where(is_lacking, float(allocation.fewest_paths(self._levels.sampling)), 0.0))

    def _work_of(self, paths: Floats) -> Work:
        by_level = (self.group.work(self._grid, level, row) for level, row in enumerate(paths) if row.any())
        return sum(by_level, Work())

    def _batch(self, aims: Aims) -> int:
        """The smallest whose bias is small."""
        batch = _SMALLEST_BATCH
        while batch < _LARGEST_BATCH:
            if (self.group.fixed_errors(self.pilot.centres, batch) <= aims.tails / 2).all():
                break
            batch *= 2
        return batch

    def _net(self, aims: Aims, budget: float) -> int:
        """Larger nets are more even, but a standard error needs many. 0 where they would not pay."""
        group, grid = self.group, self._grid
        dimensions = group.steps(grid, 0).max() * group.dynamics.stepping(grid).net_dimensions
        if group.is_constant or group.has_long_paths or grid.estimator == "antithetic":
            return 0
        if not 0 < dimensions <= _MOST_NET_DIMENSIONS:
            return 0
        paths_if_random = (self.pilot.variances / (aims.std_error**2 + _TINY)).max()
        affordable_paths = _FIRST_NETS_SHARE * budget / group.work(grid, 0, np.ones(group.size)).per_product
        if (law := group.dynamics.jump_law) is not None and law.are_rare(group.dates[-1]):
            paths_if_random /= _GAIN_ON_RARE_JUMPS
        size = min(paths_if_random / _NETS_IF_RANDOM, affordable_paths / _FEWEST_NETS)
        return 2 ** round(math.log2(np.clip(size, LANES, LARGEST_NET)))


def _coarsest_grid(group: Group, monte_carlo: MonteCarlo) -> MonteCarlo:
    """No step is longer than the model's own limit, below which its grids can be expected to converge."""
    horizon = group.dates[-1] or 1.0
    if not group.has_bias(monte_carlo):
        return dataclasses.replace(monte_carlo, steps_per_year=1 / horizon)
    as_asked = monte_carlo.steps_per_year / REFINEMENT**_NAMED_LEVEL
    for_the_model = 1 / group.dynamics.stepping(monte_carlo).longest_step
    return dataclasses.replace(
        monte_carlo, steps_per_year=max(as_asked, for_the_model, _FEWEST_STEPS / horizon)
    )


def _first_paths(group: Group, grid: MonteCarlo) -> int:
    """On level 0. Where a small pilot could fit no controls, they are enough for the largest."""
    if group.is_constant:
        return LANES
    if group.has_long_paths:
        return grid.paths
    if tails.may_hide_survivors(group, grid, grid.paths // _PATHS_PER_PILOT_PATH).any():
        return max(grid.paths, _PATHS_PER_PILOT_PATH * _MOST_PILOT_PATHS)
    return grid.paths
