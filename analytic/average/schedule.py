"""An arithmetic average A = sum_i shares_i F_i exp(X_i), beside Y = sum_i shares_i X_i.

X_i is the log-return up to fixing i, and F_i its forward. The geometric average is a constant times exp(Y).
Tilting by exp(X_i) or exp(X_i + X_j) only moves the arguments of the characteristic function off the real
line, so the moments of A are known jointly with Y.
"""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.model import Model
from analytic.transform.covariance import accumulated_variances
from analytic.transform.decay import require_no_comb
from analytic.transform.exponent import Exponent
from analytic.transform.log_return import LogReturn

_MOST_VALUES = 2**18  # in the arguments of one call, to keep memory flat


@dataclass(frozen=True)
class Schedule:
    model: Model
    dates: Floats
    maturities: Floats
    shares: Floats  # they sum to 1

    @property
    def variance(self) -> float:
        """Of Y, on average over the variance paths."""
        legs = np.array([self.dates, self.maturities, self.shares])
        require_no_comb(self.model, legs)  # the integrals over Y stop where they first die out
        return LogReturn(self.model, legs).variance

    def covariance(self) -> Floats:
        """Of the X_i, on average over the variance paths. A pair shares the time up to its earlier date."""
        upper, apart = np.zeros((len(self.dates),) * 2), abs(self.maturities - self.maturities[:, None])
        for factor in self.model.factors:
            weights = np.exp(-(self.maturities - self.dates) * factor.damping)
            own = weights * accumulated_variances(factor, self.dates) * weights
            upper += np.triu(own[:, None] * np.exp(-factor.damping * apart))
        return upper + np.triu(upper, 1).T

    def exponents(self, powers: Floats, u: Floats) -> Complexes:
        """log E exp(sum_i powers[row, i] X_i + i u Y), by row and frequency."""
        count = len(self.dates)
        exponent = Exponent.of(self.model, np.array([self.dates, self.maturities, np.ones(count)]))
        found = [
            exponent((self.shares[:, None, None] * u - 1j * some.T[:, :, None]).reshape(count, -1))
            for some in np.array_split(powers, min(1 + powers.size * u.size // _MOST_VALUES, len(powers)))
        ]
        return np.concatenate(found).reshape(len(powers), -1)

    def log_moments(self, powers: Floats) -> Floats:
        return self.exponents(powers, np.zeros(1))[:, 0].real

    def merged(self, most: int) -> tuple["Schedule", Floats]:
        """A schedule of at most `most` fixings, each for a run of these; and the matrix that averages a run.

        Neighbours merge in the order of Ward's (1963) criterion, on their dates and maturities.
        """
        runs, times = np.diag(self.shares), np.column_stack([self.dates, self.maturities])
        edges = np.arange(len(runs) + 1)
        while True:
            shares = np.add.reduceat(self.shares, edges[:-1])
            centres = np.add.reduceat(self.shares[:, None] * times, edges[:-1]) / shares[:, None]
            if len(shares) <= most:
                means = np.add.reduceat(runs, edges[:-1]) / shares[:, None]
                return Schedule(self.model, centres[:, 0], centres[:, 1], shares), means
            losses = (np.diff(centres, axis=0) ** 2).sum(axis=1) / (1 / shares[1:] + 1 / shares[:-1])
            # Rounding must not break ties, or the price would jump as time passes.
            edges = np.delete(edges, 1 + np.argmax(losses <= losses.min() * (1 + 1e-6)))
