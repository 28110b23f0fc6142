"""Policy: how a guided bracket's work is spent. Its bounds are valid whatever is decided here.

No guide is made where the ceiling is low enough. Otherwise dates are added, and the guide refined, until the
gap between the bounds leaves some of the margin. A sample's noise falls with the step, so more dates are
cheaper than more paths. The constants were tuned on the benchmarks of American verdicts.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.ceilings import grid_allowance
from simlab.estimators.american.terms import Terms
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.validation.engine.reference import Evidence

# Shares of a margin.
FIRST_EUROPEAN_SHARE = 0.5
_CEILING_SHARE = 0.5  # for half the distance from the European price to its ceiling, if that is to do
_AIMED_GAP, _WIDEST_GAP, _LEAST_NOISE_SHARE = 0.8, 1.4, 0.15
_AIMED_WIDTH, _WIDEST_WIDTH = 0.9, 1.5  # of a first stage. From a wider one, paths cost more than dates
_AIM_WITHIN = 0.95  # of what is left, so that one more stage is enough

_ERRORS_IN_A_WIDTH = 7.0  # standard errors, in the noise and the bias of a first stage together
_WIDTH_ORDER = 0.8  # at which it falls with the step
# That part of it is about this, times the deviation of the forward, over the steps.
_NOISE_OF_ONE_STEP = 0.045
_HOPED_DEVIATIONS = 2
WITH_LATER_STAGES = 3.0  # an attempt's work, over that of its first stage
_PATHS, _PATHS_IF_UNBIASED = 2048, 1024  # of a first stage
_FEWEST_STEPS, _MOST_FIRST_STEPS, _MOST_STEPS = 32, 2000, 32000
_LEAST_GROWTH, _MOST_GROWTH = 2.0, 8.0  # of the steps, from one attempt to the next
_USUAL_STEPS = 1000  # which a guide of resolution 1 suits
_LEAST_RESOLUTION, _MOST_RESOLUTION = 0.5, 4.0
_TINY = 1e-150


class Plan(NamedTuple):
    checks: Indices
    steps: int  # as in `hedging_dates`
    resolution: float
    paths: int  # of the first stage
    least_noise: Floats  # by check of the plan


def margins_by_range(
    margins: Floats, first_margins: Floats, european: Evidence, premium_ceilings: Floats, by_guide: Evidence
) -> tuple[Floats, Floats]:
    """For the European price, and for the guided bounds. Each open check is left to one of them."""
    half_premium, is_new = premium_ceilings / 2, by_guide.paths == 0
    is_ceiling_low = half_premium < _CEILING_SHARE * _expected(margins, first_margins, european)
    is_guide_sparse = by_guide.tails > margins  # its few paths are of little use where rare ones matter
    narrowest = _LEAST_NOISE_SHARE * np.maximum(margins, half_premium)  # that is worth the work
    is_for_european = ((is_new & is_ceiling_low) | is_guide_sparse) & (european.half_width > narrowest)
    wanted = _AIM_WITHIN * np.maximum(np.minimum(margins - half_premium, european.half_width), narrowest)
    # Until a guide has been tried, a margin is mostly the distance to the middle of a wide range.
    for_guide = np.where(is_new & np.isfinite(margins), first_margins, margins)
    return np.where(is_for_european, wanted, np.inf), np.where(is_for_european, np.inf, for_guide)


def _expected(margins: Floats, first_margins: Floats, now: Evidence, gaps: Floats | float = 0.0) -> Floats:
    """The margin that less noise will leave: the first, unless the estimate plainly says not.

    The estimate is halfway across any gap, so a margin that is wide only by that will not last.
    """
    doubt = _HOPED_DEVIATIONS * np.nan_to_num(now.std_error)
    return np.clip(first_margins, margins - doubt - gaps / 2, margins + doubt)


class Planner:
    def __init__(self, terms: Terms, deviations: Floats, prices: Floats, has_bias: bool) -> None:
        """By strike, the forward's `deviations` and the `prices` need only be rough."""
        dates = np.linspace(0, terms.product.expiry, _USUAL_STEPS + 1)
        self._gap_of_one_step = _USUAL_STEPS * grid_allowance(terms, dates).of(prices)
        self._paths = _PATHS if has_bias else _PATHS_IF_UNBIASED
        noise = _NOISE_OF_ONE_STEP * deviations
        self._width_of_one_step = self._gap_of_one_step + noise  # a right price lies near the lower bound
        self._last: Plan | None = None
        # By check, from the first stage of the last plan. Only there both bounds have the same paths.
        self._gaps, self._widths = np.zeros((2, prices.size))
        self._has_first_stage = False

    def start(self, plan: Plan) -> None:
        self._last, self._has_first_stage = plan, False
        self._gaps, self._widths = np.zeros((2, self._gaps.size))

    def note(self, low: Evidence, high: Evidence) -> None:
        """The bounds of the last plan."""
        assert self._last is not None
        checks = self._last.checks
        if self._has_first_stage:  # more paths may show that the gap is wider than it seemed
            self._gaps[checks] = np.maximum(self._gaps[checks], high.lower - low.upper)
            return
        self._gaps[checks] = np.maximum(high.estimate - low.estimate, 0)
        self._widths[checks] = self._gaps[checks] / 2 + _ERRORS_IN_A_WIDTH * low.std_error
        self._has_first_stage = True

    def margins_for_bounds(self, margins: Floats) -> Floats:
        """What the gap leaves."""
        return np.maximum(_AIM_WITHIN * (margins - self._gaps / 2), _LEAST_NOISE_SHARE * margins)

    def is_beyond_any_plan(self, margins: Floats, first_margins: Floats, now: Evidence) -> Mask:
        """Where half the gap on the most dates would be over the margin."""
        gaps_of_one_step = self._gap_of_one_step
        if self._last is not None and self._has_first_stage:
            gaps_of_one_step = self._gaps * self._last.steps
        hoped = _expected(margins, first_margins, now, self._gaps)
        is_closable = gaps_of_one_step / _MOST_STEPS / 2 < np.maximum(hoped, first_margins)
        return np.isfinite(margins) & ~is_closable

    def next_plan(self, margins: Floats, first_margins: Floats, now: Evidence) -> Plan | None:
        checks = np.flatnonzero(np.isfinite(margins))
        if self._last is None:
            return self._plan(checks, margins, min(self._steps_for(checks, margins), _MOST_FIRST_STEPS))
        hoped = _expected(margins, first_margins, now, self._gaps) + _TINY
        gap = (self._gaps / hoped)[checks].max()
        width = (self._widths / hoped)[checks].max()
        if (gap > _WIDEST_GAP or width > _WIDEST_WIDTH) and self._last.steps < _MOST_STEPS:
            growth = max(gap / _AIMED_GAP, (width / _AIMED_WIDTH) ** (1 / _WIDTH_ORDER))
            growth = np.clip(growth, _LEAST_GROWTH, _MOST_GROWTH)
            return self._plan(checks, hoped, min(growth * self._last.steps, _MOST_STEPS))
        if not np.isin(checks, self._last.checks).all():
            return self._plan(checks, margins, self._last.steps)
        return None

    def _steps_for(self, checks: Indices, margins: Floats) -> float:
        needs = self._width_of_one_step / (margins + _TINY)
        return max(needs[checks].max(), _FEWEST_STEPS)

    def _plan(self, checks: Indices, margins: Floats, steps: float) -> Plan:
        resolution = np.clip(np.cbrt(steps / _USUAL_STEPS), _LEAST_RESOLUTION, _MOST_RESOLUTION)
        return Plan(checks, math.ceil(steps), float(resolution), self._paths, least_noise=margins[checks])
