"""A run of consecutive paths of the factor model, stepped together from date to date."""

import copy
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import DeterministicFactor, JumpFactor, Model, StochasticFactor
from analytic.products import Future
from simlab.simulation import quantiles
from simlab.simulation.dynamics import HiddenLaw, Paths
from simlab.simulation.factors import curve
from simlab.simulation.factors.deterministic import Deterministic
from simlab.simulation.factors.jump import Jump
from simlab.simulation.factors.kind import FactorState, SimulatedFactor
from simlab.simulation.factors.stepped_deterministic import SteppedDeterministic
from simlab.simulation.factors.stepped_stochastic import SteppedStochastic
from simlab.simulation.factors.stochastic import Stochastic
from simlab.simulation.noise import Run
from simlab.simulation.schemes.scheme import Stretch
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, SHOCK, STATE_SIZE, VARIANCE, aligned_zeros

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
                factor.advance(self._stretch(number, start, end), self.monte_carlo.stepper)
        self.time = date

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

    def _stretch(self, number: int, start: float, end: float) -> Stretch:
        fine = self.monte_carlo.steps_at(self.run.level, start, end)
        coarse = self.monte_carlo.steps_at(max(self.run.level - 1, 0), start, end)
        by_grid = self.run.grids, self.noise.tiles
        return Stretch(
            factor=self._factors[number].description,
            states=self._states[number].reshape(*by_grid, STATE_SIZE),
            corrections=self._corrections.reshape(*by_grid, *self._corrections.shape[1:]),
            noise=self.noise,
            number=number,
            start=start,
            end=end,
            steps=fine,
            step=(end - start) / fine,
            ratio=fine // coarse,
            times_to_maturity=self.maturities - start,
        )

    def _weights(self, maturities: Floats) -> Floats:
        """exp(-damping (maturity - time)), by maturity and factor."""
        return np.exp(-np.maximum(maturities - self.time, 0)[:, None] * self._dampings)

    def _by_factor(self, row: int) -> Floats:
        rows = self._states[:, :, row : row + LANES].copy()
        return rows.reshape(len(rows), -1)[:, : self.count]
