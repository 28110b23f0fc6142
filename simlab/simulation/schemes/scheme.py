"""What a scheme is, and what it is handed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline
from analytic.model import StochasticFactor
from simlab.simulation.noise import Noise
from simlab.simulation.streams import Words
from simlab.simulation.tile import INTEGRATED, STATE_SIZE

_NO_TRAIL = np.empty((0, 0, 0))


class Stretch(NamedTuple):
    """Equal steps from one date to the next, for one factor. Arrays are by grid, coarse first, and tile."""

    factor: StochasticFactor
    states: Floats
    corrections: Floats  # (grid, tile, contract, lane): added to the log-returns, and shared by all factors
    noise: Noise
    number: int  # the factor's, for its noise
    start: float
    end: float
    steps: int  # on the fine grid
    step: float
    ratio: int  # fine steps to a coarse one
    times_to_maturity: Floats  # of each contract, at the start
    trails: tuple[Floats, ...] = (_NO_TRAIL, _NO_TRAIL)  # by grid: (tile, point, state), at even points

    def grids(self) -> list[tuple[int, int, float, int]]:
        """For each grid: its index, its steps, their length, and the fine steps that one spans."""
        spans = (self.ratio, 1)[-len(self.states) :]
        return [(grid, self.steps // span, self.step * span, span) for grid, span in enumerate(spans)]

    def generators(self, grid: int) -> Words:
        """The coarse grid works on a copy, so that the fine one meets the same Brownian motion."""
        generators = self.noise.generators(self.number)
        return generators if grid == len(self.states) - 1 else generators.copy()


@inline
def leave_trail(trail: Floats, tile: int, state: Floats, taken: int, steps: int) -> None:
    """Keep all but the variance, if the steps `taken` have led to one of the trail's points."""
    if trail.size and taken * trail.shape[1] % steps == 0:
        kept = trail[tile, taken * trail.shape[1] // steps - 1]
        for place in range(INTEGRATED, STATE_SIZE):
            kept[place] = state[place]


@dataclass(frozen=True)
class Scheme:
    advance: Callable[[Stretch], None]
    preserves_means: bool = True
    """Whether v and its damped integral have their exact means at any step. Then sigma = 0 is exact too."""
    corrects_contracts: bool = False
    """Whether it keeps a correction for each contract. It then leaves no trails."""
    is_exact: bool = False
    """Whether the variances have their exact law, so that a coarse grid can read a fine grid's own path."""
    longest_step: float = float("inf")
    """Times kappa: the step beyond which it is unstable."""
