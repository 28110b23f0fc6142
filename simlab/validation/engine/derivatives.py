"""Intervals for Greeks, which cover the bias of the bump too.

In the symbols of `estimators/greeks/differences.py`, the Greek lies within |E B| of E D. Both are means over
paths with intervals of their own, so the Greek's is that of D, widened by the farther end of B's. Where B
plainly takes too much of the room, the bump is made smaller and sampling starts afresh. The kth bump gets
1 / (k (k + 1)) of the risk.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from simlab.estimators.greeks.differences import MOST_HALVINGS, UNSETTLED, BumpedBook, Difference
from simlab.estimators.greeks.likelihood import sampler_of
from simlab.estimators.multilevel.driver import Work
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.intervals import Intervals
from simlab.validation.engine.reference import Evidence

# Shares of a room: for D at first and at the least, for the size of B, and for its half-width.
_FIRST_SHARE, _LEAST_SHARE, _BIAS_SHARE, _DOUBT_SHARE = 0.75, 0.4, 0.15, 0.3


class GreekIntervals:
    """A `Reference` whose checks are these `rows` of the differences' strikes. A row may serve several."""

    _allowances: Floats | None  # by row, for the bump

    def __init__(self, differences: Sequence[Difference], rows: Indices, monte_carlo: MonteCarlo) -> None:
        self._rows, self._monte_carlo = rows, monte_carlo
        self._halvings, self._attempts, self._abandoned = np.zeros(len(differences), int), 0, Work(0.0, 0.0)
        self._start(differences)
        self.floor, self.ceiling = np.hstack([each.limits() for each in differences])[:, rows]
        self.caveats = self._intervals.caveats[self._book.d[rows]]

    @property
    def spent(self) -> Work:
        return Work(*np.add(self._abandoned, self._intervals.spent).tolist())

    def advance(self, rooms: Floats, alpha: float, budget: float) -> Evidence | None:
        rooms = self._by_row(rooms)
        while True:
            share, left = 1 / (self._attempts * (self._attempts + 1)), budget - self._abandoned.charged
            if (found := self._intervals.advance(self._shared(rooms), share * alpha, left)) is None:
                return None
            book, doubts = self._book, (found.upper - found.lower) / 2
            more = book.halvings_needed(found.estimate, doubts, _BIAS_SHARE * rooms)
            if not more.any():
                break
            if (self._halvings[more > 0] == MOST_HALVINGS).any():
                raise AccuracyError(UNSETTLED)
            self._halve(more)
        ends = np.clip([found.lower, found.upper], self._intervals.floor, self._intervals.ceiling)[:, book.b]
        self._allowances, self._doubts = np.abs(ends).max(axis=0), (ends[1] - ends[0]) / 2
        own, bump = Evidence(*(column[book.d[self._rows]] for column in found)), self._allowances[self._rows]
        return own._replace(bias=own.bias + bump, lower=own.lower - bump, upper=own.upper + bump)

    def forecast(self, rooms: Floats) -> Work:
        return self._intervals.forecast(self._shared(self._by_row(rooms)))

    def _start(self, differences: Sequence[Difference]) -> None:
        self._attempts += 1
        seeds = np.random.SeedSequence([self._monte_carlo.seed, self._attempts])
        settings = dataclasses.replace(self._monte_carlo, seed=int(seeds.generate_state(1, np.uint64)[0]))
        self._differences, self._book = differences, BumpedBook(differences)
        self._intervals = Intervals(self._book, settings)
        self._allowances = None
        self._doubts = np.full(self._book.b.size, np.inf)

    def _halve(self, more: Indices) -> None:
        self._abandoned, self._halvings = self.spent, np.minimum(self._halvings + more, MOST_HALVINGS)
        pairs = zip(self._differences, self._halvings.tolist(), strict=True)
        self._start([sampler_of(each.greek, each.today, self._monte_carlo, times) for each, times in pairs])

    def _by_row(self, rooms: Floats) -> Floats:
        least = np.full(self._book.d.size, np.inf)
        np.minimum.at(least, self._rows, rooms)
        return least

    def _shared(self, rooms: Floats) -> Floats:
        """Between D and B. A B that is known well enough gets no more paths, and D has what it leaves."""
        shared, is_open = np.empty(self._book.size), np.isfinite(rooms)
        shared[self._book.b] = np.where(
            self._doubts >= _DOUBT_SHARE * rooms / 2, _DOUBT_SHARE * rooms, np.inf
        )
        if self._allowances is None:
            shared[self._book.d] = _FIRST_SHARE * rooms
        else:
            taken = np.where(is_open, np.minimum(self._allowances, (1 - _LEAST_SHARE) * rooms), 0)
            shared[self._book.d] = rooms - taken
        return shared
