"""American prices by simulation: the European price plus an early-exercise premium, bounded on both sides.

    European + a rule's premium  <=  American  <=  that + duality gap + allowance for exercise between dates.

The left is Longstaff and Schwartz's (2001), and the gap Andersen and Broadie's (2004). Where too few paths
are exercised to measure the gap, a ceiling that needs no paths takes its place.
"""

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from analytic.arrays import Floats
from analytic.errors import AccuracyWarning
from analytic.model import Model
from analytic.products import Product
from analytic.rates import RateCurve
from simlab.estimators.american.ceilings import grid_allowance, premium_ceiling
from simlab.estimators.american.dual import FEWEST_EXERCISED, gap_samples
from simlab.estimators.american.premium import value_rules
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.rule import Rule, fit_rules
from simlab.estimators.moment_bounds import has_moment
from simlab.estimators.regression import Regression
from simlab.estimators.results import price_dataset
from simlab.simulation.models import dynamics_of
from simlab.simulation.settings import MonteCarlo

_MOST_TRAINING, _MOST_OUTER = 2**15, 2**20
_CLEAR_MARGIN = 5  # standard errors by which exercise today must win for the price to count as exact


def price_american(
    model: Model,
    product: Product,
    monte_carlo: MonteCarlo,
    rates: RateCurve,
    price_european: Callable[[Product], xr.Dataset],
) -> xr.Dataset:
    """`price_european` gives `value` and `std_error`. docs/american.md describes the variables returned."""
    problem, strikes = Problem.of(model, product, monte_carlo, rates.given), product.strikes
    european = price_european(problem.european)
    base, base_error = european.value.values.ravel(), european.std_error.values.ravel()
    estimates, boundary = _early_exercise(problem, strikes)
    premium, premium_error, gap, gap_error = problem.discount * estimates

    most, most_if_dearer = (
        each + premium_ceiling(problem, strikes, each) for each in (base, base + base_error)
    )
    held, held_error = np.minimum(base + premium, most), np.hypot(base_error, premium_error)
    best = np.minimum(held + gap, most)
    best_error = np.where(held + gap > most, most_if_dearer - most, np.hypot(held_error, gap_error))
    # Holding to expiry and exercising today are rules too, so each is a floor.
    today = problem.payoff_today()
    lower, upper = (np.maximum(each, np.maximum(base, today)) for each in (held, best))
    lower_error = _error_after_today(held, held_error, today)
    columns = {
        "value": lower,
        "std_error": lower_error,
        "lower": lower,
        "lower_std_error": lower_error,
        "upper": upper,
        "upper_std_error": _error_after_today(best, best_error, today),
        "premium": lower - base,
        "premium_std_error": np.where(today > held, base_error, premium_error),
        "grid_allowance": np.clip(most - best, 0, grid_allowance(problem, strikes, upper)),
    }
    result = price_dataset(model, product, monte_carlo, rates, columns)
    result["boundary"] = ((*result.value.dims, "date"), boundary.reshape(*product.shape, -1))
    return result.assign_coords(date=problem.dates).isel(date=slice(0 if problem.is_open_today else 1, None))


def _early_exercise(problem: Problem, strikes: Floats) -> tuple[Floats, Floats]:
    """The premium and the duality gap, each with its error, in money of the expiry; and the boundary."""
    estimates = np.zeros((4, strikes.size))
    if not problem.can_gain:
        boundary = np.full((strikes.size, problem.dates.size), np.nan)
        boundary[:, -1] = strikes
        return estimates, boundary
    _warn_of_heavy_tails(problem)
    paths = problem.monte_carlo.paths
    rules = fit_rules(problem, strikes, min(paths // 8, _MOST_TRAINING))
    if problem.last > 1:
        premium, error, *shares = value_rules(rules, paths)
        estimates[:] = premium, error, *np.transpose(list(map(_gap, rules, *shares)))
    return estimates, np.array([rule.boundary() for rule in rules])


def _gap(rule: Rule, exercised: float, gaining: float) -> Floats:
    """The mean and its standard error, at about the cost of the premium. Infinite if no path can tell."""
    paths = rule.problem.monte_carlo.paths
    if exercised * min(paths, _MOST_OUTER) < FEWEST_EXERCISED:
        return np.array([np.inf, 0])
    # Most of the gap is the inner paths' noise, and falls as 1 / inner, so they get the larger share.
    outer, inner = paths**0.5 / 3, 0.75 * paths**0.5
    return np.ravel(Regression.of(gap_samples(rule, outer, inner, exercised, gaining)[None]).estimate())


def _error_after_today(held: Floats, error: Floats, today: Floats) -> Floats:
    return np.where(today > held + _CLEAR_MARGIN * error, 0.0, error)


def _warn_of_heavy_tails(problem: Problem) -> None:
    if not all(
        has_moment(dynamics_of(problem.model), 2, problem.dates[-1], f.maturity) for f in problem.futures
    ):
        message = (
            "the premium's and the bounds' standard errors may understate their errors: "
            "the futures price's second moment explodes before expiry"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=5)
