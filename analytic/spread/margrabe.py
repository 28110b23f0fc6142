"""Margrabe's (1978) exchange formula, which is exact for a lognormal pair at strike 0.

    call = Black(forward F1, strike F2 + K, variance of X1 - X2),    for the log-returns X1 and X2.

Any other strike is added to the far price, with no change to the volatility.
"""

from analytic.arrays import Floats
from analytic.spread.lognormal import Lognormal
from analytic.spread.spreads import Spreads
from analytic.vanilla.black import black_values


def margrabe_calls(spreads: Spreads) -> Floats:
    return spreads.calls(_calls, reverse=spreads.far + spreads.strikes <= 0)


def _calls(spreads: Spreads) -> Floats:
    deviation = Lognormal.matching(spreads).deviation(1.0)
    return black_values(spreads.near, spreads.far + spreads.strikes, deviation, 1.0)
