"""A quick, rough value of the opposite European option, and a hedge for it.

The value is Margrabe's, for the legs near + K- and far + K+ (as in Kirk's formula), at the variance expected
from now to expiry. With one contract that is Black's formula. It only shapes the regression and sizes
hedges, whose gains have mean 0 whatever their size, so its error biases nothing.
"""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from simlab.estimators.american.problem import FAR, NEAR, VARIANCES
from simlab.simulation.elementary import exp, larger, log_ratio, scaled_normal_tail

_TINY = 1e-150


@inline
def _legs(near: float, far: float, strike: float) -> tuple[float, float]:
    return larger(near + larger(-strike, 0.0), _TINY), larger(far + larger(strike, 0.0), _TINY)


@kernel
def ratio_variances(
    state: Floats, strike: float, loadings: Floats, remaining: Floats
) -> tuple[Floats, Floats]:
    """The variance to expiry of the legs' log-ratio, and its slope in each factor's damped integral."""
    count, near, far = state.shape[1], state[NEAR], state[FAR]
    total, slopes = np.zeros(count), np.empty((len(remaining), count))
    near_share, far_share = np.empty(count), np.empty(count)
    for path in range(count):
        long, short = _legs(near[path], far[path], strike)
        near_share[path], far_share[path] = near[path] / long, far[path] / short
    for factor in range(len(remaining)):
        variance, row = state[VARIANCES + factor], slopes[factor]
        on_near, on_far = loadings[NEAR, factor], loadings[FAR, factor]
        level, slope = remaining[factor, 0], remaining[factor, 1]
        for path in range(count):
            row[path] = (on_near * near_share[path] - on_far * far_share[path]) ** 2
            total[path] += row[path] * (level + slope * variance[path])
    return total, slopes


@kernel
def exchange_values(state: Floats, strike: float, sign: float, total: Floats) -> Floats:
    """Rows: the value, and its slopes in the near price, the far price and the variance `total`."""
    near, far = state[NEAR], state[FAR]
    greeks = np.empty((4, total.size))
    value, near_delta, far_delta, vega = greeks[0], greeks[1], greeks[2], greeks[3]
    for path in range(total.size):
        long, short = _legs(near[path], far[path], strike)
        deviation = larger(math.sqrt(total[path]), 1e-8)
        d1 = log_ratio(long, short) / deviation + deviation / 2
        near_delta[path], far_delta[path], vega[path] = d1, d1 - deviation, deviation
    for path in range(total.size):  # two short loops overlap better than one long one
        long, short = _legs(near[path], far[path], strike)
        d1, d2 = near_delta[path], far_delta[path]
        height = exp(-d1 * d1 / 2)
        asset, cash = height * scaled_normal_tail(d1), height * long / short * scaled_normal_tail(d2)
        asset = 1 - asset if sign * d1 > 0 else asset
        cash = 1 - cash if sign * d2 > 0 else cash
        value[path] = larger(sign * (long * asset - short * cash), 0.0)
        near_delta[path], far_delta[path] = sign * asset, -sign * cash
        vega[path] = long * height / (math.sqrt(8 * math.pi) * vega[path])
    return greeks


@kernel
def hedge_gains(
    state: Floats, following: Floats, greeks: Floats, slopes: Floats, means: Floats, exposure: Floats
) -> Floats:
    """The greeks times the surprises from `state` to `following`. `means` are the variances' lines."""
    gains, vega = np.zeros(state.shape[1]), greeks[3]
    for leg in range(VARIANCES):
        before, after, delta = state[leg], following[leg], greeks[1 + leg]
        for path in range(gains.size):
            gains[path] += delta[path] * (after[path] - before[path])
    for factor in range(len(means)):
        before, after, row = state[VARIANCES + factor], following[VARIANCES + factor], slopes[factor]
        level, slope, size = means[factor, 0], means[factor, 1], exposure[factor]
        for path in range(gains.size):
            gains[path] += size * vega[path] * row[path] * (after[path] - level - slope * before[path])
    return gains
