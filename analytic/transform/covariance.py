"""The covariance that log-returns accumulate, on average over the variance paths.

For contracts of maturities T_i and T_j, and a horizon T, each factor adds

    exp(-damping (T_i + T_j - 2 T)) times the integral of exp(-2 damping (T - t)) E v(t) up to T.

For jumps, the intensity times the mean square of a jump stands for E v.
"""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks
from analytic.arrays import Floats
from analytic.model import DeterministicFactor, Factor, JumpFactor, Model, StochasticFactor
from analytic.transform.closed_forms import variance_integrals


def expected_covariance(model: Model, horizon: float, maturities: ArrayLike) -> Floats:
    """Where no variance is random, this is the covariance itself."""
    factors = checks.instance("model", model, Model).factors
    variances = [accumulated_variances(factor, [horizon]).item() for factor in factors]
    weights = np.exp(-np.outer(np.asarray(maturities) - horizon, [factor.damping for factor in factors]))
    return (weights * variances) @ weights.T


def accumulated_variances(factor: Factor, dates: ArrayLike) -> Floats:
    """The integral above, up to each of `dates`."""
    times = np.asarray(dates, float).tolist()
    starts, pieces, accumulated = _history(factor, max(times))
    places = np.searchsorted(starts, times, side="right") - 1
    return np.array(
        [
            _accumulated(pieces[n], accumulated[n], time - starts[n])
            for n, time in zip(places, times, strict=True)
        ]
    )


def mean_variance(factor: Factor, time: float) -> float:
    """E v(time). A volatility that steps at that very time has its earlier value."""
    starts, pieces, _ = _history(factor, time)
    return _mean_after(pieces[-1], time - starts[-1])


@functools.lru_cache(maxsize=16)
def _history(factor: Factor, horizon: float) -> tuple[list[float], list[StochasticFactor], list[float]]:
    """By piece: its start, a constant factor whose v0 is E v then, and the integral up to then."""
    if isinstance(factor, JumpFactor):
        mean_square = factor.mean * factor.mean + factor.deviation * factor.deviation
        factor = DeterministicFactor(
            volatility=math.sqrt(factor.intensity * mean_square), damping=factor.damping
        )
    starts: list[float] = []
    pieces: list[StochasticFactor] = []
    accumulated = [0.0]
    for start, _, piece in factor.pieces(horizon):
        constant = piece.as_stochastic()
        if pieces:
            accumulated.append(_accumulated(pieces[-1], accumulated[-1], start - starts[-1]))
            if isinstance(factor, StochasticFactor):
                constant = constant.with_parameters({"v0": _mean_after(pieces[-1], start - starts[-1])})
        starts.append(start)
        pieces.append(constant)
    return starts, pieces, accumulated


def _accumulated(f: StochasticFactor, before: float, length: float) -> float:
    added = np.dot((f.v0, f.theta), variance_integrals(f.kappa, f.damping, length))
    return float(before * math.exp(-2 * f.damping * length) + added)


def _mean_after(f: StochasticFactor, length: float) -> float:
    return f.v0 * math.exp(-f.kappa * length) - f.theta * math.expm1(-f.kappa * length)
