"""The box that best describes a sample of failing cases.

A set's volume is its share of the screen. If the failures have volume V, and a box of volume B holds a share
R of them (its recall), then a share P = V R / B of the box fails (its precision). The best box maximises

    F = 2 / (1/P + 1/R) = 2 V R / (V + B),

less a cost for each limit and each digit, so that it is short to state. One side moves at a time.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from simlab.hunting.axes import Axis, Choice, Range
from simlab.hunting.space import Point, Space

PLACES = (np.arange(1000) + 0.5) / 1000  # along an axis, by counting which a length is measured

_LIMIT_COST, _DIGIT_COST = 0.045, 0.015  # as shares of the score
_SHRINKING_SWEEPS, _FINAL_SWEEPS = 8, 2  # over all the sides
_OPEN, _FIRST_LIMIT = 0, 1  # places among a side's cuts

SideName: TypeAlias = tuple[str, int]  # an axis, and which of its sides


class Condition(NamedTuple):
    """What a box asks of one input."""

    text: str
    values: Any  # the choices that meet it, or the least and the greatest number
    places: Floats  # those of `PLACES` that meet it
    beyond: Mapping[SideName, Floats]  # for each of its limits, those that it leaves out, in order

    def allows(self, value: Any) -> bool:
        return value in self.values if isinstance(value, str) else self.values[0] <= value <= self.values[1]


def best_box(
    space: Space, failures: Sequence[Point], volume: float, reached: Mapping[SideName, Floats]
) -> dict[str, Condition]:
    """A condition on each input that is limited, the narrowest first. `volume` is V.

    A side may not leave out those of `PLACES` that failures are known to have `reached` across it.
    """
    box = _Box(space, failures)
    for side in box.sides:
        is_reached = np.isin(PLACES, reached.get(side.full_name, ()))
        side.brevity[~side.places_kept[:, is_reached].all(axis=1)] = 0
    # Calls and puts often fail in opposite wings, and no one move leads from both to either.
    starts = [None, *(side for side in box.sides_by_axis.get("kind", ()) if side.brevity[_FIRST_LIMIT] > 0)]
    best = max(_close_in(box, volume, shut) for shut in starts)
    for side, position in zip(box.sides, best.positions, strict=True):
        side.position = position
    return box.conditions()


class _Side:
    """One side of a box, which can stand at any of its `cuts`. The first of those is no limit."""

    def __init__(
        self,
        full_name: SideName,
        axis: Axis,
        cuts: Sequence[Any],
        allows: Callable[..., Any],
        failures: Sequence[Point],
    ) -> None:
        self.full_name, self.cuts, self.position = full_name, cuts, _OPEN
        self.name = name = full_name[0]
        column = np.array(cuts)[:, None]
        self.failures_kept = allows(np.array([point[name] for point in failures]), column)  # [cut, failure]
        self.places_kept = allows(np.array([axis.at(place) for place in PLACES]), column)  # [cut, place]
        self.brevity = np.array([1, *(1 - _LIMIT_COST - _DIGIT_COST * _digits(cut) for cut in cuts[1:])])


class _Box:
    def __init__(self, space: Space, failures: Sequence[Point]) -> None:
        self._axes, self._failure_count = space.axes, len(failures)
        self.sides_by_axis = {name: _sides(name, space.axes[name], failures) for name in space.free}
        self.sides = [side for sides in self.sides_by_axis.values() for side in sides]

    def scores(self, side: _Side, volume: float) -> Floats:
        """In proportion to F, for each cut of `side` with the other sides where they are."""
        others = [other for other in self.sides if other is not side]
        is_kept = np.ones(self._failure_count, bool)
        for other in others:
            is_kept &= other.failures_kept[other.position]
        failures_inside = side.failures_kept[:, is_kept].sum(axis=1)

        other_axes = (name for name in self.sides_by_axis if name != side.name)
        cross_section = math.prod(self._inside(name).mean() for name in other_axes)
        places_inside = side.places_kept[:, self._inside(side.name, without=side)].sum(axis=1)
        box_volumes = cross_section * places_inside / PLACES.size

        brevity = side.brevity * math.prod(other.brevity[other.position] for other in others)
        return np.where(box_volumes > 0, brevity * failures_inside / (volume + box_volumes), 0.0)

    def conditions(self) -> dict[str, Condition]:
        limited = [name for name in self.sides_by_axis if not self._inside(name).all()]
        limited.sort(key=lambda name: self._inside(name).sum())
        return {name: self._condition(name) for name in limited}

    def _inside(self, name: str, without: _Side | None = None) -> NDArray[np.bool_]:
        """Which of `PLACES` on this axis are in the box."""
        is_inside = np.ones(PLACES.size, bool)
        for side in self.sides_by_axis[name]:
            if side is not without:
                is_inside &= side.places_kept[side.position]
        return is_inside

    def _condition(self, name: str) -> Condition:
        axis, places = self._axes[name], PLACES[self._inside(name)]
        cuts = [side.cuts[side.position] for side in self.sides_by_axis[name]]
        kept = {side.full_name: side.places_kept[side.position] for side in self.sides_by_axis[name]}
        beyond = {side: PLACES[~is_kept] for side, is_kept in kept.items() if not is_kept.all()}
        if isinstance(axis, Choice):
            marks = [mark for mark in axis.marks if mark not in cuts]
            return Condition(f"{name} {' or '.join(marks)}", marks, places, beyond)
        return Condition(f"{name} {_interval_text(axis, *cuts)}", cuts, places, beyond)


class _Candidate(NamedTuple):
    score: float
    positions: list[int]  # of each side


def _close_in(box: _Box, volume: float, shut: _Side | None) -> _Candidate:
    """From the whole space, less the choice that `shut` leaves out until the final sweeps.

    V falls to its value in stages, so that the box closes in from all round.
    """
    for side in box.sides:
        side.position = _FIRST_LIMIT if side is shut else _OPEN
    score = 0.0
    for stage_volume in (*np.geomspace(1, volume, _SHRINKING_SWEEPS), *[volume] * _FINAL_SWEEPS):
        for side in box.sides:
            if side is shut and stage_volume > volume:
                continue
            scores = box.scores(side, stage_volume)
            side.position = int(scores.argmax())
            score = scores[side.position]
    return _Candidate(score, [side.position for side in box.sides])


def _sides(name: str, axis: Axis, failures: Sequence[Point]) -> list[_Side]:
    """A range has a lower and an upper side. A choice has one for each value, which can leave it out."""
    if isinstance(axis, Choice):
        return [
            _Side((name, n), axis, ["", mark], np.not_equal, failures) for n, mark in enumerate(axis.marks)
        ]
    cuts = _round_numbers(axis)
    lower = _Side((name, 0), axis, [axis.low, *cuts], np.greater_equal, failures)
    upper = _Side((name, 1), axis, [axis.high, *reversed(cuts)], np.less_equal, failures)
    return [lower, upper]


def _round_numbers(axis: Range) -> list[float]:
    """Those within it of up to two digits, besides the leading digits that all its values share."""
    size, width = max(-axis.low, axis.high), axis.high - axis.low
    most_digits = 2 + max(math.ceil(math.log10(size / width)), 0)
    numbers = {0.0}
    for place in PLACES[::2]:
        numbers.update(float(f"{axis.at(place):.{digits}g}") for digits in range(1, most_digits + 1))
    return sorted(number for number in numbers if axis.low <= number <= axis.high)


def _digits(cut: float | str) -> int:
    """The significant ones."""
    if isinstance(cut, str):
        return 0
    mantissa = f"{abs(cut):e}".partition("e")[0]
    return len(mantissa.replace(".", "").rstrip("0"))


def _interval_text(axis: Range, low: float, high: float) -> str:
    if low == high:
        return f"{low:g}"
    if low > axis.low and high < axis.high:
        return f"between {low:g} and {high:g}"
    return f"over {low:g}" if low > axis.low else f"under {high:g}"
