"""Where a pricer fails. No verdict rests on it.

A Metropolis walk gives a sample that is uniform over the failures, and `box.py` fits a box to it. That needs
their volume V, which a screen measures badly where it is small. So a first box, of volume B, is sampled
afresh: if it holds a share R of the walk and a share P of it fails, then V = B P / R. The box is then fitted
again, and tried on fresh cases.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simlab.hunting.box import PLACES, Condition, best_box
from simlab.hunting.probe import Probe, Trial
from simlab.hunting.space import Point

_STEPS_PER_FRESH_CASE = 6  # so the two fresh samples add a third to the cost of the walk


@dataclass(frozen=True)
class Region:
    conditions: Mapping[str, Condition]  # by axis, the narrowest first
    tried: int = 0  # fresh cases inside it
    failed: int = 0

    def holds(self, point: Point) -> bool:
        return all(condition.allows(point[name]) for name, condition in self.conditions.items())

    @property
    def volume(self) -> float:
        """Its share of the screen."""
        return math.prod(condition.places.size / PLACES.size for condition in self.conditions.values())

    def places(self, name: str) -> np.ndarray:
        """Evenly spaced along one axis, and inside the region."""
        return self.conditions[name].places if name in self.conditions else PLACES

    def __str__(self) -> str:
        *firsts, last = [condition.text for condition in self.conditions.values()] or ["all the ranges"]
        return f"{', '.join(firsts)} and {last}" if firsts else last


def find_region(
    probe: Probe,
    suspects: Sequence[Trial],
    is_wanted: Callable[[Trial], bool],
    volume: float,
    steps: int,
    random: np.random.Generator,
) -> Region | None:
    """Of the wanted trials, which fill about `volume` and include `suspects`. None if the pricer stalls."""
    count = steps // _STEPS_PER_FRESH_CASE
    with probe.stage("finding the region", steps):
        failures = [trial.point for trial in _walk(probe, suspects, is_wanted, steps, random)]
        first = Region(best_box(probe.space, failures, volume))

        recall = sum(map(first.holds, failures)) / len(failures)
        if recall > 0:
            wanted = sum(map(is_wanted, _fresh_trials(probe, first, count, random)))
            precision = (wanted + 0.5) / count  # half a case more, so that V is never 0
            volume = first.volume * precision / recall
        region = Region(best_box(probe.space, failures, min(volume, 1)))

        trials = _fresh_trials(probe, region, count, random)
        failed = sum(trial.fails_like(suspects[0]) for trial in trials)
        return Region(region.conditions, len(trials), failed)
    return None


def _walk(
    probe: Probe,
    starts: Sequence[Trial],
    is_wanted: Callable[[Trial], bool],
    steps: int,
    random: np.random.Generator,
) -> list[Trial]:
    """Walkers take turns. One whose move would leave the wanted trials stays, and is counted again."""
    walkers = list(starts[:steps])
    visited = list(walkers)
    for step in range(steps - len(walkers)):
        turn = step % len(walkers)
        moved = probe(probe.space.near(walkers[turn].point, random))
        if moved and is_wanted(moved):
            walkers[turn] = moved
        visited.append(walkers[turn])
    return visited


def _fresh_trials(probe: Probe, region: Region, count: int, random: np.random.Generator) -> list[Trial]:
    """Uniform over the region. There are fewer than `count` if the product refuses some terms."""
    space = probe.space
    places = np.empty((count, len(space.free)))
    for column, name in enumerate(space.free):
        places[:, column] = random.choice(region.places(name), count)
    trials = (probe(space.point(row)) for row in places)
    return [trial for trial in trials if trial is not None]
