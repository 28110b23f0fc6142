"""Control variates for an option on an average: the gains of rough hedges (Clewlow and Carverhill 1994).

Let G_i be the growth of the contract that is fixed on date i, and w_i the share of the average still open
before it. Each G is a martingale, so a stake that is known on the date before gains 0 in the mean:

    E sum of f(x_(i-1), w_i) dM_i  =  0,      dM_i = w_i (G_i - G_(i-1)),      x_i = (M_i - centre) / scale.

The stakes f have the shapes of a delta and of a vega in x. They are bounded, so a gain has every moment that
G has. Regression finds how much of each to take, and no formula is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.simulation.tile import LANES

# The rows of a tile: the gains of each stake, the first of which is M itself; and the last G, less 1.
_M, _LATE_M, _DELTA, _LATE_DELTA, _VEGA, _LATE_VEGA, _RETURN, _SIZE = range(0, 8 * LANES, LANES)


class Hedge(NamedTuple):
    open_shares: Floats  # w, by date. It is 0 where the date before showed another contract
    centre: float
    scale: float


def no_gains(paths: int) -> Floats:
    """The state today, by tile."""
    return np.zeros((math.ceil(paths / LANES), _SIZE))


@kernel
def add_gains(state: Floats, growths: Floats, hedge: Hedge, first_date: int) -> None:
    """`growths` are G, by date from `first_date` and by path."""
    centre, per_scale = hedge.centre, 1 / hedge.scale
    for tile in range(len(state)):
        own, start = state[tile], tile * LANES
        for date in range(len(growths)):
            growth, share = growths[date, start:], hedge.open_shares[first_date + date]
            for lane in range(min(LANES, growth.size)):
                x = (own[_M + lane] - centre) * per_scale
                bump = 1 / (1 + x * x)
                change = share * (growth[lane] - 1 - own[_RETURN + lane])
                by_delta, by_vega = x * math.sqrt(bump) * change, bump * change
                own[_M + lane] += change
                own[_DELTA + lane] += by_delta
                own[_VEGA + lane] += by_vega
                own[_LATE_M + lane] += (1 - share) * change
                own[_LATE_DELTA + lane] += (1 - share) * by_delta
                own[_LATE_VEGA + lane] += (1 - share) * by_vega
                own[_RETURN + lane] = growth[lane] - 1


def gains(state: Floats, paths: int) -> Floats:
    """By stake and path."""
    by_tile = state[:, :_RETURN].reshape(len(state), -1, LANES)
    return by_tile.transpose(1, 0, 2).reshape(by_tile.shape[1], -1)[:, :paths]
