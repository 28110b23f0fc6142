"""A run of consecutive paths of a user's equations, stepped together from date to date."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.equations.expression import evaluate
from analytic.equations.model import TIME
from analytic.products import Future
from analytic.products.underlyings import Underlying
from simlab.simulation import quantiles
from simlab.simulation.dynamics import Bridges, Paths, units_of
from simlab.simulation.equations import brownian, faults
from simlab.simulation.equations.bridges import bridges_of
from simlab.simulation.equations.contracts import Contracts
from simlab.simulation.equations.kernels import COARSE, Clock, Draws, advancer
from simlab.simulation.equations.source import source_of
from simlab.simulation.equations.step import Rule, shock_count
from simlab.simulation.equations.system import GROWTH
from simlab.simulation.noise import Run
from simlab.simulation.settings import REFINEMENT, MonteCarlo
from simlab.simulation.tile import LANES, aligned_zeros

_NORMALS, _EXPONENTIALS = range(2)  # their streams
_NO_TRAIL = np.empty((0,) * 5)
_TRAIL_POINTS = 2 * REFINEMENT  # at a time: whole coarse steps


def rule_of(monte_carlo: MonteCarlo) -> Rule:
    """The other schemes are made for Heston's variance, so each stands for the best rule here."""
    return "euler" if monte_carlo.scheme == "euler" else "milstein"


def has_twin(noises: int, monte_carlo: MonteCarlo) -> bool:
    """One noise has no Levy areas to cancel."""
    return rule_of(monte_carlo) == "milstein" and noises > 1


class EquationPaths(Paths):
    """Of `contracts`, which `futures` stand for. A probe first changes `rule`, `motion` or `scales`."""

    def __init__(
        self,
        contracts: Contracts,
        futures: Sequence[Future],
        monte_carlo: MonteCarlo,
        run: Run,
        horizon: float,
    ) -> None:
        self.contracts, self.system = contracts, contracts.system
        super().__init__(futures, monte_carlo, run, has_twin(self.system.noises, monte_carlo))
        self._places = np.array([contracts.place_of(future) for future in futures], np.intp)
        self.rule = rule_of(monte_carlo)
        self.scales = np.ones(len(contracts.underlyings))
        self.motion = brownian.Independent(self.noise, self.system.noises)
        if run.net:
            self.motion = brownian.Pinned(self.noise, self.system.noises, horizon)
        self._motions = np.zeros((self.system.noises, self.noise.tiles * LANES))
        rows = len(self.system.coordinates) + 1  # the last has the time at which a path failed, if it did
        shape = len(contracts.underlyings), self.grids, self.noise.tiles, rows, LANES
        self._states = aligned_zeros(shape, np.float64)
        for place, states in enumerate(self._states):
            today = contracts.today(place)
            states[:, :, :-1] = np.array([today[each.name] for each in self.system.coordinates])[:, None]

    def advance(self, date: float) -> None:
        self.step_to(date)
        self._raise_if_failed()

    def step_to(self, date: float) -> None:
        """A path that fails stays where it was. A contract that does not reach the date is left behind."""
        if date > self.time:
            self._take(self._clock(date, *self._step_counts(date)), date, _NO_TRAIL)

    def bridges(self, date: float, underlying: Underlying) -> Iterator[list[Bridges]]:
        place, start = self.contracts.place_of(underlying), self.time
        steps, ratio = self._step_counts(date)
        for taken in range(0, steps, _TRAIL_POINTS):
            count = min(_TRAIL_POINTS, steps - taken)
            until = date if taken + count == steps else start + (date - start) * (taken + count) / steps
            times, trail = (
                np.linspace(self.time, until, count + 1),
                np.empty((count + 1, *self._states.shape)),
            )
            trail[0] = self._states
            self._take(
                self._clock(until, count, ratio), until, trail[1:].reshape(count, *trail.shape[1:4], -1)
            )
            self._raise_if_failed()
            found = []
            for grid in range(self.grids):
                points = slice(None, None, ratio if grid == COARSE else 1)
                by_tile = trail[points, place, grid, :, :-1].transpose(2, 0, 1, 3)
                coordinates = by_tile.reshape(*by_tile.shape[:2], -1)[..., : len(self.run.numbers)]
                found.append(bridges_of(self.contracts, place, times[points], coordinates))
            yield found

    def _take(self, clock: Clock, date: float, trail: Floats) -> None:
        source = source_of(self.system, self.rule)
        draws, contracts = self._draws(date, clock), self.contracts
        numbers = np.tile(source.numbers, (len(self._states), 1))
        constants = np.column_stack([contracts.last_dates, contracts.prices, self.scales, numbers])
        is_trading = np.array([each.trades_on(date) for each in contracts.underlyings])
        chosen = slice(None) if is_trading.all() else is_trading
        states = self._states[chosen]
        advancer(source.text)(states.reshape(*states.shape[:3], -1), constants[chosen], clock, draws, trail)
        if not is_trading.all():
            self._states[chosen] = states
        self.time = date

    def prices(self, contracts: NDArray[np.intp] | None = None) -> Floats:
        chosen = np.arange(self.maturities.size) if contracts is None else contracts
        places = self._places[chosen]
        growths = self.contracts.growths(self.maturities[chosen])
        forwards = self.contracts.prices[places] * growths
        prices = np.array([self.bounded_prices(place) for place in places.tolist()]).reshape(-1, self.count)
        prices *= (growths * units_of(self.initial_prices[chosen]) / units_of(forwards))[:, None]
        return prices

    def bounded_prices(self, place: int) -> Floats:
        """Of the contract in this place, less a spot's carry. They are checked for an explosion."""
        prices = self.state(place, self.system.price_row, growth=1.0)
        if not max(prices.max(), -prices.min()) < faults.HUGE:
            values = self._values_on(place, int(np.argmax(np.abs(prices))), self.time)
            raise faults.explosion(self.contracts.model, self.system.price_row, values)
        return prices

    def state(self, place: int, row: int, growth: float) -> Floats:
        """By path: one of the user's states, for the contract in this place."""
        coordinate = self.system.coordinates[row]
        values = {GROWTH.text: growth, coordinate.name: self.row(place, row)}
        found = evaluate(coordinate.state, self.contracts.today(place) | values)
        return np.broadcast_to(found, self.count)

    def row(self, place: int, row: int) -> Floats:
        """By path: a coordinate, or for the row -1 the time at which the path failed."""
        return self._states[place, :, :, row].reshape(-1)[: self.count]

    def controls(self, is_conditional: bool) -> Floats:
        """The first two Hermite polynomials of each Brownian motion. Their mean is 0 in any model."""
        if self.time == 0:
            return super().controls(is_conditional)
        normals = self.on_all_grids(self._motions) / math.sqrt(self.time)
        return np.concatenate([normals, normals**2 - 1])

    def _step_counts(self, date: float) -> tuple[int, int]:
        """Those of the fine grid up to `date`, and how many of them make a coarse one."""
        fine = self.monte_carlo.steps_at(self.run.level, self.time, date)
        coarse = self.monte_carlo.steps_at(max(self.run.level - 1, 0), self.time, date)
        return fine, fine // coarse

    def _clock(self, date: float, fine: int, ratio: int) -> Clock:
        if self.contracts.is_spot:
            growths = self.contracts.growths(np.linspace(self.time, date, 2 * fine + 1))
        else:
            growths = np.ones(2 * fine + 1)
        return Clock(float(self.time), (date - self.time) / fine, fine, ratio, growths)

    def _draws(self, date: float, clock: Clock) -> Draws:
        noises, rows = self.system.noises, shock_count(self.system)
        change = self.motion.change(self.time, date)
        self._motions += change
        normals = self.noise.source(_NORMALS, clock.steps - 1, noises, leading=noises)
        return Draws(
            remaining=change,
            normals=normals,
            normal_table=quantiles.normal_table(),
            exponentials=self.noise.generators(_EXPONENTIALS) if rows > noises else normals.generators,
            exponential_table=quantiles.exponential_table(),
            digits=np.empty((noises + 1) * LANES, np.uint32),
            shocks=aligned_zeros((clock.ratio + 1, rows * LANES), np.float64),
        )

    def _raise_if_failed(self) -> None:
        """The lanes that only fill the last tile do not count."""
        if not self._states[:, :, :, -1].any():
            return
        for place in range(len(self._states)):
            times = self.row(place, -1)
            if (failed := np.flatnonzero(times)).size:
                path = int(failed[times[failed].argmin()])
                raise faults.explained(self.contracts.model, self._values_on(place, path, times[path]))

    def _values_on(self, place: int, path: int, time: float) -> dict[str, float]:
        growth = float(self.contracts.growths(np.array(time)))
        states = {
            each.name: float(self.state(place, row, growth)[path])
            for row, each in enumerate(self.system.coordinates)
        }
        return self.contracts.today(place) | states | {TIME: float(time)}
