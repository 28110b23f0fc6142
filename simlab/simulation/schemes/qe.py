"""Andersen's (2008) quadratic-exponential scheme. It matches the next variance's mean m and variance s^2.

    psi = s^2 / m^2 <= 1.5:   v_next = a (b + N)^2,  with a b^2 = sqrt(m^2 - s^2 / 2) and a = m - a b^2
    otherwise:                v_next = mu max(0, log(m / (mu (1 - U)))),  with mu = (s^2 + m^2) / (2 m)

N is normal and U its uniform. Prices then move as in `regression.py`, which holds down to sigma = 0.
"""

import math
from typing import NamedTuple

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from analytic.model import StochasticFactor
from simlab.simulation.elementary import larger, log_ratio
from simlab.simulation.schemes.regression import Regression, at, move, regression_of, scaled
from simlab.simulation.schemes.scheme import Stretch, leave_trail
from simlab.simulation.step_moments import Line
from simlab.simulation.streams import Normals, Words, draw_noise
from simlab.simulation.tile import (
    LANES,
    NORMAL,
    SECOND_SPARE,
    SPARE,
    UPPER_TAIL,
    VARIANCE,
)

_SWITCH = 1.5  # Andersen's psi_c


class Coefficients(NamedTuple):
    regression: Regression
    half_spread: Line  # s^2 / 2
    sigma: float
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
    regression, sigma = regression_of(factor, step), factor.sigma
    can_switch = sigma**2 > 2 * _SWITCH * factor.kappa * factor.theta  # psi is greatest at v = 0
    return Coefficients(regression, scaled(regression.variance, sigma**2 / 2), sigma, can_switch)


def advance(stretch: Stretch) -> None:
    noise = Normals.empty()
    for grid, steps, step, span in stretch.grids():
        coefficients = coefficients_of(stretch.factor, step)
        arrays = stretch.states[grid], stretch.trails[grid], stretch.generators(grid)
        _advance(*arrays, noise, coefficients, steps, span)


@inline
def quadratic_root(v: float, c: Coefficients, can_switch: bool) -> float:
    """Andersen's a b^2, or -1 where the law is exponential."""
    square, half_spread = at(c.regression.mean, v) ** 2, at(c.half_spread, v)
    root = math.sqrt(square - half_spread)
    return -1.0 if can_switch & (half_spread > _SWITCH / 2 * square) else root


@inline
def next_variance(v: float, c: Coefficients, root: float, can_switch: bool) -> NextVariance:
    mean, variance, is_quadratic = (
        at(c.regression.mean, v),
        at(c.regression.variance, v),
        not (can_switch & (root < 0)),
    )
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
def _step_quadratic(state: Floats, noise: Floats, c: Coefficients) -> None:
    for lane in range(LANES):
        v = state[VARIANCE + lane]
        law = next_variance(v, c, quadratic_root(v, c, False), False)
        following, score = _quadratic_draw(law, noise[NORMAL + lane], c.sigma)
        move(state, lane, c.regression, following, score, law.precision)


@inline
def _step_switching(state: Floats, noise: Floats, c: Coefficients) -> None:
    """Both laws are drawn and one is kept. Two loops are quicker than one long chain of divisions."""
    for lane in range(LANES):
        v, tail = state[VARIANCE + lane], noise[UPPER_TAIL + lane]
        square = at(c.regression.mean, v) ** 2
        noise[SPARE + lane] = larger(0.0, log_ratio(square, (at(c.half_spread, v) + square / 2) * tail))
        noise[SECOND_SPARE + lane] = quadratic_root(v, c, True)
    for lane in range(LANES):
        law = next_variance(state[VARIANCE + lane], c, noise[SECOND_SPARE + lane], True)
        following, score = _quadratic_draw(law, noise[NORMAL + lane], c.sigma)
        exponential = law.exponential_mean * noise[SPARE + lane]
        following = following if law.is_quadratic else exponential
        score = score if law.is_quadratic else (exponential - law.mean) * law.precision * (1 / c.sigma)
        move(state, lane, c.regression, following, score, law.precision)


@kernel
def step(state: Floats, noise: Floats, c: Coefficients) -> None:
    """Advance one tile by one step."""
    if c.can_switch:
        _step_switching(state, noise, c)
    else:
        _step_quadratic(state, noise, c)


@kernel
def _advance(
    states: Floats, trail: Floats, generators: Words, noise: Normals, c: Coefficients, steps: int, draws: int
) -> None:
    for tile in range(len(states)):
        for taken in range(1, steps + 1):
            draw_noise(generators[tile], noise, draws)
            step(states[tile], noise.rows, c)
            leave_trail(trail, tile, states[tile], taken, steps)
