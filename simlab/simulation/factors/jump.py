"""A factor of jumps (Merton 1976): at Poisson times u, ln F(u,T) moves by exp(-damping (T - u)) J.

J is normal, with a mean m and a deviation s. So given the times, and in the symbols of `tile.py`, Y is
Gaussian and Z is 0. With w = exp(-damping (t - u)) for each jump so far,

    SHOCK = m (sum of w),        HIDDEN = s^2 (sum of w^2),

at any step. Futures keep their mean through the *drift*, which is no multiple of x and so is no part of Y:

    drift(t, T) = -intensity (integral to t of exp(x m + x^2 s^2 / 2) - 1 du),   x = exp(-damping (T - u)).

The row VARIANCE holds intensity (m^2 + s^2), the rate at which jumps add variance to a log-price.
"""

import math
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import DeterministicFactor, JumpFactor
from simlab.simulation.factors import arrivals, jump_controls
from simlab.simulation.factors.deterministic import damped_time
from simlab.simulation.factors.kind import FactorState, SimulatedFactor, Transform, VarianceMeans
from simlab.simulation.schemes.scheme import Scheme, Stretch
from simlab.simulation.tile import HIDDEN, LANES, SHOCK

# Gauss and Legendre's rule on 64 nodes is exact to rounding for exponents that range over so much.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_LARGEST_EXPONENT = 100.0
_MOMENT_MARGIN = 1e-9  # relative, for that rounding
_MOST_JUMPS = 1e6  # on a path, in the mean
_WORK_PER_DAMPED_JUMP = 1.0
_LEAST_SCALE = 1e-100  # of a row, for a sum to be read back from it
_LARGEST_BEND = 0.5  # of a deviation: exp(s^2 / 2) bends over this, divided by 1 + s


class Jump(SimulatedFactor):
    """Jumps are drawn at `frequency` a year, which only probes set apart from the intensity."""

    hidden_share = 1.0
    is_random = False

    def __init__(self, description: JumpFactor, frequency: float | None = None) -> None:
        self.description = description
        self.damping = description.damping
        self.has_jumps = description.is_random
        self.initial_variance = description.intensity * (description.mean**2 + description.deviation**2)
        self._frequency = description.intensity if frequency is None else frequency
        self.work_per_year = _WORK_PER_DAMPED_JUMP * self._frequency if self.damping else 0.0
        if (size := abs(description.mean) + description.deviation**2 / 2) > _LARGEST_EXPONENT:
            raise InvalidArgument(
                f"a jump's |mean| + deviation^2 / 2 is {size:g}, and simulation's limit is "
                f"{_LARGEST_EXPONENT:g}; both are of the logarithm of the price"
            )

    def advance(self, stretch: Stretch, scheme: Scheme) -> None:
        duration, factor = stretch.steps * stretch.step, self.description
        fading = self.damping * duration
        sums, squares = arrivals.draw(stretch.noise, stretch.number, self._frequency * duration, fading)
        shocks, hidden = (stretch.states[..., row : row + LANES] for row in (SHOCK, HIDDEN))
        if fading:
            shocks *= math.exp(-fading)
            hidden *= math.exp(-2 * fading)
        shocks += factor.mean * sums.reshape(-1, LANES)
        hidden += factor.deviation**2 * squares.reshape(-1, LANES)

    def check_horizon(self, horizon: float) -> None:
        if (count := self.description.intensity * horizon) > _MOST_JUMPS:
            raise InvalidArgument(
                f"the intensity gives {count:g} jumps in {horizon:g} years, and simulation's limit is "
                f"{_MOST_JUMPS:g}; so many small jumps are a DeterministicFactor"
            )

    def without_idle_noise(self) -> Any:
        if self.has_jumps:
            return self.description
        return DeterministicFactor(volatility=0.0, damping=self.damping)

    def is_stepped(self, scheme: Scheme) -> bool:
        return False

    def drift(self, loadings: Floats, horizon: float) -> Floats:
        return -self._cumulant(loadings, horizon)

    def fastest_drift(self) -> float:
        """A bound for any x, since the exponent x m + x^2 s^2 / 2 is convex and at least x m."""
        factor = self.description
        highest, lowest = factor.mean + factor.deviation**2 / 2, factor.mean
        return factor.intensity * max(math.expm1(highest), -math.expm1(lowest), 0.0)

    def mean_integral(self, horizon: float) -> float:
        return 0.0

    def variance_means(self, start: float, end: float) -> VarianceMeans:
        return VarianceMeans(following=(0.0, 1.0), integral=(0.0, damped_time(2 * self.damping, end - start)))

    def log_moment(self, loading: Floats, convexity: Floats, horizon: float, is_conditional: bool) -> Floats:
        """Conditioning can only lower it. Beyond the rule's reach, a convex exponent peaks at one end."""
        factor = self.description
        is_within = np.abs(loading * factor.mean) + (loading * factor.deviation) ** 2 / 2 <= _LARGEST_EXPONENT
        exact = self._cumulant(np.where(is_within, loading, 0.0), horizon)
        peak = np.maximum(
            self._exponent(loading), self._exponent(loading * math.exp(-self.damping * horizon))
        )
        with np.errstate(over="ignore", invalid="ignore"):
            found = np.where(is_within, exact, factor.intensity * horizon * np.expm1(peak))
            return np.where(np.isnan(found), np.inf, found + _MOMENT_MARGIN * np.abs(found))

    def transform(self, u: Floats, start: float, end: float) -> Transform:
        """The calm paths are those with no jump."""
        return Transform(np.zeros_like(u), np.zeros_like(u))

    def volatility_giving(self, variance: float, horizon: float) -> float:
        """A change of the deviation bends prices through the jumps' variance, and through the drift."""
        factor = self.description
        s, count = factor.deviation, factor.intensity * damped_time(self.damping, horizon)
        through_variance = math.sqrt(s * s + variance / max(count, 1))
        pull = count * math.exp(max(factor.mean + s * s / 2, 0))
        square = 2 * math.sqrt(variance) / pull  # the change of s^2 that moves the drift by a deviation
        through_drift = square / (math.sqrt(s * s + square) + s)
        return min(through_variance, through_drift, _LARGEST_BEND / (1 + s))

    def reversion(self) -> float:
        return 0.0

    def surviving_share(self, horizons: Floats) -> Floats:
        """It has no variance that can die. `jump_law.py` answers for jumps that are rare."""
        return np.ones_like(horizons)

    def conditional_controls(self, state: FactorState, time: float, others: list[Floats]) -> list[Floats]:
        """The sum of w is read from SHOCK, and that of w^2 from HIDDEN. With no damping they are one."""
        factor, sums = self.description, []
        if abs(factor.mean) > _LEAST_SCALE:
            sums.append(self._sum(state.shock * (1 / factor.mean), self.damping, time))
        if factor.deviation**2 > _LEAST_SCALE and (self.damping or not sums):
            sums.append(self._sum(state.hidden * (1 / factor.deviation**2), 2 * self.damping, time))
        if not sums:
            return []
        telling = factor.intensity * window(self.damping, time)
        return jump_controls.controls(sums, telling, self.damping * time >= 1, others)

    def _sum(self, values: Floats, rate: float, time: float) -> jump_controls.Sum:
        """Of exp(-rate age) over the jumps, whose mean and variance are from Campbell's theorem."""
        mean, variance = (self.description.intensity * damped_time(n * rate, time) for n in (1, 2))
        return jump_controls.Sum(values - mean, math.sqrt(variance))

    def _exponent(self, loadings: Floats) -> Floats:
        """log E exp(loading J)."""
        return loadings * self.description.mean + (loadings * self.description.deviation) ** 2 / 2

    def _cumulant(self, loadings: Floats, horizon: float) -> Floats:
        """log E exp(loading Y). The integral is taken over w, in which it is smooth for any damping."""
        w = 1 + math.expm1(-self.damping * horizon) * (1 + _NODES) / 2
        integrand = np.expm1(self._exponent(loadings[..., None] * w)) / w
        mean = (integrand * _WEIGHTS).sum(axis=-1) / 2
        return self.description.intensity * damped_time(self.damping, horizon) * mean


def window(damping: float, horizons: Any) -> Any:
    """The time before each horizon in which a jump still counts in full."""
    return horizons / np.maximum(1.0, damping * horizons)
