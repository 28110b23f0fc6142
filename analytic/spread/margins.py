"""Spread calls as one integral over the price level, given the two marginal laws and a copula.

    call = integral over x > 0 of Prob(F2(T) <= x and F1(T) > x + K) = G2(x) - C(G1(x + K), G2(x))

for K >= 0. Probabilities are kept as normal scores, which hold their digits in both tails.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from analytic.inversion.frame import Combinations
from analytic.inversion.univariate import Univariate, Variable

_NODES, _WEIGHTS = legendre.leggauss(8)
_TOWARDS_KINK = 3.0 ** -np.arange(1, 9)
_NEGLIGIBLE = 1e-11
_HIGHEST_RETURN = 600.0


class Leg:
    """The law of the logarithm of one futures price."""

    def __init__(self, combinations: Combinations, index: int, price: float) -> None:
        weights, self.log_price = np.eye(2)[index], np.log(price)
        variable = combinations.variable(weights)
        self._law = Univariate(variable)
        # exp(x) Prob(X > x) is itself a density, whose inversion keeps the right tail's weight in prices.
        tail = Variable.locate(lambda u: variable.cf(u - 1j) / (1 + 1j * u), variable.blur)
        self._tail = Univariate(tail)
        if self._tail.cdf(_HIGHEST_RETURN)[0] < 1 - 1e-9:
            raise AccuracyError("the futures price has too heavy a tail to integrate over its levels")

    def scores(self, log_level: Floats) -> Floats:
        x = np.asarray(log_level - self.log_price)
        scores, high = np.empty(x.shape), x > 1
        scores[~high] = ndtri(self._law.cdf(x[~high])[0])
        scores[high] = -ndtri(self._tail.pdf(x[high])[0] * np.exp(-x[high]))
        return scores.clip(-37, 37)

    def breaks(self) -> Floats:
        """Log-prices between which the law is smooth: close together at its peak, wide apart in its tails."""
        law = self._law
        finest = law.scale * min(16 / law.panels[-1, 1], 2.0)
        lowest, highest = law.range[0], min(max(law.range[1], self._tail.range[1]), _HIGHEST_RETURN)
        start, end = np.arcsinh((np.array([lowest, highest]) - law.centre) / finest)
        return self.log_price + law.centre + finest * np.sinh(np.append(np.arange(start, end, 0.3), end))


@dataclass(frozen=True)
class Levels:
    """A quadrature in x for one strike, with the scores of G1(x + K) and G2(x) at its nodes."""

    log_near: Floats
    log_far: Floats
    near: Floats
    far: Floats
    weights: Floats

    @classmethod
    def of(cls, near: Leg, far: Leg, strike: float) -> "Levels":
        def shifted(y: Floats) -> Floats:
            return np.logaddexp(y, np.log(strike)) if strike else y

        levels = np.exp(near.breaks()) - strike
        breaks = np.union1d(far.breaks(), np.log(levels[levels > 0]))
        kinks = []
        for sign in (1, -1):  # where the upper and the lower Fréchet bound bend

            def mismatch(y: Floats, sign: int = sign) -> Floats:
                return near.scores(shifted(y)) - sign * far.scores(y)

            y = _rule(breaks)[0]
            gaps = mismatch(y)
            matters = ndtr(-np.abs(far.scores(y))) * np.exp(np.maximum(y - far.log_price, 0)) > 1e-9
            clear = np.flatnonzero(np.abs(gaps) > 1e-7)
            for i, j in pairwise(clear):
                if gaps[i] * gaps[j] < 0 and (matters[i] or matters[j]):
                    kinks.append(_graded(breaks, brentq(mismatch, y[i], y[j], xtol=1e-12)))
        y, weights = _rule(np.unique(np.concatenate([breaks, *kinks])))
        z1, z2, weights = near.scores(shifted(y)), far.scores(y), weights * np.exp(y)
        kept = weights * ndtr(np.minimum(-z1, z2)) > _NEGLIGIBLE * 1e-2 * np.exp(near.log_price)
        return cls(shifted(y)[kept], y[kept], z1[kept], z2[kept], weights[kept])

    def comonotone_call(self) -> float:
        """The lowest price that these margins allow."""
        upper_tail = self.near + self.far > 0
        z1, z2 = np.where(upper_tail, (-self.far, -self.near), (self.near, self.far))
        return float(self.weights @ np.maximum(ndtr(z2) - ndtr(z1), 0))

    def widest_gaps(self) -> Floats:
        """The upper Fréchet bound less the lower, at each node."""
        return ndtr(-np.maximum(np.abs(self.near), np.abs(self.far)))


def _rule(breaks: Floats) -> tuple[Floats, Floats]:
    half = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def _graded(breaks: Floats, kink: float) -> Floats:
    """Breaks that close in on a kink, which a strong copula rounds off on any small scale."""
    nearby = np.clip(breaks.searchsorted(kink) + np.array([-3, 2]), 0, len(breaks) - 1)
    return np.append(kink + np.outer(breaks[nearby] - kink, _TOWARDS_KINK), kink)
