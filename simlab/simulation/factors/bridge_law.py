"""The factor model's `BridgeLaw`. A position is the logarithm of a price over its forward."""

from collections.abc import Sequence

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products.underlyings import Underlying
from simlab.simulation.factors.deterministic import Deterministic
from simlab.simulation.factors.kind import SimulatedFactor
from simlab.simulation.settings import MonteCarlo


class FactorBridgeLaw:
    def __init__(self, factors: Sequence[SimulatedFactor]) -> None:
        self._factors = factors
        self._is_damped = any(factor.damping for factor in factors)

    def check(self, monte_carlo: MonteCarlo) -> None:
        if any(factor.has_jumps for factor in self._factors):
            raise InvalidArgument(
                "a barrier that is watched at every moment is not simulated under jumps, which may cross it "
                "and come back within a step; give it dates"
            )
        if monte_carlo.stepper.corrects_contracts:
            raise InvalidArgument(
                f"scheme {monte_carlo.scheme!r} cannot watch a barrier at every moment; take 'qe' or 'exact'"
            )

    def positions(self, price: float, today: float, growths: Floats) -> Floats:
        return np.log(price / (today * growths))

    def is_brownian(self, underlying: Underlying) -> bool:
        return self.is_martingale(underlying) and not any(factor.is_random for factor in self._factors)

    def even_stretches(self, horizon: float) -> list[float] | None:
        if self._is_damped or not all(isinstance(factor, Deterministic) for factor in self._factors):
            return None
        changes = (time for factor in self._factors for time in factor.description.changes_before(horizon))
        return checks.apart(0.0, changes)

    def is_martingale(self, underlying: Underlying) -> bool:
        """Under damping, the shocks to a spot fade."""
        return not (underlying.grows_with_rate and self._is_damped)
