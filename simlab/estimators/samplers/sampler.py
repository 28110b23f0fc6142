"""Quantities that are means over paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from simlab.simulation.dynamics import HiddenLaw, Move, Paths

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

TABLE_ERROR = 1e-9  # of the quantile tables through which every law is drawn, as their tests measure it


@dataclass(frozen=True)
class Snapshot:
    """What is known of the curve on one date, with paths along the last axis."""

    maturities: Floats  # in increasing order
    growths: Floats  # by maturity: F(date, maturity) / F(0, maturity), or its mean over what is hidden
    hidden: HiddenLaw | None  # for conditional samplers
    controls: Floats  # of mean 0, on the dates where a sampler that uses them ends

    def growth(self, maturities: Floats | float) -> Floats:
        return self.growths[self.maturities.searchsorted(maturities)]

    @property
    def hidden_variances(self) -> Floats:
        assert self.hidden is not None
        return self.hidden.variances

    def covariance(self, first: float, second: float) -> Floats:
        """Of what is hidden of the log-prices of two maturities."""
        assert self.hidden is not None
        loadings = self.hidden.weights[self.maturities.searchsorted([first, second])].prod(axis=0)
        return np.einsum("f,fp->p", loadings, self.hidden.variances)


class Discontinuity(NamedTuple):
    """Where a payoff jumps or bends: when `move` comes so far from 0. An unknown distance is 0."""

    move: Move
    distances: Floats  # by check


class Watch(Protocol):
    """A way through all of a sampler's dates, a few points at a time. Equal ones share their paths."""

    @property
    def reads_steps(self) -> bool:
        """Whether it reads every step, so that the two grids of a level see other points of a path."""

    @property
    def has_bias(self) -> bool:
        """Whether the length of the steps has an effect on it, even where it has none on the model."""

    def blocks(self, paths: Paths) -> Iterator[Any]: ...


class Watcher(Protocol):
    """What one sampler keeps of a run of paths while they pass."""

    def see(self, block: Any) -> None: ...

    def samples(self, checks: Indices, last: Snapshot) -> tuple[Floats, Floats]:
        """As `Sampler.samples`."""


class Sampler:
    """Checks that read the same dates and contracts. Their true values lie between `floor` and `ceiling`.

    The defaults suit samples that lie between them too, and have no controls.
    """

    is_conditional = True
    """Whether samples are means given the variance paths. Otherwise the whole of each price is drawn."""
    is_constant = False
    """Whether all paths are known to give the same sample."""
    is_continuous = True
    """Whether a small change in a path makes a small change in its sample."""
    is_batched = False
    """Whether a run of paths gives one sample on each grid, and not one for each path."""
    has_controls = False
    has_light_tails = True
    """Whether samples that look normal can be trusted to be. Otherwise `tails` is always allowed for."""
    has_probed_tails = False
    """Whether `tails` hold for a check that few paths carry, even though nothing bounds its samples."""
    unseen_size: Floats | float = 0.0
    """By check, how far from its mean a sample is on paths too rare to be seen, where probes measure that."""
    caveat = ""
    """Why more work may not help."""
    work_per_path, work_per_check = 1.0, 1.0
    """Beyond the stepping, as measured. The unit of work is one step of one factor on one path."""
    watch: Watch | None = None
    """With one, it gives a `watcher` and takes no snapshots."""
    work_per_step = 0.0
    """Of that watcher, if it reads steps."""
    can_watch_snapshots = False
    """Whether it gives a `watcher` of its snapshots too, which keeps less than they hold."""

    def __init__(self, dates: Sequence[float], maturities: Floats, floor: Floats, ceiling: Floats) -> None:
        """`maturities` are by date and contract, with NaN for one that is not read."""
        self.dates, self.maturities = tuple(dates), maturities
        self.floor, self.ceiling = floor, ceiling
        self.offsets = np.zeros_like(floor)  # added to the means

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        """Values by check and path, and controls whose mean is 0 as the steps vanish.

        There is a snapshot for each date, and `paths` stand on the last.
        """
        raise NotImplementedError

    def watcher(self, paths: Paths) -> Watcher:
        raise NotImplementedError

    def jumps(self) -> Sequence[Discontinuity]:
        """Where a slight error in a price can change the quantity in full, so that a grid must resolve it."""
        return ()

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """The most that unseen paths of total probability `chances` can take from each mean and add to it."""
        return chances * np.array([self.ceiling[checks] - self.floor[checks]] * 2)

    def fixed_error(self, means: Floats, batch: int) -> Floats | float:
        """The error in each check's mean that neither more paths nor finer steps would remove."""
        return TABLE_ERROR


def no_controls(values: Floats) -> tuple[Floats, Floats]:
    return values, np.empty((0, values.shape[1]))
