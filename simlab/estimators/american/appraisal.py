"""What the holder makes of one date's states: whether to exercise, and how to hedge until the next date.

The holder exercises where gain > continuation value. The hedge runs from the European proxy's greeks, far
from the boundary, to the gain's own slope on it, with the weight (gain / continuation value)^2.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from simlab.estimators.american import basis, proxy
from simlab.estimators.american.problem import FAR, NEAR, Problem


class HedgeGains(NamedTuple):
    """By path, over one date, of the hedges for each option. Both have mean 0."""

    european: Floats
    american: Floats


class Appraisal:
    """Of `state`, on the date with index `date`, under that date's regression `coefficients`."""

    def __init__(
        self, problem: Problem, strike: float, date: int, state: Floats, coefficients: Floats
    ) -> None:
        sign, (a, b) = problem.terms.sign, problem.weights
        self._state, self._outlook = state, problem.outlooks[date]
        self._gain_per_move = sign * (a[date + 1] - 1)
        total, self._slopes = proxy.ratio_variances(state, strike, problem.loadings, self._outlook.remaining)
        self._greeks = proxy.exchange_values(state, strike, -sign, total)
        self.proxies = self._greeks[0]
        self.gains, self.positions = basis.gains_and_positions(
            state, self.proxies, strike, sign, a[date], b[date]
        )
        self.features = basis.variance_features(state, problem.random_variances, self._outlook.typical)
        self.revise(coefficients)

    def revise(self, coefficients: Floats) -> None:
        self.holding, self.closeness = basis.holding_values(
            self.gains, self.proxies, self.positions, self.features, coefficients
        )

    @property
    def exercises(self) -> NDArray[np.bool_]:
        """Never for no gain, however low the fitted value of holding."""
        return self.gains > np.maximum(self.holding, 0)

    def hedge_gains(self, following: Floats) -> HedgeGains:
        state, outlook = self._state, self._outlook
        european = proxy.hedge_gains(
            state, following, self._greeks, self._slopes, outlook.following, outlook.exposure
        )
        move = (following[NEAR] - state[NEAR]) - (following[FAR] - state[FAR])
        return HedgeGains(european, european + self.closeness**2 * (self._gain_per_move * move - european))
