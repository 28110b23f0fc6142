"""The moments of independent samples, with what it takes to trust a standard error.

For n samples with the central sums S2, S3 and S4, the mean has the variance S2 / (n (n - 1)) and the third
cumulant S3 / n^3. Where most samples are alike, a few carry each moment. Two counts say how few:

    of those that carry the variance      S2^2 / S4, which is n over the kurtosis: the *effective sample size*
    of those that carry the mean          (sum of |x - centre|)^2 / sum of (x - centre)^2 (Kish 1965)
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from simlab.estimators.power_sums import COUNT, sums_of

_ROUNDING = 1e-13  # a relative difference below this is rounding
_TINY = 1e-300


class Moments(NamedTuple):
    """Each has the shape of one row of the sums. All are 0 where there are no samples."""

    size: Floats
    mean: Floats
    variance: Floats
    third: Floats  # S3 / n
    fourth: Floats  # S4 / n
    absolute: Floats  # the mean distance from the centre
    square: Floats  # and the mean of its square

    @classmethod
    def of(cls, samples: Floats) -> "Moments":
        """Of each row."""
        centres = samples.mean(axis=1)
        return cls.of_sums(sums_of(samples - centres[:, None]), centres)

    @classmethod
    def of_sums(cls, sums: Floats, centres: Floats | float = 0.0) -> "Moments":
        if not np.isfinite(sums).all():
            raise AccuracyError("some simulated values are NaN or overflow")
        count = sums[COUNT].copy()
        mean, square, cube, fourth, absolute = sums[1:] / np.maximum(count, 1)
        spread = square - mean**2
        varies = spread > _ROUNDING * square + (_ROUNDING * centres) ** 2
        variance = np.where(varies, spread * count / np.maximum(count - 1, 1), 0.0)
        central_third = cube - 3 * mean * square + 2 * mean**3
        central_fourth = fourth - 4 * mean * cube + 6 * mean**2 * square - 3 * mean**4
        return cls(
            size=count,
            mean=centres + mean,
            variance=variance,
            third=np.where(varies, central_third, 0.0),
            fourth=np.maximum(central_fourth, variance**2),
            absolute=absolute,
            square=square,
        )

    @property
    def std_error(self) -> Floats:
        return np.sqrt(self.variance / np.maximum(self.size, 1))

    @property
    def effective_size(self) -> Floats:
        return self.size * self.variance**2 / (self.fourth + _TINY)

    @property
    def carrying_mean(self) -> Floats:
        return self.size * self.absolute**2 / (self.square + _TINY)

    @property
    def absolute_error(self) -> Floats:
        """The standard error of `absolute`."""
        return np.sqrt(np.maximum(self.square - self.absolute**2, 0) / np.maximum(self.size, 1))
