"""Options on one date, priced given the variance paths (Romano and Touzi 1997), as in `conditional.py`.

With controls, the option sampled at each strike is the one out of the money, and parity gives the other.
A futures price with no fourth moment is no sound control: the side that it cannot blow up is sampled instead.
"""

import functools
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.model import Model
from analytic.products.base import Option
from simlab.estimators.moment_bounds import price_ceiling
from simlab.estimators.samplers import conditional
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.sampler import Indices, Snapshot
from simlab.simulation import quantiles
from simlab.simulation.paths import Paths
from simlab.simulation.settings import MonteCarlo

_CAPS = np.geomspace(1e-3, 1e6, 28)


class VanillaSampler(PayoffSampler):
    """A call or a put on one future, or on the spread of two."""

    product: Option

    def __init__(self, model: Model, product: Option, rate: float, monte_carlo: MonteCarlo) -> None:
        product = product.on_futures(rate)
        prices, is_spread = [future.price for future in product.futures], len(product.futures) > 1
        self._moneyness = prices[0] - sum(prices[1:]) - product.strikes
        super().__init__(model, product, rate, monte_carlo)
        self.reveals, self.is_continuous = not self.is_conditional or self.is_constant, True
        legs = range(len(prices))
        self._uses_price_control = self.has_controls and all(self.has_moment(4, leg) for leg in legs)
        # A call is bounded by the first leg, and a put by the second or by the strike.
        lighter = 1.0 if product.futures[0].maturity > product.futures[-1].maturity else -1.0
        sign = lighter if self.has_controls else product.sign
        out_of_the_money = np.where(self._moneyness > 0, -1.0, 1.0)
        self._take_sides(
            out_of_the_money if self._uses_price_control else np.full(product.strikes.size, sign)
        )
        is_bounded = sign < 0 and not is_spread
        is_sound = self._uses_price_control or is_bounded or self.has_moment(2, 0 if sign > 0 else 1)
        self.has_infinite_variance = not is_sound
        self._trust_tails()
        self.is_constant |= model.has_fixed_variances and self.is_conditional and not is_spread
        self.work_per_path, self.work_per_check = (8.0, 9.0) if is_spread and not self.reveals else (1.0, 0.6)

    def bounds(self) -> tuple[Floats, Floats]:
        """The intrinsic value, and the better of a call's and a put's ceiling, through parity."""
        product, forward = self.product, self.product.sign * self._moneyness
        ways = (product.sign, -product.sign)
        direct, opposite = (price_ceiling(self.model, product, product.strikes, way) for way in ways)
        return np.maximum(forward, 0), np.minimum(direct, opposite + forward)

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        (now,), (maturities,), signs = snapshots, self.maturities, self._signs[checks]
        growths, strikes = now.growth(maturities), self.discount * self.product.strikes[checks]
        prices = self.discount * self.forwards.T * growths
        if self.reveals:
            values = np.maximum(signs[:, None] * (prices[0] - prices[1:].sum(axis=0) - strikes[:, None]), 0)
        elif len(prices) == 1:
            values = conditional.vanilla_values(
                prices[0], now.covariance(*maturities[[0, 0]]), strikes, signs
            )
        else:
            covariances = np.array([now.covariance(*maturities[legs]) for legs in ([0, 0], [0, 1], [1, 1])])
            shifts = paths.draw(quantiles.uniform_table())[0]
            values = conditional.spread_values(prices, covariances, shifts, strikes, signs)
        return values, np.concatenate(
            [now.controls, growths - 1]
        ) if self._uses_price_control else now.controls

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """Up to a cap a payoff is bounded, and what lies above the cap is an option at a farther strike."""
        caps, beyond = np.array([self._beyond_caps(check) for check in checks.tolist()]).transpose(1, 0, 2)
        above = (chances[:, None] * caps + beyond).min(axis=1)
        return np.array([chances * np.maximum(means, 0), self.discount * above])

    def _beyond_caps(self, check: int) -> Floats:
        if check not in self._known_caps:
            strike, sign = self.product.strikes[check], self._signs[check]
            caps = np.append(self.forwards.sum() * _CAPS, abs(strike))
            beyond = price_ceiling(self.model, self.product, strike + sign * caps, sign)
            self._known_caps[check] = np.array([caps, beyond])
        return self._known_caps[check]

    @functools.cached_property
    def _known_caps(self) -> dict[int, Floats]:
        return {}


class DigitalSampler(PayoffSampler):
    """The chance N(sign d2) of ending in the money, given the variance paths."""

    product: Option
    reveals, is_continuous = False, True

    def __init__(self, model: Model, product: Option, rate: float, monte_carlo: MonteCarlo) -> None:
        super().__init__(model, product, rate, monte_carlo)
        self.is_constant, self.rounding = model.has_fixed_variances, self.rounding / self.forwards[0, 0]
        self._trust_tails()

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        (now,), (maturities,), strikes = snapshots, self.maturities, self.product.strikes[checks]
        growth, variance = now.growth(maturities), now.covariance(*maturities[[0, 0]])
        chances = conditional.digital_values(
            growth[0], variance, strikes / self.forwards[0], self.product.sign
        )
        controls = np.concatenate([now.controls, growth - 1]) if self._price_controls else now.controls
        return self.discount * chances, controls

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        return chances * np.full((2, 1), self.discount)
