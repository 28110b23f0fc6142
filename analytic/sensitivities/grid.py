"""An American's Greeks on the meshes of `american/grid`: the European's exact ones, plus the premium's.

Delta, gamma and the vega of a random variance are slopes within one solution. Each other Greek is

    (premium after a small move - premium) / move,

from a second solution on the same mesh, whose error therefore cancels. All are extrapolated as the price is.
"""

import warnings
from dataclasses import replace

import numpy as np

from analytic.american.grid.prices import european_prices, is_european
from analytic.american.grid.problem import Problem
from analytic.american.grid.reading import Reading
from analytic.american.grid.refinement import MOST_WORK, extrapolations
from analytic.arrays import Floats
from analytic.errors import AccuracyWarning
from analytic.sensitivities.differences import postponed

_MOVE = 1e-5  # of a volatility, of the expiry, and in the rate
_AIMED_AT, _WARNED_OF = 1e-3, 1e-2  # errors, relative to a Greek
_SMALL = 0.05  # of a Greek's size at the money. The error of a smaller one is relative to this
_MOST_WORK = MOST_WORK // 5  # for each of about that many solutions
_DELTA = 1  # rows are the price, delta, gamma, theta, rho and the vegas


def greeks(problem: Problem, european: dict[str, Floats]) -> dict[str, Floats]:
    """`european` and the result have a last axis for the strikes."""
    if is_european(problem):
        return european
    product = problem.product
    named = (european[name] for name in ("theta", "rho", "vega"))
    exact = np.vstack([european_prices(problem), european["delta"], european["gamma"][0], *named])
    of_exercise = np.zeros_like(exact)
    of_exercise[_DELTA] = product.sign

    for found in extrapolations(problem, _of_premium, _MOST_WORK):
        held = exact + found.values
        errors = (found.errors[1:] / (abs(held[1:]) + _SMALL * _sizes(problem))).max(axis=0)
        errors[found.is_exercised] = 0
        if errors.max() <= _AIMED_AT:
            break
    if errors.max() > _WARNED_OF:
        message = (
            f"the Greeks at strike {product.strikes[errors.argmax()]:g} may be out by over 1%, as near the "
            "exercise boundary, on the finest mesh that the work allows"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    is_exercised = found.is_exercised | (problem.exercise_today > held[0].clip(0))
    _, delta, gamma, theta, rho, *vegas = np.where(is_exercised, of_exercise, held)
    return {
        "delta": delta[None],
        "gamma": gamma[None, None],
        "vega": np.array(vegas),
        "theta": theta,
        "rho": rho,
    }


def _of_premium(reading: Reading) -> Floats:
    problem, premiums = reading.problem, reading.premiums()
    model, product, rates = problem.model, problem.product, problem.rates

    def change(moved: Problem) -> Floats:
        return Reading(moved, reading.mesh).premiums() - premiums

    def vega(n: int) -> Floats:
        volatility = model.volatilities[n]
        if volatility == 0:  # the price is an even function of it
            return np.zeros_like(premiums)
        move = _MOVE * volatility
        moved = replace(problem, model=model.with_volatility(n, volatility + move))
        if model.factors[n].as_stochastic().is_random:
            return (reading.premiums(moved) - premiums) / move
        return change(moved) / move

    years = _MOVE * product.expiry
    theta = -change(Problem(model, postponed(product, years), rates.after(-years, product.expiry))) / years
    rho = change(replace(problem, rates=rates.shifted(_MOVE))) / _MOVE
    delta, gamma = reading.premiums(derivative=1), reading.premiums(derivative=2)
    return np.array([premiums, delta, gamma, theta, rho, *map(vega, range(model.factor_count))])


def _sizes(problem: Problem) -> Floats:
    """Of the Greeks at the money, roughly, as a column."""
    price, expiry, deviation = problem.product.future.price, problem.product.expiry, problem.deviation
    value = 0.4 * price * min(deviation, 1.0)
    vegas = [0.4 * price * np.sqrt(expiry)] * problem.model.factor_count
    return np.array([0.5, 0.4 / (price * deviation), value / (2 * expiry), value * expiry, *vegas])[:, None]
