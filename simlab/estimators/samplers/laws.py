"""Samplers of the law of the log-returns X of some contracts, up to a horizon.

Given the variance paths X is Gaussian, with a mean m and a covariance C. So the mean of exp(i u X) is that
of exp(i u m - u C u / 2), and for one contract the chance of X <= x is the mean of N((x - m) / sqrt(C)).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from analytic.arrays import Floats
from analytic.model import Model
from simlab.estimators.dependence import dependence_measures, empirical_copula
from simlab.estimators.samplers.sampler import Indices, Sampler, Snapshot, no_controls
from simlab.simulation.paths import Paths

_UNSIGNED = ("schweizer_wolff_sigma", "hoeffding_phi")


class _OnOneDate(Sampler):
    def __init__(self, horizon: float, maturities: Floats, floor: Floats, ceiling: Floats) -> None:
        super().__init__([horizon], maturities[None], floor, ceiling)

    def _gaussian_law(self, now: Snapshot) -> tuple[Floats, Floats]:
        (maturities,) = self.maturities
        covariances = np.array([[now.covariance(a, b) for b in maturities] for a in maturities])
        means = np.log(np.maximum(now.growth(maturities), 1e-300)) - np.einsum("iip->ip", covariances) / 2
        return means, covariances


class WaveSampler(_OnOneDate):
    """The mean of cos(u X - phase): the characteristic function's real or imaginary part."""

    work_per_check = 4.0

    def __init__(self, model: Model, horizon: float, maturities: Floats, u: Floats, phases: Floats) -> None:
        super().__init__(horizon, maturities, np.full(phases.size, -1.0), np.ones(phases.size))
        self._u, self._phases, self.is_constant = u, phases, model.has_fixed_variances or horizon == 0

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        (means, covariances), u = self._gaussian_law(snapshots[0]), self._u[:, checks]
        variances = np.einsum("ijc,ijp->cp", u[:, None] * u, covariances)
        angles = np.einsum("ic,ip->cp", u, means) - self._phases[checks, None]
        return no_controls(np.exp(-variances / 2) * np.cos(angles))


class ChanceSampler(_OnOneDate):
    """The chance that each contract's X is at most its row of `x`."""

    def __init__(self, model: Model, horizon: float, maturities: Floats, x: Floats) -> None:
        super().__init__(horizon, maturities, np.zeros(x.shape[1]), np.ones(x.shape[1]))
        self._x, self.reveals, self.is_continuous = x, len(x) > 1, len(x) == 1
        self.is_constant = (model.has_fixed_variances and len(x) == 1) or horizon == 0

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        x = self._x[:, checks, None]
        if self.reveals:
            growths = snapshots[0].growth(self.maturities[0])[:, None]
            return no_controls((growths <= np.exp(np.minimum(x, 700))).all(axis=0).astype(float))
        (mean,), ((variance,),) = self._gaussian_law(snapshots[0])
        return no_controls(
            np.where(variance > 0, ndtr((x[0] - mean) / np.sqrt(variance + 1e-300)), x[0] >= mean)
        )


class CorrelationSampler(_OnOneDate):
    """The instantaneous correlation of two contracts, which depends on the variances alone."""

    def __init__(self, model: Model, time: float, maturities: Floats) -> None:
        super().__init__(time, maturities, np.zeros(1), np.ones(1))
        self.is_constant = model.has_fixed_variances or time == 0

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        weights = paths.weights(self.maturities[0])
        covariance = np.einsum("if,jf,fp->ijp", weights, weights, paths.variances())
        scale = np.sqrt(covariance[0, 0] * covariance[1, 1])
        return no_controls(np.divide(covariance[0, 1], scale, out=np.ones_like(scale), where=scale > 0)[None])


class _RankSampler(_OnOneDate):
    """A statistic of ranks is no mean over paths. Each batch gives one, and the batches are the samples."""

    reveals = is_batched = True
    is_continuous = False
    work_per_path, work_per_check = 40.0, 0.1

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        grids = np.split(snapshots[0].growth(self.maturities[0]), 2 if paths.run.level else 1, axis=1)
        return no_controls(np.stack([self._statistics(checks, *prices) for prices in grids], axis=1))

    def slack(self, means: Floats, batch: int) -> Floats | float:
        """The bias of a statistic of ranks in one batch."""
        return 2 / batch

    def _statistics(self, checks: Indices, first: Floats, second: Floats) -> Floats:
        raise NotImplementedError


class CopulaSampler(_RankSampler):
    def __init__(self, horizon: float, maturities: Floats, v: Floats) -> None:
        super().__init__(horizon, maturities, np.maximum(v.sum(axis=0) - 1, 0), v.min(axis=0))  # Fréchet's
        self._v = v

    def _statistics(self, checks: Indices, first: Floats, second: Floats) -> Floats:
        return empirical_copula(first, second, *self._v[:, checks])


class MeasureSampler(_RankSampler):
    def __init__(self, horizon: float, maturities: Floats, names: Any) -> None:
        self._names, self._is_unsigned = names, np.isin(names, _UNSIGNED)
        super().__init__(horizon, maturities, np.where(self._is_unsigned, 0.0, -1.0), np.ones(names.size))

    def slack(self, means: Floats, batch: int) -> Floats:
        """Near independence, noise adds to a distance from it: at most about 1.6 / sqrt(batch)."""
        return np.where(self._is_unsigned & (means < 8 / math.sqrt(batch)), 2 / math.sqrt(batch), 2 / batch)

    def _statistics(self, checks: Indices, first: Floats, second: Floats) -> Floats:
        found = dependence_measures(first, second)
        return np.array([found[name] for name in self._names[checks]])
