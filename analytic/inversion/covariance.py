"""The covariance of two log-returns, from the curvature of their characteristic function at 0.

    Var(w . X) = limit of -2 log|phi(h w)| / h^2 as h goes to 0,

and the covariance is a quarter of the variance of the sum less that of the difference.
"""

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from analytic.inversion.frame import Combinations


def covariance(combinations: Combinations) -> Floats:
    if combinations.constant.all():
        return np.zeros((2, 2))
    units = np.where(combinations.constant, 0, 1 / combinations.scales)
    weights = np.array([[1, 0], [0, 1], [1, 1], [1, -1]]) * units
    first, second, together, apart = _variances(combinations, weights)
    across = (together - apart) / 4
    return np.array([[first, across], [across, second]]) * np.outer(*[combinations.scales] * 2)


def _variances(combinations: Combinations, weights: Floats) -> Floats:
    """Richardson's extrapolation of -2 log|cf(h)| / h^2, at the step where it is steadiest."""
    steps = 2.0 ** -np.arange(1, 31)
    values = combinations.cf(np.outer(steps, weights[:, 0]), np.outer(steps, weights[:, 1]))[0]
    estimates = -2 * np.log(np.abs(values)) / steps[:, None] ** 2
    for gain in (4, 16, 64):
        estimates = (gain * estimates[1:] - estimates[:-1]) / (gain - 1)
    errors = np.abs(np.diff(estimates, axis=0)).max(axis=1) + 1e-15 / steps[4:] ** 2
    best = errors.argmin()
    if errors[best] > 1e-6 * estimates[best].max():
        raise AccuracyError("the log-returns have tails too heavy for their covariance to be found")
    return estimates[best + 1]
