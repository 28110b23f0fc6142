"""From the sums of a multilevel run to estimates, with each term that an interval around them needs.

Level l has N_l independent samples of variance V_l. The estimate is the sum of their means, and its variance
the sum of V_l / N_l. Its skewness and its degrees of freedom (Satterthwaite 1946) say how far it is from
normal.
"""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.group import Group
from simlab.estimators.moments import Moments
from simlab.estimators.multilevel import bias, minimums, tails
from simlab.estimators.multilevel.convergence import EXTRAPOLATED_WEIGHT, WELL_CARRIED
from simlab.estimators.multilevel.levels import BY_NET, BY_PATH, UNCONTROLLED, Levels
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.simulation.settings import REFINEMENT

_MOST_DEGREES = 1e12  # for an estimate with no noise
_MOST_RAISED = 3.0
_LEAST_NOISE = 1e-70  # whose fourth power is still a number


@dataclass(frozen=True)
class Estimates:
    """By check."""

    value: Floats
    std_error: Floats
    noise: Floats  # the standard error, with that of an extrapolated bias
    skewness: Floats
    degrees: Floats
    bias: bias.StepBias
    fixed_error: Floats
    tails: tails.Tails
    is_sparse: Mask
    lacks_jumps: Mask  # whether tails come from jumps that level 1 has too few paths to show
    paths: Floats
    steps: Indices  # of the finest grid
    variances: Floats  # by level and check: what one path adds to the square of `noise`


def estimate(levels: Levels, log_odds: float) -> Estimates:
    """Tails are allowed for unless they would have gone unseen with a chance below exp(-log_odds)."""
    group, checks = levels.group, np.arange(levels.group.size)
    is_sparse = _is_sparse(levels)
    by_path = Moments.of_sums(np.where(is_sparse, levels.sums[UNCONTROLLED], levels.sums[BY_PATH]))
    samples = _independent_samples(levels, by_path, is_sparse)
    assert minimums.has_enough_samples(samples.size).all()
    variances = _floored_variances(levels, by_path)
    variances[0] = samples.variance[0]
    squared_errors = variances / np.maximum(samples.size, 1)
    weights = _weights_in_noise(levels)
    noise = np.sqrt((weights**2 * squared_errors).sum(axis=0))
    means = levels.sampling.pilot.centres + samples.mean.sum(axis=0)
    fixed_error = group.fixed_errors(means, levels.sampling.batch)
    chances = tails.unseen_chance(np.where(is_sparse, _paths_for_tails(levels), levels.paths[0]), log_odds)
    # A jump must be seen on level 0 for its value, and on level 1 for its change.
    in_values = tails.unseen_jumps(group, levels.paths[0])
    in_values += tails.further_jumps(group, Moments.of_sums(levels.sums[UNCONTROLLED, :, 0]))
    in_changes = tails.unseen_jumps(group, _paths_for_tails(levels), most=1)
    return Estimates(
        value=means + group.by_check("offsets"),
        std_error=np.sqrt(squared_errors.sum(axis=0)),
        noise=noise,
        skewness=_skewness(samples, weights, noise),
        degrees=_degrees_of_freedom(samples, weights, noise),
        bias=bias.bound_bias(levels, by_path, np.sqrt(squared_errors), is_sparse, means, fixed_error),
        fixed_error=fixed_error,
        tails=tails.allow_for_tails(group, means, chances, is_sparse, np.maximum(in_values, in_changes)),
        is_sparse=is_sparse,
        lacks_jumps=in_changes > in_values,
        paths=levels.paths.sum(axis=0),
        steps=levels.steps[levels.deepest, checks],
        variances=weights**2 * squared_errors * levels.paths,
    )


def variance_ratios(group: Group) -> Floats:
    """By check, of one level's changes to the next's, where both are in proportion to the step on each path.

    A sample that jumps changes in full, but on a share of the paths that is in proportion to the step.
    """
    return np.where(group.by_check("is_continuous"), REFINEMENT**2, REFINEMENT)


def _is_sparse(levels: Levels) -> Mask:
    coarsest = Moments.of_sums(levels.sums[BY_PATH, :, 0])
    has_few = tails.has_few_effective(levels.group, coarsest)
    may_hide = tails.may_hide_survivors(levels.group, levels.grid, _paths_for_tails(levels))
    return (has_few | may_hide) & (levels.paths[0] > 0)


def _paths_for_tails(levels: Levels) -> Floats:
    """A rare path must be seen on level 0 for its value, and on level 1 for its change."""
    return levels.paths[:2].min(axis=0)


def _independent_samples(levels: Levels, by_path: Moments, is_sparse: Mask) -> Moments:
    """The paths of a net are not independent, so on level 0 the nets are the samples."""
    if not levels.sampling.net:
        return by_path
    by_net = Moments.of_sums(levels.sums[BY_NET])
    uses_nets = (np.arange(len(levels.paths))[:, None] == 0) & ~is_sparse
    return Moments(*np.where(uses_nets, by_net, by_path))


def _floored_variances(levels: Levels, by_path: Moments) -> Floats:
    """A variance that few paths carry is taken to have fallen no faster than `variance_ratios` allows.

    Under a scheme of no known order, a few large changes are to be expected among many small ones. Where the
    many carry the mean size, such a variance is at most tripled.
    """
    group, is_refined = levels.group, levels.is_refined
    variances, ratios = by_path.variance.copy(), variance_ratios(group)
    is_doubtful = tails.has_few_effective(group, by_path) & is_refined
    has_known_order = group.dynamics.stepping(levels.grid).has_known_order
    is_expected = (by_path.carrying_mean >= WELL_CARRIED) & (not has_known_order)
    ceilings = np.where(is_expected, _MOST_RAISED * variances, np.inf)
    before = variances[0]
    for level in range(1, len(variances)):
        floored = np.clip(before / ratios, variances[level], ceilings[level])
        variances[level] = np.where(is_doubtful[level], floored, variances[level])
        before = np.where(is_refined[level], variances[level], before)
    return variances


def _weights_in_noise(levels: Levels) -> Floats:
    weights = np.ones_like(levels.paths)
    if bias.is_extrapolated(levels.group, levels.grid):
        weights[levels.deepest, np.arange(levels.group.size)] = EXTRAPOLATED_WEIGHT
    return weights


def _shares_of_noise(samples: Moments, weights: Floats, noise: Floats) -> Floats:
    """By level and check: the weight of one sample in the standardised estimate."""
    return weights / np.maximum(samples.size, 1) / (noise + _LEAST_NOISE)


def _skewness(samples: Moments, weights: Floats, noise: Floats) -> Floats:
    shares = _shares_of_noise(samples, weights, noise)
    return (samples.size * samples.third * shares**3).sum(axis=0)


def _degrees_of_freedom(samples: Moments, weights: Floats, noise: Floats) -> Floats:
    """2 over the relative variance of the square of `noise`. No tails count as lighter than a normal's."""
    shares = _shares_of_noise(samples, weights, noise)
    of_one_square = np.maximum(samples.fourth - samples.variance**2, 2 * samples.variance**2)
    by_level = of_one_square * samples.size**2 / np.maximum(samples.size - 1, 1) * shares**4
    return 2 / np.maximum(by_level.sum(axis=0), 2 / _MOST_DEGREES)
