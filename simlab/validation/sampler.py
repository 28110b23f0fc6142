"""A quantity that is the mean of samples from paths."""

import dataclasses

import numpy as np

from analytic.arrays import Floats
from analytic.model import Factor, Model, StochasticFactor
from simlab.simulation.blocks import RUN
from simlab.simulation.paths import Refinement
from simlab.simulation.settings import MonteCarlo
from simlab.validation.evidence import Indices


class Sampler:
    """The defaults suit samples that lie between `floor` and `ceiling`, and have no controls."""

    work_per_path, work_per_check = 15.0, 4.0  # beyond the stepping, in steps of one factor
    has_variance = True
    has_controls = False
    is_batched = False  # whether a run of paths gives one sample, and not one each
    is_constant = False  # whether all paths are known to give the same sample

    def __init__(self, model: Model, horizon: float, floor: Floats, ceiling: Floats) -> None:
        self.model = Model(_without_idle_noise(factor) for factor in model.factors)
        self.horizon, self.floor, self.ceiling = horizon, floor, ceiling
        self.offsets = np.zeros_like(floor)  # added to the means

    def samples(
        self, checks: Indices, monte_carlo: MonteCarlo, numbers: range, stream: int, refinement: Refinement
    ) -> tuple[Floats, Floats | None]:
        """Values by check, and controls of mean 0, with samples along the last axis."""
        raise NotImplementedError

    def run(self, paths: int, checks: int) -> int:
        """The paths to hold at once."""
        return max(256, min(RUN, 2**20 // checks // 256 * 256))

    def unseen(self, checks: Indices, means: Floats, chance: float) -> Floats:
        """The most that paths of total probability `chance` can take from each mean and add to it."""
        return chance * np.array([self.ceiling[checks] - self.floor[checks]] * 2)

    def slack(self, checks: Indices, means: Floats, run: int) -> Floats | float:
        """The error in each mean that neither more runs nor finer steps would remove."""
        return 1e-12

    @property
    def has_fixed_variances(self) -> bool:
        return self.horizon == 0 or all(factor.as_stochastic().sigma == 0 for factor in self.model.factors)


def _without_idle_noise(factor: Factor) -> Factor:
    """The same law. Where the variance cannot move, conditioning on its noise would only add noise."""
    if isinstance(factor, StochasticFactor) and (
        factor.sigma == 0 or factor.v0 + factor.kappa * factor.theta == 0
    ):
        return dataclasses.replace(factor, sigma=0.0, rho=0.0)
    return factor
