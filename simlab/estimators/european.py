"""Estimators for options exercised at expiry: what each path contributes, and with which controls."""

import math
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from analytic.model import Model
from analytic.products import CalendarSpread, European
from simlab.estimators import conditional
from simlab.estimators.moments import Moments
from simlab.estimators.tails import has_moment
from simlab.simulation.paths import UNREFINED, Paths, Refinement
from simlab.simulation.schemes import MEAN_PRESERVING
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.step_moments import step_moments


@dataclass(frozen=True)
class EuropeanEstimator:
    """The undiscounted price is `offsets` plus the mean of the samples.

    With controls, the option sampled at each strike is the one out of the money, and parity gives the rest.
    A futures price with no fourth moment is no sound control: puts, which it cannot blow up, take its place.
    """

    model: Model
    product: European | CalendarSpread
    monte_carlo: MonteCarlo
    is_conditional: bool
    uses_controls: bool
    uses_price_control: bool
    has_variance: bool
    signs: Floats
    offsets: Floats

    @classmethod
    def choose(
        cls, model: Model, product: European | CalendarSpread, monte_carlo: MonteCarlo
    ) -> "EuropeanEstimator":
        is_conditional = monte_carlo.estimator in ("auto", "conditional")
        uses_controls = is_conditional if monte_carlo.control is None else monte_carlo.control

        def has(order: int, leg: int) -> bool:
            return has_moment(model, order, product.expiry, product.futures[leg].maturity, is_conditional)

        uses_price_control = uses_controls and has(4, 0) and (len(product.futures) == 1 or has(4, 1))
        moneyness = _underlying(np.array([future.price for future in product.futures])) - product.strikes
        # A call is bounded by the first leg, and a put by the second or by the strike.
        is_first_leg_lighter = product.futures[0].maturity > product.futures[-1].maturity
        sign = (1.0 if is_first_leg_lighter else -1.0) if uses_controls else product.sign
        signs = np.where(moneyness > 0, -1.0, 1.0) if uses_price_control else np.full(moneyness.size, sign)
        is_bounded = sign < 0 and len(product.futures) == 1
        has_variance = uses_price_control or is_bounded or has(2, 0 if sign > 0 else 1)
        offsets = np.where(signs == product.sign, 0.0, product.sign * moneyness)
        return cls(
            model,
            product,
            monte_carlo,
            is_conditional,
            uses_controls,
            uses_price_control,
            has_variance,
            signs,
            offsets,
        )

    def moments(self, numbers: range) -> Moments:
        return Moments.of(*self.samples(numbers))

    def samples(
        self, numbers: range, stream: int = 0, refinement: Refinement = UNREFINED
    ) -> tuple[Floats, Floats]:
        """Values by strike and controls, with independent samples along the last axis."""
        paths = Paths(self.model, self.product.futures, self.monte_carlo, numbers, stream, refinement)
        paths.advance(self.product.expiry)
        if not self.is_conditional:
            paths.reveal()
        prices = np.ascontiguousarray(paths.prices())
        values, controls = self._values(paths, prices), self._controls(paths, prices)
        if self.monte_carlo.estimator == "antithetic":  # a pair is one sample
            return (values[:, ::2] + values[:, 1::2]) / 2, (controls[:, ::2] + controls[:, 1::2]) / 2
        return values, controls

    def _values(self, paths: Paths, prices: Floats) -> Floats:
        strikes = self.product.strikes.copy()  # writable, or numba would compile a second version
        if not self.is_conditional or self.product.expiry == 0:
            return np.maximum(self.signs[:, None] * (_underlying(prices) - strikes[:, None]), 0)
        if isinstance(self.product, European):
            return conditional.vanilla_values(prices[0], paths.hidden_covariance(0, 0), strikes, self.signs)
        covariances = np.array([paths.hidden_covariance(*legs) for legs in ((0, 0), (0, 1), (1, 1))])
        return conditional.spread_values(prices, covariances, paths.uniforms(), strikes, self.signs)

    def _controls(self, paths: Paths, prices: Floats) -> Floats:
        controls = list(prices / paths.initial_prices[:, None] - 1) if self.uses_price_control else []
        if self.uses_controls and self.is_conditional:
            controls += _factor_controls(paths)
        return np.array(controls).reshape(len(controls), paths.count)


def _underlying(prices: Floats) -> Floats:
    return prices[0] if len(prices) == 1 else prices[0] - prices[1]


def _factor_controls(paths: Paths) -> list[Floats]:
    """Each factor's Y, whose mean is 0, and its Z where the scheme gives that its exact mean."""
    controls = []
    for factor, shock, integral in zip(
        paths.model.factors, paths.shocks(), paths.integrated_variances(), strict=True
    ):
        stochastic = factor.as_stochastic()
        level, slope = step_moments(stochastic, paths.time).integral
        if (mean := level + slope * stochastic.v0) > 0:
            if stochastic.rho != 0:
                controls.append(shock / math.sqrt(mean))
            if stochastic.sigma > 0 and paths.monte_carlo.scheme in MEAN_PRESERVING:
                controls.append(integral / mean - 1)
    return controls
