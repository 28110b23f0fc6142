"""Samplers that share their paths. One walk through all their dates serves them all."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.products import Future
from simlab.estimators.samplers.sampler import Indices, Mask, Sampler, Snapshot, Watcher
from simlab.estimators.work import Work
from simlab.simulation.blocks import RUN
from simlab.simulation.dynamics import Dynamics, JumpChances, Paths
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

_NUMBERS_HELD = 2**21  # by a run of paths, unless one tile needs more
_MANY_DATES = 500  # beyond which a run holds more, since a date costs much the same for few paths as for many
_HIDDEN_PER_DATE = 2  # numbers that a path keeps of each date besides its prices, with two factors
_MOST_WATCHERS = 2  # at once. More would keep more between them than the snapshots that they share


class Samples(NamedTuple):
    """Of one sampler. Above level 0 the last axis holds the coarser grid's, and then the finer one's."""

    sampler: int
    checks: Indices  # among the sampler's
    values: Floats
    controls: Floats

    def folded(self, fold: Callable[[Floats], Floats]) -> "Samples":
        return self._replace(values=fold(self.values), controls=fold(self.controls))


def sharing(samplers: Sequence[Sampler]) -> list[list[int]]:
    """The places of samplers that can make one group. Many dates would slow down those that have one."""
    groups: dict[tuple[Any, ...], list[int]] = {}
    for number, sampler in enumerate(samplers):
        kind = sampler.is_conditional, len(sampler.dates) > 1, sampler.is_constant, sampler.watch
        groups.setdefault(kind, []).append(number)
    return list(groups.values())


class Group:
    """Its checks are those of `samplers`, in their order."""

    has_long_paths = False
    """Whether a path has so many dates that few paths will do. Nets and a large pilot would then be waste."""
    fewest_task_paths = LANES
    """With fewer, the overhead of a task would dwarf its work."""

    def __init__(self, dynamics: Dynamics, samplers: Sequence[Sampler]) -> None:
        self.dynamics, self.samplers = dynamics, samplers
        self.is_conditional = samplers[0].is_conditional
        self.is_constant = samplers[0].is_constant
        self.is_batched = samplers[0].is_batched
        self._watch = samplers[0].watch
        self.reads_steps = self._watch is not None and self._watch.reads_steps
        sizes = [sampler.floor.size for sampler in samplers]
        self.size = sum(sizes)
        self.places = [slice(*ends) for ends in itertools.pairwise(np.cumsum([0, *sizes]))]
        self._owners = np.repeat(np.arange(len(samplers)), sizes)
        read = _maturities_by_date(samplers)
        self.dates = sorted(read)
        self._maturities = np.array(sorted(set().union(*read.values())))
        self._contracts = [self._maturities.searchsorted(sorted(read[date])) for date in self.dates]
        self._futures = [Future(1.0, maturity) for maturity in self._maturities.tolist()]
        self._dates_of = [np.searchsorted(self.dates, sampler.dates).tolist() for sampler in samplers]
        self._last_dates = np.array([dates[-1] for dates in self._dates_of])[self._owners]
        self.horizons = np.array(self.dates)[self._last_dates]
        between = (dynamics.grid_dates(*ends) for ends in itertools.pairwise((0.0, *self.dates)))
        self._stops = tuple(sorted(itertools.chain(self.dates, *between)))  # of every grid

    def by_check(self, name: str) -> Any:
        """An attribute of the samplers."""
        return np.concatenate([np.broadcast_to(getattr(s, name), s.floor.shape) for s in self.samplers])

    def parts(self, chosen: Mask) -> Iterator[tuple[Sampler, Indices, Indices]]:
        """Each sampler that has `chosen` checks, with their places among its own and among all."""
        for number in dict.fromkeys(self._owners[chosen].tolist()):
            place = self.places[number]
            checks = np.flatnonzero(chosen[place])
            yield self.samplers[number], checks, place.start + checks

    def fixed_errors(self, means: Floats, batch: int) -> Floats:
        errors = np.empty(self.size)
        for sampler, place in zip(self.samplers, self.places, strict=True):
            errors[place] = sampler.fixed_error(means[place], batch)
        return errors

    def tails(self, chosen: Mask, means: Floats, chances: Floats) -> Floats:
        """`Sampler.tails` for the `chosen` checks, and 0 for the rest."""
        found = np.zeros((2, self.size))
        for sampler, checks, places in self.parts(chosen):
            found[:, places] = sampler.tails(checks, means[places], chances[places])
        return found

    @functools.cached_property
    def jump_chances(self) -> JumpChances | None:
        """By count, source and check."""
        law = self.dynamics.jump_law
        return None if law is None else law.chances(self.horizons)

    def has_bias(self, grid: MonteCarlo) -> bool:
        is_watch_biased = self._watch is not None and self._watch.has_bias
        return self.dates[-1] > 0 and (is_watch_biased or self.dynamics.stepping(grid).has_bias)

    def is_pathwise(self, grid: MonteCarlo) -> bool:
        """Whether changes between grids are small on every path, so that their size can bound the bias."""
        return self.dynamics.stepping(grid).is_pathwise and not self.reads_steps

    def longest_delay(self, grid: MonteCarlo) -> int:
        """In levels, for which the steps between some of its dates may wait to be refined."""
        coarse, fine = (_steps_by_stop(self._stops, grid, level) for level in (0, 1))
        is_refined_at_once = (fine > coarse)[coarse > 0]
        return 0 if self.reads_steps and is_refined_at_once.all() else grid.longest_delay

    def steps(self, grid: MonteCarlo, level: int) -> Indices:
        """By check, up to its last date."""
        return np.cumsum(self._steps_by_date(grid, level))[self._last_dates]

    def longest_step(self, grid: MonteCarlo, level: int, start: float, end: float) -> float:
        """Between two of the dates, or from today."""
        lengths = np.diff(self._stops, prepend=0) / np.maximum(_steps_by_stop(self._stops, grid, level), 1)
        first, last = np.searchsorted(self._stops, [start, end], side="right")
        return float(lengths[first:last].max(initial=0))

    def work(self, grid: MonteCarlo, level: int, paths: Floats) -> Work:
        """Of so many paths for each check."""
        stepping, grids = self.dynamics.stepping(grid), Run(range(0), level=level).grids
        ending = np.zeros(len(self.dates))
        np.maximum.at(ending, self._last_dates, paths)
        reaching = np.maximum.accumulate(ending[::-1])[::-1]
        per_step = stepping.work_per_coupled_step if level else stepping.work_per_step
        per_step += sum(sampler.work_per_step for sampler in self.samplers)
        by_date = per_step * self._steps_by_date(grid, level) + grids * stepping.work_per_date
        by_date += stepping.work_per_year * np.diff(self.dates, prepend=0)
        shared = by_date @ reaching + stepping.work_per_date * paths.max()
        starts = [place.start for place in self.places]
        own = np.add.reduceat(paths, starts) * [sampler.work_per_check for sampler in self.samplers]
        own += np.maximum.reduceat(paths, starts) * [sampler.work_per_path for sampler in self.samplers]
        return Work(total=shared + grids * own.sum(), per_product=shared + grids * own.max())

    @functools.cached_property
    def run_size(self) -> int:
        """The paths to hold at once: a power of 2, so that memory is flat in their number."""
        numbers = max(_prices_held(sampler) + sampler.floor.size for sampler in self.samplers)
        if (
            len(self.samplers[0].dates) > 1 and self._watch is None
        ):  # snapshots are kept until a sampler's last date
            numbers += sum(_HIDDEN_PER_DATE + contracts.size for contracts in self._contracts)
        held = _NUMBERS_HELD * max(len(self.dates) / _MANY_DATES, 1) if self._watch is None else _NUMBERS_HELD
        return min(RUN, max(LANES, 2 ** int(math.log2(held / numbers))))

    def draw(self, grid: MonteCarlo, run: Run, wanted: Mask) -> Iterator[Samples]:
        """Independent samples of the `wanted` checks, or Sobol points if the run is of nets."""
        return self.draw_on(self.paths(grid, run), wanted)

    def paths(self, grid: MonteCarlo, run: Run) -> Paths:
        return self.dynamics.paths(self._futures, grid, run)

    def draw_on(self, paths: Paths, wanted: Mask) -> Iterator[Samples]:
        grid, run = paths.monte_carlo, paths.run
        walk = self._walk if self._watch is None else self._watched_walk
        for samples in walk(paths, wanted):
            if paths.grids > run.grids:
                samples = samples.folded(_with_twin)
            yield samples.folded(_by_pair) if grid.estimator == "antithetic" else samples

    def _walk(self, paths: Paths, wanted: Mask) -> Iterator[Samples]:
        reading_on: dict[int, list[int]] = {}
        for number in np.unique(self._owners[wanted]).tolist():
            for date in self._dates_of[number]:
                reading_on.setdefault(date, []).append(number)
        watchers: dict[int, Watcher] = {}
        for date in range(max(reading_on) + 1):
            paths.advance(self.dates[date])
            if date not in reading_on:
                continue
            ending = [number for number in reading_on[date] if self._dates_of[number][-1] == date]
            has_controls = any(self.samplers[number].has_controls for number in ending)
            snapshot = self._snapshot(paths, self._contracts[date], has_controls)
            for number in reading_on[date]:
                if number not in watchers:
                    watchers[number] = self._watcher(self.samplers[number], paths)
                watchers[number].see(snapshot)
            for number in ending:
                checks = np.flatnonzero(wanted[self.places[number]])
                yield Samples(number, checks, *watchers.pop(number).samples(checks, snapshot))

    def _watcher(self, sampler: Sampler, paths: Paths) -> Watcher:
        if sampler.can_watch_snapshots and self._most_open <= _MOST_WATCHERS:
            return sampler.watcher(paths)
        return _Collector(sampler, paths)

    @functools.cached_property
    def _most_open(self) -> int:
        """The samplers that are between their first and last dates at once."""
        counts = np.zeros(len(self.dates), np.intp)
        for dates in self._dates_of:
            counts[dates[0] : dates[-1] + 1] += 1
        return int(counts.max())

    def _watched_walk(self, paths: Paths, wanted: Mask) -> Iterator[Samples]:
        assert self._watch is not None
        watchers = {n: self.samplers[n].watcher(paths) for n in np.unique(self._owners[wanted]).tolist()}
        for block in self._watch.blocks(paths):
            for watcher in watchers.values():
                watcher.see(block)
        last = self._snapshot(paths, self._contracts[-1], self.samplers[0].has_controls)
        for number, watcher in watchers.items():
            checks = np.flatnonzero(wanted[self.places[number]])
            yield Samples(number, checks, *watcher.samples(checks, last))

    def _snapshot(self, paths: Paths, contracts: Indices, has_controls: bool) -> Snapshot:
        maturities = self._maturities[contracts]
        if not self.is_conditional:
            paths.draw_hidden()
        return Snapshot(
            maturities=maturities,
            growths=paths.prices(contracts),
            hidden=paths.hidden_law(maturities) if self.is_conditional else None,
            controls=paths.controls(self.is_conditional) if has_controls else np.empty((0, paths.count)),
        )

    def _steps_by_date(self, grid: MonteCarlo, level: int) -> Indices:
        by_stop = _steps_by_stop(self._stops, grid, level)
        if len(self._stops) == len(self.dates):
            return by_stop
        return np.diff(np.cumsum(by_stop)[np.searchsorted(self._stops, self.dates)], prepend=0)


class _Collector:
    """A `Watcher` that keeps the snapshots themselves, which all samplers share."""

    def __init__(self, sampler: Sampler, paths: Paths) -> None:
        self._sampler, self._paths = sampler, paths
        self._seen: list[Snapshot] = []

    def see(self, block: Snapshot) -> None:
        self._seen.append(block)

    def samples(self, checks: Indices, last: Snapshot) -> tuple[Floats, Floats]:
        return self._sampler.samples(checks, self._seen, self._paths)


def _maturities_by_date(samplers: Sequence[Sampler]) -> dict[float, set[float]]:
    read: dict[float, set[float]] = {}
    for sampler in samplers:
        for date, maturities in zip(sampler.dates, sampler.maturities, strict=True):
            read.setdefault(date, set()).update(maturities[~np.isnan(maturities)].tolist())
    return read


def _with_twin(samples: Floats) -> Floats:
    """The finer grid and its twin give one sample."""
    coarse, fine, twin = np.split(samples, 3, axis=1)
    return np.hstack([coarse, (fine + twin) / 2])


def _prices_held(sampler: Sampler) -> int:
    return sampler.maturities.size if sampler.watch is None else 1


def _by_pair(samples: Floats) -> Floats:
    """An antithetic pair of paths is one sample."""
    return (samples[:, ::2] + samples[:, 1::2]) / 2


@functools.lru_cache(maxsize=64)
def _steps_by_stop(stops: tuple[float, ...], grid: MonteCarlo, level: int) -> Indices:
    return np.array([grid.steps_at(level, *ends) for ends in itertools.pairwise((0.0, *stops))])
