"""Where a pricer fails. No verdict rests on it.

A Metropolis walk gives a sample that is uniform over the failures, and `box.py` fits a box to it. That needs
their volume V, which a screen measures badly where it is small. So a first box, of volume B, is sampled
afresh: if it holds a share R of the walk and a share P of it fails, then V = B P / R. The box is then fitted
again, and tried on fresh cases.

A short walk leaves limits by chance, and none can enter cases that are too noisy to judge. So each limit is
then put to the test: failures are moved across it, and it stays only if most of them are then right. It is
then moved out, by bisection, for as far as they persist.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from simlab.hunting.axes import Choice
from simlab.hunting.box import PLACES, Condition, SideName, best_box
from simlab.hunting.probe import Probe, Trial
from simlab.hunting.space import Point

_STEPS_PER_FRESH_CASE = 6  # so the two fresh samples add a third to the cost of the walk
_SHORT_WALK = 500
_REFITS, _BISECTIONS = 4, 5
# A move is taken to mend failures, or not, once so many more cases say the one than the other.
_LEAD_TO_KEEP, _LEAD_TO_BISECT = 3, 2


@dataclass(frozen=True)
class Region:
    conditions: Mapping[str, Condition]  # by axis, the narrowest first
    tried: int = 0  # fresh cases inside it
    failed: int = 0
    undecided: int = 0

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
        limits = _Limits(probe, suspects[0], random, are_tested=steps < _SHORT_WALK)
        first = limits.best(failures, volume)

        recall = sum(map(first.holds, failures)) / len(failures)
        if recall > 0:
            telling = [trial for trial in _fresh_trials(probe, first, count, random) if trial.is_telling]
            wanted = sum(map(is_wanted, telling))
            precision = (wanted + 0.5) / max(len(telling), 1)  # half a case more, so that V is never 0
            volume = first.volume * precision / recall
        region = limits.best(failures, min(volume, 1))

        trials = _fresh_trials(probe, region, count, random)
        failed = sum(trial.fails_like(suspects[0]) for trial in trials)
        return Region(region.conditions, len(trials), failed, sum(not trial.is_telling for trial in trials))
    return None


class _Limits:
    """Those of the boxes that are fitted to failures like `example`."""

    def __init__(self, probe: Probe, example: Trial, random: np.random.Generator, are_tested: bool) -> None:
        self._probe, self._example, self._random = probe, example, random
        self._refits = _REFITS if are_tested else 0
        self._reached: dict[SideName, Floats] = {}  # by tested side: the places beyond it that fail too

    def best(self, failures: list[Point], volume: float) -> Region:
        space = self._probe.space
        region = Region(best_box(space, failures, volume, self._reached))
        for _ in range(self._refits):
            inside = list(filter(region.holds, failures))
            limits = (limit for condition in region.conditions.values() for limit in condition.beyond.items())
            untested = [(side, places) for side, places in limits if side not in self._reached]
            if not untested or not inside:
                break
            for side, places in untested:
                self._reached[side] = self._failing_beyond(side[0], places, inside)
            region = Region(best_box(space, failures, volume, self._reached))
        return region

    def _failing_beyond(self, name: str, places: Floats, failures: list[Point]) -> Floats:
        if not self._mends(name, places, failures, _LEAD_TO_KEEP):
            return places
        if isinstance(self._probe.space.axes[name], Choice):
            return places[:0]
        outwards = places[::-1] if places[0] == PLACES[0] else places
        failing, right = 0, outwards.size
        for _ in range(min(_BISECTIONS, int(math.log2(outwards.size)))):
            middle = (failing + right) // 2
            if self._mends(name, outwards[middle : middle + 1], failures, _LEAD_TO_BISECT):
                right = middle
            else:
                failing = middle + 1
        return outwards[:failing]

    def _mends(self, name: str, places: Floats, failures: list[Point], enough: int) -> bool:
        """Whether most failures go when this one input is moved to those places."""
        axis, lead = self._probe.space.axes[name], 0
        for _ in range(3 * enough):
            start = failures[self._random.integers(len(failures))]
            trial = self._probe(start | {name: axis.at(self._random.choice(places))})
            if trial and trial.fails_like(self._example):
                lead -= 1
            elif trial is None or trial.is_telling:
                lead += 1
            if abs(lead) >= enough:
                break
        return lead > 0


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
