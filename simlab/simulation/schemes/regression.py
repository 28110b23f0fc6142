"""The step of Y and Z (see `tile.py`) that goes with a drawn step of the variance.

The textbook step divides a quadrature error by sigma. Here the increments are instead regressed on the
variance's innovation xi = (v_next - E v_next) / sigma, with the exact conditional moments of the step:

    dZ = E dZ + Cov(dZ, xi) xi / Var xi,      dY = Cov(dY, xi) xi / Var xi + a hidden Gaussian part.

The hidden part has the variance (1 - rho^2) dZ, plus what xi leaves unexplained of the rho^2 E dZ that the
variance's own noise spans. Z keeps its exact mean, and with sigma = 0 any step is exact.
"""

import functools
from typing import NamedTuple

from analytic.arrays import Floats
from analytic.jit import inline
from analytic.model import StochasticFactor
from simlab.simulation.elementary import larger
from simlab.simulation.step_moments import Line, step_moments
from simlab.simulation.tile import HIDDEN, INTEGRATED, SHOCK, VARIANCE


class Regression(NamedTuple):
    """Lines in the variance at a step's start."""

    mean: Line  # E v_next
    variance: Line  # Var xi
    integral: Line  # E dZ
    integral_loading: Line  # Cov(dZ, xi)
    shock_loading: Line  # Cov(dY, xi)
    decay: float  # exp(-damping h)
    spanned: float  # rho^2


@functools.lru_cache(maxsize=4096)
def regression_of(factor: StochasticFactor, step: float) -> Regression:
    moments = step_moments(factor, step)
    return Regression(
        mean=moments.mean,
        variance=moments.variance,
        integral=moments.integral,
        integral_loading=scaled(moments.integral_covariance, factor.sigma),
        shock_loading=scaled(moments.shock_covariance, factor.rho),
        decay=moments.decay,
        spanned=factor.rho**2,
    )


def scaled(line: Line, by: float) -> Line:
    return line[0] * by, line[1] * by


@inline
def at(line: Line, v: float) -> float:
    return line[0] + line[1] * v


@inline
def move(state: Floats, lane: int, r: Regression, following: float, score: float, precision: float) -> None:
    """`score` is xi / Var xi, and `precision` 1 / Var xi."""
    v, decay = state[VARIANCE + lane], r.decay
    expected, loading = at(r.integral, v), at(r.shock_loading, v)
    integral = larger(expected + at(r.integral_loading, v) * score, 0.0)
    unexplained = larger(r.spanned * expected - loading * loading * precision, 0.0)
    state[VARIANCE + lane] = following
    state[INTEGRATED + lane] = decay * decay * state[INTEGRATED + lane] + integral
    state[SHOCK + lane] = decay * state[SHOCK + lane] + loading * score
    state[HIDDEN + lane] = decay * decay * state[HIDDEN + lane] + ((1 - r.spanned) * integral + unexplained)
