"""Kirk's (1995) approximation: the far price plus the strike is taken to be lognormal.

    call = Black(forward F1, strike F2 + K, variance v1 - 2 b c + b^2 v2),        b = F2 / (F2 + K),

where the log-returns have the variances v1 and v2 and the covariance c.
"""

from analytic.arrays import Floats
from analytic.spread.lognormal import Lognormal
from analytic.spread.spreads import Spreads
from analytic.vanilla.black import black_values


def kirk_calls(spreads: Spreads) -> Floats:
    return spreads.calls(_calls, reverse=spreads.far + spreads.strikes <= 0)


def _calls(spreads: Spreads) -> Floats:
    deviations = Lognormal.matching(spreads).deviation(spreads.far_weights)
    return black_values(spreads.near, spreads.far + spreads.strikes, deviations, 1.0)
