"""What a judge asks of a simulation, and what it gets back."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats

Indices: TypeAlias = NDArray[np.intp]


class Plan(NamedTuple):
    """The size of one look."""

    steps: int  # to the horizon, on the coarsest grid
    paths: int  # on that grid alone
    coupled_paths: int  # on that grid and on two finer ones


@dataclass(frozen=True)
class Evidence:
    """One look's findings, by check."""

    estimate: Floats
    std_error: Floats
    bias: Floats  # the most that the time steps may have moved the estimate
    lower: Floats
    upper: Floats
    steps: int  # on the finest grid
    # The rest says what made the interval wide, and so what the next look needs.
    noise: Floats  # the standard errors due to `paths` and to `coupled_paths`, as two rows
    unseen: Floats  # the allowances for tails that too few of each have reached, likewise
    firm_bias: Floats  # the part of `bias` that stands out from noise


class Reference(Protocol):
    """The true values of checks that share their paths."""

    floor: Floats  # known without any paths
    ceiling: Floats
    caveat: str  # why more work may not help

    def first_plan(self) -> Plan: ...

    def work(self, steps: int, checks: int) -> tuple[float, float]:
        """For one path and for one coupled path. The unit is one step of one factor."""

    def look(self, checks: Indices, plan: Plan, number: int, risk: float) -> Evidence:
        """Fresh paths, giving intervals that miss on either side with a chance of `risk` each."""
