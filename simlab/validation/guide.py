"""The formulas as a guide to a search or a diagnosis. No verdict rests on them."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.american import one_state
from analytic.american.grid.prices import Refinement, refinements
from analytic.american.grid.problem import Problem
from analytic.arrays import Floats
from analytic.products import look_up
from analytic.rates import Rate, RateCurve

_BOUNDS = {an.CalendarSpread: "caldana-fusai", an.Asian: "lower-bound"}
_QUICK_RESOLUTION, _CLOSE_RESOLUTION = 0.2, 0.6


class Case(NamedTuple):
    """What a pricer is asked."""

    model: Any
    product: Any
    rate: Rate


def has_formulas(model: Any) -> bool:
    """Only the factor model has any."""
    return isinstance(model, an.Model)


def formula_prices(case: Case, method: str | None = None) -> Floats:
    """A flat array. It is NaN where there is no formula, or the formula has doubts about its accuracy."""
    if not has_formulas(case.model):
        return np.full(case.product.strikes.size, np.nan)
    try:
        with warnings.catch_warnings(action="error", category=an.AccuracyWarning), np.errstate(all="ignore"):
            return np.ravel(an.price(case.model, case.product, rate=case.rate, method=method))
    except (an.InvalidArgument, an.AccuracyWarning, ArithmeticError):
        return np.full(case.product.strikes.size, np.nan)


def close_prices(case: Case) -> Floats:
    """By the best formula that is quick enough to fit mistakes with."""
    if one_state.applies(case.model, case.product):
        return _one_state_prices(case, _CLOSE_RESOLUTION)
    return formula_prices(case, "andersen-lake" if isinstance(case.product, an.American) else None)


def quick_prices(case: Case) -> Floats:
    """By a close bound, where the default formula takes many times as long."""
    if one_state.applies(case.model, case.product):
        return _one_state_prices(case, _QUICK_RESOLUTION)
    if method := look_up(_BOUNDS, case.product):
        prices = formula_prices(case, method)
        if np.isfinite(prices).all():
            return prices
    return formula_prices(case)


def _one_state_prices(case: Case, resolution: float) -> Floats:
    try:
        with np.errstate(all="ignore"):
            return one_state.Problem(case.model, case.product, RateCurve.of(case.rate)).prices(resolution)
    except (an.InvalidArgument, ArithmeticError):
        return np.full(case.product.strikes.size, np.nan)


def mesh_problem(case: Case) -> Problem | None:
    """None where finite differences do not apply."""
    if not isinstance(case.product, an.American) or not has_formulas(case.model):
        return None
    try:
        return Problem(case.model, case.product, RateCurve.of(case.rate))
    except an.InvalidArgument:
        return None


def mesh_prices(case: Case, most_work: int) -> Iterator[Refinement]:
    """By finite differences on ever finer meshes. There is none where they do not apply, or fail."""
    if (problem := mesh_problem(case)) is None:
        return
    found = refinements(problem, most_work)
    while refinement := _next_or_none(found):
        yield refinement


def _next_or_none(found: Iterator[Refinement]) -> Refinement | None:
    try:
        with warnings.catch_warnings(action="error", category=an.AccuracyWarning), np.errstate(all="ignore"):
            return next(found, None)
    except (an.InvalidArgument, an.AccuracyWarning, ArithmeticError):
        return None


def has_exact_formula(case: Case) -> bool:
    """False where a formula, if there is one, only approximates the price."""
    if not has_formulas(case.model):
        return False
    if case.product.early_exercise:  # on a future, only interest can make early exercise pay
        _, highest_rate = RateCurve.of(case.rate).forward_range(0, case.product.expiry)
        return highest_rate <= 0 and not case.product.has_spot
    return getattr(case.product, "average", None) != "arithmetic"
