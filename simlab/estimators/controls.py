"""Control variates from the factors' states: samples of order 1 whose mean is 0. Symbols are `tile.py`'s.

    Y / sqrt(E Z),      Z / E Z - 1,      exp(a Y - a^2 (Z - H) / 2) - 1.

The last is the mean, given the variance path, of an exponential martingale, so it needs no formula. With two
*tilts* a, these follow a price's curve in Y and Z, which saves most of the work on a market model. The sign
of a is opposite to rho's, which keeps the tail light. Their mean is 0 only as the steps vanish, so they serve
a multilevel estimate alone, whose finer grids correct that.
"""

import functools
import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.model import StochasticFactor
from simlab.estimators.moment_bounds import has_tilted_moment
from simlab.simulation.elementary import exp
from simlab.simulation.paths import Paths
from simlab.simulation.step_moments import step_moments

_TILTS = (0.5, 1.5)  # the standard deviations of a Y
_LEAST_RHO = 0.05  # below it Y hardly moves a price, and Z - H loses its digits


def factor_controls(paths: Paths, is_revealed: bool) -> Floats:
    """By control and path."""
    controls = []
    states = paths.shocks(), paths.integrated_variances(), paths.hidden_variances()
    for each, shock, integral, hidden in zip(paths.model.factors, *states, strict=True):
        factor = each.as_stochastic()
        if (mean := _mean_integral(factor, paths.time)) <= 0:
            continue
        if factor.rho != 0:
            controls.append(shock * (1 / math.sqrt(mean)))
        if factor.sigma > 0 and paths.monte_carlo.stepper.preserves_means:
            controls.append(integral * (1 / mean) - 1)
        if paths.run.is_multilevel and not is_revealed:
            controls += [_tilted(shock, integral, hidden, tilt) for tilt in _sound_tilts(factor, paths.time)]
    return np.array(controls).reshape(len(controls), paths.count)


def _mean_integral(factor: StochasticFactor, time: float) -> float:
    level, slope = step_moments(factor, time).integral
    return level + slope * factor.v0


@functools.lru_cache(maxsize=4096)
def _sound_tilts(factor: StochasticFactor, time: float) -> list[float]:
    """Those whose control has a fourth moment, which strong damping can take away."""
    if abs(factor.rho) < _LEAST_RHO:
        return []
    tilts = (-size / (factor.rho * math.sqrt(_mean_integral(factor, time))) for size in _TILTS)
    return [tilt for tilt in tilts if has_tilted_moment(factor, 4, tilt, time)]


@kernel
def _tilted(shocks: Floats, integrals: Floats, hidden: Floats, tilt: float) -> Floats:
    values = np.empty(shocks.size)
    for path in range(shocks.size):
        values[path] = exp(tilt * (shocks[path] - tilt / 2 * (integrals[path] - hidden[path]))) - 1
    return values
