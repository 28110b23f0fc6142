"""The functions that a drawn `Payoff` pays. Baselines store their names, so these must stay."""

import numpy as np

from analytic.arrays import Floats


def put_at_100(prices: Floats) -> Floats:
    return np.maximum(100 - prices[:, -1, -1], 0)


def lookback(prices: Floats) -> Floats:
    """Unbounded, and reads every date."""
    return prices[:, :, -1].max(axis=1) - prices[:, -1, -1]


def range_accrual(prices: Floats) -> Floats:
    """Discontinuous."""
    return (np.abs(prices[:, :, -1] - 100) < 10).mean(axis=1)


EXAMPLES = (put_at_100, lookback, range_accrual)
