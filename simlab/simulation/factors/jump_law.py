"""The factor model's `JumpLaw`."""

import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.products import Future
from simlab.simulation.dynamics import JumpChances, Move
from simlab.simulation.factors.jump import Jump, window
from simlab.simulation.factors.jump_controls import (
    COMMON,
    MOST_FITTED,
    UNFITTED,
    chances_of_at_least,
    fitted_count,
)
from simlab.simulation.factors.kind import SimulatedFactor
from simlab.simulation.factors.paths import FactorPaths
from simlab.simulation.factors.resolution import SMOOTHING, loading
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo

_COUNTS = np.arange(1, MOST_FITTED + UNFITTED + 1, dtype=float)[:, None, None]
_HEAVY = 5.0  # the logarithm of a fourth moment. Beyond it, the paths that carry the variance are rare
_JUMPS_ON_A_PROBE = 1.5  # in each window


class FactorJumpLaw:
    def __init__(self, factors: Sequence[SimulatedFactor]) -> None:
        self._factors = factors
        self._jumps = [factor for factor in factors if isinstance(factor, Jump) and factor.has_jumps]

    def chances(self, horizons: Floats) -> JumpChances:
        """Up to two jumps beyond those that controls can fit. They show how a payoff grows with the number.

        Paths with more matter only to a check whose variance few paths carry.
        """
        intensities = np.array([[factor.description.intensity] for factor in self._jumps])
        windows = np.array([window(factor.damping, horizons) for factor in self._jumps])
        telling, at_any_time = (
            chances_of_at_least(_COUNTS, intensities * each) for each in (windows, horizons)
        )
        must_be_seen = (_COUNTS <= UNFITTED) | (telling >= COMMON)
        beyond = chances_of_at_least(must_be_seen.sum(axis=0) + 1.0, intensities * horizons)
        return JumpChances(telling, np.where(must_be_seen, at_any_time, 0.0), beyond)

    def are_rare(self, horizon: float) -> bool:
        means = (each.description.intensity * window(each.damping, horizon) for each in self._jumps)
        return fitted_count(min(means)) == 0

    def are_heavy(self, horizon: float, maturity: float) -> bool:
        order, total = 4, 0.0
        for factor in self._jumps:
            x = _loadings(factor, Move(0.0, horizon, (maturity,)))
            of_shock = factor.log_moment(order * x, np.zeros(1), horizon, is_conditional=False)
            total += (of_shock + order * factor.drift(x, horizon)).item()
        return total > _HEAVY

    def drift(self, move: Move) -> float:
        assert move.start == 0
        return float(sum(each.drift(_loadings(each, move), move.end) @ move.weights for each in self._jumps))

    def has_atom(self, horizon: float) -> bool:
        return not any(each.description.moves_before(horizon) for each in self._factors if not each.has_jumps)

    def clearances(self, move: Move, distances: Floats) -> list[tuple[float, Floats]]:
        """Classes of paths: the chance of each, and how far its calm paths keep from a jump in the payoff.

        With no jump at all they are carried by the drift. A jump may land them anywhere, but one within the
        move adds a variance, which `resolution.py` counts as it does a distance.
        """
        nowhere = np.zeros_like(distances)
        if move.may_be_hedged:
            return [(1.0, nowhere)]
        horizon, duration = max(move.end, move.whole_end), move.end - move.start
        intensity = sum(each.description.intensity for each in self._jumps)
        of_none, of_none_within = math.exp(-intensity * horizon), math.exp(-intensity * duration)
        weight = max(sum(map(abs, move.weights)), 1.0)
        drift = weight * horizon * sum(each.fastest_drift() for each in self._jumps)
        deviation = min(
            abs(loading(each, move)) * each.description.deviation * math.exp(-each.damping * duration)
            for each in self._jumps
        )
        return [
            (of_none, np.maximum(distances - drift, 0)),
            (of_none_within - of_none, nowhere),
            (-math.expm1(-intensity * duration), nowhere + deviation / SMOOTHING),
        ]

    def probes(
        self, futures: Sequence[Future], monte_carlo: MonteCarlo, run: Run, horizon: float
    ) -> FactorPaths:
        factors = [_frequent(each, horizon) if each.has_jumps else each for each in self._factors]
        return FactorPaths(factors, futures, monte_carlo, run)


def _loadings(factor: SimulatedFactor, move: Move) -> Floats:
    return np.exp(-factor.damping * np.maximum(np.array(move.maturities) - move.end, 0))


def _frequent(factor: SimulatedFactor, horizon: float) -> Jump:
    frequency = _JUMPS_ON_A_PROBE / window(factor.damping, horizon)
    return Jump(factor.description, max(frequency, factor.description.intensity))
