"""From the sums of a multilevel run to estimates, with what it takes to put an interval around each.

Level l has N_l independent samples of variance V_l. The estimate is the sum of their means, and its variance
the sum of V_l / N_l. Its skewness and degrees of freedom (Satterthwaite 1946) say how far it is from normal.
Where few paths carry the variance, paths too rare to have been seen are allowed for as well: the last term of
the empirical Bernstein bound (Maurer and Pontil 2009) gives their probability, 7 log_odds / (3 N).
A control may be anything on such paths, so that estimate uses none.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.book import FEWEST_EFFECTIVE, Book
from simlab.estimators.multilevel import bias as bias_bounds
from simlab.estimators.multilevel.levels import BY_NET, BY_PATH, UNCONTROLLED, Levels
from simlab.estimators.power_sums import Shape
from simlab.simulation.settings import REFINEMENT


@dataclass(frozen=True)
class Estimates:
    """By check."""

    value: Floats
    std_error: Floats
    noise: Floats  # the standard error, with that of an extrapolated bias
    skewness: Floats
    degrees: Floats
    bias: Floats  # a bound on that of the steps
    firm_bias: Floats  # the part of it that more paths would not remove
    slack: Floats  # a bound on any other bias
    tails: Floats  # two rows: what paths too rare to have been seen may take away, and add
    is_thin: Any
    paths: Floats
    steps: Any  # of the finest grid
    variances: Floats  # by level and check: V_l, for one path


def estimate(levels: Levels, log_odds: float) -> Estimates:
    draws, drawn = levels.draws, levels.paths
    book, checks, deepest = draws.book, np.arange(draws.book.size), levels.deepest
    steps = np.array([book.steps(draws.grid, level) for level in range(len(drawn))])
    is_refined = (np.diff(steps, axis=0, prepend=-1) > 0) & (drawn > 0)
    can_be_thin = is_refined & (not draws.batch and not book.samplers[0].is_constant)
    rests_on_few = (Shape.of(levels.sums[BY_PATH, :, 0]).effective_count < FEWEST_EFFECTIVE) & can_be_thin[0]
    rests_on_few |= book.hides_rare_paths(draws.grid, drawn[:2].min(axis=0))
    samples = Shape.of(np.where(rests_on_few, levels.sums[UNCONTROLLED], levels.sums[BY_PATH]))
    is_thin = (samples.effective_count < FEWEST_EFFECTIVE) & can_be_thin
    variances = _floored(samples.variance, is_thin, is_refined, book.variance_ratios)
    absolute = _floored(samples.absolute, is_thin, is_refined, REFINEMENT)
    if draws.net:  # the independent samples of level 0 are then its nets
        for row, by_net in zip(samples, Shape.of(levels.sums[BY_NET, :, 0]), strict=True):
            row[0] = np.where(rests_on_few, row[0], by_net)
        variances[0] = samples.variance[0]
    counts = np.maximum(samples.size, 1)
    errors = variances / counts
    weights = np.ones_like(errors)
    if not book.stepped_factors(draws.grid):
        bias = firm_bias = np.zeros(book.size)
    elif draws.grid.stepper.is_exact:
        bias = firm_bias = bias_bounds.SHARE_OF_ABSOLUTE * absolute[deepest, checks]
    else:
        error = np.sqrt(errors[deepest, checks])
        bias = bias_bounds.extrapolated(
            samples.mean[deepest - 1, checks], samples.mean[deepest, checks], error
        )
        weights[deepest, checks], firm_bias = bias_bounds.EXTRAPOLATED_WEIGHT, bias - 2.5 * error
    noise = np.sqrt((weights**2 * errors).sum(axis=0))
    scaled, mean = weights / counts / (noise + 1e-70), draws.centres + samples.mean.sum(axis=0)
    spread = np.maximum(samples.fourth - samples.variance**2, 2 * samples.variance**2)
    chances = 7 * log_odds / (3 * np.maximum(np.where(rests_on_few, drawn[:2].min(axis=0), drawn[0]), 1))
    return Estimates(
        value=mean + book.by_check("offsets"),
        std_error=np.sqrt(errors.sum(axis=0)),
        noise=noise,
        skewness=(samples.third * counts * scaled**3).sum(axis=0),
        degrees=2 / ((spread * counts**2 / np.maximum(counts - 1, 1) * scaled**4).sum(axis=0) + 1e-12),
        bias=bias,
        firm_bias=firm_bias,
        slack=book.slack(mean, draws.batch),
        tails=_tails(book, mean, chances, rests_on_few & (drawn[0] > 0)),
        is_thin=rests_on_few,
        paths=drawn.sum(axis=0),
        steps=steps[deepest, checks],
        variances=weights**2 * errors * drawn,
    )


def _floored(sizes: Floats, is_thin: Any, is_refined: Any, ratio: Any) -> Floats:
    """A thin level is taken to be no smaller than the one before it and the strong order imply."""
    sizes, before = sizes.copy(), sizes[0]
    for level in range(1, len(sizes)):
        sizes[level] = np.maximum(sizes[level], is_thin[level] * before / ratio)
        before = np.where(is_refined[level], sizes[level], before)
    return sizes


def _tails(book: Book, means: Floats, chances: Floats, is_thin: Any) -> Floats:
    tails = np.zeros((2, book.size))
    for sampler, place in zip(book.samplers, book.places, strict=True):
        checks = np.flatnonzero(is_thin[place] | (not sampler.has_light_tails))
        if checks.size and not (sampler.is_constant or sampler.is_batched):
            tails[:, place.start + checks] = sampler.tails(
                checks, means[place][checks], chances[place][checks]
            )
    return np.where(is_thin & np.isinf(book.by_check("ceiling") - book.by_check("floor")), np.inf, tails)
