"""A barrier that is watched at every moment, where the steps have a bias and `clearance.py` applies.

The chances of `crossing.py` change in full between two grids, on the paths that pass near the barrier. Here
each bridge's extreme is drawn, through an exponential E, and a clearance changes only a little on any path.
With gaps a and b at the ends of a step, and its variance V and slope as there, the bridge stays clear while

    (a - e) (b - e)  >  V E / 2 + e^2,        e = E slope / 8 towards the barrier,

and both gaps are above 0. A clearance c takes c H from each gap, so a step's own solves a quadratic.
"""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.estimators.moment_bounds import has_moment
from simlab.estimators.samplers.barriers import clearance
from simlab.estimators.samplers.barriers.clearance import LEAST_VARIANCE
from simlab.estimators.samplers.barriers.continuous import ContinuousBarrierSampler
from simlab.estimators.samplers.payoff import FOR_LIGHT_TAILS
from simlab.estimators.samplers.sampler import Indices, Snapshot, Watcher
from simlab.simulation import quantiles
from simlab.simulation.dynamics import Bridges, Paths
from simlab.simulation.elementary import larger


class IntegratedBarrierSampler(ContinuousBarrierSampler):
    def watcher(self, paths: Paths) -> Watcher:
        return _Extremes(self, paths)

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        return clearance.tails(self, self.product, checks, chances)

    @property
    def has_sound_growth(self) -> bool:
        """Whether the price's mean given the variance paths may be a control."""
        return self.has_controls and has_moment(self.dynamics, FOR_LIGHT_TAILS, *self._last_seen(0), True)


class _Extremes:
    """Arrays are by grid and path."""

    def __init__(self, sampler: IntegratedBarrierSampler, paths: Paths) -> None:
        self._sampler, self._paths = sampler, paths
        shape = paths.grids, len(paths.run.numbers)
        self._least = np.full(shape, np.inf)  # of the clearances
        self._hidden, self._variances = np.zeros(shape), np.full(shape, LEAST_VARIANCE)  # W and H
        self._interest = np.zeros(shape)  # on a rebate of 1, from the hit of the path as it was drawn

    def see(self, block: list[Bridges]) -> None:
        sampler, product = self._sampler, self._sampler.product
        exponentials = self._paths.draw(quantiles.exponential_table(), len(block[-1].variances))
        for grid, bridges in enumerate(block):
            barriers = sampler.barriers_at(bridges.times)
            middles = (bridges.times[:-1] + bridges.times[1:]) / 2
            interest = sampler.rates.accruals(middles, product.expiry) - 1
            kept = self._least[grid], self._variances[grid], self._interest[grid]
            _lower_clearances(
                *kept, bridges, barriers, sampler.side, np.ascontiguousarray(exponentials), interest
            )
            self._hidden[grid] += bridges.hidden_change

    def samples(self, checks: Indices, last: Snapshot) -> tuple[Floats, Floats]:
        sampler, product = self._sampler, self._sampler.product
        hidden, variances = self._hidden.ravel(), self._variances.ravel()
        growths = last.growth(sampler.maturities[-1]) * np.exp(variances / 2 - hidden)
        end = clearance.End(sampler.forwards[-1, 0] * growths[0], hidden, variances)
        values = clearance.mean_payoffs(product, checks, end, self._least.ravel())
        if sampler.discounts_hits:
            values += product.rebate * self._interest.ravel()
        controls = [last.controls]
        if sampler.has_sound_growth:
            controls.append(growths - 1)
        if sampler.has_controls:  # it takes W out of the model's controls
            controls.append(hidden[None])
        return sampler.discount * values, np.concatenate(controls)


@kernel
def _lower_clearances(
    least: Floats,
    hidden: Floats,
    earned: Floats,
    bridges: Bridges,
    barriers: Floats,
    side: float,
    exponentials: Floats,
    interest: Floats,
) -> None:
    """`hidden` is H, and moves on. A path that is first hit on a step has `earned` that step's `interest`."""
    found = np.empty(least.size)
    for step in range(len(interest)):
        start, end, draws = bridges.positions[step], bridges.positions[step + 1], exponentials[step]
        variances, slopes, added = (
            bridges.variances[step],
            bridges.slopes[step],
            bridges.hidden_variances[step],
        )
        first, last, gain = barriers[step], barriers[step + 1], interest[step]
        for path in range(least.size):
            draw, before, after = larger(draws[path], 0.0), hidden[path], hidden[path] + added[path]
            shift = side * draw * slopes[path] / 8
            a, b = side * (first - start[path]) - shift, side * (last - end[path]) - shift
            reach = variances[path] * draw / 2 + shift * shift
            linear = a * after + b * before
            root = math.sqrt((a * after - b * before) ** 2 + 4 * before * after * reach)
            # The lesser root, in the form in which nothing cancels.
            if linear > 0:
                by_bridge = 2 * (a * b - reach) / (linear + root)
            else:
                by_bridge = (linear - root) / (2 * before * after)
            found[path] = min(by_bridge, (b + shift) / after)
        for path in range(least.size):
            earned[path] += gain if (found[path] <= 0) & (least[path] > 0) else 0.0
            least[path] = min(least[path], found[path])
            hidden[path] += added[path]
