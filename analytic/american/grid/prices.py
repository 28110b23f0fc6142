"""The price by finite differences:

    American = max(exercise today, exact European + premium),

with the premium of `reading.py`, on meshes that halve until the error of `refinement.py` is small enough.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analytic.american.calls import carry_of
from analytic.american.grid.problem import Problem
from analytic.american.grid.reading import Reading
from analytic.american.grid.refinement import MOST_WORK, extrapolations
from analytic.arrays import Floats
from analytic.errors import AccuracyWarning
from analytic.vanilla import methods as european

TOLERANCES = (2e-6, 1e-5, 1e-4)  # as shares of the underlying's price, by the number of random variances
_NEIGHBOURS = 0.1  # in deviations of the log-forward


class Refinement(NamedTuple):
    """By strike."""

    prices: Floats
    errors: Floats


def price(problem: Problem) -> Floats:
    product = problem.product
    tolerance = TOLERANCES[len(problem.random_factors)] * product.future.price
    for prices, errors in refinements(problem, MOST_WORK):
        if errors.max() <= tolerance:
            return prices
    warnings.warn(
        f"the finite-difference price at strike {product.strikes[errors.argmax()]:g} may be out by "
        f"{errors.max():.2g}, over the {tolerance:.2g} aimed at, on the finest mesh that the work allows",
        AccuracyWarning,
        stacklevel=4,
    )
    return prices


def refinements(problem: Problem, most_work: int) -> Iterator[Refinement]:
    """At least one, and more for as long as a mesh is within `most_work`."""
    if is_european(problem):
        yield Refinement(european_prices(problem), np.zeros(problem.product.strikes.size))
    elif problem.is_still:
        yield Refinement(problem.prices_at_no_volatility(), np.zeros(problem.product.strikes.size))
    else:
        yield from _on_meshes(problem, most_work)


def _on_meshes(problem: Problem, most_work: int) -> Iterator[Refinement]:
    exact = european_prices(problem)
    # An error can stand still by chance at one price of the underlying, but hardly on both sides of it too.
    move = math.exp(_NEIGHBOURS * min(problem.deviation, 1.0))
    neighbours = _with_price_times(problem, move), _with_price_times(problem, 1 / move)

    def measure(reading: Reading) -> Floats:
        return np.array([reading.europeans(), reading.premiums(), *map(reading.premiums, neighbours)])

    for found in extrapolations(problem, measure, most_work):
        europeans, premiums = found.values[:2]
        # No halving shows the harm that the mesh's edges do, but the European's exact price does.
        from_edges = _premium_share(problem) * abs(europeans - exact)
        held = np.maximum(exact + premiums.clip(0), problem.exercise_today)
        yield Refinement(
            prices=np.where(found.is_exercised, problem.exercise_today, held),
            errors=np.where(found.is_exercised, 0.0, found.errors[1:].max(axis=0) + from_edges),
        )


def is_european(problem: Problem) -> bool:
    """Whether early exercise is worth nothing."""
    product = problem.product
    return carry_of(product, problem.rates).is_held_to_expiry or product.exercise_dates == (product.expiry,)


def european_prices(problem: Problem) -> Floats:
    return european.price(problem.model, problem.product.as_european(), problem.rates)


def _with_price_times(problem: Problem, factor: float) -> Problem:
    moved = problem.product.future.with_price(factor * problem.product.future.price)
    return replace(problem, product=problem.product.rewritten(futures=[moved]))


def _premium_share(problem: Problem) -> float:
    """About how much of an error in a far region reaches the premium, which is interest and dividends."""
    dates = problem.dates
    return min(float(np.ptp(np.log(problem.cash(dates))) + np.ptp(np.log(problem.asset(dates)))), 1.0)
