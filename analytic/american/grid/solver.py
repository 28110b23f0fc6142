"""The solution of `problem.py` on one mesh, from the expiry back to today.

On an exercise date u becomes u + max(g - u, 0), for the payoff g. Each node takes the mean of that maximum
over its cell, so that the error does not depend on where the kink falls (Pooley, Vetzal and Forsyth 2003).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.american.grid import adi, stencils
from analytic.american.grid.mesh import Mesh
from analytic.american.grid.problem import MOST_RANDOM_VARIANCES, Problem
from analytic.arrays import Floats

SAME_DATE = 1e-12  # in years: dates this close differ by rounding alone


class Slice(NamedTuple):
    """The solution on one date, by each random variance and the forward. The next date overwrites it."""

    date: float
    held: Floats  # u before any listed exercise on this date


def slices(problem: Problem, mesh: Mesh, dates: Floats, early_exercise: bool = True) -> Iterator[Slice]:
    """On each of `dates` but the last, latest first. `dates` must include the problem's own."""
    price = stencils.in_log_forward(mesh.log_forward.nodes)
    variances = [stencils.absent()] * (MOST_RANDOM_VARIANCES - len(mesh.volatilities))
    for factor, axis in zip(problem.random_factors, mesh.volatilities, strict=True):
        variances.append(stencils.in_variance(factor, axis.nodes**2))
    schedule = _schedule(problem, mesh.times(dates), early_exercise and problem.is_continuous)
    listed = np.array(problem.product.exercise_dates or ()) if early_exercise else np.empty(0)

    def exercise(date: float) -> None:
        values[...] += _mean_positive_part(problem.payoffs(date, price.nodes) - values)

    values = np.zeros([each.nodes.size for each in (*variances, price)])
    multipliers = np.zeros_like(values)
    exercise(dates[-1])
    end = sum(mesh.steps)
    for date, count in zip(dates[-2::-1], mesh.steps[::-1], strict=True):
        adi.roll_back(values, multipliers, price, *variances, schedule, end - count, end)
        end -= count
        yield Slice(date, values.reshape(mesh.shape))
        if date > 0 and (abs(listed - date) <= SAME_DATE).any():
            exercise(date)


def today(problem: Problem, mesh: Mesh, early_exercise: bool = True) -> Slice:
    *_, last = slices(problem, mesh, problem.dates, early_exercise)
    return last


def _schedule(problem: Problem, times: Floats, is_exercisable: bool) -> adi.Schedule:
    dampings = [0.0] * (MOST_RANDOM_VARIANCES - len(problem.random_factors))
    dampings += [factor.damping for factor in problem.random_factors]
    sign, starts = int(problem.product.sign), times[:-1]
    # With a yield below 0 it can pay to wait deep in the money too, and exercise is between two boundaries.
    has_negative_yield = (np.diff(problem.asset(times)) > 0).any()
    needs_both_directions = is_exercisable and has_negative_yield and not problem.random_factors
    return adi.Schedule(
        lengths=np.diff(times),
        known_variance=problem.known_variance(times),
        weights=np.array([problem.mean_weight(damping, times) for damping in dampings]),
        squared_weights=np.array([problem.mean_weight(2 * damping, times) for damping in dampings]),
        asset=sign * problem.asset(starts),
        cash=sign * problem.cash(starts),
        is_exercisable=is_exercisable,
        directions=np.array([sign, -sign] if needs_both_directions else [sign], np.int64),
    )


def _mean_positive_part(gains: Floats) -> Floats:
    """Over a cell about each node, within which the gain is taken as linear."""
    found = np.maximum(gains, 0)
    half_range = abs(gains[..., 2:] - gains[..., :-2]) / 4
    overlap = half_range - abs(gains[..., 1:-1])
    has_kink = overlap > 0
    found[..., 1:-1][has_kink] += overlap[has_kink] ** 2 / (4 * half_range[has_kink])
    return found
