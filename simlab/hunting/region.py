"""Where a pricer fails: the box that best describes the failing cases.

A set's volume is its share of the screen. If the failures have volume V, and a box of volume B holds a share
R of them (its recall), then a share P = V R / B of the box fails (its precision). The box maximises the
F-score 2 / (1/P + 1/R) = 2 V R / (V + B), less a cost for each limit and each digit. R is measured on a
Metropolis walk, which is uniform over the failures.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.hunting.axes import Axis, Choice, Range
from simlab.hunting.probe import Probe, Trial
from simlab.hunting.space import Point, Space

_PLACES = (np.arange(1000) + 0.5) / 1000
_LIMIT_COST, _DIGIT_COST = 0.045, 0.015  # as shares of the score


class Condition(NamedTuple):
    text: str
    values: Any  # the choices that meet it, or the least and the greatest number
    places: Floats  # evenly spaced places that meet it

    def allows(self, value: Any) -> bool:
        return value in self.values if isinstance(value, str) else self.values[0] <= value <= self.values[1]


@dataclass(frozen=True)
class Region:
    conditions: Mapping[str, Condition]  # by axis, the narrowest first
    tried: int = 0  # fresh cases inside it
    failed: int = 0

    def holds(self, point: Point) -> bool:
        return all(condition.allows(point[name]) for name, condition in self.conditions.items())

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
    space = probe.space

    def fresh(region: Region) -> list[Trial]:
        places = [region.conditions[x].places if x in region.conditions else _PLACES for x in space.free]
        draws = np.reshape([random.choice(each, steps // 6) for each in places], (len(places), steps // 6))
        return [trial for draw in draws.T if (trial := probe(space.point(draw)))]

    with probe.stage("finding the region", steps):
        failures = [trial.point for trial in _walk(probe, suspects, is_wanted, steps, random)]
        first = _best_box(space, failures, volume)
        if held := np.mean([first.holds(point) for point in failures]):  # a screen measures a small V badly
            size = math.prod(each.places.size / _PLACES.size for each in first.conditions.values())
            volume = size * (sum(map(is_wanted, fresh(first))) + 0.5) / (steps // 6) / float(held)
        trials = fresh(region := _best_box(space, failures, min(volume, 1)))
        return Region(region.conditions, len(trials), sum(each.fails_like(suspects[0]) for each in trials))
    return None


def _walk(
    probe: Probe,
    starts: Sequence[Trial],
    is_wanted: Callable[[Trial], bool],
    steps: int,
    random: np.random.Generator,
) -> list[Trial]:
    space, visited = probe.space, list(starts[:steps])
    walkers = list(visited)
    for step in range(steps - len(visited)):
        at = step % len(walkers)
        moved = probe(space.near(walkers[at].point, random))
        if moved and is_wanted(moved):
            walkers[at] = moved
        visited.append(walkers[at])
    return visited


class _Side:
    """One side of a box, which can stand at any of its `cuts`. The first is no limit."""

    def __init__(
        self,
        name: str,
        axis: Axis,
        cuts: Sequence[Any],
        allows: Callable[..., Any],
        failures: Sequence[Point],
    ) -> None:
        self.name, self.cuts, self.at = name, cuts, 0
        column = np.array(cuts)[:, None]
        self.keeps = allows(np.array([point[name] for point in failures]), column)
        self.covers = allows(np.array([axis.at(place) for place in _PLACES]), column)
        self.worths = np.array([1, *(1 - _LIMIT_COST - _DIGIT_COST * _digits(cut) for cut in cuts[1:])])


def _digits(cut: float | str) -> int:
    return 0 if isinstance(cut, str) else len(f"{abs(cut):e}".partition("e")[0].replace(".", "").rstrip("0"))


def _sides(name: str, axis: Axis, failures: Sequence[Point]) -> list[_Side]:
    if isinstance(axis, Choice):
        return [_Side(name, axis, ["", mark], np.not_equal, failures) for mark in axis.marks]
    finest = 2 + max(math.ceil(math.log10(max(-axis.low, axis.high) / (axis.high - axis.low))), 0)
    rounded = {float(f"{axis.at(x):.{digits}g}") for x in _PLACES[::2] for digits in range(1, finest + 1)}
    cuts = sorted(x for x in rounded | {0.0} if axis.low <= x <= axis.high)
    return [
        _Side(name, axis, [axis.low, *cuts], np.greater_equal, failures),
        _Side(name, axis, [axis.high, *reversed(cuts)], np.less_equal, failures),
    ]


def _best_box(space: Space, failures: Sequence[Point], volume: float) -> Region:
    """Move one side at a time. V falls to its value in stages, so that the box closes in from all round."""
    by_axis = {name: _sides(name, space.axes[name], failures) for name in space.free}
    sides = [side for each in by_axis.values() for side in each]

    def covered(name: str, but: _Side | None = None) -> Any:
        return np.all([side.covers[0 if side is but else side.at] for side in by_axis[name]], axis=0)

    def scores(side: _Side, volume: float) -> Floats:
        """For each of its cuts, with the other sides where they are."""
        others = [other for other in sides if other is not side]
        held = np.all([side.keeps[0], *(other.keeps[other.at] for other in others)], axis=0)
        across = math.prod(covered(name).mean() for name in by_axis if name != side.name)
        sizes = across * side.covers[:, covered(side.name, side)].sum(axis=1) / _PLACES.size
        worths = side.worths * math.prod(other.worths[other.at] for other in others)
        return worths * side.keeps[:, held].sum(axis=1) / (volume + sizes) * (sizes > 0)

    def closed_in(shut: _Side | None) -> tuple[float, list[int]]:
        for side in sides:
            side.at = int(side is shut)
        best = 0.0
        for stage in (*np.geomspace(1, volume, 8), volume, volume):
            for side in (side for side in sides if side is not shut or stage <= volume):
                side.at = int(np.argmax(tried := scores(side, stage)))
                best = tried[side.at]
        return best, [side.at for side in sides]

    # Calls and puts often fail in opposite wings, and no one move leads from both to either.
    _, cuts = max(map(closed_in, [None, *by_axis.get("kind", ())]))
    for side, at in zip(sides, cuts, strict=True):
        side.at = at
    limited = sorted((name for name in by_axis if not covered(name).all()), key=lambda x: covered(x).sum())
    return Region(
        {x: Condition(*_stated(x, space.axes[x], by_axis[x]), _PLACES[covered(x)]) for x in limited}
    )


def _stated(name: str, axis: Axis, sides: list[_Side]) -> tuple[str, Any]:
    cuts = [side.cuts[side.at] for side in sides]
    if isinstance(axis, Choice):
        marks = [mark for mark in axis.marks if mark not in cuts]
        return f"{name} {' or '.join(marks)}", marks
    low, high = cuts
    if low == high:
        return f"{name} {low:g}", cuts
    if low > axis.low and high < axis.high:
        return f"{name} between {low:g} and {high:g}", cuts
    return f"{name} over {low:g}" if low > axis.low else f"{name} under {high:g}", cuts


def telling_axes(space: Space, region: Region | None) -> list[str]:
    """The two numeric inputs that bound the region most."""
    conditions = region.conditions if region else {}
    wanted = dict.fromkeys([*conditions, "expiry", "moneyness", *space.free])
    numeric = (name for name in wanted if isinstance(space.axes[name], Range))
    pinned = [name for name, condition in conditions.items() if len(set(condition.values)) == 1]
    return sorted(numeric, key=lambda name: (name not in space.free, name in pinned and len(conditions) > 2))[
        :2
    ]


def slice_through(probe: Probe, centre: Trial, region: Region, points: int) -> Floats | None:
    """Scores by the second and the first of the `telling_axes`, with the rest held. NaN for no case."""
    space, places = probe.space, (np.arange(points) + 0.5) / points
    across, up = ([{x: space.axes[x].at(place)} for place in places] for x in telling_axes(space, region))
    with probe.stage("drawing the map", points**2):
        trials = [[probe(centre.point | x | y) for x in across] for y in up]
        return np.array([[trial.score if trial else np.nan for trial in row] for row in trials])
    return None
