"""The arguments that every kind of validation shares."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from analytic import checks
from analytic.errors import InvalidArgument
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.tolerance import BOUNDS, Tolerance, as_tolerance

TOLERANCE = 0.005
SCHEME = "exact"
ALPHA = 0.001
BUDGET = 4e10
FIRST_PATHS = 16_384
SMALLEST_ALPHA, LARGEST_ALPHA = 1e-12, 0.5


@dataclass(frozen=True)
class Settings:
    tolerance: Tolerance
    alpha: float
    monte_carlo: MonteCarlo
    budget: float
    bound: str | None
    stop_at_failure: bool
    progress: bool

    @classmethod
    def checked(
        cls,
        tolerance: Any,
        alpha: Any,
        seed: Any,
        monte_carlo: Any,
        budget: Any,
        bound: Any = None,
        stop_at_failure: Any = False,
        progress: Any = False,
    ) -> "Settings":
        if not SMALLEST_ALPHA <= (alpha := checks.finite("alpha", alpha)) <= LARGEST_ALPHA:
            raise InvalidArgument(
                f"alpha must lie between {SMALLEST_ALPHA:g} and {LARGEST_ALPHA:g}, got {alpha:g}"
            )
        start = MonteCarlo(paths=FIRST_PATHS, scheme=SCHEME) if monte_carlo is None else monte_carlo
        checks.instance("monte_carlo", start, MonteCarlo)
        return cls(
            as_tolerance(tolerance),
            alpha,
            start if seed is None else dataclasses.replace(start, seed=seed),
            checks.positive("budget", budget),
            None if bound is None else checks.one_of("bound", bound, BOUNDS),
            checks.instance("stop_at_failure", stop_at_failure, bool),
            checks.instance("progress", progress, bool),
        )

    def arguments(self) -> dict[str, Any]:
        """Those that a replay needs."""
        return {name: value for name, value in vars(self).items() if value and name != "progress"}
