"""The terms of `exponent.py` that come from square-root variances, of which a constant one is a case.

Each factor adds the exponent D v0 + C. Start at the last date with D = C = 0, and go back from each date
to the one before, and last to today. In the time tau before a date t, with the a and q of `legs.py` at t,

    D' = (i rho sigma a x - kappa) D + sigma^2 D^2 / 2 - q x^2,   C' = kappa theta D,   x = exp(-damping tau).

For one date this is the paper's Proposition 2.1 with D = A - i rho f1 / sigma, which removes the divisions
by sigma and damping. A change of parameters is one more date, across which D and C carry on (Mikhailov and
Nögel 2003).

A factor's `state` has the rows a, q and D, with a column for each frequency.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from analytic import work
from analytic.arrays import Complexes, Floats, Integers
from analytic.errors import AccuracyError
from analytic.jit import kernel
from analytic.model import Factor, StochasticFactor
from analytic.transform.asymptotic import advance_at_high_frequency
from analytic.transform.closed_forms import advance_gaussian, advance_heston
from analytic.transform.legs import add_legs, move_back
from analytic.transform.series import LANES, advance_by_series

Row: TypeAlias = tuple[float, ...]  # kappa, theta, sigma, rho, v0, the damping and the start

ROW_SIZE, _START = 7, 6
NO_SIGMA = 1e-60  # its square would underflow on the way to the same result
_GAUSSIAN_STEPS = 0.05  # what a pass across a piece with no sigma costs, in steps of the series
# Steps of the series for each pass, which takes `LANES` frequencies of one factor from a date to the next.
_FREE_STEPS, _USUAL_STEPS, _MOST_STEPS = 2, 100, 2000
# Steps beyond those in all: before the expansion for high frequencies is compiled, and before a refusal.
_SPARE_FOR_SERIES, _SPARE_FOR_EXPANSION = 10_000, 1_000_000
_NO_STATES = np.empty((0, 3, 0), np.complex128)
_NO_STEPS = np.zeros(1, np.int64)


def table_rows(factor: Factor, horizon: float) -> Sequence[Row]:
    """A row for each piece before `horizon`, the latest first. So the one that starts at 0 ends a factor."""
    return _rows_of_pieces(factor, horizon) if factor.steps else (_row(factor.as_stochastic(), 0.0),)


@functools.lru_cache(maxsize=16)
def _rows_of_pieces(factor: Factor, horizon: float) -> Sequence[Row]:
    rows, is_zero = [], factor.volatility_today == 0
    for start, _, piece in factor.pieces(horizon):
        constant = piece.as_stochastic()
        is_zero = is_zero and constant.kappa * constant.theta == 0
        # While the variance is still 0 its sigma does nothing, and must not make a moment explode.
        rows.append(_row(replace(constant, sigma=0.0) if is_zero else constant, start))
    return rows[::-1]


def _row(f: StochasticFactor, start: float) -> Row:
    return f.kappa, f.theta, f.sigma, f.rho, f.v0, f.damping, start


class Riccati:
    """The sum of these terms. `factors` holds the `table_rows` of one factor after another."""

    def __init__(self, factors: Floats, legs: Floats) -> None:
        self._factors, self._legs = factors, legs
        rows = factors.tolist()
        dampings = [row[5] for row in rows if row[2] >= NO_SIGMA]
        self._changes = len([row for row in rows if row[_START] > 0])
        self.is_gaussian = not dampings
        # numba compiles no branch that an argument of None rules out, so a model pays for its own solvers.
        is_resumed = self._changes > 0 or legs.item(0, 0) < legs.item(0, -1)
        needs_series = any(dampings) or (bool(dampings) and is_resumed)
        self._heston, self._needs_series = 0 in dampings or None, needs_series
        random_count = min(len(dampings), len(rows) - self._changes)
        self._stretches = random_count * len(set(legs[0].tolist()))
        self._own_budget = work.Budget(0)  # counts the stiff steps, where there is no other

    def __call__(
        self, u: Complexes, states: Complexes = _NO_STATES, sigma_floor: float = NO_SIGMA
    ) -> Complexes:
        """`states`, if given, gets each factor's state today. A sigma below `sigma_floor` counts as 0."""
        total = np.empty(u.shape[1], np.complex128)
        problem = (self._factors, self._legs, u, total, states, sigma_floor, self._heston)
        batches = math.ceil(total.size / LANES)
        if self._changes:
            work.charge(_GAUSSIAN_STEPS * self._changes * batches)
        if not self._needs_series:
            _solve(*problem, None, None, _NO_STEPS)
            return total
        budget, free = work.current() or self._own_budget, _FREE_STEPS * self._stretches * batches
        passes = (self._stretches + self._changes) * batches
        if budget.stiff_steps <= _SPARE_FOR_SERIES:
            most = _USUAL_STEPS * passes + _SPARE_FOR_SERIES - budget.stiff_steps
            is_solved, steps = _solve_within(most, free, (*problem, True, None))
            budget.stiff_steps += max(steps - _USUAL_STEPS * passes, 0)
            if is_solved:
                return total
        most = _MOST_STEPS * passes + _SPARE_FOR_EXPANSION
        is_solved, _ = _solve_within(most, free, (*problem, None, True))
        if not is_solved:
            raise AccuracyError(
                "the characteristic function needs too many steps: kappa, or sigma times the frequency, "
                "is too large for the horizon"
            )
        return total

    def with_derivatives(self, u: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """Also the derivatives in each factor's v0, which are D, and as time passes: -(v0 D' + C')."""
        today = self._factors[self._factors[:, _START] == 0] if self._changes else self._factors
        states = np.zeros((len(today), 3, u.shape[1]), np.complex128)
        total = self(u, states)
        return total, states[:, 2], _in_time(today, states)


def _solve_within(most_steps: int, free: int, arguments: tuple[Any, ...]) -> tuple[bool, int]:
    """Whether `_solve` finished, and the steps that it took, which are charged but for `free`."""
    most_steps = min(most_steps, work.left() + free)
    steps_left = np.array([most_steps], np.int64)
    is_solved = _solve(*arguments, steps_left)
    steps = most_steps - steps_left.item()
    work.charge(steps - free)
    return is_solved, steps


@kernel
def _solve(
    factors: Floats,
    legs: Floats,
    u: Complexes,
    total: Complexes,
    states: Complexes,
    sigma_floor: float,
    heston: bool | None,
    series: bool | None,
    asymptotic: bool | None,
    steps_left: Integers,
) -> bool:
    count = legs.shape[1]
    weights, scratch = np.empty(count), np.empty((3, total.size), np.complex128)
    for n in range(total.size):
        total[n] = 0
    latest, number = 0, 0  # a factor's first row, and its place among the factors
    for earliest in range(len(factors)):
        if factors[earliest, _START] > 0:
            continue
        row, state, end = latest, states[number] if len(states) else scratch, count
        latest, number = earliest + 1, number + 1
        v0, damping = factors[row, 4], factors[row, 5]
        if row == earliest and v0 == 0 and factors[row, 0] * factors[row, 1] == 0:
            continue  # the variance stays at 0, and no moment explodes
        for n in range(total.size):
            state[0, n] = state[1, n] = state[2, n] = 0
        for leg in range(count - 1, -1, -1):
            weights[leg] = math.exp(-damping * (legs[1, leg] - legs[0, leg]))
            time, date_before = legs[0, leg], legs[0, leg - 1] if leg else 0.0
            if time == date_before:
                continue
            add_legs(u, legs, weights, leg, end, state)
            end = leg
            while time > date_before:
                while factors[row, _START] >= time:
                    row += 1
                factor, start = factors[row], max(factors[row, _START], date_before)
                length = time - start
                if factor[2] < sigma_floor:
                    advance_gaussian(factor, length, state, total)
                elif heston is not None and damping == 0 and time == legs[0, count - 1]:
                    advance_heston(factor, length, state, total)
                elif series is not None:
                    if not advance_by_series(factor, length, state, total, steps_left):
                        return False
                elif asymptotic is not None and not advance_at_high_frequency(
                    factor, length, state, total, steps_left
                ):
                    return False
                move_back(math.exp(-damping * length), state)
                time = start
        # Only now: D may rise and fall by many orders on the way, so a sum of its changes would lose digits.
        for n in range(total.size):
            total[n] += v0 * state[2, n]
    return True


@kernel
def _in_time(factors: Floats, states: Complexes) -> Complexes:
    """-(v0 D' + C') today, summed over the factors."""
    total = np.zeros(states.shape[2], np.complex128)
    for row in range(len(factors)):
        kappa, theta, sigma, rho, v0, _, _ = factors[row]
        for n in range(total.size):
            a, q, d = states[row, 0, n], states[row, 1, n], states[row, 2, n]
            total[n] -= v0 * ((1j * rho * sigma * a - kappa + sigma**2 / 2 * d) * d - q) + kappa * theta * d
    return total
