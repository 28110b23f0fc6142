"""Policy: how a bracket's work is spent. Its bounds are valid whatever is decided here.

No rule is fitted where the premium's ceiling is low enough. Otherwise rules are improved until their gap and
allowance leave some of the margin, and only then valued closely. The constants were tuned on timings of puts.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.bounds import Bounds
from simlab.estimators.american.ceilings import Loss, grid_allowance
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.terms import Terms
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.validation.engine.reference import Evidence

# Shares of a margin. The European price is cheap, and the premium has what the rest leave.
EUROPEAN_SHARE, _ALLOWANCE_SHARE, _GAP_SHARE, _LEAST_PREMIUM_SHARE = 0.1, 0.3, 0.3, 0.15
ROUGH_PREMIUM_SHARE = 1 - _GAP_SHARE - _ALLOWANCE_SHARE
_AIM_WITHIN = 0.95  # of what is left, so that one more stage is enough
WITH_ROUGH_VALUATION, WITH_CLOSE_VALUATION = 1.5, 2.0  # an attempt's work, over that of its rules and gaps
FIRST_VALUATION_PATHS, _FIRST_TRAINING_PATHS = 4096, 4096
_PASSES_OF_FITTING = 2  # over the training paths: to draw them, and to regress
_FEWEST_DATES, _MOST_FIRST_DATES, _MOST_DATES = 8, 64, 1000
# From one attempt to the next. One with hardly more dates must be better by its effort.
_MOST_DATES_GROWTH, _NOTABLE_DATES_GROWTH = 4, 1.3
_LEAST_EFFORT_GROWTH, _MOST_EFFORT_GROWTH = 2.0, 6.0
_HOPED_DEVIATIONS = 3
_TINY = 1e-150


class Plan(NamedTuple):
    """For one rule at each of `checks`. With listed dates of exercise, `dates` sets only the steps."""

    checks: Indices
    dates: int
    effort: float  # 1 at first. Training paths grow in proportion

    @property
    def training_paths(self) -> int:
        return round(_FIRST_TRAINING_PATHS * self.effort)

    def work_of_fitting(self, problem: Problem) -> float:
        return _PASSES_OF_FITTING * self.training_paths * problem.last * problem.work_per_date


class Widths(NamedTuple):
    """Where a bracket stands. A premium's half-width is infinite until its grids are seen to converge."""

    european: Evidence
    premium: Evidence
    bounds: Bounds  # at the premium's estimate, since an infinite limit would hide the gap under the ceiling
    room_above: Floats

    def for_upper_end(self, margins: Floats) -> Floats:
        """The gap and the allowance lie above the estimate, so they do not hold up the lower end."""
        return np.maximum(margins, self.room_above)


def european_margins(margins: Floats, european: Evidence) -> Floats:
    """Infinite where its interval is narrow enough."""
    wanted = EUROPEAN_SHARE * margins
    return np.where((european.half_width <= wanted) & (european.paths > 0), np.inf, wanted)


def premium_margins(margins: Floats, now: Widths) -> Floats:
    """What the other terms leave. Infinite where a narrower interval would not help."""
    left_above = now.for_upper_end(margins) - now.bounds.gap - now.bounds.allowance
    left = np.minimum(margins, left_above) - now.european.half_width
    least = _LEAST_PREMIUM_SHARE * margins
    wanted = np.minimum(np.maximum(_AIM_WITHIN * left, least), now.premium.half_width)
    return np.where(now.premium.half_width > least, wanted, np.inf)


class Planner:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self.first_margins = np.zeros(terms.product.strikes.size)
        self.last: Plan | None = None

    def hoped_margins(self, margins: Floats, premium_errors: Floats) -> Floats:
        """A margin that is small only by the noise of a rough valuation must not call for a dearer rule."""
        return np.maximum(
            margins, np.minimum(margins + _HOPED_DEVIATIONS * premium_errors, self.first_margins)
        )

    def useful_room(self, room_above: Floats) -> Floats:
        """No more than a right price would leave, since a better rule raises the lower end too."""
        return np.minimum(room_above, self.first_margins)

    def needs_too_many_dates(self, margins: Floats, now: Widths) -> Mask:
        """Where the allowance on the most dates, and the ceiling too, would be wider than the margin.

        A margin that is wide only by the noise of a rough valuation gives no hope.
        """
        lasting = margins - _HOPED_DEVIATIONS * now.premium.std_error
        widths = np.minimum(self._least_allowance.of(now.bounds.lower), now.bounds.upper - now.bounds.lower)
        return widths > np.maximum(lasting, self.first_margins)

    def next_plan(self, margins: Floats, now: Widths) -> Plan | None:
        """For any checks that need better rules, and with them all that are being valued."""
        is_wanted = self._needs_a_rule(margins, now)
        if not is_wanted.any():
            return None
        margins = now.for_upper_end(margins)
        checks = np.flatnonzero(is_wanted | (np.isfinite(margins) & (now.premium.paths > 0)))
        dates = self._dates_for(checks, margins, now)
        if self.last is None:
            return Plan(checks, min(dates, _MOST_FIRST_DATES), effort=1.0)
        dates = min(dates, _MOST_DATES_GROWTH * self.last.dates)
        least_growth = 1 if dates > _NOTABLE_DATES_GROWTH * self.last.dates else _LEAST_EFFORT_GROWTH
        excess = (now.bounds.gap / (_GAP_SHARE * margins + _TINY))[checks].max()  # a gap falls as 1 / effort
        return Plan(checks, dates, self.last.effort * np.clip(excess, least_growth, _MOST_EFFORT_GROWTH))

    def _needs_a_rule(self, margins: Floats, now: Widths) -> Mask:
        added = now.bounds.gap + now.bounds.allowance
        is_wide = added > (1 - EUROPEAN_SHARE - _LEAST_PREMIUM_SHARE) * now.for_upper_end(margins)
        is_wide &= np.isfinite(now.european.bias)  # until then the ceiling is far too high
        if self.last is None:
            return is_wide
        # One that an earlier attempt left open can be narrowed no further without a new one.
        is_stale = now.premium.half_width > _LEAST_PREMIUM_SHARE * margins
        is_stale[self.last.checks] = False
        return (is_wide & ~self.needs_too_many_dates(margins, now)) | is_stale

    def _dates_for(self, checks: Indices, margins: Floats, now: Widths) -> int:
        """The allowance is about in proportion to the step."""
        least = self._least_allowance.of(now.bounds.lower)
        share_of_most = (least / (_ALLOWANCE_SHARE * margins + _TINY))[checks].max()
        return max(math.ceil(_MOST_DATES * min(share_of_most, 1)), _FEWEST_DATES)

    @functools.cached_property
    def _least_allowance(self) -> Loss:
        return grid_allowance(self._terms, np.linspace(0, self._terms.product.expiry, _MOST_DATES + 1))
