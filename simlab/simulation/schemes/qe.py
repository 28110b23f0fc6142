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
from simlab.simulation.step_moments import Line, step_moments
from simlab.simulation.streams import Words, draw_step_noise
from simlab.simulation.tile import (
    HIDDEN,
    INTEGRATED,
    LANES,
    NORMAL,
    SECOND_SPARE,
    SHOCK,
    SPARE,
    UNIFORM,
    VARIANCE,
)

_SWITCH = 1.5  # Andersen's psi_c: the variance over the squared mean above which the law is exponential


class Coefficients(NamedTuple):
    """Lines in the variance at a step's start, with constant factors multiplied in beforehand."""

    mean: Line
    variance: Line  # of xi
    half_spread: Line  # half the next variance's own variance
    integral: Line
    integral_loading: Line  # of dZ on the score xi / Var xi
    shock_loading: Line  # of dY, likewise
    decay: float
    sigma: float
    spanned: float  # rho^2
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
    def scaled(line: Line, by: float) -> Line:
        return line[0] * by, line[1] * by

    moments, sigma = step_moments(factor, step), factor.sigma
    return Coefficients(
        mean=moments.mean,
        variance=moments.variance,
        half_spread=scaled(moments.variance, sigma**2 / 2),
        integral=moments.integral,
        integral_loading=scaled(moments.integral_covariance, sigma),
        shock_loading=scaled(moments.shock_covariance, factor.rho),
        decay=moments.decay,
        sigma=sigma,
        spanned=factor.rho**2,
        # psi is greatest at v = 0, where it is sigma^2 / (2 kappa theta).
        can_switch=sigma**2 > 2 * _SWITCH * factor.kappa * factor.theta,
    )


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
def quadratic_root(v: float, c: Coefficients, can_switch: bool) -> float:
    """Andersen's a b^2, or -1 where the law is exponential."""
    square, half_spread = at(c.mean, v) ** 2, at(c.half_spread, v)
    root = math.sqrt(square - half_spread)
    return -1.0 if can_switch & (half_spread > _SWITCH / 2 * square) else root


@inline
def next_variance(v: float, c: Coefficients, root: float, can_switch: bool) -> NextVariance:
    mean, variance, is_quadratic = at(c.mean, v), at(c.variance, v), not (can_switch & (root < 0))
    root = root if is_quadratic else 0.0
    inverse = 1 / ((mean + root) * variance + 1e-300)  # one division serves all; v can be absorbed at 0
    per_sum = inverse * variance
    return NextVariance(
        mean=mean,
        variance=variance,
        precision=inverse * (mean + root),
        is_quadratic=is_quadratic,
        linear=math.sqrt(2 * root * inverse),
        square=c.sigma / 2 * per_sum,
        exponential_mean=at(c.half_spread, v) * per_sum + mean / 2,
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
    v, decay = state[VARIANCE + lane], c.decay
    expected, loading = at(c.integral, v), at(c.shock_loading, v)
    integral = larger(expected + at(c.integral_loading, v) * score, 0.0)
    unexplained = larger(c.spanned * expected - loading * loading * precision, 0.0)
    state[VARIANCE + lane] = following
    state[INTEGRATED + lane] = decay * decay * state[INTEGRATED + lane] + integral
    state[SHOCK + lane] = decay * state[SHOCK + lane] + loading * score
    state[HIDDEN + lane] = decay * decay * state[HIDDEN + lane] + ((1 - c.spanned) * integral + unexplained)


@inline
def _step_quadratic(state: Floats, noise: Floats, c: Coefficients) -> None:
    for lane in range(LANES):
        v = state[VARIANCE + lane]
        law = next_variance(v, c, quadratic_root(v, c, False), False)
        following, score = _quadratic_draw(law, noise[NORMAL + lane], c.sigma)
        _move(state, lane, c, following, score, law.precision)


@inline
def _step_switching(state: Floats, noise: Floats, c: Coefficients) -> None:
    """Both laws are drawn and one is kept. Two loops are quicker than one long chain of divisions."""
    for lane in range(LANES):
        v, tail = state[VARIANCE + lane], 1 - noise[UNIFORM + lane]
        square = at(c.mean, v) ** 2
        noise[SPARE + lane] = larger(0.0, log_ratio(square, (at(c.half_spread, v) + square / 2) * tail))
        noise[SECOND_SPARE + lane] = quadratic_root(v, c, True)
    for lane in range(LANES):
        law = next_variance(state[VARIANCE + lane], c, noise[SECOND_SPARE + lane], True)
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
