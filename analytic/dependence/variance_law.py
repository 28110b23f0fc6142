"""The exact law of a factor's log-variance: noncentral chi-square (Cox, Ingersoll and Ross 1985).

    v(t) = c chi2(4 kappa theta / sigma^2, v0 exp(-kappa t) / c),
    c = sigma^2 (1 - exp(-kappa t)) / (4 kappa),

where chi2 takes the degrees of freedom and the noncentrality.
"""

import math

import numpy as np
from scipy import stats

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import DeterministicFactor, Factor, StochasticFactor
from analytic.transform.covariance import mean_variance

_FLOOR = -100.0  # so far below the mean that the density is a pure exponential in the log-variance
_NEARLY_NORMAL, _NEARLY_CERTAIN = 2e-3, 1e-9  # of deviation over mean


class LogVarianceLaw:
    """The law of log(v(time) / E v(time)), leaving out the mass that v has at 0 when kappa theta = 0."""

    def __init__(self, factor: Factor, time: float) -> None:
        f = _with_the_same_law(factor, time)
        decayed = -math.expm1(-f.kappa * time) / f.kappa if f.kappa * time > 0 else time
        inherited, grown = f.v0 * math.exp(-f.kappa * time), f.kappa * f.theta * decayed
        self.mean = inherited + grown
        self._scale = f.sigma**2 * decayed / 4 / self.mean if self.mean > 0 else 0.0
        share = inherited / self.mean if self.mean > 0 else 0.0
        self.spread = math.sqrt(2 * self._scale * (1 + share))
        self.is_certain = self.spread < _NEARLY_CERTAIN
        self._highest = math.log(1 + 9 * self.spread + 100 * self._scale)
        self.lower_tail_rate = math.inf
        if self.is_certain:
            return
        self._freedom, self._centrality = grown / self.mean / self._scale, share / self._scale
        self.lower_tail_rate = self._freedom / 2 or 1.0
        if (
            self.spread < _NEARLY_NORMAL
        ):  # the series are too long, and three moments leave an error of spread^2
            skew = 8 * self._scale**2 * (1 + 2 * share) / self.spread**3
            self._law = stats.pearson3(skew, loc=1, scale=self.spread)
        else:
            self._law = stats.ncx2(self._freedom, self._centrality, scale=self._scale)

    def grid(self) -> Floats:
        """Even nodes that cover the law closely enough for the trapezoid rule to be exact to rounding."""
        if self.is_certain:
            return np.zeros(1)
        lowest = math.log(1 - 9 * self.spread) if self.spread < 0.1 else _FLOOR
        step = min(self.spread / 4, 0.15)
        return np.arange(lowest, self._highest + step, step)

    def pdf(self, y: Floats) -> Floats:
        ratio = self._ratio(y)
        if self._is_absorbed:  # the density for 0 degrees of freedom mirrors that for 4
            return ratio / self._scale * stats.ncx2.pdf(self._centrality, 4, ratio / self._scale)
        return ratio * self._law.pdf(ratio)

    def cdf(self, y: Floats) -> Floats:
        """The distribution function, up to a constant."""
        if self._is_absorbed:
            return -stats.ncx2.cdf(self._centrality, 2, self._ratio(y) / self._scale)
        return self._law.cdf(self._ratio(y))

    def _ratio(self, y: Floats) -> Floats:
        """Capped where the law has long ended, since SciPy gives NaN far beyond."""
        return np.exp(np.minimum(y, 2 * self._highest))

    @property
    def _is_absorbed(self) -> bool:
        return self._freedom == 0 and self.spread >= _NEARLY_NORMAL


def _with_the_same_law(factor: Factor, time: float) -> StochasticFactor:
    """A constant factor whose variance has that law at `time`."""
    if not factor.steps:
        return factor.as_stochastic()
    if factor.is_gaussian:
        volatility = math.sqrt(mean_variance(factor, time))
        return DeterministicFactor(volatility=volatility, damping=factor.damping).as_stochastic()
    pieces = [piece.as_stochastic() for _, _, piece in factor.pieces(time)]
    if len({(piece.kappa, piece.theta, piece.sigma) for piece in pieces}) > 1:
        raise InvalidArgument(
            f"the exact law of a variance needs kappa, theta and sigma constant up to the time {time:g}, "
            "and their Steps change before it; `at` takes any variances"
        )
    return pieces[0]
