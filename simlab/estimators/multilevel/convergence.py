"""Bounds on what the levels beyond the deepest, L, would add. Each is infinite unless the levels converge.

**By size**, where the grids of a level follow one path. Let a_l be the mean size of the change d_l. If the
sizes go on falling by the ratio r that was measured, then

    |bias|  <=  sum over l > L of a_l  =  a_L r / (1 - r).

A level cuts the step in four, so a_l is a mixture of terms that fall to a quarter, as the step does, and to a
half, as its root does. Such a mixture slows down, and its sum can be 4/3 of the above. The bound is 3/2 of
it. The signed mean of d_l is most often far smaller than a_l, but no use is made of that.

**By extrapolation** otherwise. With D = E d_L and D' = E d_(L-1), Richardson's remainder for a bias of
a sqrt(h) + b h^2 is (17 D - D') / 15. The larger of its size and |D| covers a h^p + b h^2 for every p from
1/2 to 2, with a and b of either sign. Where D plainly falls more slowly than that, its measured ratio is
used.

**By both**, where the order of a scheme is not known. The sizes must be seen to fall, or there is no bound.
Their ratio r then stands for that of the signed changes, which fall at least as fast in the long run. Up to
r = 1/2 the extrapolation holds. Beyond it the remainder is that of |D|, raised for its noise, falling by r.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.moments import Moments
from simlab.estimators.multilevel.tails import FEWEST_EFFECTIVE
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.simulation.settings import REFINEMENT

SLOWEST_RATIO = 0.7  # as the fourth root of the step. Changes that fall more slowly are not seen to converge
_ON_LAST, _ON_BEFORE = 17 / 15, 1 / 15  # Richardson's weights, for steps that are cut in four
EXTRAPOLATED_WEIGHT = 1 + _ON_LAST  # of the deepest level's noise, which enters an extrapolated bound too
_FASTEST_RATIO, _ROOT_RATIO = 1 / REFINEMENT, REFINEMENT**-0.5
_HOPEFUL_RATIO = 0.55  # above it, another level tells more than more paths would
_SHARP_ERROR = 0.08  # relative. Two sizes so sharp cannot raise that ratio to the slowest
_SAFETY = 1.5
# By which a measured ratio is raised for its noise. A true ratio of 0.7 then passes one time in forty.
_DEVIATIONS = 2.0
_PLAIN = 3.0  # the deviations beyond which a mean change is plainly not 0. Noise gets there one time in 370
# With k rare changes seen, the mean count is below 2 k + 5 with a chance of 99% (Poisson).
_UNSEEN_FACTOR, _UNSEEN_PATHS = 2, 5
WELL_CARRIED = 100  # paths that carry a size, for it to be known to a tenth
_TINY = 1e-300

Unseen: TypeAlias = Callable[[Mask, Floats], Floats]
"""`unseen(checks, chances)` bounds what so much probability can add to those checks' sizes."""


class Convergence(NamedTuple):
    """By check."""

    bound: Floats
    ratio: Floats  # of one level's changes to those before, as measured. NaN where they were too few
    is_noisy: Mask  # by level and check: where more paths would tell the ratio better


class _Ratio(NamedTuple):
    measured: Floats  # NaN unless both sizes are
    raised: Floats  # for its noise. Infinite unless both sizes are measured


def remainder(size: Floats, ratio: Floats) -> Floats:
    """Of a series that falls by `ratio` from `size`. Infinite if that is too slowly."""
    usable = np.clip(ratio, _FASTEST_RATIO, SLOWEST_RATIO)
    return np.where(ratio <= SLOWEST_RATIO, _SAFETY * size * usable / (1 - usable), np.inf)


def extrapolated(before: Floats, last: Floats, error: Floats) -> Floats:
    """From D', D and D's standard error."""
    ratio = np.abs(last) / (np.abs(before) + _TINY)
    is_slow = (np.abs(last) > _PLAIN * error) & (ratio > _ROOT_RATIO)
    by_ratio = np.where(is_slow, remainder(np.abs(last), ratio), np.abs(last))
    return np.maximum(np.abs(_ON_LAST * last - _ON_BEFORE * before), by_ratio)


def by_extrapolation(changes: Moments, errors: Floats, deepest: Indices, rounding: Floats) -> Convergence:
    """`changes` and their standard `errors` are by level and check."""
    checks = np.arange(deepest.size)
    before, last = changes.mean[deepest - 1, checks], changes.mean[deepest, checks]
    error = errors[deepest, checks] + rounding
    ratio = np.where(np.abs(last) > _PLAIN * error, np.abs(last) / (np.abs(before) + _TINY), np.nan)
    return Convergence(extrapolated(before, last, error), ratio, np.zeros_like(errors, bool))


def by_both(
    changes: Moments, errors: Floats, is_refined: Mask, is_sparse: Mask, rounding: Floats, unseen: Unseen
) -> Convergence:
    """The lesser of the bound by size and that from signed changes, which needs sizes that are well known."""
    sizes = _Sizes(changes, is_refined, WELL_CARRIED)
    of_sizes = _by_sizes(sizes, is_sparse, rounding, unseen)
    deepest = sizes.deepest, np.arange(sizes.deepest.size)
    ratio = np.where(of_sizes.ratio <= SLOWEST_RATIO, of_sizes.ratio, SLOWEST_RATIO)
    if_slow = (np.abs(changes.mean[deepest]) + _DEVIATIONS * errors[deepest]) * ratio / (1 - ratio)
    if_fast = by_extrapolation(changes, errors, sizes.deepest, rounding).bound
    signed = np.where(ratio > _ROOT_RATIO, np.maximum(if_slow, if_fast), if_fast)
    is_converging = np.isfinite(of_sizes.bound) & ~sizes.has_stalled(rounding)
    alone = by_size(changes, is_refined, is_sparse, rounding, unseen).bound
    return of_sizes._replace(bound=np.where(is_converging, np.minimum(alone, signed), alone))


def by_size(
    changes: Moments, is_refined: Mask, is_sparse: Mask, rounding: Floats, unseen: Unseen
) -> Convergence:
    return _by_sizes(_Sizes(changes, is_refined, FEWEST_EFFECTIVE), is_sparse, rounding, unseen)


def _by_sizes(sizes: "_Sizes", is_sparse: Mask, rounding: Floats, unseen: Unseen) -> Convergence:
    """The ratio is the one measured at the anchor, if it is fast enough even when raised for its noise.

    Failing that, the slowest ratio is taken in three cases, and otherwise there is no bound:

    - the changes are down to `rounding`, where a ratio means nothing;
    - those after the anchor are too few to measure, but an upper limit on their size shows that they fell;
    - they are too rare to measure on any level, and either the check is sparse or those after the first are
      down to `rounding`. Their size is then bounded as a tail is.
    """
    measured, raised = sizes.ratio()
    is_converging = raised <= SLOWEST_RATIO
    has_anchor = sizes.anchor > 0
    is_rounding = has_anchor & (sizes.at(sizes.anchor) <= rounding)
    limit = sizes.limit_after_anchor(~is_converging & ~is_rounding, unseen)
    has_fallen = has_anchor & (limit <= SLOWEST_RATIO * sizes.at(sizes.anchor))
    is_too_rare = ~has_anchor & (is_sparse | sizes.has_stopped(rounding))
    is_taken_as_slowest = is_rounding | has_fallen | is_too_rare
    ratio = np.select([is_converging, is_taken_as_slowest], [measured, SLOWEST_RATIO], np.inf)
    size = sizes.carried_down(np.clip(ratio, _FASTEST_RATIO, SLOWEST_RATIO), limit)
    bound = np.where(sizes.deepest > 0, remainder(size, ratio), 0.0)
    return Convergence(bound, measured, sizes.is_noisy(measured) & ~is_converging)


class _Sizes:
    """The a_l by level and check. Level 0 has the mean distance of the samples from their centre.

    A size is *measured* if the `fewest` paths carry it. The *anchor* is the deepest level whose size is, or 0
    if there is none. Levels on which a check's grid is not refined have no changes, and come first.
    """

    def __init__(self, changes: Moments, is_refined: Mask, fewest: int) -> None:
        self._changes, self._is_refined = changes, is_refined
        self._levels = np.arange(len(is_refined))[:, None]
        self._checks = np.arange(is_refined.shape[1])
        self._is_measured = is_refined & (changes.carrying_mean >= fewest)
        self.deepest = np.max(np.where(is_refined, self._levels, 0), axis=0)
        self.anchor = np.max(np.where(self._is_measured, self._levels, 0), axis=0)
        is_later = is_refined & (self._levels > self.anchor)
        self._after_anchor = np.min(np.where(is_later, self._levels, self.deepest), axis=0)

    def at(self, levels: Indices) -> Floats:
        return self._changes.absolute[levels, self._checks]

    def ratio(self) -> _Ratio:
        """Of the anchor to the level before."""
        before = np.maximum(self.anchor - 1, 0)
        is_pair = self._is_measured[before, self._checks]
        measured = np.divide(
            self.at(self.anchor), self.at(before), out=np.full(before.size, np.nan), where=is_pair
        )
        noise = np.hypot(self._relative_error(self.anchor), self._relative_error(before))
        return _Ratio(measured, raised=np.where(is_pair, measured * np.exp(_DEVIATIONS * noise), np.inf))

    def limit_after_anchor(self, chosen: Mask, unseen: Unseen) -> Floats:
        """An upper limit on the size of the next level. Infinite if there is none, or it is not `chosen`."""
        chosen = chosen & (self.anchor < self.deepest)
        counts = np.maximum(self._changes.size[self._after_anchor, self._checks], 1)
        limits = _UNSEEN_FACTOR * self.at(self._after_anchor) + unseen(chosen, _UNSEEN_PATHS / counts)
        return np.where(chosen, limits, np.inf)

    def has_stopped(self, rounding: Floats) -> Mask:
        """Whether the changes are down to rounding on every level beyond the one after the anchor."""
        return ~np.any((self._changes.absolute > rounding) & (self._levels > self._after_anchor), axis=0)

    def has_stalled(self, rounding: Floats) -> Mask:
        """Whether a size beyond the anchor is plainly above where the slowest ratio would have taken it."""
        expected = self.at(self.anchor) * SLOWEST_RATIO ** np.maximum(self._levels - self.anchor, 0)
        least = self._changes.absolute - _DEVIATIONS * self._changes.absolute_error
        return np.any((self._levels > self.anchor) & (least > expected + rounding), axis=0)

    def carried_down(self, ratio: Floats, limit_after_anchor: Floats) -> Floats:
        """a_L, from the anchor's size falling by `ratio`. It is no less than any deeper level has shown."""
        to_deepest = ratio ** np.maximum(self.deepest - self._levels, 0)
        from_anchor = self.at(self.anchor) * to_deepest[self.anchor, self._checks]
        from_limit = limit_after_anchor * to_deepest[self._after_anchor, self._checks]
        is_deeper = self._levels > self.anchor
        seen = np.max(self._changes.absolute * to_deepest, axis=0, where=is_deeper, initial=0)
        return np.maximum(np.minimum(from_anchor, from_limit), seen)

    def is_noisy(self, measured: Floats) -> Mask:
        """For policy: the levels from the anchor's pair on whose noise may be what hides the ratio."""
        needs_a_level = (self.anchor == self.deepest) & ~(measured <= _HOPEFUL_RATIO)
        is_rough = ~self._is_measured | (self._changes.absolute_error > _SHARP_ERROR * self._changes.absolute)
        return self._is_refined & (self._levels >= self.anchor - 1) & is_rough & ~needs_a_level

    def _relative_error(self, levels: Indices) -> Floats:
        return self._changes.absolute_error[levels, self._checks] / (self.at(levels) + _TINY)
