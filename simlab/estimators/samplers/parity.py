"""Europeans under a model with a `TailLaw`. Where the price keeps its mean, parity gives a choice of side.

The side that is out of the money has less noise. A put on a price that stays positive is bounded, so it also
serves for every call if that price has a heavy tail.
"""

from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.products import European
from analytic.rates import RateCurve
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.sampler import Indices, Snapshot
from simlab.estimators.samplers.vanilla import CALL, PUT
from simlab.simulation.dynamics import Dynamics, Paths, units_of
from simlab.simulation.settings import MonteCarlo


class ParitySampler(PayoffSampler):
    product: European
    work_per_check = 0.6

    def __init__(
        self, dynamics: Dynamics, product: European, rates: RateCurve, monte_carlo: MonteCarlo
    ) -> None:
        super().__init__(dynamics, product, rates, monte_carlo)
        self._moneyness = self.forwards[0, 0] - product.strikes
        self._take_sides(self._sides())

    def cash(self, prices: Floats) -> Floats:
        return np.maximum(self._signs[:, None] * (prices[0] - self.product.strikes[:, None]), 0)

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        (now,), (maturities,) = snapshots, self.maturities
        values = now.growth(maturities) * units_of(self.forwards) - self.product.strikes[checks, None]
        values *= self.discount * self._signs[checks, None]
        return np.maximum(values, 0, out=values), now.controls

    def _sides(self) -> Floats:
        assert self.probed is not None
        if not self.has_controls or self.is_constant or not self.probed.keeps_mean:
            return np.full_like(self._moneyness, self.product.sign)
        if self.probed.law.never_falls_below_zero and self.probed.has_heavy_prices:
            return np.full_like(self._moneyness, PUT)
        return np.where(self._moneyness > 0, PUT, CALL)
