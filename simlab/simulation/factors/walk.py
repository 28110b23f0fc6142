"""The factor model's `Walk`. Over a step that ends at t, a factor adds to the log-return

    x dY - x^2 dZ / 2,      x = exp(-damping (maturity - t)),

in the symbols of `tile.py`. Factors are independent, so the moments of `step_moments.py` add up. Where no
variance is random the sum is Gaussian, and all dates are drawn at once.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.model import StochasticFactor
from analytic.products import Future
from simlab.simulation import quantiles
from simlab.simulation.factors.kind import SimulatedFactor
from simlab.simulation.factors.paths import FactorPaths
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.step_moments import integral_moments, step_moments

_NUMBERS_IN_A_BLOCK = 2**16  # of one row, so that a block stays in the second-level cache
_STEP_DIGITS = 11  # of a step's length. Steps that differ by rounding alone share their moments


class FactorWalk:
    def __init__(self, factors: Sequence[SimulatedFactor], maturity: float, dates: Floats) -> None:
        self._factors, self._futures, self._dates = factors, [Future(1.0, maturity)], dates
        self._random = [number for number, factor in enumerate(factors) if factor.is_random]
        size = 1 + len(self._random)
        self.means = np.zeros((dates.size - 1, size, size))
        self.covariances = np.zeros((dates.size - 1, size, size, size))
        for number, factor in enumerate(factors):
            described = factor.description.as_stochastic()
            lines = _Lines(described, maturity, dates)
            if factor.is_random:
                self._add_random(lines, row=1 + self._random.index(number))
            else:
                self._add_known(lines, _known_variances(described, dates[:-1]))

    def states(self, monte_carlo: MonteCarlo, run: Run) -> Iterator[Floats]:
        paths = FactorPaths(self._factors, self._futures, monte_carlo, run)
        steps = self._dates.size - 1
        ends = [*range(0, steps, max(_NUMBERS_IN_A_BLOCK // paths.count, 1)), steps]
        state = self._state(paths)
        for first, last in itertools.pairwise(ends):
            block = np.empty((1 + last - first, *state.shape))
            block[0] = state
            if self._random:
                self._step(paths, self._dates[first + 1 : last + 1], block[1:])
            else:
                normals = paths.draw(quantiles.normal_table(), rows=last - first)
                means, variances = self.means[first:last, 0, 0], self.covariances[first:last, 0, 0, 0]
                _sum_gaussians(block, means, np.sqrt(variances), np.ascontiguousarray(normals))
            state = block[-1]
            yield block

    def _step(self, paths: FactorPaths, dates: Floats, states: Floats) -> None:
        for date, state in zip(dates.tolist(), states, strict=True):
            paths.advance(date)
            paths.draw_hidden()
            state[:] = self._state(paths)

    def _state(self, paths: FactorPaths) -> Floats:
        return np.vstack([np.log(paths.prices()), paths.variances()[self._random]])

    def _add_random(self, lines: "_Lines", row: int) -> None:
        level_and_slope = [0, row]
        self.means[:, 0, level_and_slope] += lines.return_mean
        self.means[:, row, level_and_slope] = lines.variance_mean
        self.covariances[:, 0, 0, level_and_slope] += lines.return_variance
        self.covariances[:, row, row, level_and_slope] = lines.variance_variance
        self.covariances[:, 0, row, level_and_slope] = lines.covariance
        self.covariances[:, row, 0, level_and_slope] = lines.covariance

    def _add_known(self, lines: "_Lines", variances: Floats) -> None:
        self.means[:, 0, 0] += lines.return_mean[:, 0] + lines.return_mean[:, 1] * variances
        self.covariances[:, 0, 0, 0] += lines.return_variance[:, 0] + lines.return_variance[:, 1] * variances


class _Lines:
    """One factor's moments, by step: the level, and the slope in its variance at the step's start."""

    def __init__(self, factor: StochasticFactor, maturity: float, dates: Floats) -> None:
        steps = np.diff(dates)
        _, firsts, kinds = np.unique(
            np.log(steps).round(_STEP_DIGITS), return_index=True, return_inverse=True
        )
        distinct = steps[firsts].tolist()
        by_step = np.array([(*step_moments(factor, h)[:5], *integral_moments(factor, h)) for h in distinct])
        mean_v, var_xi, mean_z, y_xi, z_xi, y_z, var_z = by_step[kinds].transpose(1, 0, 2)
        x = np.exp(-factor.damping * np.maximum(maturity - dates[1:, None], 0))
        sigma, rho = factor.sigma, factor.rho
        self.return_mean = -(x**2) * mean_z / 2
        self.return_variance = x**2 * mean_z - x**3 * rho * sigma * y_z + x**4 * sigma**2 * var_z / 2
        self.variance_mean = mean_v
        self.variance_variance = sigma**2 * var_xi
        self.covariance = sigma * (x * rho * y_xi - x**2 * sigma * z_xi / 2)


def _known_variances(factor: StochasticFactor, dates: Floats) -> Floats:
    return factor.v0 - (factor.theta - factor.v0) * np.expm1(-factor.kappa * dates)


@kernel
def _sum_gaussians(block: Floats, means: Floats, deviations: Floats, normals: Floats) -> None:
    for step in range(len(normals)):
        before, after, normal = block[step, 0], block[step + 1, 0], normals[step]
        mean, deviation = means[step], deviations[step]
        for path in range(after.size):
            after[path] = before[path] + mean + deviation * normal[path]
