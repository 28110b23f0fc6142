"""The call of `calls.py` on a lognormal underlying, where the interest and the dividend change over time.

With R(t) and Q(t) their integrals, s the deviation and the underlying as numeraire, exercise at t is worth

    S exp(-Q(t)) - exp(-R(t) - s W(t) - s^2 t / 2)

today, for a Brownian motion W. The best time to stop is found backwards on a trinomial lattice for W, so no
shape is assumed of the exercise region, which may open and close as the rates change. The last step is
Black's formula (Broadie and Detemple 1996). Only the premium over the same lattice's European is taken, which
cancels most of its error (Hull and White 1988). Checked against QuantLib's finite differences.
"""

import math

import numpy as np

from analytic.american.calls import LONGEST_STEP, CurvedCarry
from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.vanilla.black import black_values

_SPACING = math.sqrt(3 * LONGEST_STEP)  # at which a step has the normal law's fourth moment too
_REACH = 6.5  # standard deviations of W, beyond which lies a chance of 1e-10
_HALF_WIDTH = math.ceil(_REACH / _SPACING)
_NODES = _SPACING * np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1)
_MOST_DEVIATION = 20.0  # the call is then worth its ceiling, and more would overflow


def call_values(log_prices: Floats, deviations: Floats, carry: CurvedCarry) -> Floats:
    deviations = np.minimum(deviations, _MOST_DEVIATION)
    premiums = [_premium(*each, carry) for each in zip(log_prices, deviations, strict=True)]
    return np.maximum(carry.european(log_prices, deviations) + premiums, carry.at_no_volatility(log_prices))


def _premium(log_price: float, deviation: float, carry: CurvedCarry) -> float:
    received = np.exp(log_price - carry.dividend_until)
    paid = np.exp(-carry.interest_until - deviation**2 * carry.times / 2)
    scales = np.exp(-deviation * _NODES)  # of what is paid, by node

    mean_paid = np.exp(-carry.interest - deviation**2 * carry.times[-2] / 2) * scales
    last_step = black_values(received[-1], mean_paid, deviation * math.sqrt(1 - carry.times[-2]), 1.0)
    chances = np.diff(carry.times) / (2 * _SPACING**2)
    american = _rolled_back(last_step, chances, received, paid, scales)
    european = _rolled_back(last_step, chances, np.zeros_like(received), paid, scales)
    return american - european


@kernel
def _rolled_back(last_step: Floats, chances: Floats, received: Floats, paid: Floats, scales: Floats) -> float:
    """Today's value. `chances` are of a move up, and of one down, in each step."""
    values = np.maximum(last_step, received[-2] - paid[-2] * scales)
    earlier = values.copy()
    for step in range(chances.size - 2, -1, -1):
        chance, gain, cost = chances[step], received[step], paid[step]
        for node in range(values.size - 2):
            held = chance * (values[node] + values[node + 2]) + (1 - 2 * chance) * values[node + 1]
            earlier[node + 1] = max(held, gain - cost * scales[node + 1])
        values, earlier = earlier, values
    return values[values.size // 2]
