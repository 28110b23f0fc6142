"""The settings of a simulation."""

import math
import warnings
from dataclasses import dataclass

from analytic import checks
from analytic.errors import AccuracyWarning, InvalidArgument
from analytic.model import Model
from simlab.simulation.schemes import SCHEMES
from simlab.simulation.schemes.scheme import Scheme

ESTIMATORS = ("auto", "plain", "antithetic", "conditional")
MAX_PATHS = 10**13
MAX_STEPS = 10**7
REFINEMENT = 4  # steps of one level's grid to each of the level before
LONGEST_DELAY = 2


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
        delay = 0
        if self.stepper.is_exact and start > 0:
            share = (end - start) * self.steps_per_year
            delay = sum(share * REFINEMENT**n <= 1 for n in range(1, LONGEST_DELAY + 1))
        return self.steps(end - start) * REFINEMENT ** max(level - delay, 0)

    @property
    def stepper(self) -> Scheme:
        return SCHEMES[self.scheme]


def check_run(model: Model, monte_carlo: MonteCarlo, horizon: float) -> None:
    """Refuse, or warn of, a run that cannot give a useful answer, before any work starts."""
    checks.instance("model", model, Model)
    checks.instance("monte_carlo", monte_carlo, MonteCarlo)
    if horizon * monte_carlo.steps_per_year > MAX_STEPS:
        raise InvalidArgument(f"steps_per_year gives more than {MAX_STEPS:.0e} steps over {horizon} years")
    kappa = max(factor.as_stochastic().kappa for factor in model.factors)
    if kappa * min(horizon, 1 / monte_carlo.steps_per_year) > monte_carlo.stepper.longest_step:
        message = f"{monte_carlo.scheme} is unstable at kappa = {kappa:g}; raise steps_per_year above it"
        warnings.warn(message, AccuracyWarning, stacklevel=3)
