"""Barone-Adesi and Whaley's (1987) approximation, for the call of `calls.py`.

With r the `interest`, q the `dividend` and s the `deviation`, which is volatility times the root of time,
early exercise adds A (S / B)^p below a critical price B. The power p > 1 solves

    s^2 p (p - 1) / 2 + (r - q) p = r / (1 - exp(-r)),

and value matching and smooth pasting at B give A = B (1 - exp(-q) N(d1)) / p and

    B (1 - 1 / p) (1 - exp(-q) N(d1)) = 1 - exp(-r) N(d2).

Their put is that call with r - q + q / (1 - exp(-q)) on the right of the first equation.
Checked against Haug's (1998) table and QuantLib's engine.
"""

import math

import numpy as np

from analytic.american.calls import Carry
from analytic.arrays import Floats
from analytic.jit import inline, kernel

_LEAST_DEVIATION, _MOST_DEVIATION = 1e-12, 1e3


def call_values(log_prices: Floats, deviations: Floats, carry: Carry) -> Floats:
    interest, dividend = carry.interest, carry.dividend
    rate = dividend if carry.from_put else interest
    pull = (rate / math.expm1(rate) if rate else 1.0) + dividend  # the equation's right side, less r - q
    deviations = deviations.clip(_LEAST_DEVIATION, _MOST_DEVIATION)
    premiums = _premiums(log_prices, deviations, interest, dividend, pull)
    return np.where(
        premiums < np.inf, carry.european(log_prices, deviations) + premiums, np.expm1(log_prices)
    )


@kernel
def _premiums(
    log_prices: Floats, deviations: Floats, interest: float, dividend: float, pull: float
) -> Floats:
    """What early exercise adds, or infinity beyond the critical price, where it is due at once."""
    premiums = np.empty(log_prices.size)
    for n in range(premiums.size):
        deviation = deviations[n]
        drift = interest - dividend + deviation**2 / 2
        root = math.sqrt(drift**2 + 2 * deviation**2 * pull)
        excess = 2 * pull / (root + drift) if drift > 0 else (root - drift) / deviation**2  # p - 1
        low, high = 0.0, 1024.0  # on log B
        critical = slope = 0.0
        for _ in range(70):
            critical = (low + high) / 2
            d1 = (critical + drift) / deviation
            slope = _unhedged(d1, dividend)
            if math.exp(critical) * excess / (1 + excess) * slope < _unhedged(d1 - deviation, interest):
                low = critical
            else:
                high = critical
        premium = slope / (1 + excess) * math.exp(log_prices[n] + excess * (log_prices[n] - critical))
        premiums[n] = premium if log_prices[n] < critical else np.inf
    return premiums


@inline
def _unhedged(d: float, rate: float) -> float:
    """1 - exp(-rate) N(d), with no digits lost when it is small."""
    return math.exp(-rate) * math.erfc(d / math.sqrt(2)) / 2 - math.expm1(-rate)
