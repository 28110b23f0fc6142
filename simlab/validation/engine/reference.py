"""What a judge asks of a simulation, and what it gets back."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from analytic.arrays import Floats
from simlab.estimators.multilevel.driver import Work
from simlab.estimators.samplers.sampler import Indices


class Evidence(NamedTuple):
    """By check."""

    estimate: Floats
    std_error: Floats
    bias: Floats  # the most that the time steps may have moved the estimate
    lower: Floats
    upper: Floats
    paths: Floats
    steps: Floats  # of the finest grid


class Reference(Protocol):
    """The true values of checks that share their paths.

    `rooms` are the half-widths of interval that would decide each check: infinite for one that is decided.
    """

    floor: Floats  # known without any paths
    ceiling: Floats
    caveats: Any  # by check: why more work may not help

    @property
    def spent(self) -> Work: ...

    def advance(self, rooms: Floats, alpha: float, budget: float) -> Evidence | None:
        """One more stage, unless it is of no use or beyond `budget`.

        The chance that any interval of any stage misses its true value is at most `alpha`.
        """

    def forecast(self, rooms: Floats) -> Work:
        """What the rooms still need."""


References: TypeAlias = Sequence[tuple[Indices, Reference]]
"""Each with the places of its checks among all."""
