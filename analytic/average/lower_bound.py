"""The conditioning bound of Curran (1994) and Rogers and Shi (1995): exercise on a high geometric mean.

In the terms of `schedule.py`, and with Q_i the measure of density exp(X_i), the call is at least

    E[(A - K) 1{Y > level}] = sum_i shares_i F_i Q_i(Y > level) - K Q(Y > level).

That holds at any level, and is greatest where E[A | Y = level] = K. One inversion serves all strikes.
Checked against independent values for damped models.
"""

from dataclasses import replace

import numpy as np

from analytic.arrays import Floats
from analytic.average.schedule import Schedule
from analytic.inversion.univariate import Univariate, Variable

_BLUR = 1e-6  # of Y's deviation
_ZOOM = np.linspace(-1, 1, 17)


class LowerBound:
    def __init__(self, schedule: Schedule) -> None:
        self._shares, count = schedule.shares, len(schedule.shares)
        self.law = tilted_laws(schedule, np.eye(count + 1, count, -1))  # under Q, then under each Q_i

    def calls(self, forwards: Floats, strikes: Floats) -> tuple[Floats, None]:
        return self.best_levels(forwards, strikes)[1], None

    def laws(self, forwards: Floats) -> Univariate:
        """Y's law under Q, and under the measure whose density is proportional to A."""
        weights = np.zeros((2, 1 + len(forwards)))
        weights[0, 0], weights[1, 1:] = 1, self._shares * forwards / (self._shares @ forwards)
        return self.law.mixed(weights)

    def best_levels(self, forwards: Floats, strikes: Floats) -> tuple[Floats, Floats]:
        """The levels and their bounds, by a search of the whole range that closes in on the best point."""
        law, mean, rows = self.laws(forwards), self._shares @ forwards, np.arange(len(strikes))
        step = np.arcsinh(law.truncation) / 32
        points = step * np.arange(-32, 33)[None]
        for _ in range(8):
            levels = law.centre + law.scale * np.sinh(points)
            chance, share = 1 - law.cdf(levels)
            bounds = mean * share - strikes[:, None] * chance
            best = np.broadcast_to(points, bounds.shape)[rows, bounds.argmax(axis=1)]
            points, step = best[:, None] + step * _ZOOM, step / 8
        return law.centre + law.scale * np.sinh(best), bounds.max(axis=1)


def tilted_laws(schedule: Schedule, powers: Floats) -> Univariate:
    """Y's law under each measure whose density is proportional to exp(sum_i powers[row, i] X_i)."""
    masses, blur = schedule.log_moments(powers)[:, None], _BLUR * np.sqrt(schedule.variance)
    variable = Variable.locate(lambda u: np.exp(schedule.exponents(np.zeros_like(powers[:1]), u)), blur)
    return Univariate(replace(variable, cf=lambda u: np.exp(schedule.exponents(powers, u) - masses)))
