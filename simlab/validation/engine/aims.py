"""Policy: how alpha is shared among checks, and how a margin is shared among the terms of a half-width.

An interval is valid for any shares of alpha that add up to 1, and for any aims. These only make it come
sooner. The constants were tuned on the benchmarks of verdicts.
"""

import math

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.multilevel.allocation import Aims
from simlab.estimators.multilevel.driver import Multilevel
from simlab.validation.engine.boundary import Boundary

_EXPECTED_WIDTH = 0.75  # of the first margin: the noise at which a right price is expected to pass
_EVEN_SHARE = 0.2  # of alpha. The rest goes to the checks that need the most paths
_MOST_EASIER = 100  # than the hardest check. Its share is nothing long before that
# Shares of a margin. Finer steps are dear where they are extrapolated, or where level 0 has few paths.
_REMAINDER_IF_CHEAP, _REMAINDER_IF_DEAR = 0.1, 0.4
_UNRESOLVED_SHARE, _TAILS_SHARE = 0.25, 0.5
_LEAST_NOISE_SHARE = 0.1
_FIRST_DEVIATIONS = 6  # the standard errors that a margin is expected to hold
_LASTING_WIDENING = 1.1  # of a standard error. Any more is expected to go as paths are added
_PATIENCE = 4e8  # the work, of a few seconds, after which a payoff that no path shows to vary is given up
_PATIENCE_WITH_LONG_PATHS = 1e10  # the other would buy only some thousands of them
_TINY = 1e-200


def expected_half_widths(margins: Floats) -> Floats:
    return _EXPECTED_WIDTH * margins


def shares_of_alpha(variances: Floats, margins: Floats, alpha: float) -> Floats:
    """A check needs paths in proportion to log(1 / its risk) variance / margin^2.

    So all finish together if that logarithm is as many times larger as the check is easier than the hardest.
    """
    needs = variances / (margins**2 + _TINY) + _TINY
    times_easier = np.minimum(needs.max() / needs, _MOST_EASIER)
    log_odds_of_hardest = math.log(2 * needs.size / alpha)
    weights = np.exp(-log_odds_of_hardest * (times_easier - 1))
    return _EVEN_SHARE / needs.size + (1 - _EVEN_SHARE) * weights / weights.sum()


def still_worth_trying(margins: Floats, engine: Multilevel) -> Floats:
    patience = _PATIENCE_WITH_LONG_PATHS if engine.group.has_long_paths else _PATIENCE
    if engine.estimates is None or engine.spent.per_product <= patience:
        return margins
    return np.where(np.isinf(engine.estimates.tails.larger), np.inf, margins)


def first_aims(margins: Floats, engine: Multilevel) -> Aims:
    has_dear_levels = engine.is_extrapolated or engine.group.has_long_paths
    remainder_share = _REMAINDER_IF_DEAR if has_dear_levels else _REMAINDER_IF_CHEAP
    return Aims(
        std_error=margins / _FIRST_DEVIATIONS,
        bias=remainder_share * margins,
        unresolved=_UNRESOLVED_SHARE * margins,
        tails=_TAILS_SHARE * margins,
    )


def later_aims(margins: Floats, engine: Multilevel, boundary: Boundary, widening: Floats) -> Aims:
    """Noise gets what the other terms leave, once each has come down to its own aim."""
    now, is_open = engine.estimates, np.isfinite(margins)
    assert now is not None
    margins = np.where(is_open, margins, 1.0)
    aims = first_aims(margins, engine)
    left = margins - np.minimum(engine.lasting_remainder(), aims.bias)
    left -= np.minimum(now.bias.unresolved, aims.unresolved)
    left -= np.minimum(now.tails.larger + now.fixed_error, aims.tails)
    std_errors = boundary.std_errors(np.maximum(left, _LEAST_NOISE_SHARE * margins))
    return aims._replace(std_error=std_errors / np.minimum(widening, _LASTING_WIDENING)).without(~is_open)
