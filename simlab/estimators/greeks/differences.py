"""A Greek as a mean over paths: a central difference of prices, all sampled on the same random numbers.

With V(h) a path's price after a bump h, the differences of second order are

    d(h) = (V(h) - V(-h)) / 2h,    or, for two inputs,    (V(h, k) - V(h, -k) - V(-h, k) + V(-h, -k)) / 4hk,

and D(h) = (4 d(h) - d(2h)) / 3 is of fourth order (Richardson). Its bias falls sixteenfold as the bump
halves. If it falls even threefold, then

    |E D(h) - Greek|  <=  |E B|,      B = (D(h) - D(2h)) / 2.

So each strike has two checks, D and B. Prices come from the products' own samplers: where those condition on
the variance paths, V is smooth, and D is the pathwise derivative (Glasserman 2004, sections 7.1 and 7.2).
"""

import copy
import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.model import Model
from simlab.estimators.book import Book, Samples
from simlab.estimators.greeks.bumps import Greek, Scenario, bumped, scales_of
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.products import sampler_for
from simlab.estimators.samplers.sampler import Indices, Sampler, Snapshot
from simlab.simulation.noise import Run
from simlab.simulation.paths import Paths
from simlab.simulation.settings import MonteCarlo

MOST_HALVINGS = 12
UNSETTLED = "differences do not settle as the bump shrinks, so the price may have no derivative here"
_LARGEST_BUMP = 0.25  # of the scale
_MOST_SHARE = 0.02  # of the largest D, for a B
_STENCIL = {1: (4 / 3, 2 / 3), 2: (-1 / 3, -5 / 6), 4: (0.0, 1 / 6)}  # the weight of d(n h) in D and in B


class Term(NamedTuple):
    scenario: Scenario
    sampler: PayoffSampler
    weights: Floats  # in D and in B

    @property
    def world(self) -> tuple[Model, float]:
        """Terms of one world read the same paths."""
        return self.scenario.model, self.scenario.elapsed


class Difference(Sampler):
    """Its checks are D for each strike, and then B. The bump is the largest one, halved `halvings` times."""

    def __init__(self, greek: Greek, today: Scenario, monte_carlo: MonteCarlo, halvings: int = 0) -> None:
        self.greek, self.today, self._shrinkage = greek, today, 0.5**halvings
        self.price = price = sampler_for(today.model, today.product, today.rate, monte_carlo)
        self.terms = []
        for scenario, weights in _stencil(greek, today, price.is_continuous, self._shrinkage):
            sampler = sampler_for(scenario.model, scenario.product, scenario.rate, monte_carlo)
            sampler.take_sides_of(price)
            self.terms.append(Term(scenario, sampler, weights))
        samplers = [term.sampler for term in self.terms]
        ends = self._extremes([np.array([each.floor, each.ceiling]) for each in samplers])
        super().__init__(price.dates, price.maturities, *ends)
        self.offsets = np.sum([np.outer(t.weights, t.sampler.offsets).ravel() for t in self.terms], axis=0)
        self.reveals, self.is_continuous, self.has_controls = (
            price.reveals,
            price.is_continuous,
            price.has_controls,
        )
        self.is_constant = all(each.is_constant for each in samplers) or not np.any(
            [t.weights for t in self.terms]
        )
        self.has_light_tails = all(each.has_light_tails for each in samplers)
        self.caveat = next((each.caveat for each in samplers if each.caveat), "")

    def limits(self) -> Floats:
        """The least and the greatest Greek that the bounds on prices allow, by strike."""
        (least, least_bias), (most, most_bias) = (end.reshape(2, -1) for end in (self.floor, self.ceiling))
        bias = np.maximum(-least_bias, most_bias)
        return np.array([least - bias, most + bias])

    def within(self, world: tuple[Model, float]) -> "Difference":
        """The share of the sum that is sampled in one world."""
        share = copy.copy(self)
        share.terms = [term for term in self.terms if term.world == world]
        share.dates, share.maturities = share.terms[0].sampler.dates, share.terms[0].sampler.maturities
        share.work_per_path = len(share.terms) * self.price.work_per_path
        share.work_per_check = len(share.terms) * (self.price.work_per_check / 2 + 0.1)
        return share

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        rows, strikes = np.divmod(checks, self.floor.size // 2)
        strikes, places = np.unique(strikes, return_inverse=True)
        replayed: Any = _Replayed(paths)
        sums, scratch = np.zeros((2, strikes.size, paths.count)), np.empty((strikes.size, paths.count))
        for _, sampler, weights in self.terms:
            values, controls = sampler.samples(strikes, snapshots, replayed.from_the_start())
            for total, weight in zip(sums, weights, strict=True):
                total += np.multiply(values, weight, out=scratch)
        return sums[rows, places], controls

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """An unseen path may move every price in the worst direction at once."""
        rows, strikes = np.divmod(checks, self.floor.size // 2)
        found = np.tile(chances * np.abs(means), (2, 1))
        for _, sampler, weights in self.terms:
            either_way, weight = sampler.tails(strikes, 0 * means, chances), weights[rows]
            found += np.abs(weight) * np.where(weight > 0, either_way, either_way[::-1])
        return found

    def slack(self, means: Floats, batch: int) -> Floats:
        """A small bump magnifies rounding, but not the errors that all the prices share."""
        error = self.price.rounding + self.price.slack(means, batch) * self._shrinkage**self.greek.order
        return np.outer(np.abs([term.weights for term in self.terms]).sum(axis=0), error).ravel()

    def _extremes(self, ranges: list[Floats]) -> Floats:
        """The least and greatest sums, by check, of prices that lie in these ranges."""
        ends = np.zeros((2, 2, ranges[0].shape[1]))
        for term, limits in zip(self.terms, ranges, strict=True):
            for row in np.flatnonzero(term.weights):
                ends[:, row] += np.sort(term.weights[row] * limits, axis=0)
        return ends.reshape(2, -1)


class BumpedBook(Book):
    """Differences with the same worlds. Each world's paths are stepped on the same random numbers.

    `d` and `b` are the places of those checks, by difference and strike.
    """

    samplers: Sequence[Difference]

    def __init__(self, differences: Sequence[Difference]) -> None:
        super().__init__(differences[0].today.model, differences)
        self.d, self.b = np.hstack([np.arange(p.start, p.stop).reshape(2, -1) for p in self.places])
        weights = {term.world: term.weights for term in differences[0].terms}
        self._worlds = [(Book(w[0], [each.within(w) for each in differences]), w[1]) for w in weights]
        # A control is differenced as D and B are, and averaged too.
        shares = np.column_stack([list(weights.values()), np.ones(len(weights))])
        self._shares = shares / (np.abs(shares).sum(axis=0) + 1e-300)

    def work(self, grid: MonteCarlo, level: int, paths: Floats) -> tuple[float, float]:
        total, charged = self._worlds[0][0].work(grid, level, paths)
        return total * len(self._worlds), charged * len(self._worlds)

    def halvings_needed(self, means: Floats, doubts: Floats, allowed: Floats) -> Indices:
        """By difference, for every B that is plainly beyond what is `allowed`, by strike, to come within it.

        A bump whose B is not small beside D may straddle all that matters, so it is halved at any allowance.
        """
        needed = []
        for d, b, limits in self._by_difference(allowed):
            largest = (np.abs(means[d]) + doubts[d]).max()
            limits = np.where(np.isinf(limits), np.inf, np.minimum(limits, _MOST_SHARE * largest))
            excess = ((np.abs(means[b]) - doubts[b]) / (limits + 1e-150)).max()
            needed.append(min(math.ceil(math.log(excess, 16)), 3) if excess > 1 else 0)
        return np.full(len(needed), max(needed)) if len(self._worlds) > 1 else np.array(needed)

    def _by_difference(self, by_strike: Floats) -> Iterator[tuple[Indices, Indices, Floats]]:
        ends = [place.stop // 2 for place in self.places[:-1]]
        return zip(*(np.split(each, ends) for each in (self.d, self.b, by_strike)), strict=True)

    def draw(self, grid: MonteCarlo, run: Run, wanted: NDArray[np.bool_]) -> Iterator[Samples]:
        walks = [book.draw(_Later(**vars(grid), elapsed=time), run, wanted) for book, time in self._worlds]
        if len(walks) == 1:
            yield from walks[0]
            return
        for parts in zip(*walks, strict=True):
            shared = min(len(part.controls) for part in parts)
            controls = np.einsum("ws,wcp->scp", self._shares, [part.controls[:shared] for part in parts])
            values: Any = sum(part.values for part in parts)
            yield parts[0]._replace(values=values, controls=controls.reshape(-1, values.shape[1]))


def _stencil(
    greek: Greek, today: Scenario, is_smooth: bool, shrinkage: float
) -> list[tuple[Scenario, Floats]]:
    """The weight of each price in D and in B."""
    bumps = np.array(scales_of(greek, today, is_smooth)) * _LARGEST_BUMP * shrinkage / greek.order
    found: dict[Any, tuple[Scenario, Floats]] = {}
    for span, weights in _STENCIL.items():
        for signs in itertools.product((1, -1), repeat=greek.order):
            changes = span * bumps * signs
            # The two mixed bumps of one contract cancel. Keying by product would need a payoff that hashes.
            scenario = bumped(greek, today, changes.tolist())
            key = scenario.model, tuple(scenario.product.futures), scenario.rate, scenario.elapsed
            found[key] = scenario, found.get(key, (0, 0.0))[1] + np.array(weights) / math.prod(2 * changes)
    return list(found.values())


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Later(MonteCarlo):
    """The same number of steps between dates that have come nearer, so that each step keeps its noise."""

    elapsed: float

    def steps_at(self, level: int, start: float, end: float) -> int:
        return super().steps_at(level, start and start + self.elapsed, end and end + self.elapsed)


class _Replayed:
    """Paths whose extra draws are the same for each sampler that reads them."""

    def __init__(self, paths: Paths) -> None:
        self._paths, self.count, self._next = paths, paths.count, 0
        self._drawn: list[Floats] = []

    def from_the_start(self) -> "_Replayed":
        self._next = 0
        return self

    def draw(self, table: Floats, rows: int = 1) -> Floats:
        if self._next == len(self._drawn):
            self._drawn.append(self._paths.draw(table, rows))
        self._next += 1
        return self._drawn[self._next - 1]
