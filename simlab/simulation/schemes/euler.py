"""Full-truncation Euler (Lord, Koekkoek and van Dijk 2010). The bias is of first order at best.

    v_next = v + kappa (theta - v+) h + sigma sqrt(v+ h) N,      v+ = max(v, 0),  N normal,

and Y and Z (see `tile.py`) grow as if the variance stayed at v+ throughout the step h.
"""

import math

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from analytic.model import StochasticFactor
from simlab.simulation.elementary import larger
from simlab.simulation.schemes.scheme import Stretch, leave_trail
from simlab.simulation.step_moments import step_moments
from simlab.simulation.streams import Normals, Words, draw_noise
from simlab.simulation.tile import (
    HIDDEN,
    INTEGRATED,
    LANES,
    NORMAL,
    SHOCK,
    VARIANCE,
)


def advance(stretch: Stretch) -> None:
    noise = Normals.empty()
    for grid, steps, step, span in stretch.grids():
        coefficients = _coefficients(stretch.factor, step)
        arrays = stretch.states[grid], stretch.trails[grid], stretch.generators(grid)
        _advance(*arrays, noise, coefficients, steps, span)


def _coefficients(factor: StochasticFactor, step: float) -> tuple[float, ...]:
    frozen = step_moments(
        StochasticFactor(kappa=0, theta=0, sigma=0, rho=0, v0=0, damping=factor.damping), step
    )
    weight = frozen.integral[1]  # the damping is integrated exactly, with the variance held fixed
    return (
        factor.kappa * step,
        factor.theta,
        factor.sigma * math.sqrt(step),
        factor.rho * math.sqrt(weight),
        1 - factor.rho**2,
        weight,
        frozen.decay,
    )


@inline
def _step(state: Floats, noise: Floats, coefficients: tuple[float, ...]) -> None:
    pull, theta, diffusion, loading, unspanned, weight, decay = coefficients
    for lane in range(LANES):
        # The stored variance stays negative: flooring it would add a bias that does not fall with the step.
        usable = larger(state[VARIANCE + lane], 0.0)
        shock = math.sqrt(usable) * noise[NORMAL + lane]
        state[VARIANCE + lane] += pull * (theta - usable) + diffusion * shock
        state[INTEGRATED + lane] = decay * decay * state[INTEGRATED + lane] + weight * usable
        state[SHOCK + lane] = decay * state[SHOCK + lane] + loading * shock
        state[HIDDEN + lane] = decay * decay * state[HIDDEN + lane] + unspanned * weight * usable


@kernel
def _advance(
    states: Floats,
    trail: Floats,
    generators: Words,
    noise: Normals,
    coefficients: tuple[float, ...],
    steps: int,
    draws: int,
) -> None:
    for tile in range(len(states)):
        for taken in range(1, steps + 1):
            draw_noise(generators[tile], noise, draws)
            _step(states[tile], noise.rows, coefficients)
            leave_trail(trail, tile, states[tile], taken, steps)
