"""What a judge asks of a simulation, and what it gets back."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.estimators.work import Work

MOST_LEVELS = 16  # more than any grid within the limit on steps can have


class Evidence(NamedTuple):
    """By check."""

    estimate: Floats
    std_error: Floats
    bias: Floats  # the most that the time steps may have moved the estimate. Infinite if that is not known
    lower: Floats
    upper: Floats
    paths: Floats
    steps: Floats  # of the finest grid
    unresolved: Floats  # the part of `bias` that is for paths too calm for the grid
    tails: (
        Floats  # the larger allowance for paths too rare to have been seen. Infinite if nothing bounds them
    )
    change_ratio: Floats  # of one level's changes to those before. NaN where it was not measured
    changes: Floats  # by check and level, up to `MOST_LEVELS`: their sizes. NaN where there are none

    @classmethod
    def none(cls, size: int) -> "Evidence":
        """Before any paths."""
        return cls(
            estimate=np.full(size, np.nan),
            std_error=np.full(size, np.nan),
            bias=np.full(size, np.nan),
            lower=np.full(size, -np.inf),
            upper=np.full(size, np.inf),
            paths=np.zeros(size),
            steps=np.zeros(size),
            unresolved=np.zeros(size),
            tails=np.zeros(size),
            change_ratio=np.full(size, np.nan),
            changes=np.full((size, MOST_LEVELS), np.nan),
        )

    @property
    def half_width(self) -> Floats:
        return (self.upper - self.lower) / 2

    def of(self, checks: Indices | Mask | int) -> "Evidence":
        return Evidence(*(column[checks] for column in self))

    def replacing(self, checks: Indices, news: "Evidence") -> "Evidence":
        """A copy with `news` in the places of those checks."""
        updated = Evidence(*(column.copy() for column in self))
        for column, values in zip(updated, news, strict=True):
            column[checks] = values
        return updated


class Reference(Protocol):
    """The true values of checks that share their paths.

    `margins` are the half-widths of interval that would decide each check: infinite for one that is decided.
    They steer the work, and have no bearing on whether an interval is valid.
    """

    floor: Floats  # known without any paths
    ceiling: Floats
    caveats: Any  # by check: why more work may not help

    @property
    def spent(self) -> Work: ...

    def advance(self, margins: Floats, alpha: float, budget: float) -> Evidence | None:
        """One more stage, unless it is of no use or beyond `budget`.

        The chance that any interval of any stage misses its true value is at most `alpha`.
        """

    def forecast(self, margins: Floats) -> Work:
        """What the margins still need."""

    def is_beyond_any_grid(self, margins: Floats) -> Mask:
        """By check, whether its bias is too large on the finest grid allowed, so that no budget can help."""


@runtime_checkable
class Lopsided(Protocol):
    """A reference with work that narrows its intervals from above alone. It is told where that is needed."""

    room_above: Floats  # by check: like a margin, but for the upper end alone


References: TypeAlias = Sequence[tuple[Indices, Reference]]
"""Each with the places of its checks among all."""


def share_of_attempt(attempt: int) -> float:
    """Of alpha, for the kth of any number of fresh starts, counted from 1. The shares add up to 1."""
    return 1 / (attempt * (attempt + 1))


def seed_of_attempt(seed: int, attempt: int) -> int:
    return int(np.random.SeedSequence([seed, attempt]).generate_state(1, np.uint64)[0])
