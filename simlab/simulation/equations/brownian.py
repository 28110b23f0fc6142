"""Three ways to draw the change in the Brownian motions from one date to the next, by noise and path."""

import math

import numpy as np
from numpy.typing import NDArray

from analytic import checks
from analytic.arrays import Floats
from simlab.simulation import quantiles
from simlab.simulation.noise import Noise

_WIDTHS = np.array([1.0, 2.0, 3.0])  # some thousands of paths reach three deviations, so these reach nine
_HALVINGS = 5


class Independent:
    def __init__(self, noise: Noise, count: int) -> None:
        self._noise, self._count = noise, count

    def change(self, start: float, end: float) -> Floats:
        return math.sqrt(end - start) * self._noise.draw(quantiles.normal_table(), 0, self._count)


class Pinned(Independent):
    """Their values at the horizon come first, so that those get the best dimensions of a Sobol net."""

    def __init__(self, noise: Noise, count: int, horizon: float) -> None:
        super().__init__(noise, count)
        self._horizon, self._remaining = horizon, super().change(0.0, horizon)

    def change(self, start: float, end: float) -> Floats:
        if not checks.is_after(self._horizon, end):
            change, self._remaining = self._remaining, np.zeros_like(self._remaining)
            return change
        share = (end - start) / (self._horizon - start)
        change = share * self._remaining + math.sqrt(1 - share) * super().change(start, end)
        self._remaining = self._remaining - change
        return change


class Widened(Independent):
    """Importance sampling of the tails. Each path gets a Gaussian drift in one window of time.

    Its change over that window, in deviations, then has one of `_WIDTHS` as its own deviation. The windows
    are the whole horizon, its halves, their halves and so on. A path's weight is its true density over that
    of the mixture of all windows and widths (Hesterberg 1995). The paths must stop at each of `stops`.
    """

    def __init__(self, noise: Noise, count: int, stops: Floats, paths: int, seed: int) -> None:
        super().__init__(noise, count)
        generator = np.random.default_rng(seed)
        self._marks = np.append(0.0, stops)[np.linspace(0, stops.size, 2**_HALVINGS + 1).round().astype(int)]
        self._firsts, self._lasts, self._chances = _windows(self._marks)
        chosen = generator.choice(self._chances.size, paths, p=self._chances)
        self._starts, self._ends = self._marks[self._firsts[chosen]], self._marks[self._lasts[chosen]]
        added = np.sqrt(generator.choice(_WIDTHS, paths) ** 2 - 1)
        self._drifts = added * generator.standard_normal((count, paths)) / np.sqrt(self._ends - self._starts)
        self._motions = np.zeros((count, paths))
        self._at_marks = np.zeros((self._marks.size, count, paths))

    def change(self, start: float, end: float) -> Floats:
        is_within = (self._starts <= start) & (end <= self._ends)
        change = super().change(start, end) + np.where(is_within, self._drifts * (end - start), 0.0)
        self._motions += change
        self._at_marks[self._marks == end] = self._motions
        return change

    def weights(self) -> Floats:
        """The chance that each path stands for, once all have reached the last stop."""
        mixture = np.zeros(self._starts.size)  # over the true density
        for first, last, chance in zip(self._firsts, self._lasts, self._chances, strict=True):
            changes = self._at_marks[last] - self._at_marks[first]
            squares = np.sum(changes**2, axis=0) / (self._marks[last] - self._marks[first])
            for width in _WIDTHS:
                mixture += (
                    chance * np.exp(squares * (1 - width**-2) / 2) / (width**self._count * _WIDTHS.size)
                )
        return 1 / (mixture * mixture.size)


def _windows(marks: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """Their first and last marks, and their chances. The whole horizon has as much as all the others."""
    spans = 2 ** np.arange(_HALVINGS, -1, -1)
    firsts = np.concatenate([np.arange(0, marks.size - 1, span) for span in spans])
    lengths = np.repeat(spans, (marks.size - 1) // spans)
    has_time = marks[firsts + lengths] > marks[firsts]
    chances = np.where(lengths == spans[0], _HALVINGS * lengths, lengths)[has_time]
    return firsts[has_time], (firsts + lengths)[has_time], chances / chances.sum()
