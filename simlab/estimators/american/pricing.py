"""American prices by simulation: the European price plus a premium, with a bound on either side."""

import functools
import warnings

import numpy as np
import xarray as xr

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import AccuracyWarning
from analytic.model import Model
from analytic.products import American, AmericanCalendarSpread
from simlab.estimators.american.dual import gap_samples
from simlab.estimators.american.premium import premium_moments
from simlab.estimators.american.problem import Problem, is_open_today
from simlab.estimators.american.rule import fit_rules
from simlab.estimators.moments import Moments
from simlab.estimators.pricing import price
from simlab.estimators.results import price_dataset
from simlab.estimators.tails import has_moment
from simlab.simulation.blocks import reduce_paths
from simlab.simulation.settings import MonteCarlo

_CLEAR_MARGIN = 5  # standard errors by which exercise today must win for the price to count as exact


def price_american(
    model: Model,
    product: American | AmericanCalendarSpread,
    monte_carlo: MonteCarlo,
    rate: float,
    carry: float = 0.0,
) -> xr.Dataset:
    """The variables are described in docs/american.md. `carry` is as for `Problem.of`."""
    problem = Problem.of(model, product, monte_carlo, rate, carry)
    discount = checks.discount_factor(rate, product.expiry)
    european = price(model, product.as_european(), monte_carlo, rate)
    base, base_error = european.value.values.ravel(), european.std_error.values.ravel()
    estimates, boundary = _early_exercise(problem, product.strikes)
    premium, premium_error, gap, gap_error = discount * estimates

    today = discount * problem.payoff_today(product.strikes) * is_open_today(product)
    # Holding to expiry and exercising today are rules too, so each is a floor.
    floor, held, held_error = np.maximum(base, today), base + premium, np.hypot(base_error, premium_error)
    lower, upper = np.maximum(held, floor), np.maximum(held + gap, floor)
    lower_error = _error_after_today(held, held_error, today)
    columns = {
        "value": lower,
        "std_error": lower_error,
        "lower": lower,
        "lower_std_error": lower_error,
        "upper": upper,
        "upper_std_error": _error_after_today(held + gap, np.hypot(held_error, gap_error), today),
        "premium": lower - base,
        "premium_std_error": np.where(today > held, base_error, premium_error),
        "grid_allowance": upper * problem.interest_between_dates * (product.exercise_dates is None),
    }
    result = price_dataset(model, product, monte_carlo, rate, columns)
    result["boundary"] = ((*result.value.dims, "date"), boundary.reshape(*product.shape, -1))
    return result.assign_coords(date=problem.dates).isel(date=slice(0 if is_open_today(product) else 1, None))


def _early_exercise(problem: Problem, strikes: Floats) -> tuple[Floats, Floats]:
    """The premium and the duality gap, each with its error, in money of the expiry; and the boundary."""
    estimates = np.zeros((4, strikes.size))
    if not problem.can_gain:
        boundary = np.full((strikes.size, problem.dates.size), np.nan)
        boundary[:, -1] = strikes
        return estimates, boundary
    _warn_of_heavy_tails(problem)
    rules = fit_rules(problem, strikes)
    if problem.last > 1:
        sample = functools.partial(premium_moments, rules)
        estimates[:2] = reduce_paths(sample, Moments.merge, range(problem.monte_carlo.paths)).estimate()
        estimates[2:] = Moments.of(np.array([gap_samples(rule) for rule in rules])).estimate()
    return estimates, np.array([rule.boundary() for rule in rules])


def _error_after_today(held: Floats, error: Floats, today: Floats) -> Floats:
    return np.where(today > held + _CLEAR_MARGIN * error, 0.0, error)


def _warn_of_heavy_tails(problem: Problem) -> None:
    if not all(has_moment(problem.model, 2, problem.dates[-1], f.maturity) for f in problem.futures):
        message = (
            "the premium's and the bounds' standard errors may understate their errors: "
            "the futures price's second moment explodes before expiry"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=5)
