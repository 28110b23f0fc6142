"""A barrier that is watched at every moment. Each path is weighed by its chances in `crossing.py`.

That is exact on steps of any length if the log-price is a Brownian motion with drift in the clock of its
variance. A carry, or a rebate that is discounted from the hit, also needs that clock to keep an even pace
within a step. Otherwise the steps have a bias, which the levels measure.

A price over its forward, stopped at the hit, has a mean of 1 as the steps vanish. As a control it takes out
much of the noise and of the bias. Where the price has no fourth moment it serves as parity does: a call is
the put plus the price less the strike, and the price's part is read at the hit. Samples are then bounded.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products.barrier import Barrier
from analytic.products.base import MAX_DATES
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve
from simlab.estimators.samplers.barriers import crossing
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.sampler import Indices, Snapshot, Watcher
from simlab.simulation import quantiles
from simlab.simulation.dynamics import Bridges, Dynamics, Paths, units_of
from simlab.simulation.settings import MonteCarlo

_WORK_PER_STEP = 2.5
_MOST_STOPS = MAX_DATES - 2


class _EveryStep(NamedTuple):
    dates: tuple[float, ...]
    underlying: Underlying
    has_bias: bool
    reads_steps: bool = True

    def blocks(self, paths: Paths) -> Iterator[list[Bridges]]:
        for date in self.dates:
            yield from paths.bridges(date, self.underlying)


def watch_of(dynamics: Dynamics, product: Barrier, rates: RateCurve, monte_carlo: MonteCarlo) -> _EveryStep:
    """Or a refusal, where the bridges would miss some of the hits."""
    if (law := dynamics.bridge_law) is None:
        raise InvalidArgument(
            "a barrier that is watched at every moment is not simulated under this model, which says "
            "nothing of prices between its steps; give it dates"
        )
    law.check(monte_carlo)
    underlying, expiry = product.future, product.expiry
    stops, is_exact = [], law.is_brownian(underlying)
    if _discounts_hits(product, rates) or _has_carry(underlying, rates, expiry):
        even = law.even_stretches(expiry)
        stops = checks.apart(0.0, [*rates.changes_before(expiry), *(even or ())])
        is_exact = is_exact and even is not None
    if len(stops) > _MOST_STOPS:
        raise InvalidArgument(
            f"the rate or a volatility changes {len(stops)} times while this barrier is watched, and the "
            f"limit is {_MOST_STOPS}"
        )
    return _EveryStep((*stops, expiry), underlying, has_bias=not is_exact)


class ContinuousBarrierSampler(PayoffSampler):
    """Its `product` is the barrier watched today and where every grid stops, for its bounds and probes."""

    product: Barrier
    watch: _EveryStep
    work_per_step = _WORK_PER_STEP

    def __init__(
        self, dynamics: Dynamics, product: Barrier, rates: RateCurve, monte_carlo: MonteCarlo
    ) -> None:
        self.watch = watch_of(dynamics, product, rates, monte_carlo)
        assert dynamics.bridge_law is not None
        self.law = dynamics.bridge_law
        self.side = 1.0 if product.is_up else -1.0
        self.discounts_hits = _discounts_hits(product, rates)
        super().__init__(dynamics, product.rewritten(dates=(0.0, *self.watch.dates)), rates, monte_carlo)
        self.has_final_control = self._has_light_price()
        may_stop = self.has_controls and self.has_positive_prices and self.law.is_martingale(product.future)
        self.reads_hit_price = may_stop and self.watch.has_bias
        self.has_stopped_control = self.reads_hit_price and (self.has_final_control or product.is_up)
        is_unbounded_call = product.kind == "call" and product.knock != "up-and-out"
        self.samples_put = self.reads_hit_price and is_unbounded_call and not self.has_final_control

    def cash(self, prices: Floats) -> Floats:
        """For probes, any of which may have been knocked in between its dates."""
        if self.product.knocks_out:
            return super().cash(prices)
        return np.maximum(super().cash(prices), self.product.intrinsic(prices[-1, 0]))

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        if not self.samples_put:
            return super().tails(checks, means, chances)
        product, forward = self.product, self.forwards[-1, 0]
        at_hit = product.barrier * forward / self.forwards.min()
        widest = product.strikes[checks] + at_hit + product.rebate * self._accruals.max()
        return np.tile(self.discount * chances * widest, (2, 1))

    def watcher(self, paths: Paths) -> Watcher:
        return _Chances(self, paths)

    def growths_at(self, times: Floats) -> Floats:
        """Of the forwards."""
        return np.exp(self.rates.integral(times) - self.product.future.yield_integral(times, self.rates))

    def barriers_at(self, times: Floats) -> Floats:
        return self.law.positions(self.product.barrier, self.product.future.price, self.growths_at(times))

    def _has_light_price(self) -> bool:
        if self.dynamics.tail_law is None:
            return (len(self.dates) - 1, 0) in self._price_controls
        return (
            self.has_controls
            and self.has_positive_prices
            and not (self.probed and self.probed.has_heavy_prices)
        )


def _discounts_hits(product: Barrier, rates: RateCurve) -> bool:
    return product.may_pay_early and rates.forward_range(0, product.expiry) != (0, 0)


def _has_carry(underlying: Underlying, rates: RateCurve, expiry: float) -> bool:
    if not underlying.grows_with_rate:
        return False
    dividend = underlying.yields(rates).zero_rate(expiry)
    return rates.forward_range(0, expiry) != (dividend, dividend)


class _Chances:
    """Arrays are by grid and path."""

    def __init__(self, sampler: ContinuousBarrierSampler, paths: Paths) -> None:
        self._sampler, self._paths = sampler, paths
        shape = paths.grids, len(paths.run.numbers)
        self._untouched = np.ones(shape)
        self._discounted_hits = np.zeros(shape)
        self._growths_at_hit = np.zeros(shape)

    def see(self, block: list[Bridges]) -> None:
        sampler, product = self._sampler, self._sampler.product
        for grid, bridges in enumerate(block):
            barriers = sampler.barriers_at(bridges.times)
            hits = crossing.first_hits(bridges, barriers, sampler.side, self._untouched[grid])
            if sampler.reads_hit_price:
                forwards = product.future.price * sampler.growths_at(bridges.times)
                growths = 2 * product.barrier / (forwards[:-1] + forwards[1:])
                self._growths_at_hit[grid] += np.einsum("s,sp->p", growths, hits)
            if sampler.discounts_hits:
                normals = self._paths.draw(quantiles.normal_table(), len(hits))
                interest = np.asarray(sampler.rates.integral(bridges.times))
                arrays = hits, bridges, barriers, np.ascontiguousarray(normals), interest
                crossing.add_discounted(self._discounted_hits[grid], *arrays)

    def samples(self, checks: Indices, last: Snapshot) -> tuple[Floats, Floats]:
        sampler, product = self._sampler, self._sampler.product
        untouched, growths = self._untouched.ravel(), last.growth(sampler.maturities[-1])
        at_hit, forward = self._growths_at_hit.ravel(), units_of(sampler.forwards[-1, 0])
        alive = untouched if product.knocks_out else 1 - untouched
        if sampler.samples_put:
            alive_growths = 1 - at_hit if product.knocks_out else at_hit
            options = forward * alive_growths - alive * np.minimum(
                forward * growths, product.strikes[checks, None]
            )
        else:
            options = alive * product.intrinsic(forward * growths[0])[checks]
        if sampler.discounts_hits:
            values = sampler.discount * options + product.rebate * self._discounted_hits.ravel()
        else:
            values = sampler.discount * (options + product.rebate * (1 - alive))
        controls = [last.controls]
        if sampler.has_final_control:
            controls.append(growths - 1)
        if sampler.has_stopped_control and self._paths.run.is_multilevel:
            controls.append(untouched * growths + at_hit - 1)
        return values, np.concatenate(controls)
