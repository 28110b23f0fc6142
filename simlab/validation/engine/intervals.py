"""Intervals around multilevel estimates that hold at every stage at once.

As paths are added, the error of an estimate with standard error s moves as a Brownian motion W(s^2). That
ever crosses the line w / 2 + L s^2 / w with a chance of exp(-L) (Doob 1949), and the line touches the usual
half-width sqrt(2 L) s where that is w. So with lines for w_j = 2^j w_0, whose chances exp(-L_j) add up to
the risk on one side, an interval has the half-width

    min over j of (w_j / 2 + L_j s^2 / w_j)  +  bias  +  slack  +  tails,

and stages may go on until it decides. Most of the risk goes to w_0, the width at which a right pricer is
expected to pass. s is widened for its degrees of freedom (Wallace 1959) and for skewness (Hall 1983).
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.model import Model
from simlab.estimators.book import Book, sharing
from simlab.estimators.multilevel.driver import Aims, Multilevel, Work
from simlab.estimators.multilevel.estimate import Estimates
from simlab.estimators.samplers.sampler import Indices, Sampler
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.reference import Evidence, References

_LINES = np.arange(-60, 61)[:, None]
_WEIGHTS = np.where(_LINES, 0.15 / np.maximum(abs(_LINES) * (abs(_LINES) + 1), 1), 0.7)  # they add up to 1
_EXPECTED_WIDTH = 0.75  # of the first room
_EVEN_SHARE = 0.2  # of alpha. The rest goes to the checks that need the most paths
_BIAS_SHARES = {
    True: 0.1,
    False: 0.4,
}  # of a room, by whether variances are exact: finer steps are then cheap
_FEWEST_DEGREES = 7
_LASTING_INFLATION = 1.1  # any more is expected to go as paths are added
_PATIENCE = 0.01  # the share of the budget after which a payoff that no path shows to vary is given up


def shared_references(
    model: Model, samplers: Sequence[Sampler], places: Sequence[Indices], monte_carlo: MonteCarlo
) -> References:
    """As few as can be, for samplers whose checks are at `places`."""
    return [
        (
            np.concatenate([places[n] for n in group]),
            Intervals(Book(model, [samplers[n] for n in group]), monte_carlo),
        )
        for group in sharing(samplers)
    ]


class Boundary:
    """By check, from the half-width that would first have decided it and its risk on one side."""

    def __init__(self, rooms: Floats, risks: Floats) -> None:
        self._widths = _EXPECTED_WIDTH * np.clip(rooms, 1e-100, 1e100) * 2.0**_LINES  # w_j
        self._log_odds = -np.log(risks * _WEIGHTS)  # L_j
        self.quantiles = np.sqrt(2 * self._log_odds.min(axis=0))

    def half_widths(self, std_errors: Floats) -> Floats:
        return (self._widths / 2 + self._log_odds * std_errors**2 / self._widths).min(axis=0)

    def std_errors(self, half_widths: Floats) -> Floats:
        variances = (half_widths - self._widths / 2) * self._widths / self._log_odds
        return np.sqrt(np.maximum(variances.max(axis=0), 0))


class Intervals:
    """A `Reference` for the checks of a book."""

    def __init__(self, book: Book, monte_carlo: MonteCarlo) -> None:
        self.floor, self.ceiling, self.caveats = map(book.by_check, ("floor", "ceiling", "caveat"))
        self._engine = Multilevel(book, monte_carlo)
        self._bias_share = _BIAS_SHARES[monte_carlo.stepper.is_exact]
        self._first_rooms, self._alpha = np.ones(book.size), 0.5

    @property
    def spent(self) -> Work:
        return self._engine.spent

    def advance(self, rooms: Floats, alpha: float, budget: float) -> Evidence | None:
        if (now := self._engine.estimates) is None:
            self._first_rooms, self._alpha = rooms, alpha
            self._engine.log_odds = math.log(4 * rooms.size / alpha)
        elif self.spent.charged > _PATIENCE * budget:
            rooms = np.where(np.isinf(now.tails).any(axis=0), np.inf, rooms)
        if np.isinf(rooms).all() or (now := self._engine.advance(self._aims(rooms), budget)) is None:
            return None
        half_widths = self._boundary.half_widths(now.noise * self._inflation(now))
        below, above = half_widths + now.bias + now.slack + now.tails
        return Evidence(
            now.value, now.std_error, now.bias, now.value - below, now.value + above, now.paths, now.steps
        )

    def forecast(self, rooms: Floats) -> Work:
        return self._engine.forecast(self._aims(rooms))

    @functools.cached_property
    def _boundary(self) -> Boundary:
        """It rests on the pilot alone, and not on the paths that it judges."""
        needs = self._engine.pilot.variances / (self._first_rooms**2 + 1e-200) + 1e-200
        ease = np.minimum(needs.max() / needs, 100)
        # A check passes after paths in proportion to L / ease, so L is made to grow with its ease.
        shares = np.exp(-math.log(2 * needs.size / self._alpha) * (ease - 1))
        shares = _EVEN_SHARE / needs.size + (1 - _EVEN_SHARE) * shares / shares.sum()
        return Boundary(self._first_rooms, self._alpha / 2 * shares)

    def _inflation(self, now: Estimates) -> Floats:
        """Student's quantile and the skewness term, over the normal's z. A thin check has tails instead."""
        z, degrees = self._boundary.quantiles, np.maximum(now.degrees, _FEWEST_DEGREES)
        student = np.sqrt(degrees * np.expm1(z**2 / (degrees - 0.5)))
        return np.where(now.is_thin, 1.0, (student + (2 * z**2 + 1) / 6 * np.abs(now.skewness)) / z)

    def _aims(self, rooms: Floats) -> Aims:
        bias, tails = self._bias_share * rooms, rooms / 2
        if (now := self._engine.estimates) is None:
            return Aims(rooms / 6, bias, tails)
        is_open = np.isfinite(rooms)
        taken = np.minimum(now.firm_bias, bias) + np.minimum(now.tails.max(axis=0) + now.slack, tails)
        left = np.where(is_open, rooms - np.where(is_open, taken, 0), 1.0)
        errors = self._boundary.std_errors(left) / np.minimum(self._inflation(now), _LASTING_INFLATION)
        return Aims(np.where(is_open, errors, np.inf), bias, tails)
