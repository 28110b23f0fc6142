"""Expected payoffs given the variance paths, under which log-prices are jointly Gaussian.

With F the conditional mean of a price, s the deviation of its logarithm, d1 = log(F / K) / s + s / 2 and
d2 = d1 - s, a vanilla is worth sign (F N(sign d1) - K N(sign d2)) (Black 1976), and a digital N(sign d2).
"""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from simlab.simulation.elementary import exp, larger, log_ratio, normal_cdf, scaled_normal_tail

_NODES, _TRUNCATION = 12, 6.5
_TINY = 1e-150


@inline
def black_at(forward: float, strike: float, d1: float, deviation: float, sign: float) -> float:
    d2 = d1 - deviation
    height = forward * exp(-d1 * d1 / 2)  # also strike * exp(-d2^2 / 2)
    asset, cash = height * scaled_normal_tail(d1), height * scaled_normal_tail(d2)
    asset = forward - asset if sign * d1 > 0 else asset
    cash = strike - cash if sign * d2 > 0 else cash
    return larger(sign * (asset - cash), 0.0)


@inline
def black(forward: float, strike: float, deviation: float, sign: float) -> float:
    """Black's undiscounted price, for any strike and any deviation from 0 up."""
    deviation = larger(deviation, _TINY)
    d1 = log_ratio(larger(forward, _TINY), larger(strike, _TINY)) / deviation + deviation / 2
    return black_at(forward, strike, d1, deviation, sign)


@kernel
def _lognormal_terms(forwards: Floats, variances: Floats) -> Floats:
    """What all strikes share, as rows: log F, s and 1 / s."""
    terms = np.empty((3, forwards.size))
    logs, deviations, inverses = terms[0], terms[1], terms[2]
    for path in range(forwards.size):
        logs[path] = log_ratio(larger(forwards[path], _TINY), 1.0)
        deviations[path] = larger(math.sqrt(variances[path]), _TINY)
        inverses[path] = 1 / deviations[path]
    return terms


@kernel
def vanilla_values(forwards: Floats, variances: Floats, strikes: Floats, signs: Floats) -> Floats:
    """By strike and path."""
    values, terms = np.empty((strikes.size, forwards.size)), _lognormal_terms(forwards, variances)
    logs, deviations, inverses = terms[0], terms[1], terms[2]
    for n in range(strikes.size):
        row, strike, sign, log_strike = values[n], strikes[n], signs[n], math.log(strikes[n])
        for path in range(forwards.size):
            d1 = (logs[path] - log_strike) * inverses[path] + deviations[path] / 2
            row[path] = black_at(forwards[path], strike, d1, deviations[path], sign)
    return values


@kernel
def digital_values(forwards: Floats, variances: Floats, strikes: Floats, sign: float) -> Floats:
    """By strike and path."""
    values, terms = np.empty((strikes.size, forwards.size)), _lognormal_terms(forwards, variances)
    logs, deviations, inverses = terms[0], terms[1], terms[2]
    for n in range(strikes.size):
        row, log_strike = values[n], math.log(strikes[n])
        for path in range(forwards.size):
            row[path] = normal_cdf(sign * ((logs[path] - log_strike) * inverses[path] - deviations[path] / 2))
    return values


@kernel
def spread_values(
    forwards: Floats, covariances: Floats, shifts: Floats, strikes: Floats, signs: Floats
) -> Floats:
    """By strike and path. The rows of `covariances` are near with near, near with far, and far with far.

    Given the far leg too, the payoff is a Black price. The far leg is integrated by a trapezoid rule whose
    nodes each path shifts at random. That is unbiased even where the law is singular and the integrand has
    a kink, and the rule's error is part of the standard error.
    """
    count = shifts.size
    values = np.zeros((strikes.size, count))
    near, far, weight, residual = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    loading, far_deviation = np.empty(count), np.empty(count)
    for path in range(count):
        far_deviation[path] = math.sqrt(covariances[2, path])
        loading[path] = covariances[1, path] / larger(far_deviation[path], _TINY)
        residual[path] = math.sqrt(larger(covariances[0, path] - loading[path] ** 2, 0.0))
    for node in range(_NODES):
        for path in range(count):
            spacing = (2 * _TRUNCATION + larger(loading[path], far_deviation[path])) / _NODES
            z = (node + shifts[path]) * spacing - _TRUNCATION
            weight[path] = spacing * exp(-z * z / 2) * (1 / math.sqrt(2 * math.pi))
            near[path] = forwards[0, path] * exp(loading[path] * (z - loading[path] / 2))
            far[path] = forwards[1, path] * exp(far_deviation[path] * (z - far_deviation[path] / 2))
        for n in range(strikes.size):
            row, strike, sign = values[n], strikes[n], signs[n]
            for path in range(count):
                row[path] += weight[path] * black(near[path], far[path] + strike, residual[path], sign)
    return values
