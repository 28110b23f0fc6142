"""Moments of futures prices, and the orders at which they become infinite.

    E exp(sum_k p_k X_k) = phi(-i p),

for as long as the D of `riccati.py` has no pole before the horizon (Andersen and Piterbarg 2007).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks
from analytic.arrays import Floats
from analytic.model import Model, factor_model
from analytic.transform.characteristic import log_characteristic, without_jumps
from analytic.transform.series import LANES


def log_moment(model: Model, powers: Sequence[ArrayLike], horizon: float, maturities: ArrayLike) -> Floats:
    """log E exp(sum_k powers[k] X_k), which is +inf where the moment has exploded."""
    return log_characteristic(model, [-1j * np.asarray(p) for p in powers], horizon, maturities).real


def moment_strip(model: Model, horizon: float, maturity: float) -> tuple[float, float]:
    """The orders (lower, upper) between which E F(horizon, maturity)^p is finite. Either may be infinite."""
    horizon, maturities = checks.horizon_and_maturities(horizon, checks.finite("maturity", maturity))
    model = without_jumps(factor_model(model))

    def edge(origin: float, direction: float) -> float:
        distances = np.concatenate([[0.0], np.geomspace(1e-3, 1e18, LANES - 1)])
        for _ in range(10):
            infinite = np.isinf(log_moment(model, [origin + direction * distances], horizon, maturities))
            if not infinite.any():
                return direction * np.inf
            first = infinite.argmax()
            distances = np.linspace(distances[first - 1], distances[first], LANES)
            if distances[-1] - distances[0] < 1e-11 * (1 + distances[0]):
                break
        return float(origin + direction * distances[0])

    return edge(0.0, -1.0), edge(1.0, 1.0)
