"""The settings of a simulation."""

import math
from dataclasses import dataclass

from analytic import checks
from analytic.errors import InvalidArgument
from simlab.simulation.schemes import SCHEMES
from simlab.simulation.schemes.scheme import Scheme

ESTIMATORS = ("auto", "plain", "antithetic", "conditional")
MAX_PATHS = 10**13
MAX_STEPS = 10**7
REFINEMENT = 4  # steps of one level's grid to each of the level before
_LONGEST_DELAY = 2  # levels, for which dates that are close together may wait to be refined


@dataclass(frozen=True, kw_only=True)
class MonteCarlo:
    """How to simulate.

    `scheme` is "euler", "qe", "qe-m" or "exact". Steps are shortened to land on every date asked for.
    `estimator` is "plain", "antithetic" (paths come in mirrored pairs), "conditional" (on the variance
    paths), or "auto" for the most efficient. `control` turns control variates on or off; by default they
    go with the conditional estimator. Equal settings give equal bits on any scheduler.
    """

    paths: int = 100_000
    steps_per_year: float = 52
    scheme: str = "qe"
    seed: int = 0
    estimator: str = "auto"
    control: bool | None = None

    def __post_init__(self) -> None:
        cleaned = {
            "paths": checks.whole("paths", self.paths, minimum=1),
            "steps_per_year": checks.positive("steps_per_year", self.steps_per_year),
            "scheme": checks.one_of("scheme", self.scheme, SCHEMES),
            "seed": checks.whole("seed", self.seed, minimum=0),
            "estimator": checks.one_of("estimator", self.estimator, ESTIMATORS),
        }
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)
        if self.control is not None:
            checks.instance("control", self.control, bool)
        if self.paths > MAX_PATHS:
            raise InvalidArgument(f"paths must be at most {MAX_PATHS:.0e}, got {self.paths}")
        if self.estimator == "antithetic" and self.paths % 2:
            raise InvalidArgument(f"paths must be even to form antithetic pairs, got {self.paths}")

    def steps(self, duration: float) -> int:
        """The number of equal steps that cover `duration`."""
        return max(1, math.ceil(duration * self.steps_per_year - 1e-9)) if duration > 0 else 0

    def steps_at(self, level: int, start: float, end: float) -> int:
        """Each level of a multilevel estimate cuts the steps of the one before in `REFINEMENT`.

        With exact variances, dates so close that they are already finer than a level's steps wait for it.
        """
        share_of_a_step = (end - start) * self.steps_per_year
        delay = 0
        while start > 0 and delay < self.longest_delay and share_of_a_step * REFINEMENT ** (delay + 1) <= 1:
            delay += 1
        return self.steps(end - start) * REFINEMENT ** max(level - delay, 0)

    @property
    def longest_delay(self) -> int:
        return _LONGEST_DELAY if self.stepper.is_exact else 0

    @property
    def stepper(self) -> Scheme:
        return SCHEMES[self.scheme]
