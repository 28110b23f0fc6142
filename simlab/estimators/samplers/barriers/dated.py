"""A barrier on many dates. On date k, the clearance of `clearance.py` is the gap to the barrier over H_k."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.products.barrier import Barrier
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve
from simlab.estimators.samplers.barriers import clearance
from simlab.estimators.samplers.barriers.clearance import LEAST_VARIANCE
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.sampler import Indices, Snapshot, Watcher
from simlab.simulation import quantiles
from simlab.simulation.dynamics import DatedLaws, Dynamics, Paths
from simlab.simulation.elementary import larger
from simlab.simulation.settings import MonteCarlo

_WORK_PER_DATE = 0.15


class _Block(NamedTuple):
    dates: slice  # among those after today
    returns: Floats  # by date and path
    variances: Floats  # H, by date and path
    hidden: Floats  # W on the last of these dates, by path


class _ManyDates(NamedTuple):
    dates: tuple[float, ...]  # after today
    underlying: Underlying
    has_bias: bool = False
    reads_steps: bool = False

    def blocks(self, paths: Paths) -> Iterator[_Block]:
        first, (hidden, variances) = 0, np.zeros((2, paths.count))
        for laws in paths.laws_on(self.dates, self.underlying):
            count = len(laws.trends)
            normals = np.ascontiguousarray(paths.draw(quantiles.normal_table(), count))
            _draw_returns(laws, normals, hidden, variances)
            yield _Block(slice(first, first + count), laws.trends, laws.variances, hidden)
            first += count


class DatedBarrierSampler(PayoffSampler):
    product: Barrier
    is_conditional = True

    def __init__(
        self, dynamics: Dynamics, product: Barrier, rates: RateCurve, monte_carlo: MonteCarlo
    ) -> None:
        super().__init__(dynamics, product, rates, monte_carlo)
        assert product.dates is not None
        is_to_come = np.array(self.dates) > 0
        self.watch = _ManyDates(tuple(date for date in self.dates if date > 0), product.future)
        self.side = 1.0 if product.is_up else -1.0
        barriers = np.log(product.barrier / self.forwards[:, 0])
        barriers[len(product.dates) :] = self.side * np.inf  # an expiry that is not watched
        self.barriers = barriers[is_to_come]
        self.rebate_interest = (product.rebate * (self._accruals - 1))[is_to_come]
        self.has_rebate_interest = product.knocks_out and bool(self.rebate_interest.any())
        self.has_final_control = (len(self.dates) - 1, 0) in self._price_controls
        self.work_per_path = _WORK_PER_DATE * len(self.dates)

    def watcher(self, paths: Paths) -> Watcher:
        return _Gaps(self, paths.count)

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        return clearance.tails(self, self.product, checks, chances)


class _Gaps:
    def __init__(self, sampler: DatedBarrierSampler, count: int) -> None:
        self._sampler = sampler
        self._least = np.full(count, np.inf)  # of the clearances
        self._interest = np.zeros(count)  # on the rebate, from the hit of the path as it was drawn
        self._hidden = np.zeros(count)
        self._sums, self._blocks = np.zeros((2, count)), 0  # of W and H, at the end of each block

    def see(self, block: _Block) -> None:
        sampler = self._sampler
        barriers = sampler.barriers[block.dates]
        if sampler.has_rebate_interest:
            is_hit = (sampler.side * (barriers[:, None] - block.returns) <= 0) & (self._least > 0)
            interest = sampler.rebate_interest[block.dates][is_hit.argmax(axis=0)]
            self._interest += np.where(is_hit.any(axis=0), interest, 0.0)
        _lower_clearances(self._least, block.returns, block.variances, barriers, sampler.side)
        self._hidden = block.hidden
        self._sums[0] += block.hidden
        self._sums[1] += block.variances[-1]
        self._blocks += 1

    def samples(self, checks: Indices, last: Snapshot) -> tuple[Floats, Floats]:
        sampler, product = self._sampler, self._sampler.product
        maturity, growths = sampler.maturities[-1, 0], last.growth(sampler.maturities[-1])
        variances = np.maximum(last.covariance(maturity, maturity), LEAST_VARIANCE)
        end = clearance.End(sampler.forwards[-1, 0] * growths[0], self._hidden, variances)
        values = clearance.mean_payoffs(product, checks, end, self._least) + self._interest
        controls = [last.controls]
        if sampler.has_final_control:
            controls.append(growths - 1)
        if sampler.has_controls:
            bridge = self._sums[0] - self._sums[1] * self._hidden / variances
            controls.append(bridge[None] / self._blocks)
        return sampler.discount * values, np.concatenate(controls)


@kernel
def _draw_returns(laws: DatedLaws, normals: Floats, hidden: Floats, variances: Floats) -> None:
    """Add W to the trends. `hidden` and `variances` are W and H on the date before, and move on."""
    for date in range(len(normals)):
        trend, variance, normal = laws.trends[date], laws.variances[date], normals[date]
        for path in range(hidden.size):
            hidden[path] += math.sqrt(larger(variance[path] - variances[path], 0.0)) * normal[path]
            variances[path] = variance[path]
            trend[path] += hidden[path]


@kernel
def _lower_clearances(
    least: Floats, returns: Floats, variances: Floats, barriers: Floats, side: float
) -> None:
    for date in range(len(barriers)):
        drawn, variance, barrier = returns[date], variances[date], barriers[date]
        for path in range(least.size):
            gap = side * (barrier - drawn[path]) / larger(variance[path], LEAST_VARIANCE)
            least[path] = gap if gap < least[path] else least[path]
