"""Simulation settings in files."""

import dataclasses
from typing import Literal, Self

from pydantic import Field, model_validator

from simlab.io.spec import Spec
from simlab.lab import limits
from simlab.simulation.settings import MonteCarlo

_PATH_STEPS_A_SECOND = 1e8  # for one factor on one core, roughly

Scheme = Literal["euler", "qe", "qe-m"]


class MonteCarloSpec(Spec):
    """How to simulate, as for `simlab.MonteCarlo`."""

    paths: int = Field(default=MonteCarlo.paths, ge=4, le=limits.PATHS)
    steps_per_year: float = Field(default=MonteCarlo.steps_per_year, gt=0, le=limits.STEPS_PER_YEAR)
    scheme: Scheme = "qe"
    seed: int = Field(default=0, ge=0)
    """Mixed with the rest of the cell's content into the seed that is used."""
    estimator: Literal["auto", "plain", "antithetic", "conditional"] = "auto"
    control: bool | None = None

    @model_validator(mode="after")
    def _builds(self) -> Self:
        self.build(self.seed)
        return self

    def build(self, seed: int) -> MonteCarlo:
        """The settings, with the `seed` that was handed to `Study.compute`."""
        return dataclasses.replace(MonteCarlo(**self.__dict__), seed=seed)

    def cost(self, years: float, factors: int) -> float:
        """Rough CPU seconds to simulate this far. Refuses more steps than the limit."""
        steps = self.steps_per_year * years
        if steps > limits.STEPS:
            raise ValueError(f"monte_carlo asks for {steps:.3g} steps a path; the limit is {limits.STEPS:,}")
        return 0.01 + self.paths * (steps + 5) * factors / _PATH_STEPS_A_SECOND
