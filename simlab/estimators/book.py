"""Samplers that share their paths. One walk through all their dates serves them all."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.model import DeterministicFactor, Model, StochasticFactor
from analytic.products import Future
from simlab.estimators.controls import factor_controls
from simlab.estimators.samplers.sampler import Indices, Sampler, Snapshot
from simlab.simulation.blocks import RUN
from simlab.simulation.noise import Run
from simlab.simulation.paths import Paths
from simlab.simulation.settings import REFINEMENT, MonteCarlo
from simlab.simulation.tile import LANES

# With a smaller effective sample size, a level is *thin*: the central limit theorem is not relied on.
FEWEST_EFFECTIVE = 16
_NUMBERS_HELD = 2**21  # by a run of paths, unless one tile needs more


class Samples(NamedTuple):
    """Of one sampler. Above level 0 the last axis holds the coarser grid's, and then the finer one's."""

    sampler: int
    checks: Indices  # among the sampler's
    values: Floats
    controls: Floats


def sharing(samplers: Sequence[Sampler]) -> list[list[int]]:
    """The places of samplers that can make one book. Many dates would slow down those that have one."""
    groups: dict[tuple[bool, ...], list[int]] = {}
    for number, each in enumerate(samplers):
        groups.setdefault((each.reveals, len(each.dates) > 1, each.is_constant), []).append(number)
    return list(groups.values())


class Book:
    """Its checks are those of `samplers`, in their order."""

    def __init__(self, model: Model, samplers: Sequence[Sampler]) -> None:
        self.model, self.samplers = Model(map(_without_idle_noise, model.factors)), samplers
        sizes = [sampler.floor.size for sampler in samplers]
        self.size = sum(sizes)
        self.places = [slice(*ends) for ends in itertools.pairwise(np.cumsum([0, *sizes]))]
        self._owners = np.repeat(np.arange(len(samplers)), sizes)
        read: dict[float, set[float]] = {}
        for sampler in samplers:
            for date, maturities in zip(sampler.dates, sampler.maturities, strict=True):
                read.setdefault(date, set()).update(maturities[~np.isnan(maturities)].tolist())
        self.dates, self._maturities = sorted(read), np.array(sorted(set().union(*read.values())))
        self._contracts = [self._maturities.searchsorted(sorted(read[date])) for date in self.dates]
        self._futures = [Future(1.0, maturity) for maturity in self._maturities.tolist()]
        self._dates_of = [np.searchsorted(self.dates, sampler.dates).tolist() for sampler in samplers]
        self._last_dates = np.array([dates[-1] for dates in self._dates_of])[self._owners]
        self.horizons = np.array(self.dates)[self._last_dates]

    def by_check(self, name: str) -> Any:
        """An attribute of the samplers."""
        return np.concatenate([np.broadcast_to(getattr(s, name), s.floor.shape) for s in self.samplers])

    @functools.cached_property
    def variance_ratios(self) -> Floats:
        """By check, of one level's changes to the next's, where grids follow one path."""
        return np.where(self.by_check("is_continuous"), REFINEMENT**2, REFINEMENT)

    def slack(self, means: Floats, batch: int) -> Floats:
        pairs = zip(self.samplers, self.places, strict=True)
        return np.concatenate([each.slack(means[place], batch) + 0 * means[place] for each, place in pairs])

    @functools.cached_property
    def run_size(self) -> int:
        """The paths to hold at once: a power of 2, so that memory is flat in their number."""
        kept = sum(len(self.model.factors) + contracts.size for contracts in self._contracts)
        most = max(sampler.maturities.size + sampler.floor.size for sampler in self.samplers)
        numbers = most + kept * (len(self.samplers[0].dates) > 1)
        return min(RUN, max(LANES, 2 ** int(math.log2(_NUMBERS_HELD / numbers))))

    def stepped_factors(self, monte_carlo: MonteCarlo) -> list[StochasticFactor]:
        """Those on which the length of the steps has an effect."""
        stochastic = (factor for factor in self.model.factors if not isinstance(factor, DeterministicFactor))
        stepped = [factor for factor in stochastic if factor.sigma or not monte_carlo.stepper.preserves_means]
        return stepped if self.dates[-1] else []

    def hides_rare_paths(self, grid: MonteCarlo, paths: Floats | int) -> NDArray[np.bool_]:
        """By check, whether a variance dies at once on all but a few paths, which other noise could mask."""
        hides = np.zeros(self.size, bool)
        for factor in self.stepped_factors(grid):
            memory = self.horizons / np.maximum(1.0, factor.kappa * self.horizons)
            integral = factor.v0 * memory + factor.kappa * factor.theta * memory * self.horizons / 2
            hides |= paths * integral < FEWEST_EFFECTIVE * (factor.sigma * memory) ** 2
        return hides

    def steps(self, grid: MonteCarlo, level: int) -> NDArray[np.int64]:
        """By check, up to its last date."""
        return np.cumsum(self._steps_by_date(grid, level))[self._last_dates]

    def work(self, grid: MonteCarlo, level: int, paths: Floats) -> tuple[float, float]:
        """Of so many paths for each check: in all, and on behalf of the dearest sampler."""
        reaching = np.zeros(len(self.dates))
        np.maximum.at(reaching, self._last_dates, paths)
        grids, factors = 2 if level else 1, len(self.model.factors)
        per_step = len(self.stepped_factors(grid)) * (1.1 if grid.stepper.is_exact or not level else 1.8)
        by_date = per_step * self._steps_by_date(grid, level) + grids * factors
        stepping = by_date @ np.maximum.accumulate(reaching[::-1])[::-1] + factors * paths.max()
        starts = [place.start for place in self.places]
        own = np.add.reduceat(paths, starts) * [sampler.work_per_check for sampler in self.samplers]
        own += np.maximum.reduceat(paths, starts) * [sampler.work_per_path for sampler in self.samplers]
        return stepping + grids * own.sum(), stepping + grids * own.max()

    def _steps_by_date(self, grid: MonteCarlo, level: int) -> NDArray[np.int64]:
        return _steps_by_date(tuple(self.dates), grid, level)

    def draw(self, grid: MonteCarlo, run: Run, wanted: NDArray[np.bool_]) -> Iterator[Samples]:
        """Independent samples of the `wanted` checks, or Sobol points if the run is of nets."""
        for samples in self._walk(Paths(self.model, self._futures, grid, run), wanted):
            if grid.estimator == "antithetic":  # a pair is one sample
                values, controls = ((each[:, ::2] + each[:, 1::2]) / 2 for each in samples[2:])
                samples = samples._replace(values=values, controls=controls)
            yield samples

    def _walk(self, paths: Paths, wanted: NDArray[np.bool_]) -> Iterator[Samples]:
        ending: dict[int, list[int]] = {}
        for number in np.unique(self._owners[wanted]).tolist():
            ending.setdefault(self._dates_of[number][-1], []).append(number)
        needed_until = {
            date: end for end in sorted(ending) for n in ending[end] for date in self._dates_of[n]
        }
        snapshots: dict[int, Snapshot] = {}
        for date in range(max(ending) + 1):
            paths.advance(self.dates[date])
            if date in needed_until:
                has_controls = any(self.samplers[n].has_controls for n in ending.get(date, ()))
                snapshots[date] = self._snapshot(paths, self._contracts[date], has_controls)
            for number in ending.get(date, ()):
                checks = np.flatnonzero(wanted[self.places[number]])
                seen = [snapshots[each] for each in self._dates_of[number]]
                yield Samples(number, checks, *self.samplers[number].samples(checks, seen, paths))
            if date in ending:
                snapshots = {each: kept for each, kept in snapshots.items() if needed_until[each] > date}

    def _snapshot(self, paths: Paths, contracts: Indices, has_controls: bool) -> Snapshot:
        if self.samplers[0].reveals:
            paths.reveal()
        maturities, none = self._maturities[contracts], np.empty((0, paths.count))
        hidden = none if self.samplers[0].reveals else paths.hidden_variances()
        controls = factor_controls(paths, self.samplers[0].reveals) if has_controls else none
        return Snapshot(maturities, paths.prices(contracts), paths.weights(maturities), hidden, controls)


@functools.lru_cache(maxsize=64)
def _steps_by_date(dates: tuple[float, ...], grid: MonteCarlo, level: int) -> NDArray[np.int64]:
    return np.array([grid.steps_at(level, *ends) for ends in itertools.pairwise((0.0, *dates))])


def _without_idle_noise(factor: Any) -> Any:
    """The same law. Where the variance cannot move, conditioning on its noise would only add noise."""
    if isinstance(factor, StochasticFactor) and not factor.is_random:
        return StochasticFactor(**vars(factor) | {"sigma": 0.0, "rho": 0.0})
    return factor
