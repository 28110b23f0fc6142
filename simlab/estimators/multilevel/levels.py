"""The samples of a multilevel estimate, drawn as dask tasks and summed by level and check."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group, Samples
from simlab.estimators.multilevel.pilot import PILOT_STREAM, Pilot
from simlab.estimators.power_sums import COUNT, ROWS, power_sums, sums_of
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.estimators.work import Work
from simlab.simulation.blocks import compute_all, split
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

# The kinds of sum: of controlled samples by path and by net, and of the same paths with no controls.
BY_PATH, BY_NET, UNCONTROLLED, _KINDS = range(4)
_TASK_WORK = 2e6  # some 10 ms, beside which a task's overhead is small
_FEWEST_TASKS, _MOST_TASKS = 8, 512
_MOST_SUMS = 2**18  # tasks times checks on one level, whose results are all held at once


class _Task(NamedTuple):
    level: int
    numbers: range  # of its paths
    ends: Floats  # by check: the number of the first path that it does not need


@dataclass(frozen=True)
class Sampling:
    """How a group is sampled."""

    group: Group
    grid: MonteCarlo  # of level 0
    pilot: Pilot
    net: int = 0  # paths to a Sobol net on level 0, if it has them
    batch: int = 0  # paths to a sample, if samplers are batched

    def unit(self, level: int) -> int:
        """Paths come in multiples of this."""
        if self.batch:
            return self.batch
        return self.net if self.net and level == 0 else LANES

    @property
    def paths_per_sample(self) -> int:
        if self.batch:
            return self.batch
        return 2 if self.grid.estimator == "antithetic" else 1

    def summed(self, level: int, numbers: range, ends: Floats) -> Floats:
        """Each kind of sum over these paths."""
        sums = np.zeros((_KINDS, ROWS, self.group.size))
        net = self.net if level == 0 else 0
        run_size = self.batch or max(LANES, self.group.run_size // Run(numbers, level=level).grids)
        for block in split(numbers, max(run_size, net)):
            wanted = ends > block.start
            by_tile = np.zeros((self.group.size, len(block) // LANES))
            for part in split(block, run_size):
                tiles = slice((part.start - block.start) // LANES, (part.stop - block.start) // LANES)
                run = Run(part, PILOT_STREAM + 1 + level, level, net, is_multilevel=True)
                for samples in self.group.draw(self.grid, run, wanted):
                    checks = self.group.places[samples.sampler].start + samples.checks
                    totals = self._add_to(sums, samples, checks, run.is_coupled)
                    if net:
                        by_tile[checks, tiles] = totals
            if net:
                by_net = by_tile[wanted].reshape(wanted.sum(), -1, net // LANES).sum(axis=2) / net
                sums[BY_NET][:, wanted] += sums_of(by_net)
        return sums

    def _add_to(self, sums: Floats, samples: Samples, checks: Indices, is_coupled: bool) -> Floats:
        """Add the samples with controls and with none. Gives the plain sum of each tile, with controls."""
        values, controls = np.ascontiguousarray(samples.values), np.ascontiguousarray(samples.controls)
        slopes, centres = self.pilot.slopes[samples.sampler][samples.checks], self.pilot.centres[checks]
        found, by_tile = power_sums(values, controls, slopes, centres, is_coupled)
        sums[BY_PATH][:, checks] += found
        if slopes.any():
            found, _ = power_sums(values, controls[:0], slopes, centres, is_coupled)
        sums[UNCONTROLLED][:, checks] += found
        return by_tile


class Levels:
    """`paths[level, check]` have been drawn, and `sums[kind, row, level, check]` are of their samples.

    Each level has a stream of its own, and no path is used twice or thrown away.
    """

    def __init__(self, sampling: Sampling) -> None:
        self.sampling, self.group, self.grid = sampling, sampling.group, sampling.grid
        self.paths = np.zeros((0, self.group.size))
        self.sums = np.zeros((_KINDS, ROWS, 0, self.group.size))
        self._next_numbers: dict[int, int] = {}

    @property
    def deepest(self) -> Indices:
        """By check, the last level with paths."""
        return np.maximum((self.paths > 0).sum(axis=0) - 1, 0)

    @property
    def steps(self) -> Indices:
        """By level and check."""
        return np.array([self.group.steps(self.grid, level) for level in range(len(self.paths))])

    @property
    def is_refined(self) -> Mask:
        """By level and check: whether it has paths, on a finer grid than the level before."""
        steps = self.steps
        return (np.diff(steps, axis=0, prepend=steps[:1]) > 0) & (self.paths > 0)

    def add(self, paths: Floats) -> None:
        """Draw so many more, by level and check, in whole units. An interruption adds none."""
        tasks, next_numbers, work = [], dict(self._next_numbers), Work()
        for level in np.flatnonzero(paths.any(axis=1)).tolist()[::-1]:  # the slowest tasks go first
            first = next_numbers.get(level, 0)
            numbers = range(first, first + int(paths[level].max()))
            cost = self.group.work(self.grid, level, paths[level])
            for part in split(numbers, self._task_size(level, len(numbers), cost)):
                tasks.append(_Task(level, part, first + paths[level]))
            next_numbers[level] = numbers.stop
            work += cost
        results = compute_all(self.sampling.summed, tasks, work.total)
        new_levels = max(len(paths) - len(self.paths), 0)
        sums = np.pad(self.sums, ((0, 0), (0, 0), (0, new_levels), (0, 0)))
        for task, found in zip(tasks, results, strict=True):
            sums[:, :, task.level] += found
        self.sums, self._next_numbers = sums, next_numbers
        self.paths = sums[BY_PATH, COUNT] * self.sampling.paths_per_sample

    def _task_size(self, level: int, count: int, cost: Work) -> int:
        """In paths: a power of 2 of units."""
        most_tasks = np.clip(_MOST_SUMS // self.group.size, _FEWEST_TASKS, _MOST_TASKS)
        unit = self.sampling.unit(level)
        units = max(count * _TASK_WORK / cost.total, count / most_tasks, self.group.fewest_task_paths) / unit
        return unit * 2 ** max(math.ceil(math.log2(units)), 0)
