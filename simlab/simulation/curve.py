"""From the factors' states to the futures curve."""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.simulation.elementary import exp
from simlab.simulation.streams import Words, draw_noise
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, NOISE_SIZE, NORMAL, SHOCK, UNIFORM


@kernel
def reveal_shocks(states: Floats, generators: Words) -> None:
    """Draw the hidden part of one factor's Y."""
    noise = np.empty(NOISE_SIZE)
    for tile in range(len(states)):
        state = states[tile]
        draw_noise(generators[tile], noise)
        for lane in range(LANES):
            state[SHOCK + lane] += math.sqrt(state[HIDDEN + lane]) * noise[NORMAL + lane]
            state[HIDDEN + lane] = 0.0


@kernel
def fill_uniforms(generators: Words, uniforms: Floats) -> None:
    noise = np.empty(NOISE_SIZE)
    for tile in range(len(generators)):
        draw_noise(generators[tile], noise)
        for lane in range(LANES):
            uniforms[tile * LANES + lane] = noise[UNIFORM + lane]


@kernel
def fill_prices(states: Floats, corrections: Floats, weights: Floats, today: Floats, prices: Floats) -> None:
    """prices[contract, path]: the mean over whatever is still hidden, so the price itself if nothing is."""
    returns = np.empty(LANES)
    for tile in range(states.shape[1]):
        for contract in range(today.size):
            for lane in range(LANES):
                returns[lane] = corrections[tile, contract, lane] if corrections.size else 0.0
            for factor in range(len(states)):
                state, x = states[factor, tile], weights[contract, factor]
                for lane in range(LANES):
                    drawn = state[INTEGRATED + lane] - state[HIDDEN + lane]
                    returns[lane] += x * state[SHOCK + lane] - x * x / 2 * drawn
            row, initial = prices[contract, tile * LANES : (tile + 1) * LANES], today[contract]
            for lane in range(LANES):
                row[lane] = initial * exp(returns[lane])
