"""The paths that are too calm for a grid, on which finer grids would not be seen to converge.

A step that outlasts the variance gives a path far more variance than it has. Cutting that step in four still
leaves far too much, so a digital at the money hardly changes, although it is far off.

Let V be a move's variance given the variance paths, with L(u) = -log E exp(-u V), and P(u) the pace of
`laplace.py`, each summed over the factors. The paths with V near 1 / u lose their variance at the mean rate
P / L. A step h *resolves* them if h P <= L. With u* the last u up to which it does, the share of paths that
it does not resolve is about E exp(-u* V) = exp(-L(u*)).

For one undamped factor that is exp(-life / h), where life = (v0 + kappa theta T) / sigma^2.

A calm path ends near today's price. So a jump in the payoff at a distance d from there is as harmless as
one that a fixed variance of (d / 2)^2 has smoothed, and that is added to V.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from simlab.simulation.dynamics import Move
from simlab.simulation.factors.kind import SimulatedFactor, Transform

_ARGUMENTS = np.geomspace(1, 1e24, 97)  # u, times the move's mean variance
SMOOTHING = 0.5  # of a distance. A grid that only just resolves a path then leaves it four deviations short
_CALM_EXPONENT = 4.0  # L at the calm paths that a bump must resolve, about 2% of all


def loading(factor: SimulatedFactor, move: Move) -> float:
    """What the move takes of the factor's Y."""
    waits = (max(maturity - move.end, 0.0) for maturity in move.maturities)
    return sum(w * math.exp(-factor.damping * wait) for w, wait in zip(move.weights, waits, strict=True))


class MoveVariance:
    """The law of V, through its Laplace transform."""

    def __init__(self, factors: Sequence[SimulatedFactor], move: Move) -> None:
        self._move = move
        self._parts = [(factor, loading(factor, move) ** 2) for factor in factors]
        # At least the mean of V, and equal to it for a move that starts today.
        self._mean = sum(weight * factor.mean_integral(move.end) for factor, weight in self._parts)
        self._is_zero = self._mean < 1e-250

    def unresolved_share(self, step: float, distances: Floats) -> Floats:
        if self._is_zero:
            return np.zeros_like(distances)
        u, transform = self._arguments, self._transform
        exponents = transform.exponent + u * (SMOOTHING * distances[:, None]) ** 2
        is_resolved = np.logical_and.accumulate(step * transform.pace <= exponents, axis=1)
        last_resolved = np.max(exponents, axis=1, where=is_resolved, initial=0.0)
        return np.where(is_resolved[:, -1], 0.0, np.exp(-last_resolved))

    def calm_variance(self) -> float:
        """L / u at the calm paths. It is V itself where V is not random, and at most its mean."""
        if self._is_zero:
            return 0.0
        exponents = self._transform.exponent
        calm = min(int(np.searchsorted(exponents, _CALM_EXPONENT)), exponents.size - 1)
        return min(float(exponents[calm] / self._arguments[calm]), self._mean)

    @functools.cached_property
    def _arguments(self) -> Floats:
        return _ARGUMENTS / self._mean

    @functools.cached_property
    def _transform(self) -> Transform:
        start, end = self._move.start, self._move.end
        parts = [factor.transform(weight * self._arguments, start, end) for factor, weight in self._parts]
        return Transform(*np.sum(parts, axis=0))
