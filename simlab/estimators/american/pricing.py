"""American prices by simulation: estimates of the terms of `bounds.py`, on a given number of paths.

The rule is Longstaff and Schwartz's (2001), and the gap Andersen and Broadie's (2004).
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from analytic.arrays import Floats
from analytic.errors import AccuracyWarning, InvalidArgument
from analytic.products import Product
from analytic.rates import RateCurve
from simlab.estimators.american.bounds import Limits
from simlab.estimators.american.ceilings import grid_allowance
from simlab.estimators.american.dual import FEWEST_EXERCISED, Nesting, measure_gap, unseen_gap
from simlab.estimators.american.premium import value_rules
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.rule import Rule, fit_rules
from simlab.estimators.american.terms import Terms
from simlab.estimators.moment_bounds import has_moment
from simlab.estimators.results import price_dataset
from simlab.simulation.dynamics import Dynamics
from simlab.simulation.settings import MonteCarlo

_PATHS_PER_TRAINING_PATH, _MOST_TRAINING, _MOST_OUTER = 8, 2**15, 2**20
# Times the root of the paths, so that the gap costs about what the premium does. Most of the gap is the
# inner paths' noise, and falls as 1 / inner, so they get the larger share.
_OUTER, _INNER = 1 / 3, 3 / 4
_HOLDING_DATES = 100  # the gap of never exercising may cost as much as a valuation on so many dates
_TAIL_LOG_ODDS = math.log(2 / 0.001)  # for paths too rare to have been seen, at the judge's usual alpha
_CLEAR_MARGIN = 5  # standard errors, beyond which a difference is not noise


class _Estimate(NamedTuple):
    """By strike, in today's money."""

    value: Floats
    error: Floats


def price_american(
    dynamics: Dynamics,
    product: Product,
    monte_carlo: MonteCarlo,
    rates: RateCurve,
    price_european: Callable[[Product], xr.Dataset],
) -> xr.Dataset:
    """`price_european` gives `value` and `std_error`. docs/american.md describes the variables returned."""
    terms = Terms.of(dynamics, product, rates)
    if terms.has_price_walk:
        raise InvalidArgument(
            "early exercise under Equations is bounded only by a verdict: use simlab.validate, whose "
            "lower and upper hold the price"
        )
    problem, limits = Problem.of(terms, monte_carlo), Limits(terms)
    twin = price_european(terms.european)
    european = _Estimate(twin.value.values.ravel(), twin.std_error.values.ravel())
    rules = _rules(problem)
    premium, gap = _premium_and_gap(problem, rules, limits.on_premium.of(european.value))
    columns = _columns(problem, limits, european, premium, gap)
    result = price_dataset(dynamics.model, product, monte_carlo, rates, columns)
    boundaries = _boundaries(problem, rules).reshape(*product.shape, -1)
    result["boundary"] = ((*result.value.dims, "date"), boundaries)
    return result.assign_coords(date=problem.dates).isel(date=slice(0 if terms.is_open_today else 1, None))


def _columns(
    problem: Problem, limits: Limits, european: _Estimate, premium: _Estimate, gap: _Estimate
) -> dict[str, Floats]:
    allowance = grid_allowance(problem.terms, problem.dates)
    bounds = limits.bounds(european.value, premium.value, gap.value, allowance)
    by_rule = _Estimate(european.value + premium.value, np.hypot(european.error, premium.error))
    by_dual = _Estimate(by_rule.value + gap.value, np.hypot(by_rule.error, gap.error))
    most, most_if_dearer = (
        each + limits.on_premium.of(each) for each in (european.value, european.value + european.error)
    )
    is_capped = by_dual.value > most
    upper = _Estimate(
        np.minimum(by_dual.value, most), np.where(is_capped, most_if_dearer - most, by_dual.error)
    )
    lower_error = _error_above(limits.floor, by_rule)
    return {
        "value": bounds.lower,
        "std_error": lower_error,
        "lower": bounds.lower,
        "lower_std_error": lower_error,
        "upper": bounds.upper_on_dates,
        "upper_std_error": _error_above(limits.floor, upper),
        "premium": bounds.lower - european.value,
        "premium_std_error": np.where(limits.floor > by_rule.value, european.error, premium.error),
        "grid_allowance": bounds.allowance,
    }


def _error_above(floor: Floats, estimate: _Estimate) -> Floats:
    """Of the greater of the two."""
    return np.where(floor > estimate.value + _CLEAR_MARGIN * estimate.error, 0.0, estimate.error)


def _rules(problem: Problem) -> list[Rule]:
    """One for each strike, or none. Where none is needed for the price, they still give the boundary."""
    terms = problem.terms
    if not terms.can_gain or terms.dynamics.state_law is None:
        return []
    paths = min(problem.monte_carlo.paths // _PATHS_PER_TRAINING_PATH, _MOST_TRAINING)
    return fit_rules(problem, terms.product.strikes, paths)


def _boundaries(problem: Problem, rules: list[Rule]) -> Floats:
    if rules:
        return np.array([rule.boundary() for rule in rules])
    strikes = problem.terms.product.strikes
    return np.column_stack([np.full((strikes.size, problem.last), np.nan), strikes])


def _premium_and_gap(problem: Problem, rules: list[Rule], ceilings: Floats) -> tuple[_Estimate, _Estimate]:
    premium, gap = (_Estimate(np.zeros(ceilings.size), np.zeros(ceilings.size)) for _ in range(2))
    if not problem.has_choice:
        return premium, gap
    _warn_of_heavy_tails(problem)
    paths = problem.monte_carlo.paths
    valued = value_rules(rules, paths)
    for n, rule in enumerate(rules):
        is_rare = valued.exercised[n] * min(paths, _MOST_OUTER) < FEWEST_EXERCISED
        is_clear = valued.premium[n] > _CLEAR_MARGIN * valued.std_error[n]
        if is_clear or not is_rare:  # otherwise it is the hedges' noise, and holding to expiry is the rule
            premium.value[n], premium.error[n] = valued.premium[n], valued.std_error[n]
        if is_rare:
            most_premium, gap.error[n] = _gap_of_holding(rule, valued.gaining[n], ceilings[n])
            gap.value[n] = max(most_premium - premium.value[n], 0)
        else:
            gap.value[n], gap.error[n] = _gap_of_rule(rule, valued.exercised[n], valued.gaining[n])
    return premium, gap


def _gap_of_rule(rule: Rule, exercised: float, gaining: float) -> tuple[float, float]:
    """The mean and its standard error."""
    root = math.sqrt(rule.problem.monte_carlo.paths)
    gap = measure_gap(
        rule, Nesting.for_a_rule(rule.problem, _OUTER * root, _INNER * root, exercised, gaining)
    )
    return gap.mean.item(), gap.std_error.item()


def _gap_of_holding(rule: Rule, gaining: float, ceiling: float) -> tuple[float, float]:
    """Likewise. Infinite where the paths that can be afforded would not improve on the premium's ceiling."""
    problem, paths = rule.problem, rule.problem.monte_carlo.paths
    wanted = Nesting.for_holding(min(paths, _MOST_OUTER), _INNER * math.sqrt(paths), gaining)
    affordable_share = min(paths * _HOLDING_DATES * problem.work_per_date / wanted.work(problem), 1)
    nesting = Nesting.for_holding(affordable_share * wanted.outer, wanted.inner, gaining)
    unseen = unseen_gap(rule, nesting, _TAIL_LOG_ODDS)
    if unseen >= ceiling:
        return math.inf, 0.0
    gap = measure_gap(rule.never_exercising(), nesting)
    return gap.mean.item() + unseen, gap.std_error.item()


def _warn_of_heavy_tails(problem: Problem) -> None:
    dynamics, expiry = problem.terms.dynamics, problem.dates[-1]
    if not all(has_moment(dynamics, 2, expiry, future.maturity) for future in problem.futures):
        message = (
            "the premium's and the bounds' standard errors may understate their errors: "
            "the futures price's second moment explodes before expiry"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=5)
