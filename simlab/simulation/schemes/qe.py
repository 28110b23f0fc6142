"""Andersen's (2008) quadratic-exponential scheme, with a price step that holds down to sigma = 0.

The variance is drawn as in Andersen. His log-price step multiplies a quadrature error by rho / sigma.
Here dY and dZ are instead regressed on the variance's innovation xi, with exact conditional moments, and
what xi leaves unexplained of dY joins its hidden Gaussian part. With sigma = 0 any step is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from analytic.model import StochasticFactor
from simlab.simulation.elementary import larger, log_ratio
from simlab.simulation.schemes.stretch import FactorPaths, Stretch
from simlab.simulation.step_moments import Line, StepMoments, step_moments
from simlab.simulation.streams import Words, draw_step_noise
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, NOISE_SIZE, NORMAL, SHOCK, UNIFORM, VARIANCE

_SWITCH = 1.5  # Andersen's psi_c: the variance over the squared mean above which the law is exponential


class Coefficients(NamedTuple):
    moments: StepMoments
    sigma: float
    rho: float
    can_switch: bool


class NextVariance(NamedTuple):
    """The law of the next variance, as that of the score xi / Var xi."""

    mean: float
    variance: float  # of xi
    precision: float  # 1 / variance
    is_quadratic: bool
    linear: float  # quadratic law: score = linear z + square (z^2 - 1)
    square: float
    exponential_mean: float  # exponential law: the mean of v_next where it is above 0


def coefficients_of(factor: StochasticFactor, step: float) -> Coefficients:
    # psi is greatest at v = 0, where it is sigma^2 / (2 kappa theta).
    can_switch = factor.sigma**2 > 2 * _SWITCH * factor.kappa * factor.theta
    return Coefficients(step_moments(factor, step), factor.sigma, factor.rho, can_switch)


def advance(factor: StochasticFactor, paths: FactorPaths, stretch: Stretch) -> None:
    _advance(
        paths.states, paths.generators, coefficients_of(factor, stretch.step), stretch.steps, stretch.draws
    )


@inline
def at(line: Line, v: float) -> float:
    return line[0] + line[1] * v


@inline
def next_variance(v: float, c: Coefficients, can_switch: bool) -> NextVariance:
    mean, variance = at(c.moments.mean, v), at(c.moments.variance, v)
    spread = c.sigma * c.sigma * variance
    is_quadratic = (spread <= _SWITCH * mean * mean) | (not can_switch)
    root = math.sqrt(mean * mean - spread / 2 if is_quadratic else 0.0)  # Andersen's a b^2
    twice_sum = 2 * (mean + root)
    inverse = 1 / (twice_sum * variance + 1e-300)  # one division serves all; v can be absorbed at 0
    per_sum = inverse * variance
    linear = 2 * math.sqrt(root * inverse)
    exponential_mean = (spread + mean * mean) * per_sum
    return NextVariance(
        mean, variance, inverse * twice_sum, is_quadratic, linear, c.sigma * per_sum, exponential_mean
    )


@inline
def _step_lanes(state: Floats, noise: Floats, c: Coefficients, can_switch: bool) -> None:
    decay, spanned = c.moments.decay, c.rho * c.rho
    for lane in range(LANES):
        v, z = state[VARIANCE + lane], noise[NORMAL + lane]
        law = next_variance(v, c, can_switch)
        score = law.linear * z + law.square * (z * z - 1)
        following = larger(law.mean + c.sigma * law.variance * score, 0.0)
        if can_switch:  # both laws are drawn and one is kept, which is quicker than a branch
            tail = law.exponential_mean * (1 - noise[UNIFORM + lane])
            exponential = law.exponential_mean * larger(log_ratio(law.mean, tail), 0.0)
            following = following if law.is_quadratic else exponential
            score = score if law.is_quadratic else (exponential - law.mean) * law.precision * (1 / c.sigma)
        expected, loading = at(c.moments.integral, v), at(c.moments.shock_covariance, v)
        integral = larger(expected + c.sigma * at(c.moments.integral_covariance, v) * score, 0.0)
        unexplained = larger(expected - loading * loading * law.precision, 0.0)
        state[VARIANCE + lane] = following
        state[INTEGRATED + lane] = decay * decay * state[INTEGRATED + lane] + integral
        state[SHOCK + lane] = decay * state[SHOCK + lane] + c.rho * loading * score
        state[HIDDEN + lane] = decay * decay * state[HIDDEN + lane] + (
            (1 - spanned) * integral + spanned * unexplained
        )


@kernel
def step(state: Floats, noise: Floats, c: Coefficients) -> None:
    """Advance one tile by one step."""
    if c.can_switch:
        _step_lanes(state, noise, c, True)
    else:
        _step_lanes(state, noise, c, False)


@kernel
def _advance(states: Floats, generators: Words, c: Coefficients, steps: int, draws: int) -> None:
    noise = np.empty(NOISE_SIZE)
    for tile in range(len(states)):
        for _ in range(steps):
            draw_step_noise(generators[tile], noise, draws)
            step(states[tile], noise, c)
