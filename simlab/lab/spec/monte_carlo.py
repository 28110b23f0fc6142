"""Simulation settings in files."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from simlab.lab import limits
from simlab.lab.spec.base import Spec

if TYPE_CHECKING:
    from simlab.simulation.settings import MonteCarlo

_PATH_STEPS_A_SECOND = 1e8  # for one factor on one core, roughly


class MonteCarloSpec(Spec):
    """How to simulate."""

    paths: int = Field(100_000, ge=2, le=limits.PATHS)
    steps_per_year: int = Field(52, ge=1, le=limits.STEPS_PER_YEAR)
    scheme: Literal["euler", "qe", "qe-m"] = "qe"
    seed: int = Field(0, ge=0)
    """Mixed with the rest of the cell's content into the seed that is used."""

    def build(self, seed: int) -> "MonteCarlo":
        """The settings, with the `seed` that was handed to `Study.compute`."""
        from simlab.simulation.settings import MonteCarlo  # loaded late: reading a file needs no kernels

        return MonteCarlo(**self.__dict__ | {"seed": seed})

    def cost(self, years: float, factors: int) -> float:
        """Rough CPU seconds to simulate this far. Refuses more steps than the limit."""
        steps = self.steps_per_year * years
        if steps > limits.STEPS:
            raise ValueError(f"monte_carlo asks for {steps:.3g} steps a path; the limit is {limits.STEPS:,}")
        return 0.01 + self.paths * (steps + 5) * factors / _PATH_STEPS_A_SECOND
