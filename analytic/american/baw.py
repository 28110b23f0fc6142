"""Barone-Adesi and Whaley's (1987) approximation for an option on a future, whose cost of carry is 0.

Checked against Haug's (1998) table and QuantLib's engine. It is written for a call with a strike of 1.
`deviation` is volatility times the root of time, and `interest` is the rate times time, above 0.
"""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from analytic.vanilla.black import scaled_time_value

_LEAST_DEVIATION, _MOST_DEVIATION = 1e-12, 1e3


@inline
def _unhedged(d: float, discount: float, carry: float) -> float:
    """1 - discount N(d), with no digits lost when it is small."""
    return carry + discount * math.erfc(d / math.sqrt(2)) / 2


@inline
def _premium(log_future: float, deviation: float, interest: float) -> float:
    """What early exercise adds, or infinity beyond the critical price, where it is due at once."""
    discount, carry = math.exp(-interest), -math.expm1(-interest)
    power = (1 + math.sqrt(1 + 8 * (interest / carry) / deviation**2)) / 2
    # Value matching and smooth pasting at the critical price S: S (1 - 1/q) (1 - D N(d1)) = 1 - D N(d2).
    least = -math.log1p(-1 / power)
    low, high = least, least - math.log(carry)
    critical = slope = 0.0
    for _ in range(60):
        critical = (low + high) / 2
        slope = _unhedged(critical / deviation + deviation / 2, discount, carry)
        level = _unhedged(critical / deviation - deviation / 2, discount, carry)
        if math.exp(critical - least) * slope < level:
            low = critical
        else:
            high = critical
    if log_future >= critical:
        return np.inf
    return slope / power * math.exp(critical + power * (log_future - critical))


@inline
def _call_value(log_future: float, deviation: float, interest: float) -> float:
    intrinsic = max(math.expm1(log_future), 0.0)
    premium = _premium(log_future, max(deviation, _LEAST_DEVIATION), interest)
    if premium == np.inf:
        return intrinsic
    time_value = math.exp(log_future / 2) * scaled_time_value(log_future, deviation)
    return math.exp(-interest) * (intrinsic + time_value) + premium


@kernel
def call_values(log_futures: Floats, deviations: Floats, interest: float) -> Floats:
    values = np.empty(log_futures.size)
    for n in range(values.size):
        values[n] = _call_value(log_futures[n], min(deviations[n], _MOST_DEVIATION), interest)
    return values
