"""Turnbull and Wakeman's (1991) approximation: Black's formula on a lognormal with the average's moments.

In the terms of `schedule.py`, with w_i = shares_i F_i, the squared deviation is

    log(sum_ij w_i w_j E exp(X_i + X_j)) - 2 log(sum_i w_i).

The moments are the model's own. One volatility serves all strikes, so the smile is lost.
Checked against QuantLib's engine.
"""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.average.schedule import Schedule
from analytic.errors import AccuracyError
from analytic.vanilla.black import black_values


class TurnbullWakeman:
    def __init__(self, schedule: Schedule) -> None:
        self._shares, alone = schedule.shares, np.eye(len(schedule.shares))
        upper = np.zeros_like(alone)
        for i, first in enumerate(alone):
            upper[i, i:] = schedule.log_moments(first + alone[i:])
        if not upper.max() < 700:
            raise AccuracyError(
                "turnbull-wakeman needs the average's variance, which is infinite; use the default"
            )
        self._covariances = np.expm1(upper + np.triu(upper, 1).T)

    def calls(self, forwards: Floats, strikes: Floats) -> tuple[Floats, None]:
        weights = self._shares * forwards
        mean = weights.sum()
        variance = max(weights @ self._covariances @ weights, 0) / mean**2
        return black_values(mean, strikes, math.sqrt(math.log1p(variance)), 1.0), None
