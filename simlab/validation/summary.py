"""Means of samples, with what it takes to say how far their standard errors can be trusted."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analytic.arrays import Floats
from analytic.errors import AccuracyError

FEWEST_CARRIERS = 16  # below this the central limit theorem is not relied on


@dataclass(frozen=True)
class Summary:
    """Sums of powers about the sample mean. They merge by the formulas of Pébay (2008)."""

    count: int
    mean: Floats
    squares: Floats
    cubes: Floats
    fourths: Floats

    @classmethod
    def of(cls, samples: Floats) -> "Summary":
        """From an array with independent samples along its last axis."""
        with np.errstate(invalid="ignore", over="ignore"):
            mean = samples.mean(axis=-1)
            gaps = samples - mean[..., None]
            squares = gaps * gaps
            cubes, fourths = (np.einsum("...p,...p->...", squares, other) for other in (gaps, squares))
        if not np.isfinite(fourths).all():
            raise AccuracyError("some simulated values are NaN or overflow")
        return cls(samples.shape[-1], mean, squares.sum(axis=-1), cubes, fourths)

    def merge(self, other: "Summary") -> "Summary":
        count = self.count + other.count
        mean = self.mean + (other.mean - self.mean) * (other.count / count)
        return Summary(count, mean, *(self._sums_about(mean) + other._sums_about(mean)))

    def _sums_about(self, centre: Floats) -> Floats:
        gap = self.mean - centre
        return np.array(
            [
                self.squares + self.count * gap**2,
                self.cubes + 3 * gap * self.squares + self.count * gap**3,
                self.fourths + 4 * gap * self.cubes + 6 * gap**2 * self.squares + self.count * gap**4,
            ]
        )

    @property
    def std_error(self) -> Floats:
        return np.sqrt(self.squares / ((self.count - 1.0) * self.count))

    @property
    def carriers(self) -> Floats:
        """Roughly how many samples carry the variance: their number over the kurtosis, and at least 1."""
        ones = np.ones_like(self.mean)
        return np.maximum(np.divide(self.squares**2, self.fourths, out=ones, where=self.fourths > 0), 1)

    def reach(self, risk: float) -> Floats:
        """The standard errors beyond which the true mean lies, on one side, with a chance of `risk`.

        Student's quantile is widened to take the standard error to its own upper confidence limit. Skewness
        is at most the root of kurtosis, so that exceeds the Cornish-Fisher correction as well.
        """
        quantile = -stdtrit(self.count - 1, risk)
        bernstein = np.where(self.carriers < FEWEST_CARRIERS, math.sqrt(2 * math.log(2 / risk)), 0)
        return np.maximum(quantile * (1 + quantile / (2 * np.sqrt(self.carriers))), bernstein)
