"""Random barriers that are watched at every moment, under the models in which reflection is exact.

A future takes any variance that is known in advance, and any curve of rates. A spot takes Black's model.
"""

import math
from typing import Any, get_args

import numpy as np

import analytic as an
from analytic.products.barrier import Knock
from analytic.rates import Rate
from simlab.lab.studies._audit_cases import PRICE, RANGES, Case, Market
from simlab.lab.studies._audit_models import log_uniform

_DISTANCES = (1e-3, 6.0)  # in deviations, from today's price to the barrier
_REBATES = (0.01, 3.0)  # as a share of the price's deviation
_RATES = (-0.05, 0.2)
_ON_A_SPOT, _ON_A_CURVE, _WITH_STEPS, _NO_DAMPING, _NO_REBATE = 0.4, 0.4, 0.4, 0.5, 0.3
_LARGEST_LOG_DISTANCE = 3.0


def draw_barrier_case(seed: int) -> Case | None:
    """None where the formula doubts its own accuracy."""
    random = np.random.default_rng(seed)
    expiry = log_uniform(random, RANGES["expiry"])
    market = _spot_market(random, expiry) if random.random() < _ON_A_SPOT else _future_market(random, expiry)
    knock: Any = str(random.choice(get_args(Knock)))
    kind: Any = str(random.choice(["call", "put"]))
    distance = min(market.deviation(expiry) * log_uniform(random, _DISTANCES), _LARGEST_LOG_DISTANCE)
    barrier = PRICE * math.exp(distance if knock.startswith("up") else -distance)
    size = market.size(expiry)
    rebate = size * log_uniform(random, _REBATES, _NO_REBATE)
    strike = market.strike(random, expiry)
    product = an.Barrier(market.underlying, strike, expiry, barrier, None, kind, knock, rebate)
    try:
        truth = np.asarray(an.price(market.model, product, market.rate))
    except an.AccuracyError:
        return None
    return Case(market, f"{knock} {kind}", product, "price", "exact", truth, size)


def _spot_market(random: np.random.Generator, expiry: float) -> Market:
    model = an.Model([an.DeterministicFactor(volatility=log_uniform(random, RANGES["volatility"]))])
    return Market(model, an.Spot(PRICE, random.uniform(*_RATES)), expiry, random.uniform(*_RATES))


def _future_market(random: np.random.Generator, expiry: float) -> Market:
    def in_steps(first: float, second: float) -> an.Steps:
        return an.Steps((expiry * random.uniform(0.05, 0.95), expiry), (first, second))

    volatility: Any = log_uniform(random, RANGES["volatility"])
    if random.random() < _WITH_STEPS:
        volatility = in_steps(volatility, log_uniform(random, RANGES["volatility"]))
    damping = log_uniform(random, RANGES["damping"], _NO_DAMPING)
    rate: Rate = random.uniform(*_RATES)
    if random.random() < _ON_A_CURVE:
        rate = in_steps(random.uniform(*_RATES), random.uniform(*_RATES))
    model = an.Model([an.DeterministicFactor(volatility=volatility, damping=damping)])
    return Market(model, an.Future(PRICE, expiry + log_uniform(random, RANGES["wait"])), expiry, rate)
