"""Policy: the paths that a stage adds. Nothing here bears on whether an interval is valid.

If V_l is the variance of a sample on level l and C_l its cost, the cheapest way to a standard error s takes

    N_l = sqrt(V_l / C_l) (sum over k of sqrt(V_k C_k)) / s^2        (Giles 2008, equation 12).

Every check has its own N_l and its own depth, and shares the paths of the others.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.multilevel import bias, minimums, resolution
from simlab.estimators.multilevel.convergence import EXTRAPOLATED_WEIGHT
from simlab.estimators.multilevel.estimate import Estimates, variance_ratios
from simlab.estimators.multilevel.levels import Levels, Sampling
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.simulation.settings import MAX_PATHS, MAX_STEPS, REFINEMENT
from simlab.simulation.tile import LANES

# The least that a stage multiplies paths by, for their noise and for tails. With less, stages would creep.
LEAST_GROWTH, _LEAST_GROWTH_FOR_TAILS = 1.15, 1.3
FEWEST_LONG_PATHS = 1024  # on a level. With fewer, noise hides the ratio, and a dear level is added in vain
_GROWTH_FOR_RATIO = 4.0  # which halves the noise in a measured ratio
_NOISE_IN_BOUND = (
    2.5  # deviations. So much of an extrapolated bound would go with more paths, not finer steps
)
_TINY = 1e-150


class Aims(NamedTuple):
    """By check: what would do. They are infinite for a check that needs nothing."""

    std_error: Floats
    bias: Floats  # the remainder beyond the deepest level
    unresolved: Floats
    tails: Floats

    @property
    def is_wanted(self) -> Mask:
        return np.isfinite(self.std_error)

    def without(self, dropped: Mask) -> "Aims":
        return Aims(*np.where(dropped, np.inf, self))


def next_stage(levels: Levels, now: Estimates, aims: Aims, resolving: Indices, growth: float) -> Floats:
    """By level and check: the paths to add, for errors that are at most sqrt(growth) times smaller.

    `resolving` is from `levels_to_resolve`.
    """
    wanted = aims.is_wanted
    aims = _within_reach(aims, now, growth)
    depths = np.where(wanted, _depths(levels, now, aims, resolving, growth), -1)
    drawn = _padded(levels.paths, depths.max() + 1)
    is_used = np.arange(len(drawn))[:, None] <= depths
    for_bounds = np.maximum(
        _paths_for_tails(levels, now, aims, growth), _paths_for_ratio(levels, now, aims, growth)
    )
    needs_only_paths = (depths == levels.deepest) & ~for_bounds.any(axis=0)
    std_errors = np.where(needs_only_paths, _smaller_by_a_margin(aims.std_error, now), aims.std_error)
    variances = np.where(is_used, _forecast_variances(levels, now, drawn), 0.0)
    paths = optimal_paths(variances, _costs(levels, is_used), std_errors)
    paths = np.maximum(paths, _padded(for_bounds, len(drawn)))
    paths = np.maximum(paths, fewest_paths(levels.sampling))
    return in_units(levels.sampling, np.where(is_used, np.maximum(paths - drawn, 0), 0.0))


def optimal_paths(variances: Floats, costs: Floats, std_errors: Floats) -> Floats:
    return np.sqrt(variances / costs) * np.sqrt(variances * costs).sum(axis=0) / (std_errors**2 + _TINY)


def levels_to_resolve(levels: Levels, now: Estimates, aims: Aims) -> Indices:
    """By check, the first level whose allowance for unresolved paths would do. It may have too many steps."""
    group, depths = levels.group, levels.deepest
    means = now.value - group.by_check("offsets")
    is_short = now.bias.unresolved > aims.unresolved
    while is_short.any():
        depths = np.where(is_short, depths + 1, depths)
        allowances = resolution.allow_for_unresolved(group, levels.grid, depths, means, is_short)
        is_short &= (allowances > aims.unresolved) & (steps_on(levels, now, depths) <= MAX_STEPS)
    return depths


def steps_on(levels: Levels, now: Estimates, depths: Indices) -> Floats:
    return now.steps * np.power(REFINEMENT, depths - levels.deepest, dtype=float)


def lasting_remainder(levels: Levels, now: Estimates) -> Floats:
    """The part of the bias's remainder that more paths would not remove."""
    if not bias.is_extrapolated(levels.group, levels.grid):
        return now.bias.remainder
    deepest = levels.deepest, np.arange(levels.group.size)
    weighted_error = np.sqrt(now.variances[deepest] / np.maximum(levels.paths[deepest], 1))
    return now.bias.remainder - _NOISE_IN_BOUND * weighted_error / EXTRAPOLATED_WEIGHT


def fewest_paths(sampling: Sampling) -> int:
    """On any level."""
    if sampling.batch:
        return minimums.FEWEST_SAMPLES * sampling.batch
    return FEWEST_LONG_PATHS if sampling.group.has_long_paths else LANES


def in_units(sampling: Sampling, paths: Floats) -> Floats:
    units = np.array([[sampling.unit(level)] for level in range(len(paths))])
    return np.ceil(np.minimum(paths, MAX_PATHS) / units) * units


def _within_reach(aims: Aims, now: Estimates, growth: float) -> Aims:
    """The aims of one stage. The bias need fall no sooner than the noise does."""
    final = Aims(*(np.where(aims.is_wanted, aims, 1.0) + _TINY))
    std_errors = np.maximum(final.std_error, now.noise / math.sqrt(growth))
    return final._replace(std_error=std_errors, bias=final.bias * (std_errors / final.std_error))


def _smaller_by_a_margin(std_errors: Floats, now: Estimates) -> Floats:
    return np.minimum(std_errors, now.noise / math.sqrt(LEAST_GROWTH))


def _depths(levels: Levels, now: Estimates, aims: Aims, resolving: Indices, growth: float) -> Indices:
    """Where changes are extrapolated, each level is dear, and must be seen before the next."""
    if bias.is_extrapolated(levels.group, levels.grid):
        more = np.minimum(np.maximum(_levels_for_bias(levels, now, aims), resolving - levels.deepest), 1)
    else:
        for_bias = np.minimum(_levels_for_bias(levels, now, aims), math.ceil(math.log(growth, REFINEMENT)))
        more = np.maximum(for_bias, resolving - levels.deepest)
    within_limit = np.floor(np.log(MAX_STEPS / np.maximum(now.steps, 1)) / math.log(REFINEMENT))
    return levels.deepest + np.minimum(more, np.maximum(within_limit, 0).astype(np.intp))


def _levels_for_bias(levels: Levels, now: Estimates, aims: Aims) -> Indices:
    """For a remainder that falls as the step. With no bound, one more may tell. Noise needs none."""
    excess = np.maximum(lasting_remainder(levels, now) / aims.bias, 1)
    is_noisy = now.bias.is_noisy.any(axis=0)
    needed = np.where(np.isinf(excess), 1, np.ceil(np.log(excess) / math.log(REFINEMENT)))
    return np.where(is_noisy, 0, needed).astype(np.intp)


def _forecast_variances(levels: Levels, now: Estimates, drawn: Floats) -> Floats:
    """A level with no paths yet falls from the one before, unless its grids may not follow one path."""
    variances = _padded(now.variances, len(drawn))
    stepping = levels.group.dynamics.stepping(levels.grid)
    must_fall = stepping.is_pathwise or not stepping.has_known_order  # or else there is no bound anyway
    ratios = variance_ratios(levels.group) if must_fall else 1.0
    for level in range(1, len(drawn)):
        variances[level] = np.where(drawn[level] > 0, variances[level], variances[level - 1] / ratios)
    return variances


def _costs(levels: Levels, is_used: Mask) -> Floats:
    """By level, of one path for every check that uses it."""
    one_path = np.where(is_used, 1.0, _TINY)
    return np.array(
        [[levels.group.work(levels.grid, level, row).total] for level, row in enumerate(one_path)]
    )


def _paths_for_tails(levels: Levels, now: Estimates, aims: Aims, growth: float) -> Floats:
    """The allowance falls in proportion to the paths of level 0, and for a sparse check of level 1 too."""
    excess = np.minimum(now.tails.larger, growth * aims.tails) / aims.tails
    times = np.where(excess > 1, np.maximum(excess, _LEAST_GROWTH_FOR_TAILS), 0.0)
    level = np.arange(len(levels.paths))[:, None]
    sees_tails = np.where(now.lacks_jumps, level == 1, level == 0) | ((level <= 1) & now.is_sparse)
    return np.where(sees_tails, times * levels.paths, 0.0)


def _paths_for_ratio(levels: Levels, now: Estimates, aims: Aims, growth: float) -> Floats:
    is_needed = now.bias.is_noisy & (now.bias.remainder > aims.bias)
    return np.where(is_needed, min(growth, _GROWTH_FOR_RATIO) * levels.paths, 0.0)


def _padded(by_level: Floats, count: int) -> Floats:
    return np.pad(by_level, ((0, max(count - len(by_level), 0)), (0, 0)))
