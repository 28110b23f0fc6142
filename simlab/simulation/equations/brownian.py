"""Three ways to draw the change in the Brownian motions from one date to the next, by noise and path."""

import math

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from simlab.simulation import quantiles
from simlab.simulation.noise import Noise

WIDTHS = np.array([1.0, 2.0, 3.0])  # some thousands of paths reach three deviations, so these reach nine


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
    """Importance sampling of the tails. Each path has a window of time, in which it gets a Gaussian drift.

    Over that window the change x, in deviations, then has one of `WIDTHS` as its own deviation. Given x the
    path has its true law, so its weight is the ratio of x's true density to the mixture's (Hesterberg 1995).
    Half of the windows run from today to the last of `stops`. The paths must stop at all of those.
    """

    def __init__(self, noise: Noise, count: int, stops: Floats, paths: int, seed: int) -> None:
        super().__init__(noise, count)
        generator, times = np.random.default_rng(seed), np.append(0.0, stops)
        spans = np.floor(times.size ** generator.random(paths)).astype(np.intp)
        spans[::2] = stops.size
        firsts = generator.integers(times.size - spans)
        self._starts, self._ends = times[firsts], times[firsts + spans]
        self._root_lengths = np.sqrt(self._ends - self._starts)
        added = np.sqrt(generator.choice(WIDTHS, paths) ** 2 - 1)
        self._drifts = added * generator.standard_normal((count, paths)) / self._root_lengths
        self._in_window = np.zeros((count, paths))

    def change(self, start: float, end: float) -> Floats:
        is_within = (self._starts <= start) & (end <= self._ends)
        change = super().change(start, end) + np.where(is_within, self._drifts * (end - start), 0.0)
        self._in_window += np.where(is_within, change, 0.0)
        return change

    def weights(self) -> Floats:
        """The chance that each path stands for, once all have reached the last stop."""
        squares = np.sum((self._in_window / self._root_lengths) ** 2, axis=0)
        exponents = squares * (1 - WIDTHS[:, None] ** -2) / 2 - self._count * np.log(WIDTHS[:, None])
        return WIDTHS.size * np.exp(-np.logaddexp.reduce(exponents)) / squares.size
