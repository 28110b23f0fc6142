"""Intervals around multilevel estimates. On each side the half-width is

    noise  +  remainder  +  unresolved  +  fixed error  +  tails.

The noise is the standard error, widened for its degrees of freedom and its skewness, and taken through the
boundary of `boundary.py`. The other terms come with the estimate. `aims.py` decides how the work is spent.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group, sharing
from simlab.estimators.multilevel.allocation import Aims
from simlab.estimators.multilevel.driver import Multilevel
from simlab.estimators.multilevel.estimate import Estimates
from simlab.estimators.samplers.sampler import Indices, Mask, Sampler
from simlab.estimators.work import Work
from simlab.simulation.dynamics import Dynamics
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine import aims, boundary
from simlab.validation.engine.reference import MOST_LEVELS, Evidence, References


def shared_references(
    dynamics: Dynamics, samplers: Sequence[Sampler], places: Sequence[Indices], monte_carlo: MonteCarlo
) -> References:
    """As few as can be, for samplers whose checks are at `places`."""
    found = []
    for numbers in sharing(samplers):
        group = Group(dynamics, [samplers[n] for n in numbers])
        found.append((np.concatenate([places[n] for n in numbers]), Intervals(group, monte_carlo)))
    return found


def widening(now: Estimates, z: Floats) -> Floats:
    """Of a standard error, at the quantile z, for not being a normal's. A sparse check has tails instead."""
    quantile = boundary.student_quantile(z, now.degrees) + boundary.skewness_term(z, now.skewness)
    return np.where(now.is_sparse, 1.0, quantile / z)


class Intervals:
    """A `Reference` for the checks of a group. The margins and alpha of its first stage fix its boundary."""

    def __init__(self, group: Group, monte_carlo: MonteCarlo) -> None:
        self.floor, self.ceiling = group.by_check("floor"), group.by_check("ceiling")
        self.caveats = group.by_check("caveat")
        self._engine = Multilevel(group, monte_carlo)
        self._first_margins, self._alpha = np.ones(group.size), math.nan

    @property
    def spent(self) -> Work:
        return self._engine.spent

    def advance(self, margins: Floats, alpha: float, budget: float) -> Evidence | None:
        if self._engine.estimates is None:
            self._first_margins, self._alpha = margins, alpha
        margins = aims.still_worth_trying(margins, self._engine)
        if np.isinf(margins).all():
            return None
        now = self._engine.advance(self._aims(margins), budget, self._tail_log_odds)
        return None if now is None else self._evidence(now)

    def forecast(self, margins: Floats) -> Work:
        return self._engine.forecast(self._aims(margins))

    def is_beyond_any_grid(self, margins: Floats) -> Mask:
        return self._engine.is_beyond_any_grid(self._aims(margins))

    def _evidence(self, now: Estimates) -> Evidence:
        noise = self._boundary.half_widths(now.noise * widening(now, self._boundary.quantiles))
        either_way = noise + now.bias.remainder + now.bias.unresolved + now.fixed_error
        changes = np.full((now.value.size, MOST_LEVELS), np.nan)
        changes[:, : len(now.bias.changes)] = now.bias.changes.T
        return Evidence(
            estimate=now.value,
            std_error=now.std_error,
            bias=now.bias.bound,
            lower=now.value - either_way - now.tails.below,
            upper=now.value + either_way + now.tails.above,
            paths=now.paths,
            steps=now.steps.astype(float),
            unresolved=now.bias.unresolved,
            tails=now.tails.larger,
            change_ratio=now.bias.ratio,
            changes=changes,
        )

    @functools.cached_property
    def _boundary(self) -> boundary.Boundary:
        """It rests on the pilot alone, and not on the paths that it judges."""
        shares = aims.shares_of_alpha(self._engine.pilot.variances, self._first_margins, self._alpha)
        assert shares.sum() <= 1 + 1e-9
        return boundary.Boundary(
            aims.expected_half_widths(self._first_margins), risks=self._alpha * shares / 2
        )

    @property
    def _tail_log_odds(self) -> float:
        """Maurer and Pontil's log(2 / risk), for an even share of alpha on each side of each check."""
        risk = self._alpha / (2 * self._first_margins.size)
        return math.log(2 / risk)

    def _aims(self, margins: Floats) -> Aims:
        if (now := self._engine.estimates) is None:
            return aims.first_aims(margins, self._engine)
        return aims.later_aims(margins, self._engine, self._boundary, widening(now, self._boundary.quantiles))
