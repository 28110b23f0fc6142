"""A run of consecutive paths of the factor model, stepped together from date to date."""

import copy
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import DeterministicFactor, JumpFactor, Model, StochasticFactor
from analytic.products import Future
from analytic.products.underlyings import Underlying
from simlab.simulation import quantiles
from simlab.simulation.dynamics import Bridges, DatedLaws, HiddenLaw, Paths
from simlab.simulation.factors import curve, trails
from simlab.simulation.factors.deterministic import Deterministic
from simlab.simulation.factors.jump import Jump
from simlab.simulation.factors.kind import FactorState, SimulatedFactor
from simlab.simulation.factors.stepped_deterministic import SteppedDeterministic
from simlab.simulation.factors.stepped_stochastic import SteppedStochastic
from simlab.simulation.factors.stochastic import Stochastic
from simlab.simulation.noise import Position, Run
from simlab.simulation.schemes.scheme import Stretch
from simlab.simulation.settings import REFINEMENT, MonteCarlo
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, SHOCK, STATE_SIZE, VARIANCE, aligned_zeros

_TRAIL_POINTS = 2 * REFINEMENT  # at a time: whole coarse steps, whose states fit the second-level cache
_EVEN_ROUNDING = 1e-14  # of a year
KINDS: dict[type, Callable[[Any], SimulatedFactor]] = {
    StochasticFactor: Stochastic,
    DeterministicFactor: Deterministic,
    JumpFactor: Jump,
}
STEPPED_KINDS: dict[type, Callable[[Any], SimulatedFactor]] = {
    StochasticFactor: SteppedStochastic,
    DeterministicFactor: SteppedDeterministic,
}


def simulated_factors(model: Model) -> tuple[SimulatedFactor, ...]:
    return tuple(_simulated(factor) for factor in model.factors)


def _simulated(factor: Any) -> SimulatedFactor:
    for kind, simulated in (STEPPED_KINDS if factor.steps else KINDS).items():
        if isinstance(factor, kind):
            return simulated(factor)
    raise InvalidArgument(f"a factor of the kind {type(factor).__name__} cannot be simulated")


def changes_between(factors: Sequence[SimulatedFactor], start: float, end: float) -> list[float]:
    """Where the grid stops between two dates. Times that differ only by rounding count as one."""
    return checks.apart(start, (time for factor in factors for time in factor.changes(start, end)))


@functools.lru_cache(maxsize=64)
def _even_runs(
    factors: tuple[SimulatedFactor, ...], dates: tuple[float, ...], grid: MonteCarlo, level: int
) -> list[list[float]]:
    """The dates, in runs that equal steps lead through with no change of parameters."""
    runs: list[list[float]] = []
    last_length, last_kind = math.nan, None
    for start, end in itertools.pairwise((0.0, *dates)):
        counts = [grid.steps_at(each, start, end) for each in (level, max(level - 1, 0))]
        has_change = bool(changes_between(factors, start, end))
        kind = None if has_change else (counts, [factor.description.during(start, end) for factor in factors])
        is_alike = kind is not None and kind == last_kind and abs(end - start - last_length) < _EVEN_ROUNDING
        if is_alike and len(runs[-1]) < _TRAIL_POINTS:
            runs[-1].append(end)
        else:
            runs.append([end])
        last_length, last_kind = end - start, kind
    return runs


class FactorPaths(Paths):
    """A step moves the variances, and the part of the prices that they fix. The rest stays hidden."""

    def __init__(
        self, factors: Sequence[SimulatedFactor], futures: Sequence[Future], monte_carlo: MonteCarlo, run: Run
    ) -> None:
        self._factors = factors
        self._dampings = np.array([factor.damping for factor in self._factors])
        # Jumps move prices most, so they are drawn first and get the best dimensions of a net.
        self._order = sorted(range(len(factors)), key=lambda number: not factors[number].has_jumps)
        super().__init__(futures, monte_carlo, run)
        for state, factor in zip(self._states, self._factors, strict=True):
            state[:, VARIANCE : VARIANCE + LANES] = factor.initial_variance

    def _start(self, run: Run) -> None:
        super()._start(run)
        self._taken: dict[Any, tuple[Floats, Position]] | None = None
        self._is_first = False  # to take those steps
        tiles = run.grids * self.noise.tiles
        corrected = self.maturities.size if self.monte_carlo.stepper.corrects_contracts else 0
        self._states = aligned_zeros((len(self._factors), tiles, STATE_SIZE), np.float64)
        self._corrections = aligned_zeros((tiles, corrected, LANES), np.float64)

    def advance(self, date: float) -> None:
        if date <= self.time:
            return
        changes = changes_between(self._factors, self.time, date)
        for number in self._order:
            factor = self._factors[number]
            stops = [self.time, *changes, date] if factor.follows_grid else [self.time, date]
            for start, end in itertools.pairwise(stops):
                fine, coarse = self._step_counts(start, end)
                stretch = self._stretch(number, start, end, fine, (end - start) / fine, fine // coarse)
                self._advance_or_copy(factor, stretch)
        self.time = date

    def share_steps(self, taken: dict[Any, Any]) -> None:
        """Factors are independent, and each has its own noise. Only corrections would tie them together."""
        if len(self._factors) > 1 and not self.monte_carlo.stepper.corrects_contracts:
            self._taken, self._is_first = taken, not taken

    def prices(self, contracts: NDArray[np.intp] | None = None) -> Floats:
        chosen = np.arange(self.maturities.size) if contracts is None else contracts
        prices = np.empty((chosen.size, self._states.shape[1] * LANES))
        weights = self._weights(self.maturities[chosen])
        drifts = np.zeros(chosen.size)
        for factor, loadings in zip(self._factors, weights.T, strict=True):
            if factor.has_jumps:
                drifts += factor.drift(loadings, self.time)
        curve.fill_prices(
            self._states, self._corrections, chosen, weights, drifts, self.initial_prices, prices
        )
        return prices[:, : self.count]

    def draw_hidden(self) -> None:
        for number, state in enumerate(self._states):
            curve.draw_hidden_shocks(state, self.noise.draw(quantiles.normal_table(), number)[0])

    def hidden_law(self, maturities: Floats) -> HiddenLaw:
        return HiddenLaw(self._weights(maturities), self._by_factor(HIDDEN))

    def controls(self, is_conditional: bool) -> Floats:
        states = list(map(FactorState, *(self._by_factor(row) for row in (SHOCK, INTEGRATED, HIDDEN))))
        may_tilt = is_conditional and self.run.is_multilevel
        found = []
        for factor, state in zip(self._factors, states, strict=True):
            found += factor.controls(state, self.time, self.monte_carlo.stepper, may_tilt)
        if is_conditional:
            others = list(found)
            for factor, state in zip(self._factors, states, strict=True):
                found += factor.conditional_controls(state, self.time, others)
        return np.array(found).reshape(len(found), self.count)

    def bridges(self, date: float, underlying: Underlying) -> Iterator[list[Bridges]]:
        for start, end in itertools.pairwise(
            [self.time, *changes_between(self._factors, self.time, date), date]
        ):
            fine, coarse = self._step_counts(start, end)
            ratio, step = fine // coarse, (end - start) / fine
            for taken in range(0, fine, _TRAIL_POINTS):
                steps = min(_TRAIL_POINTS, fine - taken)
                until = end if taken + steps == fine else start + (taken + steps) * step
                yield self._bridges(until, steps, step, ratio, underlying)

    def laws_on(self, dates: Sequence[float], underlying: Underlying) -> Iterator[DatedLaws]:
        for even in _even_runs(self._factors, tuple(dates), self.monte_carlo, self.run.level):
            if len(even) == 1:
                self.advance(even[0])
                by_factor = [np.split(states[:, None], self.run.grids) for states in self._states]
            else:
                fine, coarse = self._step_counts(self.time, even[0])
                step, points = (even[0] - self.time) / fine, [len(even)] * self.run.grids
                by_factor = self._trails(even[-1], fine * len(even), step, fine // coarse, points)
            yield trails.dated_laws(by_factor, self._weights_on(np.array(even), underlying), self.count)

    def instantaneous_covariances(self, maturities: Floats) -> Floats:
        weights = self._weights(maturities)
        return np.einsum("if,jf,fp->ijp", weights, weights, self.variances())

    def variances(self) -> Floats:
        """By factor and path."""
        return np.maximum(self._by_factor(VARIANCE), 0)

    def branch(self, parents: NDArray[np.intp], first_number: int, stream: int) -> "FactorPaths":
        """New paths that continue, with fresh noise, from where the paths at `parents` are now."""
        children = copy.copy(self)
        children._start(Run(range(first_number, first_number + parents.size), stream))
        tiles, lanes = np.divmod(np.resize(parents, (children._states.shape[1], LANES)), LANES)
        for row in range(0, STATE_SIZE, LANES):
            children._states[:, :, row : row + LANES] = self._states[:, tiles, row + lanes]
        children._corrections[:] = self._corrections[tiles, :, lanes].transpose(0, 2, 1)
        return children

    def _advance_or_copy(self, factor: SimulatedFactor, stretch: Stretch) -> None:
        if self._taken is None or not factor.follows_grid:
            factor.advance(stretch, self.monte_carlo.stepper)
            return
        key = stretch.number, factor.description, stretch.end, self.noise.dimensions_used
        if key in self._taken:
            stretch.states[:], position = self._taken[key]
            self.noise.skip_to(stretch.number, position)
            return
        factor.advance(stretch, self.monte_carlo.stepper)
        if self._is_first:
            self._taken[key] = stretch.states.copy(), self.noise.position(stretch.number)

    def _bridges(
        self, end: float, steps: int, step: float, ratio: int, underlying: Underlying
    ) -> list[Bridges]:
        start, points = self.time, [steps // ratio, steps][-self.run.grids :]
        states = self._states.reshape(len(self._factors), self.run.grids, -1, STATE_SIZE)
        before, by_factor = states.copy(), self._trails(end, steps, step, ratio, points)
        grids = [np.linspace(start, end, count + 1) for count in points]
        weights = [self._weights_on(times, underlying) for times in grids]
        sums = [trails.no_bridges(times, self.noise.tiles) for times in grids]
        for number, factor in enumerate(self._factors):
            normals = self.noise.draw(quantiles.normal_table(), number, steps)
            for grid in reversed(range(self.run.grids)):  # the fine grid gives the coarse one its normals
                length = (end - start) / points[grid]
                trail = trails.Trail(before[number, grid], by_factor[number][grid], states[number, grid])
                terms = (
                    weights[grid][number],
                    math.exp(-factor.damping * length),
                    factor.skew(start, end) * length,
                )
                normals = trails.add_to_bridges(sums[grid], trail, normals, *terms, ratio)
        return [trails.finished(each, len(self.run.numbers)) for each in sums]

    def _trails(
        self, end: float, steps: int, step: float, ratio: int, points: list[int]
    ) -> list[list[Floats]]:
        """Take equal steps to `end`. Gives the states at so many points of each grid, by factor and grid."""
        by_factor = []
        for number, factor in enumerate(self._factors):
            kept = [np.empty((self.noise.tiles, count, STATE_SIZE)) for count in points]
            stretch = self._stretch(number, self.time, end, steps, step, ratio)
            factor.advance(stretch._replace(trails=tuple(kept)), self.monte_carlo.stepper)
            by_factor.append(kept)
        self.time = end
        return by_factor

    def _weights_on(self, times: Floats, underlying: Underlying) -> Floats:
        """As `_weights`, by factor and time, for the contract that the underlying is at each time."""
        waits = [max(underlying.maturity_on(time) - time, 0.0) for time in times.tolist()]
        return np.exp(-np.outer(self._dampings, waits))

    def _step_counts(self, start: float, end: float) -> tuple[int, int]:
        """On the fine grid and on the coarse one."""
        level, grid = self.run.level, self.monte_carlo
        return grid.steps_at(level, start, end), grid.steps_at(max(level - 1, 0), start, end)

    def _stretch(self, number: int, start: float, end: float, steps: int, step: float, ratio: int) -> Stretch:
        by_grid = self.run.grids, self.noise.tiles
        return Stretch(
            factor=self._factors[number].description,
            states=self._states[number].reshape(*by_grid, STATE_SIZE),
            corrections=self._corrections.reshape(*by_grid, *self._corrections.shape[1:]),
            noise=self.noise,
            number=number,
            start=start,
            end=end,
            steps=steps,
            step=step,
            ratio=ratio,
            times_to_maturity=self.maturities - start,
        )

    def _weights(self, maturities: Floats) -> Floats:
        """exp(-damping (maturity - time)), by maturity and factor."""
        return np.exp(-np.maximum(maturities - self.time, 0)[:, None] * self._dampings)

    def _by_factor(self, row: int) -> Floats:
        rows = self._states[:, :, row : row + LANES].copy()
        return rows.reshape(len(rows), -1)[:, : self.count]
