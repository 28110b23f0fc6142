"""A run of consecutive paths, stepped together from date to date."""

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.model import DeterministicFactor, Model
from analytic.products import Future
from simlab.simulation import curve, quantiles
from simlab.simulation.noise import Noise, Run
from simlab.simulation.schemes.scheme import Stretch
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.step_moments import step_moments
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, SHOCK, STATE_SIZE, VARIANCE, aligned_zeros


class Paths:
    """The paths of `run`, starting today. Arrays that come out have paths along their last axis.

    Above level 0 each path appears twice: all on the coarser grid, and then all on the finer one.
    """

    def __init__(self, model: Model, futures: Sequence[Future], monte_carlo: MonteCarlo, run: Run) -> None:
        self.model, self.monte_carlo, self.time = model, monte_carlo, 0.0
        self.initial_prices = np.array([future.price for future in futures])
        self.maturities = np.array([future.maturity for future in futures])
        self._dampings = np.array([factor.damping for factor in model.factors])
        self._start(run)
        for state, factor in zip(self._states, model.factors, strict=True):
            state[:, VARIANCE : VARIANCE + LANES] = factor.as_stochastic().v0

    def _start(self, run: Run) -> None:
        self.run, self._grids = run, 2 if run.level else 1
        assert not run.level or len(run.numbers) % LANES == 0, "coupled grids come in whole tiles"
        self.count = self._grids * len(run.numbers)
        self._noise = Noise(run, self.monte_carlo.seed, self.monte_carlo.estimator == "antithetic")
        tiles = self._grids * self._noise.tiles
        corrected = self.maturities.size if self.monte_carlo.stepper.corrects_contracts else 0
        self._states = aligned_zeros((len(self.model.factors), tiles, STATE_SIZE), np.float64)
        self._corrections = aligned_zeros((tiles, corrected, LANES), np.float64)

    def advance(self, date: float) -> None:
        """Step the variances to `date`. Prices are known only after `reveal`."""
        if (duration := date - self.time) <= 0:
            return
        level, by_grid = self.run.level, (self._grids, self._noise.tiles)
        coarse, fine = (self.monte_carlo.steps_at(n, self.time, date) for n in (max(level - 1, 0), level))
        corrections = self._corrections.reshape(*by_grid, *self._corrections.shape[1:])
        for number, (factor, state) in enumerate(zip(self.model.factors, self._states, strict=True)):
            if isinstance(factor, DeterministicFactor):
                _advance_exactly(factor, state, duration)
            else:
                arrays = state.reshape(*by_grid, STATE_SIZE), corrections, self._noise, number
                grid = fine, duration / fine, fine // coarse, self.maturities - self.time
                self.monte_carlo.stepper.advance(Stretch(factor, *arrays, *grid))
        self.time = date

    def reveal(self) -> None:
        """Draw the part of the prices that the variance paths leave open."""
        for number, state in enumerate(self._states):
            curve.reveal_shocks(state, self._noise.draw(quantiles.normal_table(), number)[0])

    def draw(self, table: Floats, rows: int = 1) -> Floats:
        """By row and path, fresh draws from a law in `quantiles`, alike on both grids."""
        draws = self._noise.draw(table, 0, rows, leading=0)
        return np.tile(draws, 2) if self.run.level else draws[:, : self.count]

    def branch(self, parents: NDArray[np.intp], first_number: int, stream: int) -> "Paths":
        """New paths that continue, with fresh noise, from where the paths at `parents` are now."""
        children = copy.copy(self)
        children._start(Run(range(first_number, first_number + parents.size), stream))
        tiles, lanes = np.divmod(np.resize(parents, (children._states.shape[1], LANES)), LANES)
        for row in range(0, STATE_SIZE, LANES):
            children._states[:, :, row : row + LANES] = self._states[:, tiles, row + lanes]
        children._corrections[:] = self._corrections[tiles, :, lanes].transpose(0, 2, 1)
        return children

    def prices(self, contracts: NDArray[np.intp] | None = None) -> Floats:
        """Of all contracts, or those at these places. Before `reveal`: means given the variance paths."""
        chosen = np.arange(self.maturities.size) if contracts is None else contracts
        prices = np.empty((chosen.size, self._states.shape[1] * LANES))
        weights = self.weights(self.maturities[chosen])
        curve.fill_prices(self._states, self._corrections, chosen, weights, self.initial_prices, prices)
        return prices[:, : self.count]

    def weights(self, maturities: Floats) -> Floats:
        """exp(-damping (maturity - time)), by maturity and factor."""
        return np.exp(-np.maximum(maturities - self.time, 0)[:, None] * self._dampings)

    def variances(self) -> Floats:
        return np.maximum(self._by_factor(VARIANCE), 0)

    def integrated_variances(self) -> Floats:
        return self._by_factor(INTEGRATED)

    def shocks(self) -> Floats:
        return self._by_factor(SHOCK)

    def hidden_variances(self) -> Floats:
        return self._by_factor(HIDDEN)

    def _by_factor(self, row: int) -> Floats:
        rows = self._states[:, :, row : row + LANES].copy()
        return rows.reshape(len(rows), -1)[:, : self.count]


def _advance_exactly(factor: DeterministicFactor, state: Floats, duration: float) -> None:
    moments = step_moments(factor.as_stochastic(), duration)
    state[:, SHOCK : SHOCK + LANES] *= moments.decay
    for row in (INTEGRATED, HIDDEN):
        state[:, row : row + LANES] *= moments.decay**2
        state[:, row : row + LANES] += moments.integral[1] * factor.volatility**2
