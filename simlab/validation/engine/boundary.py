"""A limit on an estimate's noise that holds at every stage at once.

As paths are added, the error of an estimate with standard error s moves as a Brownian motion W(s^2). That
ever crosses the line w / 2 + L s^2 / w with a chance of exp(-L) (Doob 1949), and the line touches the usual
half-width sqrt(2 L) s where that is w. Take lines for w_j = 2^j w_0, whose chances exp(-L_j) add up to the
risk on one side. Then the error stays below

    min over j of (w_j / 2 + L_j s^2 / w_j)

at all stages, however many there are and whenever they stop. Any w_0 that is fixed beforehand will do.
"""

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.multilevel.minimums import FEWEST_SAMPLES

_LINES = np.arange(-60, 61)[:, None]  # j. Widths beyond 2^60 of the first either way are never met
_CENTRAL_WEIGHT = 0.7  # of the risk, on w_0. Each side has half the rest, in the shares 1 / (j (j + 1))
_SIDE_WEIGHTS = (1 - _CENTRAL_WEIGHT) / 2 / np.maximum(abs(_LINES) * (abs(_LINES) + 1), 1)
_WEIGHTS = np.where(_LINES == 0, _CENTRAL_WEIGHT, _SIDE_WEIGHTS)
_NARROWEST, _WIDEST = 1e-100, 1e100
# Every level has the samples for so many. Fewer can come only from heavy tails, which Student's law is not
# for.
_FEWEST_DEGREES = FEWEST_SAMPLES - 1


class Boundary:
    """By check, from the half-width w_0 at which it is sharpest and its risk on one side."""

    def __init__(self, sharpest: Floats, risks: Floats) -> None:
        self._widths = np.clip(sharpest, _NARROWEST, _WIDEST) * 2.0**_LINES
        self._log_odds = -np.log(risks * _WEIGHTS)
        self.quantiles = np.sqrt(2 * self._log_odds.min(axis=0))  # the half-width over s, at w_0

    def half_widths(self, std_errors: Floats) -> Floats:
        return (self._widths / 2 + self._log_odds * std_errors**2 / self._widths).min(axis=0)

    def std_errors(self, half_widths: Floats) -> Floats:
        """The inverse of `half_widths`."""
        variances = (half_widths - self._widths / 2) * self._widths / self._log_odds
        return np.sqrt(np.maximum(variances.max(axis=0), 0))


def student_quantile(z: Floats, degrees: Floats) -> Floats:
    """At least the quantile of Student's law that has the normal tail of z (Wallace 1959)."""
    degrees = np.maximum(degrees, _FEWEST_DEGREES)
    return np.sqrt(degrees * np.expm1(z**2 / (degrees - 0.5)))


def skewness_term(z: Floats, skewness: Floats) -> Floats:
    """What an estimate's skewness adds to that quantile: the first term of Edgeworth's series (Hall 1983)."""
    return (2 * z**2 + 1) / 6 * np.abs(skewness)
