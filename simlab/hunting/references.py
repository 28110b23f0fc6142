"""The quick price that a hunt holds against a pricer's answer. It is the first of these that can be had:

- an exact formula;
- finite differences, refined until their error leaves no doubt of the answer;
- for early exercise, an approximation whose error is only guessed.

A case with none of these is simulated, in `race.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.errors import AccuracyError, InvalidArgument
from analytic.rates import RateCurve
from simlab.estimators.pricing import price as simulated_price
from simlab.simulation.settings import MonteCarlo
from simlab.validation.guide import Case, formula_prices, has_exact_formula, has_formulas, mesh_prices

_FORMULA_NOISE = 1e-9
_MOST_MESH_WORK = 100_000_000  # nodes times steps, which take a second or two
_CLEAR_SLACK = 0.25  # of the tolerance, so that a climb can tell larger gaps from smaller
_LEAST_SLACK = 0.02  # likewise. A gap so near the tolerance is left in doubt
_APPROXIMATE_SHARE = 0.03  # of a price, that a few steps may be off by
_PATHS, _STEPS, _DEVIATIONS = 2048, 32, 5
_SHORTEST_EXPIRY, _UNSEEN_SHARE = 0.01, 1e-4
_HIGHEST_SCORE = 1e300


class Reference(NamedTuple):
    price: float
    slack: float  # how far it may be from the truth
    is_rough: bool  # whether it cannot vouch for the answer
    width: float = math.inf  # of an interval that holds the truth. Infinite if the slack is only a guess
    is_simulated: bool = False
    trouble: str = ""  # why it could not be simulated
    shows_less: bool = False  # whether a simulation found less of an error than it was looking for


class Answer(NamedTuple):
    """A pricer's value, and the true prices at which it would be within the tolerance."""

    value: float
    least: float
    greatest: float

    @property
    def tolerance(self) -> float:
        """A bound has one side free."""
        return min(self.allowed(-math.inf), self.allowed(math.inf))

    def score(self, reference: Reference) -> float:
        """The gap beyond the slack, in tolerances."""
        excess = abs(self.value - reference.price) - reference.slack - _FORMULA_NOISE
        return min(excess / self.allowed(reference.price), _HIGHEST_SCORE) if excess > 0 else 0.0

    def allowed(self, truth: float) -> float:
        """The gap, on the side of `truth`."""
        gap = self.greatest - self.value if truth > self.value else self.value - self.least
        return max(gap, _FORMULA_NOISE)

    def is_settled_between(self, lower: float, upper: float) -> bool:
        is_right = self.least - _FORMULA_NOISE <= lower and upper <= self.greatest + _FORMULA_NOISE
        return is_right or upper < self.least or self.greatest < lower

    def error_seen(self, reference: Reference) -> float:
        """Any larger error would make a suspect, wherever in the reference's interval the truth lies."""
        sides = (self.allowed(-math.inf), self.allowed(math.inf))
        return reference.width + max(side for side in sides if math.isfinite(side))


def reference_for(case: Case, answer: Answer) -> Reference | None:
    if has_exact_formula(case):
        return _held_to_expiry(case)
    if case.product.early_exercise and has_formulas(case.model):
        return _from_meshes(case, answer) or _rough_early_exercise(case)
    return None


def _held_to_expiry(case: Case) -> Reference | None:
    if case.product.early_exercise:
        case = case._replace(product=case.product.as_european())
    price = float(formula_prices(case)[0])
    return None if math.isnan(price) else Reference(price, 0.0, is_rough=False, width=0.0)


def _from_meshes(case: Case, answer: Answer) -> Reference | None:
    """None where finite differences do not apply."""
    found = None
    for prices, errors in mesh_prices(case, _MOST_MESH_WORK):
        price, error = prices.item(), errors.item()
        is_settled = answer.is_settled_between(price - error, price + error)
        found, tolerance = Reference(price, error, not is_settled, width=2 * error), answer.tolerance
        is_clear = not found.is_rough and error <= _CLEAR_SLACK * max(tolerance, abs(price - answer.value))
        if is_clear or error <= _LEAST_SLACK * tolerance:
            break
    return found


def _rough_early_exercise(case: Case) -> Reference:
    held = _held_to_expiry(case) or _simulated(case._replace(product=case.product.as_european()))
    price = float(formula_prices(case)[0])
    if not math.isnan(price):
        return Reference(price, held.slack + abs(price - held.price) / 2 + _FORMULA_NOISE, is_rough=True)
    # On a future, early exercise can do no more than undo the discounting.
    expiry = case.product.expiry
    _, highest_rate = RateCurve.of(case.rate).forward_range(0, expiry)
    premium = held.price if case.product.has_spot else held.price * math.expm1(highest_rate * expiry)
    return Reference(held.price + premium / 2, held.slack + premium / 2 + _FORMULA_NOISE, is_rough=True)


def _simulated(case: Case) -> Reference:
    model, product, rate = case
    steps_per_year = math.ceil(_STEPS / max(product.expiry, _SHORTEST_EXPIRY))
    try:
        found = simulated_price(model, product, MonteCarlo(paths=_PATHS, steps_per_year=steps_per_year), rate)
    except (InvalidArgument, AccuracyError):
        return Reference(math.nan, math.inf, is_rough=True)
    price, error = (np.asarray(found[name]).item() for name in ("value", "std_error"))
    slack = _DEVIATIONS * error + _APPROXIMATE_SHARE * abs(price) + _UNSEEN_SHARE * product.futures[0].price
    return Reference(price, slack, is_rough=True)
