"""An American call on a lognormal future, from the integral equation of its exercise boundary.

This is the collocation method of Andersen, Lake and Offengeim (2016), checked against QuantLib's finite
differences. The strike is 1 and so is the expiry; the arguments are those of `baw.call_values`.
"""

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.special import ndtr

from analytic.arrays import Floats
from analytic.vanilla.black import black_values

_ITERATIONS = 24


def _time_rule(count: int) -> tuple[Floats, Floats]:
    """Gauss's rule on (0, 1) through t = sin^2, which smooths the square roots at both ends."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    angles = (nodes + 1) * np.pi / 4
    return np.sin(angles) ** 2, weights * np.sin(2 * angles) * np.pi / 4


# The squared logarithm of the boundary is a polynomial in the root of the time left, and is 0 at expiry.
_ROOTS = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
_LEFT = _ROOTS[1:, None] ** 2
_BASIS = BarycentricInterpolator(_ROOTS, np.eye(_ROOTS.size)[:, 1:], rng=0)
_INNER, _OUTER = _time_rule(12), _time_rule(48)


def call_values(log_futures: Floats, deviations: Floats, interest: float) -> Floats:
    """The European price, plus the interest earned on the exercise value while beyond the boundary."""
    deviations = np.clip(deviations, 1e-30, 40.0)
    boundary = _log_boundary(deviations, interest)
    times, weights = _OUTER
    later = _interpolate(boundary, _BASIS(np.sqrt(1 - times)))
    spread = deviations[:, None] * np.sqrt(times)
    d1 = (log_futures[:, None] - later) / spread + spread / 2
    earned = np.exp(log_futures[:, None]) * ndtr(d1) - ndtr(d1 - spread)
    premium = earned @ (weights * interest * np.exp(-interest * times))
    held = np.exp(-interest) * black_values(np.exp(log_futures), 1.0, deviations, 1.0) + premium
    return np.maximum(np.where(log_futures < boundary[:, -1], held, 0.0), np.expm1(log_futures))


def _log_boundary(deviations: Floats, interest: float) -> Floats:
    """At each time left, the price at which holding is worth as much as exercising (their system FP-B)."""
    # The last of the times is the expiry, where the boundary is 1 and the European part of the price lies.
    times = _LEFT * np.append(_INNER[0], 1.0)
    weights = np.exp(-interest * times) * np.hstack([interest * _LEFT * _INNER[1], np.ones_like(_LEFT)])
    basis = _BASIS(np.sqrt(_LEFT - times))
    spread = deviations[:, None, None] * np.sqrt(times)
    boundary = 2 * spread[:, :, -1]
    for _ in range(_ITERATIONS):
        d1 = (boundary[:, :, None] - _interpolate(boundary, basis)) / spread + spread / 2
        paid, received = ((ndtr(-d) * weights).sum(axis=2) for d in (d1 - spread, d1))
        boundary = np.log(paid / received)
    return boundary


def _interpolate(boundary: Floats, basis: Floats) -> Floats:
    return np.sqrt(np.maximum(np.inner(boundary**2, basis), 0))
