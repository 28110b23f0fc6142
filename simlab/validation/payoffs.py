"""Discounted payoffs of options that are exercised at expiry."""

import dataclasses

import numpy as np

from analytic import checks as arguments
from analytic.arrays import Floats
from analytic.model import Model
from analytic.products import CalendarSpread, European
from simlab.estimators.ceilings import price_ceiling
from simlab.estimators.european import EuropeanEstimator
from simlab.simulation.paths import Refinement
from simlab.simulation.settings import MonteCarlo
from simlab.validation.evidence import Indices
from simlab.validation.sampler import Sampler

_ROUNDING = 1e-11  # of the futures' prices and the strike; the normal tails are cut at 4e-11 for a spread
_CAPS = np.geomspace(1e-3, 1e6, 28)[:, None]


class Payoffs(Sampler):
    def __init__(
        self, model: Model, product: European | CalendarSpread, rate: float, monte_carlo: MonteCarlo
    ) -> None:
        self._discount, self._product = arguments.discount_factor(rate, product.expiry), product
        is_spread = isinstance(product, CalendarSpread)
        self._scale = sum(future.price for future in product.futures)
        self._rounding = (
            self._discount * _ROUNDING * (10 * self._scale * is_spread + self._scale + abs(product.strikes))
        )
        floor, ceiling = self._discount * _bounds(model, product)
        super().__init__(
            model, product.expiry, np.maximum(floor - self._rounding, 0), ceiling + self._rounding
        )
        self._estimator = estimator = EuropeanEstimator.choose(self.model, product, monte_carlo)
        self.offsets = self._discount * estimator.offsets
        self.has_variance = estimator.has_variance
        self.is_constant = product.expiry == 0 or (
            self.has_fixed_variances and estimator.is_conditional and not is_spread
        )
        self.has_controls = estimator.uses_controls and not self.has_fixed_variances
        self.work_per_check = 30.0 if is_spread and estimator.is_conditional else 4.0

    def samples(
        self, checks: Indices, monte_carlo: MonteCarlo, numbers: range, stream: int, refinement: Refinement
    ) -> tuple[Floats, Floats]:
        estimator = dataclasses.replace(
            self._estimator,
            product=dataclasses.replace(self._product, strike=self._product.strikes[checks]),
            monte_carlo=monte_carlo,
            signs=self._estimator.signs[checks],
        )
        values, controls = estimator.samples(numbers, stream, refinement)
        return self._discount * values, controls

    def unseen(self, checks: Indices, means: Floats, chance: float) -> Floats:
        """Up to a cap a payoff is bounded, and what lies above the cap is an option at a farther strike."""
        strikes, signs = self._product.strikes[checks], self._estimator.signs[checks]
        above = np.empty(checks.size)
        for n, (strike, sign) in enumerate(zip(strikes, signs, strict=True)):
            caps = np.append(self._scale * _CAPS, abs(strike))
            above[n] = (
                chance * caps + price_ceiling(self.model, self._product, strike + sign * caps, sign)
            ).min()
        return np.array([chance * np.maximum(means, 0), self._discount * above])

    def slack(self, checks: Indices, means: Floats, run: int) -> Floats:
        return self._rounding[checks]


def _bounds(model: Model, product: European | CalendarSpread) -> Floats:
    """Undiscounted: the intrinsic value, and the better of a call's and a put's ceiling through parity."""
    prices, strikes, sign = [future.price for future in product.futures], product.strikes, product.sign
    forward = sign * (prices[0] - sum(prices[1:]) - strikes)
    direct, opposite = (price_ceiling(model, product, strikes, way) for way in (sign, -sign))
    return np.array([np.maximum(forward, 0), np.minimum(direct, opposite + forward)])
