"""The logarithm of the joint characteristic function of log-returns X_k, each up to its own date.

Factors are independent, so it is a sum with a term for each. `riccati.py` solves for all square-root
variances at once. A kind of factor with no such variance has a file of its own, and a line in `_OWN_TERMS`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from analytic import checks
from analytic.arrays import Complexes, Floats
from analytic.model import DeterministicFactor, Factor, JumpFactor, Model
from analytic.transform.jumps import Jumps
from analytic.transform.known_variance import KnownVariance
from analytic.transform.riccati import ROW_SIZE, Riccati, Row, table_rows


class Term(Protocol):
    is_gaussian: bool

    def __call__(self, u: Complexes) -> Complexes: ...

    def with_derivatives(self, u: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """Also the derivatives in the factor's `volatility_today`, and as time passes."""


_OWN_TERMS: dict[type, Callable[[Any, Floats], Term]] = {
    JumpFactor: Jumps,
    DeterministicFactor: KnownVariance,
}


class FactorTable(NamedTuple):
    rows: Floats  # for `riccati.py`
    others: dict[int, Factor]  # those with a term of their own, by their place in the model


def factor_table(model: Model, horizon: float) -> FactorTable:
    """It serves for any dates up to `horizon`."""
    rows: list[Row] = []
    others = {}
    for place, factor in enumerate(checks.instance("model", model, Model).factors):
        if has_own_term(factor):
            others[place] = factor
        else:
            rows += table_rows(factor, horizon)
    return FactorTable(np.array(rows) if rows else np.empty((0, ROW_SIZE)), others)


def has_own_term(factor: Factor) -> bool:
    if isinstance(factor, DeterministicFactor):
        return bool(factor.steps)  # a constant volatility is a variance that never moves
    return isinstance(factor, JumpFactor)


class Exponent:
    """log E exp(i sum_k u[k] amount_k X_k), which is +inf for a real moment that is infinite or overflows.

    `legs` has the rows date, maturity and amount, and its dates do not fall. `u` has a column for each
    frequency, and a row for each leg or one row for all.
    """

    def __init__(self, table: FactorTable, legs: Floats) -> None:
        self._riccati = Riccati(table.rows, legs)
        self.is_gaussian = self._riccati.is_gaussian
        self._terms: dict[int, Term] = {}
        for place, factor in table.others.items():
            self._terms[place] = _OWN_TERMS[type(factor)](factor, legs)
            self.is_gaussian &= self._terms[place].is_gaussian

    @classmethod
    def of(cls, model: Model, legs: Floats) -> "Exponent":
        return cls(factor_table(model, legs.item(0, -1)), legs)

    def __call__(self, u: Complexes) -> Complexes:
        total = self._riccati(u)
        for term in self._terms.values():
            total += term(u)
        return total

    def at_mean_variances(self, u: Complexes) -> Complexes:
        """As if every sigma were 0."""
        total = self._riccati(u, sigma_floor=math.inf)
        for term in self._terms.values():
            total += term(u)
        return total

    def with_derivatives(self, u: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """Also a derivative for each factor, and that as time passes.

        A factor's is in its `volatility_today` if it `has_own_term`, and otherwise in the square of that.
        """
        total, by_factor, in_time = self._riccati.with_derivatives(u)
        for place, term in self._terms.items():
            own, in_volatility, own_in_time = term.with_derivatives(u)
            total, in_time = total + own, in_time + own_in_time
            by_factor = np.insert(by_factor, place, in_volatility, axis=0)
        return total, by_factor, in_time
