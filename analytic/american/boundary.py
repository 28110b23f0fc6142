"""The call of `calls.py` on a lognormal underlying, from the integral equation of its exercise boundary.

With r the interest, q the dividend and t the time left, the boundary solves B(t) = H(r, d2) / H(q, d1), where

    H(x, d) = exp(-x t) N(-d(t, B(t))) + x * integral over 0 < s < t of exp(-x s) N(-d(s, B(t) / B(t - s))),

and d1(s, S), d2(s, S) are Black and Scholes's. At expiry B = max(1, r / q). This is the system FP-B of
Andersen, Lake and Offengeim (2016), solved by their collocation. Checked against QuantLib.
"""

import math

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.special import ndtr

from analytic.american.calls import Carry
from analytic.arrays import Floats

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


def call_values(log_prices: Floats, deviations: Floats, carry: Carry) -> Floats:
    """The European price, plus the dividend less the interest that is earned while beyond the boundary."""
    interest, dividend = carry.interest, carry.dividend
    deviations = np.clip(deviations, 1e-30, 40.0)
    at_expiry = math.log(interest / dividend) if interest > dividend else 0.0
    boundary = _log_boundary(deviations, carry, at_expiry)
    times, weights = _OUTER
    later = at_expiry + _interpolate(boundary, _BASIS(np.sqrt(1 - times)))
    spread = deviations[:, None] * np.sqrt(times)
    d1 = (log_prices[:, None] - later + (interest - dividend) * times) / spread + spread / 2
    earned = dividend * np.exp(log_prices[:, None] - dividend * times) * ndtr(d1)
    earned -= interest * np.exp(-interest * times) * ndtr(d1 - spread)
    held = carry.european(log_prices, deviations) + earned @ weights
    return np.maximum(np.where(log_prices < at_expiry + boundary[:, -1], held, 0.0), np.expm1(log_prices))


def _log_boundary(deviations: Floats, carry: Carry, at_expiry: float) -> Floats:
    """log B at each time left, less its value `at_expiry`."""
    # The last of the times is the expiry, where the European part of the price lies, with a strike of 1.
    times = _LEFT * np.append(_INNER[0], 1.0)
    paying, receiving = (
        np.exp(-rate * times) * np.hstack([rate * _LEFT * _INNER[1], np.ones_like(_LEFT)])
        for rate in (carry.interest, carry.dividend)
    )
    drifts = (carry.interest - carry.dividend) * times
    drifts[:, -1] += at_expiry
    basis = _BASIS(np.sqrt(_LEFT - times))
    spread = deviations[:, None, None] * np.sqrt(times)
    boundary = 2 * spread[:, :, -1]
    for _ in range(_ITERATIONS):
        d1 = (boundary[:, :, None] - _interpolate(boundary, basis) + drifts) / spread + spread / 2
        paid, received = (ndtr(spread - d1) * paying).sum(axis=2), (ndtr(-d1) * receiving).sum(axis=2)
        # Both underflow where the drift swamps the volatility, and the boundary is then flat.
        boundary = np.log((paid * math.exp(-at_expiry) + 1e-300) / (received + 1e-300))
    return boundary


def _interpolate(boundary: Floats, basis: Floats) -> Floats:
    return np.sqrt(np.maximum(np.inner(boundary**2, basis), 0))
