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
# The rows of a tile's totals: z and its variance, before it is standardised; A, on the hidden path that is
# drawn; and the sums of m_i and of m_i b_i.
_Z, _Z_VARIANCE, _AVERAGE, _FORWARD, _SLOPE, _TOTALS_SIZE = range(0, 6 * LANES, LANES)
# Those of one source: the hidden part of its shocks so far, their variance, and their covariance with z.
_SHOCK, _HIDDEN, _WITH_Z, _SOURCE_SIZE = range(0, 4 * LANES, LANES)


class Loadings(NamedTuple):
    """By date and source: where a hidden shock goes."""

    on_fixing: Floats  # what the shocks so far add to that date's log-fixing
    decays: Floats  # what is left on that date of the shocks up to the one before
    on_average: Floats  # what a shock since the date before adds to the mean log-fixing


class Sums(NamedTuple):
    """Over the dates so far. All are by tile first, and by lane last."""

    totals: Floats  # with the rows above
    by_source: Floats  # with the rows above, for each source
    means: Floats  # m_i, by date
    covariances: Floats  # b_i before z is standardised, by date


def no_sums(paths: int, loadings: Loadings) -> Sums:
    tiles, (dates, sources) = math.ceil(paths / LANES), loadings.decays.shape
    means, covariances = np.empty((2, tiles, dates, LANES))
    return Sums(np.zeros((tiles, _TOTALS_SIZE)), np.zeros((tiles, sources, _SOURCE_SIZE)), means, covariances)


@kernel
def add_dates(
    sums: Sums,
    growths: Floats,
    shares: Floats,
    hidden: Floats,
    normals: Floats,
    loadings: Loadings,
    first: int,
) -> None:
    """Draw the hidden path on a few dates, from `first`. `shares` turn `growths` into the m_i.

    `hidden` and `normals` are by date, source and path.
    """
    count, returns = growths.shape[1], np.empty(LANES)
    for tile in range(len(sums.totals)):
        totals, start = sums.totals[tile], tile * LANES
        size = min(LANES, count - start)
        for n in range(len(growths)):
            date = first + n
            mean, covariance = sums.means[tile, date], sums.covariances[tile, date]
            for lane in range(size):
                covariance[lane] = 0.0
                returns[lane] = 0.0
            for source in range(hidden.shape[1]):
                own, x = sums.by_source[tile, source], loadings.on_fixing[date, source]
                decay, on_average = loadings.decays[date, source], loadings.on_average[date, source]
                now, normal = hidden[n, source, start:], normals[n, source, start:]
                _draw_shock(own, totals, now, normal, decay, on_average, size)
                for lane in range(size):
                    covariance[lane] += x * own[_WITH_Z + lane]
                    returns[lane] += x * own[_SHOCK + lane] - x * x / 2 * own[_HIDDEN + lane]
            growth, share = growths[n, start:], shares[date]
            for lane in range(size):
                mean[lane] = share * growth[lane]
            for lane in range(size):
                totals[_AVERAGE + lane] += mean[lane] * exp(returns[lane])
                totals[_FORWARD + lane] += mean[lane]
                totals[_SLOPE + lane] += mean[lane] * covariance[lane]


@inline
def _draw_shock(
    own: Floats, totals: Floats, hidden: Floats, normal: Floats, decay: float, on_average: float, size: int
) -> None:
    """Of one source, since the date before."""
    for lane in range(size):
        variance = larger(hidden[lane] - decay * decay * own[_HIDDEN + lane], 0.0)
        step = math.sqrt(variance) * normal[lane]
        own[_HIDDEN + lane] = hidden[lane]
        own[_SHOCK + lane] = decay * own[_SHOCK + lane] + step
        own[_WITH_Z + lane] = decay * own[_WITH_Z + lane] + on_average * variance
        totals[_Z + lane] += on_average * step
        totals[_Z_VARIANCE + lane] += on_average * on_average * variance


@kernel
def values(sums: Sums, strikes: Floats, signs: Floats) -> Floats:
    """By strike and path, in whole tiles, once all dates have been added."""
    found = np.empty((strikes.size, len(sums.totals) * LANES))
    scales, levels = np.empty(LANES), np.empty(LANES)
    for tile in range(len(sums.totals)):
        totals = sums.totals[tile]
        for lane in range(LANES):  # they standardise z
            scales[lane] = 1 / larger(math.sqrt(totals[_Z_VARIANCE + lane]), _TINY)
        for n in range(strikes.size):
            row, strike, sign = found[n, tile * LANES :], strikes[n], signs[n]
            _find_levels(levels, totals, scales, strike)
            for lane in range(LANES):
                excess = totals[_AVERAGE + lane] - strike
                gap = larger(-excess if totals[_Z + lane] * scales[lane] > levels[lane] else excess, 0.0)
                row[lane] = gap - sign * strike * normal_cdf(-sign * levels[lane])
            for date in range(sums.means.shape[1]):
                mean, covariance = sums.means[tile, date], sums.covariances[tile, date]
                for lane in range(LANES):
                    distance = covariance[lane] * scales[lane] - levels[lane]
                    row[lane] += sign * mean[lane] * normal_cdf(sign * distance)
    return found


@inline
def _find_levels(levels: Floats, totals: Floats, scales: Floats, strike: float) -> None:
    """z* is where a lognormal with the average's mean, and the mean of the b_i for its slope, meets K."""
    for lane in range(LANES):
        forward = larger(totals[_FORWARD + lane], _TINY)
        slope = larger(totals[_SLOPE + lane] * scales[lane] / forward, _LEAST_SLOPE)
        levels[lane] = log_ratio(larger(strike, _TINY), forward) / slope + slope / 2
