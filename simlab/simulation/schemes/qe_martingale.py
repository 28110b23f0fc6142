"""QE with the martingale correction of Andersen (2008, section 4.3), worked out for each contract.

Each step subtracts log E(F_next / F) from the log-return. That mean has a closed form under QE's laws.
"""

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from analytic.jit import inline, kernel
from simlab.simulation.elementary import log_ratio
from simlab.simulation.schemes import qe
from simlab.simulation.schemes.regression import at
from simlab.simulation.schemes.scheme import Stretch
from simlab.simulation.streams import Normals, Words, draw_noise
from simlab.simulation.tile import LANES, VARIANCE


def advance(stretch: Stretch) -> None:
    factor = stretch.factor
    if factor.rho == 0 or factor.sigma == 0:  # prices are martingales already
        qe.advance(stretch)
        return
    noise = Normals.empty()
    for grid, steps, step, span in stretch.grids():
        remaining = stretch.times_to_maturity - step * np.arange(1, steps + 1)[:, None]
        is_trading = remaining > -1e-9
        weights = np.where(is_trading, np.exp(-factor.damping * np.maximum(remaining, 0)), 0.0)
        arrays = stretch.states[grid], stretch.generators(grid), noise, stretch.corrections[grid]
        _advance(*arrays, qe.coefficients_of(factor, step), weights, span)
    if np.isnan(stretch.corrections).any():
        raise AccuracyError(
            f"over a step of {stretch.step:.3g} years prices have no finite mean for qe-m to correct; "
            "raise steps_per_year"
        )


@inline
def _correct(state: Floats, correction: Floats, c: qe.Coefficients, weight: float) -> None:
    """Subtract log E(F_next / F), for a contract whose damping weight is `weight` after the step."""
    for lane in range(LANES):
        v = state[VARIANCE + lane]
        law = qe.next_variance(v, c, qe.quadratic_root(v, c, True), True)
        loading = weight * at(c.regression.shock_loading, v)
        # The log-return is tilt * score plus a part whose exponential has the mean exp(-explained / 2).
        tilt = loading - weight * weight * c.regression.spanned / 2 * at(c.regression.integral_loading, v)
        explained = loading * loading * law.precision
        if law.is_quadratic:
            room, top, power = 1 - 2 * tilt * law.square, 1.0, 0.5
            log_mean = (tilt * law.linear) ** 2 / (2 * room) - tilt * law.square
        else:
            rate = tilt * law.precision * (1 / c.sigma)
            room = 1 - rate * law.exponential_mean
            top, power, log_mean = room + rate * law.mean, 1.0, -rate * law.mean
        log_mean += power * log_ratio(top, room) - explained / 2
        correction[lane] -= log_mean if room > 0 else np.nan


@kernel
def _advance(
    states: Floats,
    generators: Words,
    noise: Normals,
    corrections: Floats,
    c: qe.Coefficients,
    weights: Floats,
    draws: int,
) -> None:
    for tile in range(len(states)):
        for step in range(len(weights)):
            for contract in range(weights.shape[1]):
                _correct(states[tile], corrections[tile, contract], c, weights[step, contract])
            draw_noise(generators[tile], noise, draws)
            qe.step(states[tile], noise.rows, c)
