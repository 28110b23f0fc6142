"""The samples of a multilevel estimate, drawn as dask tasks and summed by level and check."""

import dataclasses
import math

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.book import Book, Samples
from simlab.estimators.moments import Moments
from simlab.estimators.power_sums import COUNT, ROWS, power_sums, sums_of
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.blocks import compute_all, split
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

# The kinds of sum: of controlled samples by path and by net, and of the same paths with no controls.
BY_PATH, BY_NET, UNCONTROLLED, _KINDS = range(4)
_PILOT_STREAM = 1000  # clear of the streams of a pricer that is itself a simulation with this seed
_FEWEST_TO_FIT = 30  # paths that carry a value's mean, for its controls to be used
_CHANGE_WEIGHT = 2.0  # changes between grids cost more, and gain nothing from nets
_TASK_WORK, _MOST_TASKS = 2e6, 512
_MOST_SUMS = 2**18  # tasks times checks on one level, whose results are all held at once


@dataclasses.dataclass(frozen=True)
class Draws:
    """How a book is sampled. It is fixed on pilot paths of their own, so that it biases nothing."""

    book: Book
    grid: MonteCarlo  # of level 0
    slopes: list[Floats]  # by sampler: of each check on each control
    centres: Floats
    variances: Floats  # of the pilot's samples
    net: int = 0  # paths to a Sobol net on level 0, if it has them
    batch: int = 0  # paths to a sample, if samplers are batched

    @classmethod
    def from_pilot(cls, book: Book, grid: MonteCarlo, paths: int) -> "Draws":
        """All levels share the slopes, so that a control's own bias cancels. So they must suit the changes
        between grids too: controls that are collinear on one step are not on four.
        """
        is_coupled = bool(book.stepped_factors(grid) and book.by_check("has_controls").any())
        size = paths if book.samplers[0].is_batched else max(book.run_size // 2, LANES)
        found: dict[int, list[Moments]] = {}
        for numbers in split(range(paths), size):
            run = Run(numbers, _PILOT_STREAM, int(is_coupled), is_multilevel=True)
            for each in book.draw(grid, run, np.ones(book.size, bool)):
                parts = _coarse_and_changes(each) if is_coupled else [Moments.of(each.values, each.controls)]
                before = found.get(each.sampler)
                found[each.sampler] = list(map(Moments.merge, before, parts)) if before else parts
        slopes, centres, variances, hides = [], [], [], book.hides_rare_paths(grid, paths)
        for number, sampler in enumerate(book.samplers):
            coarse, *changes = found[number]
            is_fit = (coarse.effective_count() >= _FEWEST_TO_FIT) & ~hides[book.places[number]]
            is_fit &= sampler.has_controls and not sampler.is_constant
            slopes.append(np.ascontiguousarray(coarse.slopes(*changes) * is_fit[:, None]))
            centres.append(coarse.mean - slopes[-1] @ coarse.control_mean)
            variances.append(coarse.variances(slopes[-1]))
        return cls(book, grid, slopes, np.concatenate(centres), np.concatenate(variances))

    def unit(self, level: int) -> int:
        """Paths come in multiples of this."""
        return self.batch or (self.net if self.net and not level else LANES)

    def summed(self, level: int, first: int, numbers: range, paths: Floats) -> Floats:
        """Each kind of sum over these paths. Each check takes `paths` from the `first` on."""
        sums, net = np.zeros((_KINDS, ROWS, self.book.size)), 0 if level else self.net
        size = self.batch or max(LANES, self.book.run_size // (2 if level else 1))
        for block in split(numbers, max(size, net)):
            wanted, totals = paths > block.start - first, np.zeros((self.book.size, len(block) // LANES))
            for part in split(block, size):
                tiles = slice((part.start - block.start) // LANES, (part.stop - block.start) // LANES)
                run = Run(part, _PILOT_STREAM + 1 + level, level, net, is_multilevel=True)
                for each in self.book.draw(self.grid, run, wanted):
                    checks = self.book.places[each.sampler].start + each.checks
                    found, uncontrolled, by_tile = self._sums(each, checks, is_coupled=level > 0)
                    sums[BY_PATH][:, checks] += found
                    sums[UNCONTROLLED][:, checks] += uncontrolled
                    if net:
                        totals[checks, tiles] = by_tile
            if net:
                by_net = totals[wanted].reshape(wanted.sum(), -1, net // LANES).sum(axis=2) / net
                sums[BY_NET][:, wanted] += sums_of(by_net)
        return sums

    def _sums(self, samples: Samples, checks: Indices, is_coupled: bool) -> tuple[Floats, Floats, Floats]:
        """With controls, with none, and the plain sums of each tile with controls."""
        values, controls = np.ascontiguousarray(samples.values), np.ascontiguousarray(samples.controls)
        slopes, centres = self.slopes[samples.sampler][samples.checks], self.centres[checks]
        found, by_tile = power_sums(values, controls, slopes, centres, is_coupled)
        if not slopes.any():
            return found, found, by_tile
        return found, power_sums(values, controls[:0], slopes, centres, is_coupled)[0], by_tile


def _coarse_and_changes(samples: Samples) -> list[Moments]:
    (values, finer), (controls, finer_controls) = (np.split(each, 2, axis=1) for each in samples[2:])
    changes = _CHANGE_WEIGHT * (finer - values), _CHANGE_WEIGHT * (finer_controls - controls)
    return [Moments.of(values, controls), Moments.of(*changes)]


class Levels:
    """`paths[level, check]` have been drawn, and `sums[kind, row, level, check]` are of their samples."""

    def __init__(self, draws: Draws) -> None:
        self.draws = draws
        self.paths, self.sums = np.zeros((0, draws.book.size)), np.zeros((_KINDS, ROWS, 0, draws.book.size))
        self._used: dict[int, int] = {}

    @property
    def deepest(self) -> Indices:
        """By check, the last level with paths."""
        return np.maximum((self.paths > 0).sum(axis=0) - 1, 0)

    def add(self, paths: Floats) -> None:
        """Draw so many more, by level and check, in whole units. An interruption adds none."""
        tasks, used, work = [], dict(self._used), 0.0
        most_tasks = np.clip(_MOST_SUMS // self.draws.book.size, 8, _MOST_TASKS)
        for level in np.flatnonzero(paths.any(axis=1)).tolist()[::-1]:  # the slowest tasks go first
            first, count, unit = used.get(level, 0), int(paths[level].max()), self.draws.unit(level)
            used[level], cost = first + count, self.draws.book.work(self.draws.grid, level, paths[level])[0]
            units = max(count * _TASK_WORK / cost, count / most_tasks) / unit
            for numbers in split(
                range(first, first + count), unit * 2 ** max(math.ceil(math.log2(units)), 0)
            ):
                tasks.append((level, first, numbers, paths[level]))
            work += cost
        results = compute_all(self.draws.summed, tasks, work)
        more = max(len(paths) - len(self.paths), 0)
        sums = np.pad(self.sums, ((0, 0), (0, 0), (0, more), (0, 0)))
        for (level, *_), found in zip(tasks, results, strict=True):
            sums[:, :, level] += found
        self.sums, self._used = sums, used
        self.paths = sums[BY_PATH, COUNT] * (
            self.draws.batch or (2 if self.draws.grid.estimator == "antithetic" else 1)
        )
