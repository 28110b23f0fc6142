"""The covariance that log-returns accumulate, on average over the variance paths.

For contracts of maturities T_i and T_j, and a horizon T, each factor adds

    exp(-damping (T_i + T_j - 2 T)) times the integral of exp(-2 damping (T - t)) E v(t) up to T.
"""

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks
from analytic.arrays import Floats
from analytic.model import Model
from analytic.transform.closed_forms import variance_integrals


def expected_covariance(model: Model, horizon: float, maturities: ArrayLike) -> Floats:
    """For deterministic factors, this is the covariance itself."""
    factors = [factor.as_stochastic() for factor in checks.instance("model", model, Model).factors]
    variances = [np.dot((f.v0, f.theta), variance_integrals(f.kappa, f.damping, horizon)) for f in factors]
    weights = np.exp(-np.outer(np.asarray(maturities) - horizon, [f.damping for f in factors]))
    return (weights * variances) @ weights.T
