"""The errors that a fit makes small, and their derivatives.

    cost = sum over quotes of weight (model - market)^2 / 2,

in Black volatility or, as in the paper's section 4, in price.
"""

import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.calibration.parameters import Space
from analytic.calibration.quadrature import Quadrature, time_values
from analytic.calibration.quotes import Quotes
from analytic.vanilla.implied import implied_deviations

OBJECTIVES = ("volatility", "price")
_STEP = 1e-6  # the root of the characteristic function's accuracy
_NOISE = 1e-7  # of the future: below this a quick price has no meaningful volatility


class Errors:
    """From time values to weighted errors, in volatility or in price.

    A spread has no Black volatility. Its error counts as the change in volatility that would move the
    at-the-money option on its near contract by as much.
    """

    def __init__(self, quotes: Sequence[Quotes], objective: str) -> None:
        def each(values: Sequence[float]) -> Floats:
            return np.repeat(values, [item.price.size for item in quotes])

        future = each([item.product.futures[0].price for item in quotes])
        root_time = np.sqrt(each([item.product.expiry for item in quotes]))
        volatility = np.concatenate([item.volatility for item in quotes])
        self.weight = np.concatenate([item.weight for item in quotes])
        self._market = np.concatenate([time_values(item, item.price) for item in quotes])
        self._in_price = objective == "price"
        self._scale = (
            each([item.discount for item in quotes])
            if self._in_price
            else math.sqrt(2 * math.pi) / (future * root_time)
        )
        self.volatility_point = (
            0.01 * float(np.mean(self._scale * future * root_time)) / math.sqrt(2 * math.pi)
        )
        self._black = black = np.isfinite(volatility) & (objective == "volatility")
        self._future, self._root_time, self._volatility = future[black], root_time[black], volatility[black]
        self._strike = np.concatenate([item.product.strikes for item in quotes])[black]
        self._side = np.where(self._strike > self._future, 1.0, -1.0)

    def __call__(self, values: Floats) -> tuple[Floats, Floats]:
        """The errors, and their derivatives in the values."""
        errors, slopes = (values - self._market) * self._scale, self._scale.copy()
        errors[self._black], slopes[self._black] = self._in_volatility(values[self._black])
        return errors * np.sqrt(self.weight), slopes * np.sqrt(self.weight)

    def _in_volatility(self, values: Floats) -> tuple[Floats, Floats]:
        """Beyond the prices that fix a volatility, the error goes on along its tangent."""
        future, strike = self._future, self._strike
        held = np.clip(values, _NOISE * future * 1e-3, (1 - _NOISE) * np.minimum(future, strike))
        deviation = implied_deviations(future, strike, held, self._side)
        d1 = np.log(future / strike) / deviation + deviation / 2
        slopes = math.sqrt(2 * math.pi) * np.exp(d1 * d1 / 2) / (future * self._root_time)
        return deviation / self._root_time - self._volatility + slopes * (values - held), slopes


class Objective:
    """Errors at a point of the space, by quick prices plus an `offset` towards the accurate ones."""

    def __init__(self, space: Space, quadrature: Quadrature, errors: Errors) -> None:
        self._space, self._quadrature, self._errors = space, quadrature, errors
        self.offset: Floats | float = 0.0
        self._last: tuple[bytes, list[Complexes]] | None = None

    def quick_values(self, point: Floats) -> Floats:
        return self._quadrature.time_values(np.exp(sum(self._exponents(point))))

    def residuals(self, point: Floats) -> Floats:
        return self._errors(self.quick_values(point) + self.offset)[0]

    def jacobian(self, point: Floats) -> Floats:
        """Factors add in the exponent, so each column solves for one factor only."""
        exponents = self._exponents(point)
        columns = []
        for space, part, exponent in zip(self._space.factors, self._space.slices, exponents, strict=True):
            for nudge in np.diag(np.where(point[part] < 0.5, _STEP, -_STEP)):
                moved = self._quadrature.exponent(space.factor(point[part] + nudge))
                columns.append((moved - exponent) / nudge.sum())
        characteristic = np.exp(sum(exponents))
        slopes = self._errors(self._quadrature.time_values(characteristic) + self.offset)[1]
        return slopes[:, None] * self._quadrature.changes((np.array(columns) * characteristic).T)

    def _exponents(self, point: Floats) -> list[Complexes]:
        """The solver asks for the Jacobian where it has just had the residuals."""
        if self._last is None or self._last[0] != point.tobytes():
            factors = self._space.model(point).factors
            self._last = point.tobytes(), [self._quadrature.exponent(factor) for factor in factors]
        return self._last[1]
