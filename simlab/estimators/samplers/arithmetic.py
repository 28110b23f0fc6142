"""Options on an arithmetic average A, given the variance paths (Curran 1994).

Let m_i be fixing i's conditional mean over the number of fixings, z the standardised hidden part of the mean
log-fixing, and b_i the covariance of log-fixing i with z. For a strike K less what is already fixed, and any
level z*,

    E (A - K)+  =  sum of m_i N(b_i - z*)  -  K N(-z*)  +  E [(A - K)+ - (A - K) 1{z > z*}].

The last term, the gap, is sampled on one draw of the hidden path. It is nearly always 0 when z* is close to
where E(A | z) = K. A put has the same gap, and the first two terms with their signs turned.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from simlab.simulation.elementary import exp, larger, log_ratio, normal_cdf
from simlab.simulation.tile import LANES

_TINY, _LEAST_SLOPE = 1e-150, 1e-30


class Loadings(NamedTuple):
    """By date and source: where a hidden shock goes."""

    on_fixing: Floats  # what the shocks so far add to that date's log-fixing
    decays: Floats  # what is left on that date of the shocks up to the one before
    on_average: Floats  # what a shock since the date before adds to the mean log-fixing


class _Tile(NamedTuple):
    """By lane."""

    z: Floats
    z_variance: Floats  # before it is standardised
    average: Floats  # A, on the hidden path that was drawn
    forward: Floats  # the sum of m_i
    slope: Floats  # the mean of b_i, weighted by m_i
    covariances: Floats  # b_i, by date and lane


@kernel
def values(
    means: Floats, hidden: Floats, normals: Floats, loadings: Loadings, strikes: Floats, signs: Floats
) -> Floats:
    """By strike and path. `means` are the m_i. `hidden` and `normals` are by date, source and path."""
    count = means.shape[1]
    found, covariances = np.empty((strikes.size, count)), np.empty((len(means), LANES))
    for start in range(0, count, LANES):
        size = min(LANES, count - start)
        sums = np.zeros((5, LANES))
        tile = _Tile(sums[0], sums[1], sums[2], sums[3], sums[4], covariances)
        _draw_hidden_path(tile, means, hidden, normals, loadings, start, size)
        _standardise(tile, size)
        for n in range(strikes.size):
            _price(found[n, start:], tile, means, strikes[n], signs[n], start, size)
    return found


@inline
def _draw_hidden_path(
    tile: _Tile, means: Floats, hidden: Floats, normals: Floats, loadings: Loadings, start: int, size: int
) -> None:
    dates, sources, _ = hidden.shape
    shocks = np.zeros((sources, LANES))  # the hidden part of each source so far
    with_z = np.zeros((sources, LANES))  # and its covariance with z
    returns = np.empty(LANES)
    for date in range(dates):
        covariance, mean = tile.covariances[date], means[date, start:]
        for lane in range(size):
            covariance[lane] = 0.0
            returns[lane] = 0.0
        for source in range(sources):
            now, before = hidden[date, source, start:], hidden[max(date - 1, 0), source, start:]
            normal, shock, shared = normals[date, source, start:], shocks[source], with_z[source]
            x, decay = loadings.on_fixing[date, source], loadings.decays[date, source]
            on_average = loadings.on_average[date, source]
            kept = decay * decay if date else 0.0
            for lane in range(size):
                variance = larger(now[lane] - kept * before[lane], 0.0)
                step = math.sqrt(variance) * normal[lane]
                shock[lane] = decay * shock[lane] + step
                shared[lane] = decay * shared[lane] + on_average * variance
                tile.z[lane] += on_average * step
                tile.z_variance[lane] += on_average * on_average * variance
            for lane in range(size):
                covariance[lane] += x * shared[lane]
                returns[lane] += x * shock[lane] - x * x / 2 * now[lane]
        for lane in range(size):
            tile.average[lane] += mean[lane] * exp(returns[lane])
            tile.forward[lane] += mean[lane]
            tile.slope[lane] += mean[lane] * covariance[lane]


@inline
def _standardise(tile: _Tile, size: int) -> None:
    """Divide by the deviation of z, and turn the weighted sum of the b_i into their mean."""
    scales = np.empty(LANES)
    for lane in range(size):
        scales[lane] = 1 / larger(math.sqrt(tile.z_variance[lane]), _TINY)
        tile.z[lane] *= scales[lane]
        tile.forward[lane] = larger(tile.forward[lane], _TINY)
        tile.slope[lane] = larger(tile.slope[lane] * scales[lane] / tile.forward[lane], _LEAST_SLOPE)
    for date in range(len(tile.covariances)):
        covariance = tile.covariances[date]
        for lane in range(size):
            covariance[lane] *= scales[lane]


@inline
def _price(
    found: Floats, tile: _Tile, means: Floats, strike: float, sign: float, start: int, size: int
) -> None:
    levels = np.empty(LANES)
    for lane in range(size):  # z* is where a lognormal with the average's mean and slope meets K
        log_moneyness = log_ratio(larger(strike, _TINY), tile.forward[lane])
        levels[lane] = log_moneyness / tile.slope[lane] + tile.slope[lane] / 2
    for lane in range(size):
        excess = tile.average[lane] - strike
        gap = larger(-excess if tile.z[lane] > levels[lane] else excess, 0.0)
        found[lane] = gap - sign * strike * normal_cdf(-sign * levels[lane])
    for date in range(len(means)):
        covariance, mean = tile.covariances[date], means[date, start:]
        for lane in range(size):
            found[lane] += sign * mean[lane] * normal_cdf(sign * (covariance[lane] - levels[lane]))
