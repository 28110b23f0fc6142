"""From the factors' states to the futures curve, in the symbols of `tile.py`.

With H the hidden variance and Y the part drawn, the mean of F(t, T) / F(0, T) over what is hidden is
exp(sum over factors of x Y - x^2 (Z - H) / 2), times the exponential of the drift of any jumps.
"""

import math

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.simulation.elementary import exp
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, SHOCK


@kernel
def draw_hidden_shocks(states: Floats, normals: Floats) -> None:
    """Draw the hidden part of one factor's Y. A second grid uses the same normals again."""
    for tile in range(len(states)):
        state, normal = states[tile], normals[tile * LANES % normals.size :]
        for lane in range(LANES):
            state[SHOCK + lane] += math.sqrt(state[HIDDEN + lane]) * normal[lane]
            state[HIDDEN + lane] = 0.0


@kernel
def fill_prices(
    states: Floats,
    corrections: Floats,
    contracts: NDArray[np.intp],
    weights: Floats,
    drifts: Floats,
    today: Floats,
    prices: Floats,
) -> None:
    """prices[n, path] for the nth of `contracts`: the mean over whatever is still hidden."""
    returns = np.empty(LANES)
    for tile in range(states.shape[1]):
        for n, contract in enumerate(contracts):
            drift = drifts[n]
            for lane in range(LANES):
                returns[lane] = drift + corrections[tile, contract, lane] if corrections.size else drift
            for factor in range(len(states)):
                state, x = states[factor, tile], weights[n, factor]
                for lane in range(LANES):
                    drawn = state[INTEGRATED + lane] - state[HIDDEN + lane]
                    returns[lane] += x * state[SHOCK + lane] - x * x / 2 * drawn
            row, initial = prices[n, tile * LANES : (tile + 1) * LANES], today[contract]
            for lane in range(LANES):
                row[lane] = initial * exp(returns[lane])
