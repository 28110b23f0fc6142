"""Intervals for Greeks, which cover the bias of the bump too.

In the symbols of `estimators/greeks/differences.py`, the Greek lies within |E B| of E D. Both are means over
paths with intervals of their own, so the Greek's is that of D, widened by the farther end of B's. Where B
plainly takes too much of the margin, the bump is made smaller and sampling starts afresh, on a share of
alpha.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from simlab.estimators.greeks.differences import Difference
from simlab.estimators.greeks.halving import UNSETTLED, Bumps
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.estimators.work import Work
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.intervals import Intervals
from simlab.validation.engine.reference import Evidence, seed_of_attempt, share_of_attempt

# Policy. Shares of a margin: for D at first and at the least, for the size of B, and for its half-width.
_FIRST_SHARE, _LEAST_SHARE, _BIAS_SHARE, _DOUBT_SHARE = 0.75, 0.4, 0.15, 0.3


class GreekIntervals:
    """A `Reference` whose checks are these `rows` of the differences' strikes. A row may serve several."""

    _of_b: Evidence | None  # by row, within B's own bounds

    def __init__(self, differences: Sequence[Difference], rows: Indices, monte_carlo: MonteCarlo) -> None:
        self._rows, self._monte_carlo = rows, monte_carlo
        self._bumps = Bumps(differences, monte_carlo)
        self._attempts, self._abandoned = 0, Work()
        self._start()
        self.floor, self.ceiling = np.hstack([each.limits() for each in differences])[:, rows]
        self.caveats = self._intervals.caveats[self._bumps.group.d[rows]]

    @property
    def spent(self) -> Work:
        return self._abandoned + self._intervals.spent

    def advance(self, margins: Floats, alpha: float, budget: float) -> Evidence | None:
        margins = self._by_row(margins)
        while True:
            share, left = share_of_attempt(self._attempts), budget - self._abandoned.per_product
            found = self._intervals.advance(self._shared(margins), share * alpha, left)
            if found is None:
                return None
            halvings = self._bumps.halvings_needed(found.estimate, found.half_width, _BIAS_SHARE * margins)
            if not halvings.any():
                return self._with_bump_bias(found).of(self._rows)
            if not self._bumps.halve(halvings):
                raise AccuracyError(UNSETTLED)
            self._abandoned = self.spent
            self._start()

    def forecast(self, margins: Floats) -> Work:
        return self._intervals.forecast(self._shared(self._by_row(margins)))

    def is_beyond_any_grid(self, margins: Floats) -> Mask:
        group, found = (
            self._bumps.group,
            self._intervals.is_beyond_any_grid(self._shared(self._by_row(margins))),
        )
        return (found[group.d] | found[group.b])[self._rows]

    def _start(self) -> None:
        self._attempts += 1
        seed = seed_of_attempt(self._monte_carlo.seed, self._attempts)
        self._intervals = Intervals(self._bumps.group, dataclasses.replace(self._monte_carlo, seed=seed))
        self._of_b = None

    def _with_bump_bias(self, found: Evidence) -> Evidence:
        """By row."""
        group, intervals = self._bumps.group, self._intervals
        lower, upper = np.clip([found.lower, found.upper], intervals.floor, intervals.ceiling)
        self._of_b = of_b = found._replace(lower=lower, upper=upper).of(group.b)
        of_d, bump_bias = found.of(group.d), _farther_end(of_b)
        return of_d._replace(
            bias=of_d.bias + bump_bias,
            lower=of_d.lower - bump_bias,
            upper=of_d.upper + bump_bias,
            unresolved=of_d.unresolved + of_b.unresolved,
        )

    def _by_row(self, margins: Floats) -> Floats:
        least = np.full(self._bumps.group.d.size, np.inf)
        np.minimum.at(least, self._rows, margins)
        return least

    def _shared(self, margins: Floats) -> Floats:
        """Between D and B. A B that is known well enough gets no more paths, and D has what it leaves."""
        group, for_b = self._bumps.group, _DOUBT_SHARE * margins
        shared = np.empty(group.size)
        if self._of_b is None:
            shared[group.d], shared[group.b] = _FIRST_SHARE * margins, for_b
            return shared
        taken = np.minimum(_farther_end(self._of_b), (1 - _LEAST_SHARE) * margins)
        shared[group.d] = margins - np.where(np.isfinite(margins), taken, 0)
        is_known = np.isinf(margins) | (self._of_b.half_width < for_b / 2)
        shared[group.b] = np.where(is_known, np.inf, for_b)
        return shared


def _farther_end(evidence: Evidence) -> Floats:
    return np.maximum(np.abs(evidence.lower), np.abs(evidence.upper))
