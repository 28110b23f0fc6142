"""A Greek as a mean over paths: a central difference of prices, all sampled on the same random numbers.

`stencil.py` gives the difference D, and the bound B on the bias of its bump. Both are sums of prices, so on
simulated prices |E D - Greek| <= |E B|. So each strike has two checks, D and B. Prices come from the
products' own samplers: where those condition on the variance paths, V is smooth, and D is the pathwise
derivative (Glasserman 2004, sections 7.1 and 7.2).
"""

import copy
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.estimators.greeks.bumps import Greek, Scenario
from simlab.estimators.greeks.stencil import narrowest_weights, stencil
from simlab.estimators.group import Group, Samples
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.probed_tails import allowances_of_sums
from simlab.estimators.samplers.products import sampler_on_dates
from simlab.estimators.samplers.sampler import TABLE_ERROR, Discontinuity, Indices, Mask, Sampler, Snapshot
from simlab.estimators.work import Work
from simlab.simulation.dynamics import Dynamics, JumpChances, Paths
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo

_LAW_ERROR = (
    100 * TABLE_ERROR
)  # relative. Ten deviations out, a Greek moves a hundred times as far as its law
_WORK_PER_SUM = 0.1
_MOST_SHARED_DATES = 16  # with more, steps are few beside dates, and their copies would fill the memory


class World(NamedTuple):
    """Terms of one world read the same paths."""

    dynamics: Dynamics
    elapsed: float


class Term(NamedTuple):
    scenario: Scenario
    sampler: PayoffSampler
    weights: Floats  # in D and in B

    @property
    def world(self) -> World:
        return World(self.sampler.dynamics, self.scenario.elapsed)


class Difference(Sampler):
    """Its checks are D for each strike, and then B. The bump is the largest one, halved `halvings` times."""

    def __init__(self, greek: Greek, today: Scenario, monte_carlo: MonteCarlo, halvings: int = 0) -> None:
        self.greek, self.today, self._halvings = greek, today, halvings
        self.price = price = sampler_on_dates(today.dynamics, today.product, today.rates, monte_carlo)
        terms = []
        for scenario, weights in stencil(greek, today, halvings, is_smooth=price.is_continuous):
            sampler = sampler_on_dates(scenario.dynamics, scenario.product, scenario.rates, monte_carlo)
            sampler.take_sides_of(price)
            terms.append(Term(scenario, sampler, weights))
        self._take_terms(terms)
        self.is_conditional, self.is_continuous = price.is_conditional, price.is_continuous
        self.has_controls = price.has_controls
        samplers = [term.sampler for term in terms]
        self.has_light_tails = all(each.has_light_tails for each in samplers)
        self.has_probed_tails = all(each.has_probed_tails for each in samplers)
        self.caveat = next((each.caveat for each in samplers if each.caveat), "")

    def jumps(self) -> Sequence[Discontinuity]:
        """A derivative jumps where the payoff bends."""
        places = (*self.price.discontinuities.jumps, *self.price.discontinuities.bends)
        return [Discontinuity(move, np.tile(distances, 2)) for move, distances in places]

    def limits(self) -> Floats:
        """The least and the greatest Greek that the bounds on prices allow, by strike."""
        (least, least_bias), (most, most_bias) = (end.reshape(2, -1) for end in (self.floor, self.ceiling))
        bias = np.maximum(-least_bias, most_bias)
        return np.array([least - bias, most + bias])

    def split(self) -> tuple["Difference", "Difference"]:
        """Two whose checks add up to these: the narrowest difference d(h) with a B of 0, and the rest."""
        weights = narrowest_weights(self.greek, self.today, self._halvings, self.price.is_continuous)
        inner, outer = list(zip(self.terms, weights, strict=False)), self.terms[len(weights) :]
        narrowest, rest = copy.copy(self), copy.copy(self)
        narrowest._take_terms([term._replace(weights=own) for term, own in inner])
        rest._take_terms([*(term._replace(weights=term.weights - own) for term, own in inner), *outer])
        return narrowest, rest

    def within(self, world: World) -> "Difference":
        """The share of the sum that is sampled in one world."""
        share = copy.copy(self)
        share.terms = [term for term in self.terms if term.world == world]
        share.dates, share.maturities = share.terms[0].sampler.dates, share.terms[0].sampler.maturities
        share.work_per_path = len(share.terms) * self.price.work_per_path
        share.work_per_check = len(share.terms) * (self.price.work_per_check / 2 + _WORK_PER_SUM)
        return share

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        rows, strikes = np.divmod(checks, self.floor.size // 2)
        strikes, places = np.unique(strikes, return_inverse=True)
        replayed: Any = _Replayed(paths)
        sums = np.zeros((rows.max() + 1, strikes.size, paths.count))
        for _, sampler, weights in self.terms:
            values, controls = sampler.samples(strikes, snapshots, replayed.from_the_start())
            _add_weighted(sums, weights, np.ascontiguousarray(values))
        if checks.size == len(sums) * strikes.size:  # they are then in order already
            return sums.reshape(checks.size, -1), controls
        return sums[rows, places], controls

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """An unseen path may move every price in the worst direction at once, unless probes can tell."""
        rows, strikes = np.divmod(checks, self.floor.size // 2)
        probed = [(each.probed, weights[rows]) for _, each, weights in self.terms if each.probed]
        if probed and self.price.follows_its_prices and all(each.keeps_mean for each, _ in probed):
            return np.tile(allowances_of_sums(probed, strikes, means, chances), (2, 1))
        found = np.tile(chances * np.abs(means), (2, 1))
        for _, sampler, weights in self.terms:
            either_way, weight = sampler.tails(strikes, np.zeros_like(means), chances), weights[rows]
            found += np.abs(weight) * np.select([weight > 0, weight < 0], [either_way, either_way[::-1]])
        return found

    def fixed_error(self, means: Floats, batch: int) -> Floats:
        """A small bump magnifies each price's rounding. The tables' error is in the law, which all share."""
        magnification = np.abs([term.weights for term in self.terms]).sum(axis=0)
        return np.outer(magnification, self.price.rounding).ravel() + _LAW_ERROR * np.abs(means)

    def _take_terms(self, terms: list[Term]) -> None:
        self.terms, samplers = terms, [term.sampler for term in terms]
        floor, ceiling = self._extremes([np.array([each.floor, each.ceiling]) for each in samplers])
        super().__init__(self.price.dates, self.price.maturities, floor, ceiling)
        self.offsets = np.sum([np.outer(t.weights, t.sampler.offsets).ravel() for t in terms], axis=0)
        is_zero = not any(term.weights.any() for term in terms)
        self.is_constant = is_zero or all(each.is_constant for each in samplers)

    def _extremes(self, ranges: list[Floats]) -> Floats:
        """The least and greatest sums, by check, of prices that lie in these ranges."""
        ends = np.zeros((2, 2, ranges[0].shape[1]))
        for term, limits in zip(self.terms, ranges, strict=True):
            for row in np.flatnonzero(term.weights):
                ends[:, row] += np.sort(term.weights[row] * limits, axis=0)
        return ends.reshape(2, -1)


class BumpedGroup(Group):
    """Differences with the same worlds. Each world's paths are stepped on the same random numbers.

    `d` and `b` are the places of those checks, by difference and strike.
    """

    samplers: Sequence[Difference]

    def __init__(self, differences: Sequence[Difference]) -> None:
        super().__init__(differences[0].today.dynamics, differences)
        self.d, self.b = np.hstack([np.arange(p.start, p.stop).reshape(2, -1) for p in self.places])
        weights = {term.world: term.weights for term in differences[0].terms}
        self._groups = {
            world: Group(world.dynamics, [each.within(world) for each in differences]) for world in weights
        }
        self.moves_paths = len(self._groups) > 1
        # By world: a control is differenced as D and B are, and averaged too.
        shares = np.column_stack([list(weights.values()), np.ones(len(weights))])
        shares = np.ascontiguousarray(shares[:, shares.any(axis=0)])
        self._control_shares = shares / np.abs(shares).sum(axis=0)

    @functools.cached_property
    def jump_chances(self) -> JumpChances | None:
        """Theta sees jumps through the few paths on which a bump of time changes their number."""
        chances = super().jump_chances
        bumps = [abs(world.elapsed) for world in self._groups if world.elapsed]
        if chances is None or not bumps:
            return chances
        return chances._replace(telling=chances.telling * min(bumps) / self.horizons)

    def work(self, grid: MonteCarlo, level: int, paths: Floats) -> Work:
        one_world = next(iter(self._groups.values()))
        return one_world.work(grid, level, paths) * len(self._groups)

    def by_difference(self, by_strike: Any) -> Iterator[tuple[Indices, Indices, Any]]:
        """Each one's part of `d`, of `b` and of `by_strike`."""
        ends = [place.stop // 2 for place in self.places[:-1]]
        return zip(*(np.split(each, ends) for each in (self.d, self.b, by_strike)), strict=True)

    def draw(self, grid: MonteCarlo, run: Run, wanted: Mask) -> Iterator[Samples]:
        taken: dict[Any, Any] = {}
        walks = [self._walk_in(world, grid, run, wanted, taken) for world in self._groups]
        if not self.moves_paths:
            yield from walks[0]
            return
        for by_world in zip(*walks, strict=True):
            values: Any = sum(part.values for part in by_world)
            shared = min(len(part.controls) for part in by_world)
            combined = np.zeros((self._control_shares.shape[1], shared, values.shape[1]))
            for shares, part in zip(self._control_shares, by_world, strict=True):
                _add_weighted(combined, shares, np.ascontiguousarray(part.controls[:shared]))
            yield by_world[0]._replace(values=values, controls=combined.reshape(-1, values.shape[1]))

    def _walk_in(
        self, world: World, grid: MonteCarlo, run: Run, wanted: Mask, taken: dict[Any, Any]
    ) -> Iterator[Samples]:
        """A bump of one volatility leaves the other factors as they are. One of time leaves none."""
        group = self._groups[world]
        paths = group.paths(_Later(**vars(grid), elapsed=world.elapsed), run)
        if self.moves_paths and not world.elapsed and len(self.dates) <= _MOST_SHARED_DATES:
            paths.share_steps(taken)
        yield from group.draw_on(paths, wanted)


@kernel
def _add_weighted(sums: Floats, weights: Floats, values: Floats) -> None:
    """To each of `sums`, its weight times `values`."""
    for number in range(len(sums)):
        for row in range(len(values)):
            total, added, weight = sums[number, row], values[row], weights[number]
            for path in range(added.size):
                total[path] += weight * added[path]


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Later(MonteCarlo):
    """The same number of steps between dates that have come nearer, so that each step keeps its noise."""

    elapsed: float

    def steps_at(self, level: int, start: float, end: float) -> int:
        start, end = (time + self.elapsed if time > 0 else time for time in (start, end))
        return super().steps_at(level, start, end)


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
