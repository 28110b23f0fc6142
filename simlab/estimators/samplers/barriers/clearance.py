"""A barrier's payoff with one normal integrated out (as in Achtsis, Cools and Nuyens 2013).

Given the variance paths, the log-return is a trend plus a Gaussian martingale W, whose variance by a time t
is H_t. Write s^2 for the last of those, and W at expiry as s Z. Raising Z by d, with the bridge to it held,
raises every W_t by d H_t / s. A path's *clearance* c is the least, over the times watched, of its gap to the
barrier over H_t. So with another normal z in place of Z, it stays below a barrier just while

    z  <  Z + s c,

and the mean over z of what it then pays is a difference of normal integrals. Nothing is approximated. A
sample has less noise than a draw, and no longer jumps with the path, so the finer levels need few paths.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.products.barrier import Barrier
from simlab.estimators.moment_bounds import growth_on
from simlab.estimators.samplers.payoff import PayoffSampler, may_condition
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.dynamics import Dynamics, Move
from simlab.simulation.elementary import normal_cdf
from simlab.simulation.settings import MonteCarlo

LEAST_VARIANCE, _LEAST_PRICE = 1e-100, 1e-150
_LEAST_HIDDEN_SHARE = 0.01  # of the variance
_FARTHEST = 1e4  # deviations


class End(NamedTuple):
    """By path, at expiry."""

    forwards: Floats  # the price's mean given the variance paths
    hidden: Floats  # W
    variances: Floats  # H, which is above 0


def may_integrate(dynamics: Dynamics, product: Barrier, monte_carlo: MonteCarlo) -> bool:
    law = dynamics.conditional_law
    if law is None or not may_condition(dynamics, product, monte_carlo):
        return False
    first_date = next(date for date in product.observation_dates if date > 0)
    if not (law.gives_dated_laws(product.future, monte_carlo) and dynamics.moves_before(first_date)):
        return False
    move = Move(0.0, product.expiry, (product.future.maturity_on(product.expiry),))
    return law.hidden_share(move) > _LEAST_HIDDEN_SHARE


def mean_payoffs(product: Barrier, checks: Indices, end: End, clearances: Floats) -> Floats:
    """By check and path, with any rebate paid at expiry."""
    deviations, side = np.sqrt(end.variances), 1.0 if product.is_up else -1.0
    edges = np.clip(end.hidden / deviations + side * deviations * clearances, -_FARTHEST, _FARTHEST)
    if product.is_up == product.knocks_out:
        lows, highs = np.full_like(edges, -_FARTHEST), edges
    else:
        lows, highs = edges, np.full_like(edges, _FARTHEST)
    forwards = np.maximum(end.forwards, _LEAST_PRICE)
    terms = product.strikes[checks], product.sign, product.rebate
    return _paid_between(forwards, np.log(forwards), deviations, lows, highs, *terms)


def tails(sampler: PayoffSampler, product: Barrier, checks: Indices, chances: Floats) -> Floats:
    """A call pays less than the price's mean given the variance paths, which is also its control."""
    dates = np.array([0.0, *product.observation_dates])
    rebate = product.rebate * sampler.rates.accruals(dates, product.expiry).max()
    most = chances * (product.strikes[checks] + rebate)
    if product.kind == "call":
        maturity, forward = sampler.maturities[-1, 0], sampler.forwards[-1, 0]
        most += forward * growth_on(sampler.dynamics, product.expiry, maturity, chances, is_conditional=True)
    return np.tile(sampler.discount * most, (2, 1))


@kernel
def _paid_between(
    forwards: Floats,
    logs: Floats,
    deviations: Floats,
    lows: Floats,
    highs: Floats,
    strikes: Floats,
    sign: float,
    rebate: float,
) -> Floats:
    """By strike and path: the mean of a vanilla where z is between the two, and of the rebate elsewhere."""
    values = np.empty((strikes.size, forwards.size))
    for n in range(strikes.size):
        row, strike, log_strike = values[n], strikes[n], math.log(strikes[n])
        for path in range(forwards.size):
            s, low, high = deviations[path], lows[path], highs[path]
            at_strike = min(max((log_strike - logs[path]) / s + s / 2, low), high)
            start, end = (at_strike, high) if sign > 0 else (low, at_strike)
            asset = forwards[path] * (normal_cdf(end - s) - normal_cdf(start - s))
            cash = strike * (normal_cdf(end) - normal_cdf(start))
            row[path] = sign * (asset - cash) + rebate * (1 - normal_cdf(high) + normal_cdf(low))
    return values
