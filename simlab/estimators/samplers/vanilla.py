"""Options on one date, priced given the variance paths (Romano and Touzi 1997), as in `conditional.py`.

With controls, the option sampled at each strike is the one out of the money, and parity gives the other.
A futures price with no fourth moment is no sound control: the side that it cannot blow up is sampled instead.
"""

from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.products.base import Option
from analytic.rates import RateCurve
from simlab.estimators.moment_bounds import price_ceiling
from simlab.estimators.samplers import conditional
from simlab.estimators.samplers.payoff import FOR_LIGHT_TAILS, FOR_VARIANCE, KnownPayoffSampler, may_condition
from simlab.estimators.samplers.sampler import Indices, Snapshot
from simlab.simulation import quantiles
from simlab.simulation.dynamics import Dynamics, Paths
from simlab.simulation.settings import MonteCarlo

CALL, PUT = 1.0, -1.0
_CAPS = np.geomspace(1e-3, 1e6, 28)  # as multiples of the forwards. Any cap gives a bound


class VanillaSampler(KnownPayoffSampler):
    """A call or a put on one future, or on the spread of two."""

    product: Option

    def __init__(
        self, dynamics: Dynamics, product: Option, rates: RateCurve, monte_carlo: MonteCarlo
    ) -> None:
        product = product.on_futures(rates)
        near, *far = (future.price for future in product.futures)
        self._is_spread = bool(far)
        self._moneyness = near - sum(far) - product.strikes
        self._known_caps: dict[int, Floats] = {}
        super().__init__(dynamics, product, rates, monte_carlo)
        self.is_conditional = may_condition(dynamics, product, monte_carlo)
        self._may_take_either_side = self.has_controls and self.all_have_moment(FOR_LIGHT_TAILS)
        self._uses_price_control = self._may_take_either_side and self._may_control_by_price(product.expiry)
        self._take_sides(self._sides())
        self.has_infinite_variance = not self._has_variance()
        if self._has_fixed_law and not self._is_spread:
            self.is_constant = True
        is_integrated = self._is_spread and self.is_conditional
        self.work_per_path, self.work_per_check = (8.0, 9.0) if is_integrated else (1.0, 0.6)

    def bounds(self) -> tuple[Floats, Floats]:
        """The intrinsic value, and the better of a call's and a put's ceiling, through parity."""
        product, forward = self.product, self.product.sign * self._moneyness
        direct = price_ceiling(self.dynamics, product, product.strikes, product.sign)
        opposite = price_ceiling(self.dynamics, product, product.strikes, -product.sign)
        return np.maximum(forward, 0), np.minimum(direct, opposite + forward)

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        (now,), (maturities,) = snapshots, self.maturities
        strikes, signs = self.discount * self.product.strikes[checks], self._signs[checks]
        growths = now.growth(maturities)
        prices = self.discount * self.forwards.T * growths
        if not self.is_conditional:
            underlying = prices[0] - prices[1:].sum(axis=0)
            values = np.maximum(signs[:, None] * (underlying - strikes[:, None]), 0)
        elif self._is_spread:
            covariances = np.array([now.covariance(*maturities[legs]) for legs in ([0, 0], [0, 1], [1, 1])])
            shifts = paths.draw(quantiles.uniform_table())[0]
            values = conditional.spread_values(prices, covariances, shifts, strikes, signs)
        else:
            variances = now.covariance(maturities[0], maturities[0])
            values = conditional.vanilla_values(prices[0], variances, strikes, signs)
        if self._uses_price_control:
            return values, np.concatenate([now.controls, growths - 1])
        return values, now.controls

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """Up to a cap a payoff is bounded, and what lies above the cap is an option at a farther strike."""
        caps, beyond = np.array([self._beyond_caps(check) for check in checks.tolist()]).transpose(1, 0, 2)
        above = (chances[:, None] * caps + beyond).min(axis=1)
        return np.array([chances * np.maximum(means, 0), self.discount * above])

    def _sides(self) -> Floats:
        if self._may_take_either_side:
            return np.where(self._moneyness > 0, PUT, CALL)
        if not self.has_controls:
            return np.full_like(self._moneyness, self.product.sign)
        # A call is bounded by the first leg, and a put by the second or by the strike. The later leg moves
        # less.
        first, last = self.product.futures[0], self.product.futures[-1]
        return np.full_like(self._moneyness, CALL if first.maturity > last.maturity else PUT)

    def _has_variance(self) -> bool:
        if self._may_take_either_side:
            return True
        if self._signs[0] == CALL:
            return self.has_moment(FOR_VARIANCE, 0)
        return not self._is_spread or self.has_moment(FOR_VARIANCE, 1)

    def _beyond_caps(self, check: int) -> Floats:
        """Two rows: caps, and a ceiling on what the sampled option pays beyond each."""
        if check not in self._known_caps:
            strike, sign = self.product.strikes[check], self._signs[check]
            caps = np.append(self.forwards.sum() * _CAPS, abs(strike))
            beyond = price_ceiling(self.dynamics, self.product, strike + sign * caps, sign)
            self._known_caps[check] = np.array([caps, beyond])
        return self._known_caps[check]


class DigitalSampler(KnownPayoffSampler):
    """The chance N(sign d2) of ending in the money, given the variance paths."""

    product: Option
    is_conditional = True

    def __init__(
        self, dynamics: Dynamics, product: Option, rates: RateCurve, monte_carlo: MonteCarlo
    ) -> None:
        super().__init__(dynamics, product, rates, monte_carlo)
        self.is_constant = self._has_fixed_law
        self.rounding = self.rounding / self.forwards[0, 0]  # it pays 1, and not a price

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        (now,), (maturities,) = snapshots, self.maturities
        growths, variances = now.growth(maturities), now.covariance(maturities[0], maturities[0])
        strikes = self.product.strikes[checks] / self.forwards[0]
        values = self.discount * conditional.digital_values(growths[0], variances, strikes, self.product.sign)
        if self._price_controls:
            return values, np.concatenate([now.controls, growths - 1])
        return values, now.controls

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        return chances * np.full((2, 1), self.discount)
