"""Carr and Madan's (1999) FFT over a grid of log-strikes, with damping and grid chosen from the model.

With M(z) = E exp(z X) for the log-return X, k = log(K / F) and z = 1 + damping + i u,

    call / F = exp(-damping k) Re integral over u > 0 of exp(-i u k) M(z) / (z (z - 1)) / pi.

Checked against the default pricer to 1e-6 on a future of 100.
"""

import math

import numpy as np

from analytic import work
from analytic.arrays import Floats
from analytic.errors import AccuracyError
from analytic.model import Model
from analytic.transform.characteristic import log_characteristic
from analytic.transform.covariance import expected_covariance
from analytic.transform.moments import log_moment, moment_strip
from analytic.vanilla.cutoff import cutoff

_ALIASING = 25.0  # minus the log of the error that the trapezoid rule may fold in
_MAX_FREQUENCIES = 2**18
_OVERSAMPLING, _STENCIL = 8, np.arange(-3, 5)


@work.limited()
def time_values(model: Model, log_moneyness: Floats, expiry: float, maturity: float) -> Floats:
    """Undiscounted out-of-the-money prices on a future of 1."""
    damping, period = _damping_and_period(model, log_moneyness, expiry, maturity)
    spacing = 2 * np.pi / period
    count = math.ceil(cutoff(model, 1 + damping, expiry, maturity, 1e-9) / spacing) + 1
    if count > _MAX_FREQUENCIES:
        raise AccuracyError(f"the Carr-Madan grid would need {count} frequencies; use the default method")
    u = spacing * np.arange(count)
    z = 1 + damping + 1j * u
    transform = np.exp(log_characteristic(model, [-1j * z], expiry, [maturity])) / (z * (z - 1))
    size = 2 ** math.ceil(math.log2(_OVERSAMPLING * 2 * count))
    damped_calls = np.fft.hfft(transform, size) / period
    calls = np.exp(-damping * log_moneyness) * _interpolate(damped_calls, log_moneyness * size / period)
    if damping < 0:  # the contour has passed a pole, whose residue is the future
        calls += 1
    return calls - np.maximum(-np.expm1(log_moneyness), 0)


def _damping_and_period(
    model: Model, log_moneyness: Floats, expiry: float, maturity: float
) -> tuple[float, float]:
    """The usual 1.5 where its moments exist. Failing that, -1/2 transforms the call less the future."""
    deviation = math.sqrt(expected_covariance(model, expiry, [maturity])[0, 0])
    farthest = np.abs(log_moneyness).max()
    upper = moment_strip(model, expiry, maturity)[1]
    damping = min(1.5, 0.45 * (upper - 1), 1 / deviation, 5 / (1 + farthest))
    if damping < 0.5:
        return -0.5, 2 * _ALIASING + 2 * farthest
    tail = float(log_moment(model, [1 + 2 * damping], expiry, [maturity]))
    return damping, (_ALIASING + tail) / damping + 2 * farthest


def _interpolate(periodic: Floats, positions: Floats) -> Floats:
    """Lagrange interpolation at fractional indices."""
    below = np.floor(positions).astype(int)
    total = np.zeros(positions.size)
    for offset in _STENCIL:
        others = _STENCIL[offset != _STENCIL]
        weight = np.prod(((positions - below)[:, None] - others) / (offset - others), axis=1)
        total += weight * periodic[(below + offset) % periodic.size]
    return total
