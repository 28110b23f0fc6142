"""Variances drawn from their exact law, c times a noncentral chi-square (Cox, Ingersoll and Ross 1985).

Over a step h, let g = (1 - exp(-kappa h)) / (4 kappa), c = sigma^2 g, a = v exp(-kappa h) and
d = 4 kappa theta / sigma^2. With N normal, E exponential and X(k) chi-square with k degrees of freedom,

    d >= 1:   v_next = (sqrt(c) N + sqrt(a))^2 + c X(d - 1)
    d < 1:    v_next = (sqrt(c) N + sqrt(m))^2 + c X(d + 1)   where m = a - 2 c E > 0, and c X(d) elsewhere.

In the second, E is the first arrival of the Poisson process that mixes the law: if it comes in time it adds
two degrees of freedom, and leaves the noncentrality m / c. Both are written in the innovation
xi = (v_next - E v_next) / sigma, which holds down to sigma = 0.

The only bias is in the integrals of v between the points of the grid, which `regression.py` estimates. A
coarse grid reads every few points of the same path, so two grids differ by O(h) on each path, whatever d.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from analytic.model import StochasticFactor
from simlab.simulation import quantiles
from simlab.simulation.elementary import larger
from simlab.simulation.noise import Source, draw_digits
from simlab.simulation.quantiles import PIECES, Digits, evaluate, invert, locate
from simlab.simulation.schemes.regression import Regression, at, move, regression_of
from simlab.simulation.schemes.scheme import Stretch, leave_trail
from simlab.simulation.tile import LANES, VARIANCE

MOST_TABLES = 512  # that are kept, one for each set of parameters. Making one takes milliseconds
# Where each law's table starts. The third is of sigma (X(d - 1) - d + 1) where d >= 1.
_NORMAL, _EXPONENTIAL, _CHI_SQUARE = range(0, 12 * PIECES, 4 * PIECES)
# The rows of a tile's scratch space. The last sums the innovations over a coarse step.
_N, _X, _E, _NEXT, _XI, _COARSE_XI, _SCRATCH_SIZE = range(0, 7 * LANES, LANES)


class Transition(NamedTuple):
    persistence: float  # exp(-kappa h)
    g: float
    sigma: float
    degrees: float  # d, or 1 where it is more


def advance(stretch: Stretch) -> None:
    factor = stretch.factor
    transition = _transition(factor, stretch.step)
    source = stretch.noise.source(stretch.number, stretch.steps, rows=2 if transition.degrees == 1 else 3)
    fine, coarse = (regression_of(factor, stretch.step * span) for span in (1, stretch.ratio))
    arrays = stretch.states, stretch.trails[0], stretch.trails[-1]
    _advance(*arrays, source, _tables(factor), transition, fine, coarse, stretch.steps, stretch.ratio)


@functools.lru_cache(maxsize=4096)
def _transition(factor: StochasticFactor, step: float) -> Transition:
    decayed = factor.kappa * step
    g = step / 4 * (-math.expm1(-decayed) / decayed if decayed else 1.0)
    return Transition(math.exp(-decayed), g, factor.sigma, _degrees(factor))


def _degrees(factor: StochasticFactor) -> float:
    drift = 4 * factor.kappa * factor.theta
    return 1.0 if drift >= factor.sigma**2 else drift / factor.sigma**2


@functools.lru_cache(maxsize=MOST_TABLES)
def _tables(factor: StochasticFactor) -> Floats:
    if (degrees := _degrees(factor)) < 1:
        chi_squares = [quantiles.chi_square_table(degrees + more) for more in (0, 1)]
    else:
        variance = 2 * max(4 * factor.kappa * factor.theta - factor.sigma**2, 0)
        chi_squares = [quantiles.centred_chi_square_table(variance, factor.sigma)]
    return quantiles.joined(quantiles.normal_table(), quantiles.exponential_table(), *chi_squares)


@inline
def _draw_off_zero(
    state: Floats, digits: Digits, tables: Floats, t: Transition, r: Regression, scratch: Floats
) -> None:
    invert(tables[_NORMAL:], digits, scratch[_N:])
    invert(tables[_CHI_SQUARE:], digits[LANES:], scratch[_X:])
    for lane in range(LANES):
        v, n = state[VARIANCE + lane], scratch[_N + lane]
        xi = t.g * (scratch[_X + lane] + t.sigma * (n * n - 1)) + 2 * math.sqrt(t.g * t.persistence * v) * n
        scratch[_NEXT + lane], scratch[_XI + lane] = larger(at(r.mean, v) + t.sigma * xi, 0.0), xi


@inline
def _draw_near_zero(state: Floats, digits: Digits, tables: Floats, t: Transition, scratch: Floats) -> None:
    c, per_sigma = t.sigma * t.sigma * t.g, 1 / t.sigma
    invert(tables[_NORMAL:], digits, scratch[_N:])
    invert(tables[_EXPONENTIAL:], digits[2 * LANES :], scratch[_E:])
    locate(digits[LANES:], scratch[_X:])
    for lane in range(LANES):  # the table of X(d + 1) follows that of X(d)
        digits[LANES + lane] += PIECES * (t.persistence * state[VARIANCE + lane] > 2 * c * scratch[_E + lane])
    evaluate(tables[_CHI_SQUARE:], digits[LANES:], scratch[_X:])
    for lane in range(LANES):
        a, n, e = t.persistence * state[VARIANCE + lane], scratch[_N + lane], scratch[_E + lane]
        x, arrives = larger(scratch[_X + lane], 0.0), a > 2 * c * e
        root = math.sqrt(larger(a - 2 * c * e, 0.0))
        inherited = (t.sigma * math.sqrt(t.g) * n + root) ** 2
        surprise = t.sigma * t.g * (n * n - 2 * e) + 2 * math.sqrt(t.g) * root * n
        scratch[_NEXT + lane] = c * x + (inherited if arrives else 0.0)
        scratch[_XI + lane] = t.sigma * t.g * (x - t.degrees) + (surprise if arrives else -a * per_sigma)


@kernel
def _move(state: Floats, r: Regression, following: Floats, innovations: Floats) -> None:
    for lane in range(LANES):
        precision = 1 / (at(r.variance, state[VARIANCE + lane]) + 1e-300)  # v can be absorbed at 0
        move(state, lane, r, following[lane], innovations[lane] * precision, precision)


@kernel
def _advance(
    states: Floats,
    coarse_trail: Floats,
    fine_trail: Floats,
    source: Source,
    tables: Floats,
    t: Transition,
    fine: Regression,
    coarse: Regression,
    steps: int,
    ratio: int,
) -> None:
    digits, scratch = np.empty(4 * LANES, np.uint32), np.zeros(_SCRATCH_SIZE)
    for tile in range(states.shape[1]):
        state = states[-1, tile]
        for step in range(steps):
            draw_digits(source, tile, step, 2 if t.degrees == 1 else 3, digits)
            if t.degrees == 1:
                _draw_off_zero(state, digits, tables, t, fine, scratch)
            else:
                _draw_near_zero(state, digits, tables, t, scratch)
            _move(state, fine, scratch[_NEXT:], scratch[_XI:])
            leave_trail(fine_trail, tile, state, step + 1, steps)
            if len(states) > 1:
                kept = t.persistence if step % ratio else 0.0
                for lane in range(LANES):
                    scratch[_COARSE_XI + lane] = kept * scratch[_COARSE_XI + lane] + scratch[_XI + lane]
                if (step + 1) % ratio == 0:
                    _move(states[0, tile], coarse, scratch[_NEXT:], scratch[_COARSE_XI:])
                    leave_trail(coarse_trail, tile, states[0, tile], step + 1, steps)
