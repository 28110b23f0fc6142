"""The covariance that log-returns accumulate, on average over the variance paths."""

import numpy as np
from numpy.typing import ArrayLike

from analytic.arrays import Floats
from analytic.model import Model
from analytic.transform.closed_forms import damped_mean_variance
from analytic.transform.exponent import factor_table


def expected_covariance(model: Model, horizon: float, maturities: ArrayLike) -> Floats:
    """The integral of E V_ij(t) up to `horizon`. For deterministic factors, the covariance itself."""
    factors = factor_table(model)
    variances = np.array([damped_mean_variance(factor, float(horizon)) for factor in factors])
    weights = np.exp(-np.outer(np.asarray(maturities) - horizon, factors[:, 5]))
    return (weights * variances) @ weights.T
