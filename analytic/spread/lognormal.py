"""What the desk's baselines share: a lognormal pair with the model's forwards and log-return covariance."""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.inversion.covariance import covariance
from analytic.spread.spreads import Spreads

_ROUNDING = 1e-11  # in the matched moments; its root would pass for a volatility


class Lognormal(NamedTuple):
    near_variance: float
    covariance: float
    far_variance: float

    @classmethod
    def matching(cls, spreads: Spreads) -> "Lognormal":
        matrix = covariance(spreads.laws.combinations)
        return cls(matrix[0, 0], matrix[0, 1], matrix[1, 1])

    def deviation(self, weight: Floats | float) -> Floats:
        """Of X1 - weight X2."""
        variance = self.near_variance - 2 * weight * self.covariance + weight**2 * self.far_variance
        return np.sqrt(np.where(variance > _ROUNDING * self.near_variance, variance, 0))
