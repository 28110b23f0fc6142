"""The measures that are integrals of the copula: Spearman's rho, Schweizer-Wolff's sigma, Hoeffding's phi.

With E = C(u, v) - u v for the copula C, and integrals over the unit square (the paper's section 3.3),

    rho = 12 integral of E,        sigma = 12 integral of |E|,        phi^2 = 90 integral of E^2.

A strong copula bends within a narrow band about the diagonal, so the cubature runs along and across the
diagonal, in normal scores, with its points drawn in towards the band.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.special import ndtr

from analytic.arrays import Floats

TOLERANCE = 1e-5
_FARTHEST_ALONG, _FARTHEST_ACROSS = 3.6, 8.0
_MOST_POINTS = 20_000
_SLIGHT = 3e-10
_STRONG = 0.5  # the tau above which the copula is nearer its upper bound than independence


class Measures(NamedTuple):
    rho: float
    sigma: float
    phi: float
    error: float


def integrate_copula(copula: Callable[[Floats, Floats], Floats], tau: float) -> Measures:
    """Doubles the points in each direction until the measures settle. Kendall's `tau` places the band."""

    def upright(u: Floats, v: Floats) -> Floats:
        """The copula, with one leg turned over if need be so that its band is on the rising diagonal."""
        return copula(u, v) if tau >= 0 else u - copula(u, 1 - v)

    counts = np.array([24, 16])
    values = np.full((counts[0] + 1, 2, counts[1] + 1), np.nan)
    while True:
        u, v, weights = _cubature(counts, tau)
        # Over a third of the points weigh so little that the Fréchet bounds say enough.
        at_stake = weights * np.minimum(np.minimum(u, v), 1 - np.maximum(u, v))
        is_slight = at_stake < _SLIGHT
        values = np.where(is_slight, np.minimum(u, v) if abs(tau) > _STRONG else u * v, values)
        missing = np.isnan(values)
        values[missing] = upright(u[missing], v[missing])
        measures = _measures(values, tau)
        errors = [np.abs(_measures(half, tau) - measures).max() for half in (values[::2], values[:, :, ::2])]
        if sum(errors) <= TOLERANCE or 2 * values.size > _MOST_POINTS:
            rho, sigma, phi = np.clip(measures, -1, 1).tolist()
            return Measures(
                rho if tau >= 0 else -rho, sigma, phi, float(sum(errors) + 12 * at_stake[is_slight].sum())
            )
        along = errors[0] > errors[1]
        counts[0 if along else 1] *= 2
        coarse, values = values, np.full((counts[0] + 1, 2, counts[1] + 1), np.nan)
        values[np.s_[::2] if along else np.s_[:, :, ::2]] = coarse


def _measures(copula: Floats, tau: float) -> Floats:
    u, v, weights = _cubature(np.array(copula.shape[::2]) - 1, tau)

    def integrals(excess: Floats) -> Floats:
        return np.array([np.vdot(weights, f) for f in (12 * excess, 12 * np.abs(excess), 90 * excess**2)])

    totals = integrals(copula - u * v)
    if (
        abs(tau) > _STRONG
    ):  # near the upper Fréchet bound, whose measures are 1, only the difference is needed
        totals += 1 - integrals(np.minimum(u, v) - u * v)
    return np.array([totals[0], totals[1], np.sqrt(max(totals[2], 0))])


def _cubature(counts: np.ndarray, tau: float) -> tuple[Floats, Floats, Floats]:
    """Points (u, v) and weights, with axes: along the diagonal, side of it, distance from it."""
    along, step = np.linspace(-_FARTHEST_ALONG, _FARTHEST_ALONG, counts[0] + 1, retstep=True)
    band = max(2 * (1 - abs(tau)), 1e-4)
    span = np.arcsinh(_FARTHEST_ACROSS / band)
    t, t_weights = _clenshaw_curtis(counts[1])
    half_gap = np.outer([-0.5, 0.5], band * np.sinh(span * t))
    z1, z2 = along[:, None, None] + half_gap, along[:, None, None] - half_gap
    weights = np.exp(-(z1**2 + z2**2) / 2) / (2 * np.pi) * step * t_weights * span * band * np.cosh(span * t)
    return ndtr(z1), ndtr(z2), weights


def _clenshaw_curtis(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]. Doubling `count` keeps the nodes that there were."""
    moments = np.zeros(count + 1)
    moments[::2] = 1 / (1 - np.arange(0, count + 1, 2) ** 2)
    weights = dct(moments, type=1) / count
    weights[[0, -1]] /= 2
    return (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2, weights
