"""Screen, climb and simplify."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from simlab.hunting.probe import Probe, Trial
from simlab.hunting.race import Sought
from simlab.hunting.region import Region
from simlab.hunting.space import OVERHANG

_CLIMBS = 5
_PLAIN_ENOUGH = 20  # tolerances of error, which simulation confirms at its first stage
_SHARES_TO_SIMPLIFY = 30  # of a race's work


def screen(probe: Probe, examples: int, random: np.random.Generator) -> list[Trial]:
    """Scrambled Sobol points, which leave smaller holes than random ones."""
    dimensions = len(probe.space.free)
    sobol = qmc.Sobol(max(dimensions, 1), rng=random).random_base2((examples - 1).bit_length())
    with probe.stage("screening", examples):
        for places in sobol[:examples, :dimensions] * (1 + 2 * OVERHANG) - OVERHANG:
            probe(probe.space.point(places), is_screened=True)
    probe.race()
    return list(probe.trials.values())


def climb(probe: Probe, trials: list[Trial], steps: int, random: np.random.Generator) -> None:
    """From the largest errors, even if tolerated: move a few inputs at random, and stay if it is worse.

    A simulated error is no start, since its climb would follow the noise.
    """
    starts = [each for each in trials if each.score and not each.fault and not each.is_simulated]
    starts.sort(key=lambda each: -each.score)
    with probe.stage("climbing", steps):
        for best in starts[:_CLIMBS]:
            for _ in range(steps // _CLIMBS):
                trial = probe(probe.space.near(best.point, random))
                if trial and not trial.fault and trial.score > best.score:
                    best = trial


def simplify(probe: Probe, suspect: Trial, is_wanted: Callable[[Trial], bool], region: Region) -> Trial:
    """The suspect with each input as plain, or else as round, as it can be while it fails much as it did."""
    least, best = min((1 + suspect.score) / 2, _PLAIN_ENOUGH), suspect
    if suspect.is_simulated:  # its slack is the work of chance, and may take most of its gap
        least = min(least, (1 + suspect.score) / 4)
    with probe.stage("simplifying"), probe.seeking(Sought(suspect.gap, _SHARES_TO_SIMPLIFY)):
        for _, name in itertools.product(range(2), reversed(probe.space.free)):
            points = (best.point | {name: x} for x in probe.space.axes[name].simpler(best.point[name]))
            for trial in map(probe, filter(region.holds, points)):
                if trial and is_wanted(trial) and trial.score >= least and _is_as_sure(trial, best):
                    best = trial
                    break
    return best


def _is_as_sure(trial: Trial, other: Trial) -> bool:
    are_simulated = trial.is_simulated and other.is_simulated
    return not trial.is_rough or are_simulated or trial.slack <= 2 * other.slack
