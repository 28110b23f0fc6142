"""One variable: a weighted sum of log-returns, such as one contract's or the logarithm of a geometric mean.

    X = sum_k amounts[k] X_k - log(growth),   with growth such that E exp(X) = 1.

A price that is proportional to exp(X) is then its forward times exp(X), as a future is.
"""

import math

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.model import Model
from analytic.transform.decay import comb_reach, is_comb, require_no_atom
from analytic.transform.exponent import Exponent

_ONE = np.ones((1, 1), np.complex128)
_FURTHEST_COMB = 400.0  # a frequency times the deviation. An integral takes about 120 panels to get there


class LogReturn:
    """`legs` has the rows date, maturity and amount. The amounts are positive, and sum to at most 1.

    Every moment of order 0 to 1 is therefore finite. Frequencies `u` come as an array of one row.
    """

    def __init__(self, model: Model, legs: Floats) -> None:
        self._exponent = Exponent.of(model, legs)
        if model.has_jumps:
            require_no_atom(model, legs.item(0, -1))
        self._log_growth = 0.0 if legs.item(2, 0) == 1 else self._exponent(-1j * _ONE).item().real
        self.growth, self.is_gaussian = math.exp(self._log_growth), self._exponent.is_gaussian
        # What X accumulates, on average over the variance paths. Large jumps count for less.
        self.variance = abs(2 * self._exponent.at_mean_variances(_ONE).item().real)
        self.comb_reach = 0.0  # the frequency before which no integral may stop
        if model.has_jumps and is_comb(model, legs):
            self.comb_reach = comb_reach(model, legs, _FURTHEST_COMB / math.sqrt(self.variance))

    @classmethod
    def of_future(cls, model: Model, date: float, maturity: float) -> "LogReturn":
        return cls(model, np.array((date, maturity, 1.0))[:, None])

    def exponents(self, u: Complexes) -> Complexes:
        """log E exp(i u X)."""
        return self._exponent(u) - 1j * self._log_growth * u[0] if self._log_growth else self._exponent(u)

    def with_derivatives(self, u: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """As `Exponent.with_derivatives`. `growth` is held, so they include the change in the forward."""
        total, by_factor, in_time = self._exponent.with_derivatives(u)
        return total - 1j * self._log_growth * u[0] if self._log_growth else total, by_factor, in_time
