"""Kirk's (1995) approximation: the far price plus the strike is taken to be lognormal."""

from analytic.arrays import Floats
from analytic.spread.lognormal import Lognormal
from analytic.spread.spreads import Spreads
from analytic.vanilla.black import black_values


def kirk_calls(spreads: Spreads) -> Floats:
    return spreads.calls(_calls, reverse=spreads.far + spreads.strikes <= 0)


def _calls(spreads: Spreads) -> Floats:
    deviations = Lognormal.matching(spreads).deviation(spreads.far_weights)
    return black_values(spreads.near, spreads.far + spreads.strikes, deviations, 1.0)
