"""Samplers of the law of the log-returns X of some contracts, up to a horizon.

Where X is Gaussian given the variance paths, with a mean m and a covariance C, the mean of exp(i u X) is that
of exp(i u m - u C u / 2), and for one contract the chance of X <= x is the mean of N((x - m) / sqrt(C)).
Under any other model m is X itself, and C is 0.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from analytic.arrays import Floats
from simlab.estimators.dependence import dependence_measures, empirical_copula
from simlab.estimators.samplers.discontinuities import any_combination, check_clear_of_atom
from simlab.estimators.samplers.sampler import Discontinuity, Indices, Sampler, Snapshot, no_controls
from simlab.simulation.dynamics import Dynamics, Move, Paths

_UNSIGNED = ("schweizer_wolff_sigma", "hoeffding_phi")
_TINY, _LARGEST_EXPONENT = 1e-300, 700
_RANK_BIAS = 2  # over the batch: a bound on the bias of a statistic of ranks
# Over the root of the batch. Noise adds about 1.6 to a distance from independence that is under 8.
_DISTANCE_BIAS, _NEAR_INDEPENDENCE = 2, 8
# A share p of the paths moves a copula by at most 3 p, through itself and its two margins. A measure moves at
# most 12 times as far.
_COPULA_SENSITIVITY, _MEASURE_SENSITIVITY = 3, 36


def _is_fixed(dynamics: Dynamics) -> bool:
    return dynamics.conditional_law is not None and dynamics.conditional_law.is_fixed


class _OnOneDate(Sampler):
    def __init__(self, horizon: float, maturities: Floats, floor: Floats, ceiling: Floats) -> None:
        super().__init__([horizon], maturities[None], floor, ceiling)

    def _jumps_of_each(self, distances: Floats) -> list[Discontinuity]:
        """From distances by contract and check."""
        moves = (Move(0.0, self.dates[0], (maturity,)) for maturity in self.maturities[0].tolist())
        return list(map(Discontinuity, moves, distances))

    def _gaussian_law(self, now: Snapshot) -> tuple[Floats, Floats]:
        (maturities,) = self.maturities
        covariances = np.array([[now.covariance(a, b) for b in maturities] for a in maturities])
        means = np.log(np.maximum(now.growth(maturities), _TINY)) - np.einsum("iip->ip", covariances) / 2
        return means, covariances


class WaveSampler(_OnOneDate):
    """The mean of cos(u X - phase): the characteristic function's real or imaginary part."""

    work_per_check = 4.0

    def __init__(
        self, dynamics: Dynamics, horizon: float, maturities: Floats, u: Floats, phases: Floats
    ) -> None:
        super().__init__(horizon, maturities, np.full(phases.size, -1.0), np.ones(phases.size))
        self._u, self._phases = u, phases
        self.is_constant = _is_fixed(dynamics) or horizon == 0

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        (means, covariances), u = self._gaussian_law(snapshots[0]), self._u[:, checks]
        variances = np.einsum("ijc,ijp->cp", u[:, None] * u, covariances)
        angles = np.einsum("ic,ip->cp", u, means) - self._phases[checks, None]
        return no_controls(np.exp(-variances / 2) * np.cos(angles))

    def jumps(self) -> Sequence[Discontinuity]:
        """A wave changes in full over a distance of 1 / u."""
        distances = 1 / np.maximum(np.abs(self._u).sum(axis=0), 1)
        return [Discontinuity(any_combination(0.0, self.dates[0], self.maturities[0]), distances)]


class ChanceSampler(_OnOneDate):
    """The chance that each contract's X is at most its row of `x`."""

    def __init__(self, dynamics: Dynamics, horizon: float, maturities: Floats, x: Floats) -> None:
        super().__init__(horizon, maturities, np.zeros(x.shape[1]), np.ones(x.shape[1]))
        self._x = x
        self.is_conditional = self.is_continuous = len(x) == 1 and dynamics.conditional_law is not None
        self.is_constant = (self.is_conditional and _is_fixed(dynamics)) or horizon == 0
        check_clear_of_atom(dynamics, self.jumps(), "an entry of x")

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        x = self._x[:, checks, None]
        if not self.is_conditional:
            growths = snapshots[0].growth(self.maturities[0])[:, None]
            is_below = growths <= np.exp(np.minimum(x, _LARGEST_EXPONENT))
            return no_controls(is_below.all(axis=0).astype(float))
        (mean,), ((variance,),) = self._gaussian_law(snapshots[0])
        chances = ndtr((x[0] - mean) / np.sqrt(variance + _TINY))
        return no_controls(np.where(variance > 0, chances, x[0] >= mean))

    def jumps(self) -> Sequence[Discontinuity]:
        return self._jumps_of_each(np.minimum(np.abs(self._x), _LARGEST_EXPONENT))


class CorrelationSampler(_OnOneDate):
    """The instantaneous correlation of two contracts, which depends on the variances alone."""

    def __init__(self, dynamics: Dynamics, time: float, maturities: Floats) -> None:
        super().__init__(time, maturities, np.zeros(1), np.ones(1))
        self.is_constant = _is_fixed(dynamics) or time == 0

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        covariance = paths.instantaneous_covariances(self.maturities[0])
        scale = np.sqrt(covariance[0, 0] * covariance[1, 1])
        return no_controls(np.divide(covariance[0, 1], scale, out=np.ones_like(scale), where=scale > 0)[None])


class _RankSampler(_OnOneDate):
    """A statistic of ranks is no mean over paths. Each batch gives one, and the batches are the samples."""

    is_batched, is_conditional, is_continuous = True, False, False
    work_per_path, work_per_check = 40.0, 0.1
    _sensitivity: float

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        grids = np.split(snapshots[0].growth(self.maturities[0]), paths.grids, axis=1)
        return no_controls(np.stack([self._statistics(checks, *prices) for prices in grids], axis=1))

    def jumps(self) -> Sequence[Discontinuity]:
        """A rank jumps wherever another path lies."""
        return self._jumps_of_each(np.zeros((2, self.floor.size)))

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        return np.array([self._sensitivity * chances] * 2)

    def fixed_error(self, means: Floats, batch: int) -> Floats | float:
        return _RANK_BIAS / batch

    def _statistics(self, checks: Indices, first: Floats, second: Floats) -> Floats:
        raise NotImplementedError


class CopulaSampler(_RankSampler):
    _sensitivity = _COPULA_SENSITIVITY

    def __init__(self, horizon: float, maturities: Floats, v: Floats) -> None:
        super().__init__(horizon, maturities, np.maximum(v.sum(axis=0) - 1, 0), v.min(axis=0))  # Fréchet's
        self._v = v

    def _statistics(self, checks: Indices, first: Floats, second: Floats) -> Floats:
        return empirical_copula(first, second, *self._v[:, checks])


class MeasureSampler(_RankSampler):
    _sensitivity = _MEASURE_SENSITIVITY

    def __init__(self, horizon: float, maturities: Floats, names: Any) -> None:
        self._names, self._is_unsigned = names, np.isin(names, _UNSIGNED)
        super().__init__(horizon, maturities, np.where(self._is_unsigned, 0.0, -1.0), np.ones(names.size))

    def fixed_error(self, means: Floats, batch: int) -> Floats:
        is_near_independence = self._is_unsigned & (means < _NEAR_INDEPENDENCE / math.sqrt(batch))
        return np.where(is_near_independence, _DISTANCE_BIAS / math.sqrt(batch), _RANK_BIAS / batch)

    def _statistics(self, checks: Indices, first: Floats, second: Floats) -> Floats:
        found = dependence_measures(first, second)
        return np.array([found[name] for name in self._names[checks]])
