"""What is fixed on pilot paths. They take no part in the estimate, so none of it biases anything."""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group, Samples
from simlab.estimators.multilevel.tails import may_hide_survivors
from simlab.estimators.regression import Regression
from simlab.simulation.blocks import split
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

PILOT_STREAM = 1000  # clear of the streams of a pricer that is itself a simulation with this seed
# Paths that stand apart from the rest, for a value's controls to be used. Any slopes leave the mean as it is,
# but those fitted to fewer paths than about three a control add noise.
_FEWEST_TO_FIT = 30
_CHANGE_WEIGHT = 2.0  # changes between grids cost more, and gain nothing from nets


class Pilot(NamedTuple):
    slopes: list[Floats]  # by sampler: of each check on each control
    centres: Floats  # by check: about which samples are summed
    variances: Floats  # by check: of a sample with its controls


def run_pilot(group: Group, grid: MonteCarlo, paths: int, is_only_grid: bool = False) -> Pilot:
    """All levels share the slopes, so that a control's own bias cancels.

    So they must suit the changes between grids too: controls that are collinear on one step are not on four.
    """
    may_hide = may_hide_survivors(group, grid, paths)
    slopes, centres, variances = [], [], []
    has_changes = not is_only_grid and group.has_bias(grid) and group.by_check("has_controls").any()
    regressions = _regressions(group, grid, paths, level=1 if has_changes else 0)
    for sampler, place, (coarse, *changes) in zip(group.samplers, group.places, regressions, strict=True):
        can_fit = (coarse.standing_apart() >= _FEWEST_TO_FIT) & ~may_hide[place]
        if sampler.is_constant or not sampler.has_controls:
            can_fit[:] = False
        fitted = np.ascontiguousarray(np.where(can_fit[:, None], coarse.slopes(*changes), 0.0))
        slopes.append(fitted)
        centres.append(coarse.mean - fitted @ coarse.control_mean)
        variances.append(coarse.variances(fitted))
    return Pilot(slopes, np.concatenate(centres), np.concatenate(variances))


def _regressions(group: Group, grid: MonteCarlo, paths: int, level: int) -> list[list[Regression]]:
    """By sampler: on level 0, and on the changes to level 1 if controls are to be fitted to them."""
    run_size = paths if group.is_batched else max(group.run_size // 2, LANES)
    found: dict[int, list[Regression]] = {}
    for numbers in split(range(paths), run_size):
        run = Run(numbers, PILOT_STREAM, level, is_multilevel=True)
        for samples in group.draw(grid, run, np.ones(group.size, bool)):
            parts = (
                _coarse_and_changes(samples) if level else [Regression.of(samples.values, samples.controls)]
            )
            if samples.sampler in found:
                parts = list(map(Regression.merge, found[samples.sampler], parts))
            found[samples.sampler] = parts
    return [found[number] for number in range(len(group.samplers))]


def _coarse_and_changes(samples: Samples) -> list[Regression]:
    values, finer_values = np.split(samples.values, 2, axis=1)
    controls, finer_controls = np.split(samples.controls, 2, axis=1)
    changes = _CHANGE_WEIGHT * (finer_values - values)
    control_changes = _CHANGE_WEIGHT * (finer_controls - controls)
    return [Regression.of(values, controls), Regression.of(changes, control_changes)]
