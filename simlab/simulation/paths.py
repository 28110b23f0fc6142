"""A run of consecutive paths, stepped together from date to date."""

import copy
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from analytic.arrays import Floats
from analytic.model import DeterministicFactor, Model
from analytic.products import Future
from simlab.simulation import curve, streams
from simlab.simulation.schemes import CORRECTED, SCHEMES
from simlab.simulation.schemes.stretch import FactorPaths, Stretch
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.step_moments import step_moments
from simlab.simulation.tile import HIDDEN, INTEGRATED, LANES, NOISE_SIZE, SHOCK, STATE_SIZE, VARIANCE


class Refinement(NamedTuple):
    """Each step is cut in `split`, and each piece's noise merges `draws` normals.

    Runs with an equal product follow the same Brownian paths, so their difference measures the bias.
    """

    split: int = 1
    draws: int = 1


UNREFINED = Refinement()


class Paths:
    """The paths numbered `numbers`, starting today. Each `stream` is an independent set of paths.

    Arrays that come out have paths along their last axis.
    """

    def __init__(
        self,
        model: Model,
        futures: Sequence[Future],
        monte_carlo: MonteCarlo,
        numbers: range,
        stream: int = 0,
        refinement: Refinement = UNREFINED,
    ) -> None:
        self.model, self.monte_carlo, self.time = model, monte_carlo, 0.0
        self.initial_prices = np.array([future.price for future in futures])
        self._maturities = np.array([future.maturity for future in futures])
        self._dampings = np.array([factor.damping for factor in model.factors])
        self._refinement = refinement
        self._start(numbers, stream)
        for state, factor in zip(self._states, model.factors, strict=True):
            state[:, VARIANCE : VARIANCE + LANES] = factor.as_stochastic().v0

    def _start(self, numbers: range, stream: int) -> None:
        self.count = len(numbers)
        shape = (len(self.model.factors), math.ceil(self.count / LANES))
        corrected = self._maturities.size if self.monte_carlo.scheme in CORRECTED else 0
        self._states = _aligned_zeros((*shape, STATE_SIZE), np.float64)
        self._corrections = _aligned_zeros((shape[1], corrected, LANES), np.float64)
        self._generators = _aligned_zeros((*shape, streams.GENERATORS_SIZE), np.uint64)
        self._noise = _aligned_zeros((NOISE_SIZE,), np.float64)
        antithetic = self.monte_carlo.estimator == "antithetic"
        for factor, generators in enumerate(self._generators):
            key = streams.stream_key(self.monte_carlo.seed, stream, factor)
            streams.seed_generators(generators, key, numbers.start, antithetic)

    def advance(self, date: float) -> None:
        """Step the variances to `date`. Prices are known only after `reveal`."""
        duration = date - self.time
        if steps := self.monte_carlo.steps(duration) * self._refinement.split:
            stretch = Stretch(steps, duration / steps, self._refinement.draws, self._maturities - self.time)
            for factor, state, generators in zip(
                self.model.factors, self._states, self._generators, strict=True
            ):
                if isinstance(factor, DeterministicFactor):
                    _advance_exactly(factor, state, duration)
                else:
                    paths = FactorPaths(state, generators, self._noise, self._corrections)
                    SCHEMES[self.monte_carlo.scheme](factor, paths, stretch)
            self.time = date

    def reveal(self) -> None:
        """Draw the part of the prices that the variance paths leave open."""
        for state, generators in zip(self._states, self._generators, strict=True):
            curve.reveal_shocks(state, generators)

    def branch(self, parents: NDArray[np.intp], first_number: int, stream: int) -> "Paths":
        """New paths that continue, with fresh noise, from where the paths at `parents` are now."""
        children = copy.copy(self)
        children._start(range(first_number, first_number + parents.size), stream)
        tiles, lanes = np.divmod(np.resize(parents, (children._states.shape[1], LANES)), LANES)
        for row in range(0, STATE_SIZE, LANES):
            children._states[:, :, row : row + LANES] = self._states[:, tiles, row + lanes]
        children._corrections[:] = self._corrections[tiles, :, lanes].transpose(0, 2, 1)
        return children

    def prices(self) -> Floats:
        """By contract. Before `reveal`, their means given the variance paths."""
        prices = np.empty((self.initial_prices.size, self._states.shape[1] * LANES))
        curve.fill_prices(self._states, self._corrections, self.weights(), self.initial_prices, prices)
        return prices[:, : self.count]

    def weights(self) -> Floats:
        """exp(-damping (maturity - time)), by contract and factor."""
        return np.exp(-np.maximum(self._maturities - self.time, 0)[:, None] * self._dampings)

    def variances(self) -> Floats:
        return np.maximum(self._by_factor(VARIANCE), 0)

    def integrated_variances(self) -> Floats:
        return self._by_factor(INTEGRATED)

    def shocks(self) -> Floats:
        return self._by_factor(SHOCK)

    def hidden_covariance(self, first: int, second: int) -> Floats:
        """The covariance of two contracts' log-prices, given all that is drawn so far."""
        weights = self.weights()
        return np.einsum("f,fp->p", weights[first] * weights[second], self._by_factor(HIDDEN))

    def uniforms(self) -> Floats:
        """One more uniform for each path, independent of its past."""
        uniforms = np.empty(self._states.shape[1] * LANES)
        curve.fill_uniforms(self._generators[0], uniforms)
        return uniforms[: self.count]

    def _by_factor(self, row: int) -> Floats:
        rows = self._states[:, :, row : row + LANES].copy()
        return rows.reshape(len(rows), -1)[:, : self.count]


def _advance_exactly(factor: DeterministicFactor, state: Floats, duration: float) -> None:
    moments = step_moments(factor.as_stochastic(), duration)
    state[:, SHOCK : SHOCK + LANES] *= moments.decay
    for row in (INTEGRATED, HIDDEN):
        state[:, row : row + LANES] *= moments.decay**2
        state[:, row : row + LANES] += moments.integral[1] * factor.volatility**2


def _aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    padded = np.zeros(size + 8, dtype)
    start = -padded.ctypes.data % 64 // 8
    return padded[start : start + size].reshape(shape)
