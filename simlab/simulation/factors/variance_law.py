"""Exact samples of the variances, as a reference for the schemes."""

import math

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.model import Model, StochasticFactor
from simlab.simulation.step_moments import step_moments

_LARGEST_POISSON_MEAN = 1e15


def sample_variances(model: Model, time: float, paths: int, seed: int = 0) -> Floats:
    """The factors' variances at `time`, by path and factor, with no discretisation error.

    A sample does not change when more paths are added.
    """
    factors = checks.instance("model", model, Model).factors
    time, paths = checks.non_negative("time", time), checks.whole("paths", paths, minimum=1)
    seeds = np.random.SeedSequence(checks.whole("seed", seed, minimum=0)).spawn(len(factors))
    columns = (_sample(f.as_stochastic(), time, paths, s) for f, s in zip(factors, seeds, strict=True))
    return np.stack(list(columns), axis=1)


def _sample(factor: StochasticFactor, time: float, paths: int, seed: np.random.SeedSequence) -> Floats:
    """The noncentral chi-square law as a Poisson mixture of gamma laws, valid at kappa theta = 0 too."""
    counts, sizes = (np.random.default_rng(child) for child in seed.spawn(2))
    moments = step_moments(factor, time)
    grown, inherited = moments.mean[0], moments.mean[1] * factor.v0
    decayed = -math.expm1(-factor.kappa * time) / factor.kappa if factor.kappa * time > 0 else time
    scale = factor.sigma**2 * decayed / 2
    if scale * _LARGEST_POISSON_MEAN <= grown + inherited:  # the skew is then below 1e-7
        deviation = math.sqrt(scale * (grown + 2 * inherited))
        return grown + inherited + deviation * sizes.standard_normal(paths)
    return scale * sizes.standard_gamma(grown / scale + counts.poisson(inherited / scale, paths))
