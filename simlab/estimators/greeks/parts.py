"""A Greek on a given number of paths, as two means over separate paths. In the symbols of `stencil.py`,

    E D  =  E d(h)  +  E C,      C = D - d(h) = (d(h) - d(2h)) / 3.

The narrowest difference d(h) has nearly all the noise, and takes two of the six prices. The correction C and
the bound B take them all, but vary little, so fewer paths do. How many fewer is measured on each run.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.greeks.differences import BumpedGroup
from simlab.estimators.moments import Moments
from simlab.estimators.multilevel.levels import BY_PATH, Levels, Sampling
from simlab.estimators.multilevel.pilot import run_pilot
from simlab.estimators.samplers.sampler import Mask
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

_PILOT_PATHS = 2048
_FEWEST_EFFECTIVE = 4  # samples, for a standard error that is itself known to about a quarter
_KNOWN_WIDTH = 4  # in fixed errors. Bounds that close leave nothing for paths to find
_CORRECTION_NOISE, _BOUND_NOISE = 0.4, 0.75  # the standard errors of C and of B, over that of d(h)
_FEWEST_CORRECTING = 4096
_MOST_CORRECTING = 2 / 3  # of the paths, at which the parts cost as much as the whole would
_LEAST_GROWTH = 1.25  # of those paths. With less, they would creep
_OTHER_SEED = 2**64  # added to the seed, for paths that are independent of the first part's
_STAGE_WORK = 3e8  # a few seconds. Progress is reported between stages
_TINY = 1e-300


class Part:
    """Means by check of a group. They are its pilot's until paths are drawn.

    Slopes that suit a finer grid too leave lighter tails. A correction is too small to be worth their cost.
    """

    def __init__(self, group: BumpedGroup, monte_carlo: MonteCarlo, is_correction: bool = False) -> None:
        self.group, self._monte_carlo = group, monte_carlo
        self._samples = LANES if group.is_constant else _PILOT_PATHS
        pilot = run_pilot(group, monte_carlo, self._samples, is_only_grid=is_correction)
        self._levels = Levels(Sampling(group, monte_carlo, pilot))
        self._centres = pilot.centres + group.by_check("offsets")
        self.means, self._variances = self._centres, pilot.variances
        self.is_sparse: Mask = np.zeros(group.size, bool)
        self._is_drawn = np.full(group.size, is_correction)  # the other part's B is 0
        self._is_drawn[group.d] = True
        self.paths = 0

    @property
    def std_errors(self) -> Floats:
        return self.std_errors_on(self.paths or self._samples)

    def std_errors_on(self, paths: int) -> Floats:
        return np.sqrt(self._variances * self._levels.sampling.paths_per_sample / paths)

    def draw_up_to(self, paths: float, report: Callable[[float], None] = lambda share: None) -> None:
        """`report` is told the share that has been drawn."""
        group = self.group
        paths = LANES if group.is_constant else _in_tiles(paths)
        stage = _in_tiles(_STAGE_WORK / group.work(self._monte_carlo, 0, np.ones(group.size)).total)
        while self.paths < paths:
            more = min(stage, paths - self.paths)
            self._levels.add(np.where(self._is_drawn, float(more), 0.0)[None])
            self.paths += more
            report(self.paths / paths)
        samples = Moments.of_sums(self._levels.sums[BY_PATH, :, 0])
        self.means, self._variances = self._centres + samples.mean, samples.variance
        widths = group.by_check("ceiling") - group.by_check("floor")
        is_open = widths > _KNOWN_WIDTH * group.fixed_errors(samples.mean, 0)
        self.is_sparse = (samples.effective_size < _FEWEST_EFFECTIVE) & is_open & (not group.is_constant)


class TwoParts:
    """The checks of `whole`, which are D and B, as the sums of those of the two parts."""

    def __init__(self, whole: BumpedGroup, monte_carlo: MonteCarlo) -> None:
        self._whole, self._paths = whole, _in_tiles(monte_carlo.paths)
        narrowest, corrections = zip(*(each.split() for each in whole.samplers), strict=True)
        other_paths = dataclasses.replace(monte_carlo, seed=monte_carlo.seed + _OTHER_SEED)
        self.narrowest = Part(BumpedGroup(narrowest), monte_carlo)
        self.correction = Part(BumpedGroup(corrections), other_paths, is_correction=True)

    @property
    def means(self) -> Floats:
        return self.narrowest.means + self.correction.means

    @property
    def std_errors(self) -> Floats:
        return np.hypot(self.narrowest.std_errors, self.correction.std_errors)

    @property
    def final_errors(self) -> Floats:
        """By strike: those that d(h) has, or will have, on all the paths."""
        return self.narrowest.std_errors_on(self._paths)[self._whole.d]

    def draw_correction(self) -> None:
        """Until its noise is small beside that of d(h), and enough paths carry it for that to be believed."""
        most = max(_in_tiles(_MOST_CORRECTING * self._paths), min(_FEWEST_CORRECTING, self._paths))
        correction = self.correction
        while (paths := min(self._correcting_paths(), most)) > correction.paths:
            correction.draw_up_to(min(max(paths, _LEAST_GROWTH * correction.paths), most))
            if correction.group.is_constant:
                break

    def _correcting_paths(self) -> float:
        whole, correction = self._whole, self.correction
        of_one_path = correction.std_errors_on(1)
        noise = np.maximum(of_one_path[whole.d] / _CORRECTION_NOISE, of_one_path[whole.b] / _BOUND_NOISE)
        rounding = whole.fixed_errors(self.means, 0)[whole.d]
        for_noise = float((noise / (self.final_errors + rounding + _TINY)).max())
        for_carriers = 2 * correction.paths if correction.is_sparse.any() else 0
        return max(min(for_noise, self._paths) ** 2, for_carriers, _FEWEST_CORRECTING)


def _in_tiles(paths: float) -> int:
    return LANES * math.ceil(paths / LANES)
