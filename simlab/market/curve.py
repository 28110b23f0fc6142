"""A smooth futures curve through a day's prices."""

from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.products import Future

_KNOTS = np.array([0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30])
_DECAY_TIMES = np.geomspace(0.25, 5, 40)


def smooth_curve(futures: Sequence[Future], until: float) -> list[Future]:
    """Nelson and Siegel's shape plus a trend, fitted to log prices, at round maturities to reach `until`."""
    wanted = _KNOTS[: np.searchsorted(_KNOTS, until) + 1]
    maturities, prices = np.transpose([(future.maturity, future.price) for future in futures])
    near = maturities <= maturities[maturities >= wanted[-1]].min(initial=np.inf)
    maturities, logs = maturities[near], np.log(prices[near])
    terms = int(np.clip(maturities.size - 1, min(maturities.size, 2), 4))  # too few prices get fewer terms

    def fit(decay: float) -> tuple[float, Floats]:
        design = _basis(maturities, decay)[:, :terms]
        weights = np.linalg.lstsq(design, logs)[0]
        # Flat beyond the last price, where a trend would be a guess.
        values = _basis(np.minimum(wanted, maturities.max()), decay)[:, :terms] @ weights
        return float(np.sum((design @ weights - logs) ** 2)), values

    _, values = min(map(fit, _DECAY_TIMES), key=lambda result: result[0])
    return [Future(float(f"{price:.5g}"), time) for price, time in zip(np.exp(values), wanted, strict=True)]


def _basis(maturities: Floats, decay: float) -> Floats:
    fading = np.exp(-maturities / decay)
    return np.column_stack([np.ones_like(maturities), maturities, fading, maturities * fading])
