"""Andersen's (2008) quadratic-exponential scheme, with a price step that holds down to sigma = 0.

The variance is drawn as in Andersen. His log-price step multiplies a quadrature error by rho / sigma.
Here dY and dZ are instead regressed on the variance's innovation xi, with exact conditional moments, and
what xi leaves unexplained of dY joins its hidden Gaussian part. With sigma = 0 any step is exact.
"""

import math
from typing import NamedTuple

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from analytic.model import StochasticFactor
from simlab.simulation.elementary import larger, log_ratio
from simlab.simulation.schemes.stretch import FactorPaths, Stretch
from simlab.simulation.step_moments import Line, StepMoments, step_moments
from simlab.simulation.streams import Words, draw_step_noise
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, NORMAL, SHOCK, SPARE, UNIFORM, VARIANCE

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
        paths.states,
        paths.generators,
        paths.noise,
        coefficients_of(factor, stretch.step),
        stretch.steps,
        stretch.draws,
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
def _quadratic_draw(law: NextVariance, z: float, sigma: float) -> tuple[float, float]:
    """The next variance and its score."""
    score = law.linear * z + law.square * (z * z - 1)
    return larger(law.mean + sigma * law.variance * score, 0.0), score


@inline
def _move(
    state: Floats, lane: int, c: Coefficients, following: float, score: float, precision: float
) -> None:
    v, decay, spanned = state[VARIANCE + lane], c.moments.decay, c.rho * c.rho
    expected, loading = at(c.moments.integral, v), at(c.moments.shock_covariance, v)
    integral = larger(expected + c.sigma * at(c.moments.integral_covariance, v) * score, 0.0)
    unexplained = larger(expected - loading * loading * precision, 0.0)
    hidden = (1 - spanned) * integral + spanned * unexplained
    state[VARIANCE + lane] = following
    state[INTEGRATED + lane] = decay * decay * state[INTEGRATED + lane] + integral
    state[SHOCK + lane] = decay * state[SHOCK + lane] + c.rho * loading * score
    state[HIDDEN + lane] = decay * decay * state[HIDDEN + lane] + hidden


@inline
def _step_quadratic(state: Floats, noise: Floats, c: Coefficients) -> None:
    for lane in range(LANES):
        law = next_variance(state[VARIANCE + lane], c, False)
        following, score = _quadratic_draw(law, noise[NORMAL + lane], c.sigma)
        _move(state, lane, c, following, score, law.precision)


@inline
def _step_switching(state: Floats, noise: Floats, c: Coefficients) -> None:
    """Both laws are drawn and one is kept. Two loops are quicker than one long chain of divisions."""
    for lane in range(LANES):
        v, tail = state[VARIANCE + lane], 1 - noise[UNIFORM + lane]
        mean, spread = at(c.moments.mean, v), c.sigma * c.sigma * at(c.moments.variance, v)
        noise[SPARE + lane] = larger(0.0, log_ratio(2 * mean * mean, (spread + mean * mean) * tail))
    for lane in range(LANES):
        law = next_variance(state[VARIANCE + lane], c, True)
        following, score = _quadratic_draw(law, noise[NORMAL + lane], c.sigma)
        exponential = law.exponential_mean * noise[SPARE + lane]
        following = following if law.is_quadratic else exponential
        score = score if law.is_quadratic else (exponential - law.mean) * law.precision * (1 / c.sigma)
        _move(state, lane, c, following, score, law.precision)


@kernel
def step(state: Floats, noise: Floats, c: Coefficients) -> None:
    """Advance one tile by one step."""
    if c.can_switch:
        _step_switching(state, noise, c)
    else:
        _step_quadratic(state, noise, c)


@kernel
def _advance(
    states: Floats, generators: Words, noise: Floats, c: Coefficients, steps: int, draws: int
) -> None:
    for tile in range(len(states)):
        for _ in range(steps):
            draw_step_noise(generators[tile], noise, draws)
            step(states[tile], noise, c)
