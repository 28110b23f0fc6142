"""Multilevel estimates to a given root-mean-square error: sqrt(noise^2 + bias^2), plus any fixed error."""

import numpy as np

from analytic.errors import AccuracyError
from simlab.estimators.group import Group
from simlab.estimators.multilevel.allocation import Aims
from simlab.estimators.multilevel.driver import Multilevel
from simlab.estimators.multilevel.estimate import Estimates
from simlab.estimators.samplers.sampler import Mask
from simlab.progress import Progress
from simlab.simulation.settings import MonteCarlo

_REMAINDER_SHARE, _UNRESOLVED_SHARE = 0.3, 0.3  # of the accuracy
_LOG_ODDS = 1.0  # a mean square, unlike an interval, allows only for tails that are likely to go unseen
# In steps of one factor on one path: two CPU hours; seconds; and a time beside which a forecast costs
# nothing.
_MOST_WORK, _MOST_WORK_FOR_TAILS, _WORK_BEFORE_FORECASTS = 1e12, 4e8, 3e7
_TAILS_PER_STAGE, _LARGEST_TAILS = 8, 1e100


def estimate_to(group: Group, monte_carlo: MonteCarlo, accuracy: float, progress: Progress) -> Estimates:
    """Tails may be left above `accuracy`, where a few seconds of paths have not brought them down."""
    engine, whole = Multilevel(group, monte_carlo), np.full(group.size, accuracy)
    aims = Aims(whole * (1 - _REMAINDER_SHARE**2), whole * _REMAINDER_SHARE, whole * _UNRESOLVED_SHARE, whole)
    while True:
        is_hopeless = engine.spent.total > _WORK_BEFORE_FORECASTS and engine.forecast(aims).total > _MOST_WORK
        now = None if is_hopeless else engine.advance(aims, _MOST_WORK, _LOG_ODDS)
        if now is None:
            raise AccuracyError(f"an accuracy of {accuracy:g} is out of reach: {_obstacle(engine, aims)}")
        errors = np.hypot(now.noise, now.bias.bound) + now.fixed_error
        is_open = errors > accuracy
        if engine.spent.total < _MOST_WORK_FOR_TAILS:
            is_open |= now.tails.larger > accuracy
        if not is_open.any():
            progress.finish(f"within {accuracy:g}")
            return now
        aims = _aims(now, accuracy, is_open)
        if progress.is_due:
            done = engine.spent.total
            progress.show(
                f"error {errors.max():.2g}, to be {accuracy:g}", done, done + engine.forecast(aims).total
            )


def _aims(now: Estimates, accuracy: float, is_open: Mask) -> Aims:
    left = np.maximum(accuracy - now.fixed_error, 0)
    bias_share = np.minimum(now.bias.remainder / accuracy, _REMAINDER_SHARE)
    bias_share += np.minimum(now.bias.unresolved / accuracy, _UNRESOLVED_SHARE)
    # Tails that no number of paths would bound must not count towards a refusal.
    tails = np.maximum(left, np.minimum(now.tails.larger, _LARGEST_TAILS) / _TAILS_PER_STAGE)
    aims = Aims(left * np.sqrt(1 - bias_share**2), left * _REMAINDER_SHARE, left * _UNRESOLVED_SHARE, tails)
    return aims.without(~is_open)


def _obstacle(engine: Multilevel, aims: Aims) -> str:
    now = engine.estimates
    if now is not None and (now.bias.unresolved > aims.unresolved).any():
        return "on too many paths the variance dies faster than any affordable step, so the bias has no bound"
    if now is not None and np.isinf(now.bias.remainder[aims.is_wanted]).any():
        return "finer grids are not seen to converge, so the bias has no bound"
    return (
        f"it needs over {_MOST_WORK:.0e} steps of one factor on one path, or is below the rounding of the "
        "simulation. Ask for less"
    )
