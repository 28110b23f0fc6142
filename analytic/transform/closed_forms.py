"""A factor's exponent, where it is elementary. `exponent.py` defines the exponent, `a` and `q`."""

import cmath
import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline, kernel


@inline
def decayed_time(rate: float, time: float) -> float:
    """The integral of exp(-rate t) from 0 to `time`."""
    return time if abs(rate * time) < 1e-17 else -math.expm1(-rate * time) / rate


@kernel
def damped_mean_variance(factor: Floats, horizon: float) -> float:
    """The integral of exp(-2 damping (T - t)) E v(t) up to T.

    With sigma = 0 the exponent is -q times this: Clewlow and Strickland's (Proposition 2.3) if v is constant.
    """
    kappa, theta, v0, rate = factor[0], factor[1], factor[4], 2 * factor[5]
    from_start = math.exp(-min(kappa, rate) * horizon) * decayed_time(abs(kappa - rate), horizon)
    return v0 * from_start + theta * max(decayed_time(rate, horizon) - from_start, 0.0)


@kernel
def log1p_ratio(z: complex) -> complex:
    """log(1 + z) / z, with no digits lost near 0."""
    size = z.real * z.real + z.imag * z.imag
    if size < 1e-18:
        return 1 - z / 2
    real = 1 + z.real
    modulus = math.log1p(2 * z.real + size) if size < 0.25 else math.log(real * real + z.imag * z.imag)
    return complex(modulus / 2, math.atan2(z.imag, real)) * z.conjugate() * (1 / size)


@inline
def _square_root(z: complex) -> complex:
    """The principal root, several times faster than cmath's, which guards against overflow."""
    larger = math.sqrt((math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)) / 2)
    if larger == 0:
        return 0j
    smaller = z.imag / (2 * larger)
    return complex(larger, smaller) if z.real >= 0 else complex(abs(smaller), math.copysign(larger, z.imag))


@inline
def _decay_and_integral(rate: complex, time: float) -> tuple[complex, complex]:
    """exp(-rate time), and the integral of exp(-rate t) from 0 to `time`."""
    z = rate * time
    if abs(z.real) + abs(z.imag) > 0.25:
        decay = cmath.rect(math.exp(-z.real), -z.imag)
        return decay, (1 - decay) / rate
    series = 1 + 0j
    for n in range(14, 1, -1):
        series = 1 - z * series * (1 / n)
    return 1 - z * series, time * series


@inline
def _explodes(beta: float, d: complex, horizon: float) -> bool:
    """Whether a real moment becomes infinite by `horizon` (Andersen and Piterbarg 2007, Proposition 3.1)."""
    if d.imag != 0:
        return abs(d.imag) * horizon / 2 >= math.atan2(abs(d.imag), -beta)
    growth = math.tanh(d.real * horizon / 2) / d.real if d.real > 0 else horizon / 2
    return d.real < -beta and -beta * growth >= 1


@kernel
def heston_exponent(factor: Floats, a: complex, q: complex, horizon: float) -> complex:
    """The exponent without damping: the form of Albrecher et al. (2007), never dividing by sigma."""
    kappa, theta, sigma, rho, v0 = factor[0], factor[1], factor[2], factor[3], factor[4]
    if q == 0:
        return 0j
    beta = kappa - 1j * rho * sigma * a
    d = _square_root(beta * beta + 2 * sigma * sigma * q)
    if a.real == 0 and q.imag == 0 and _explodes(beta.real, d, horizon):
        return complex(np.inf, 0)
    decay, integral = _decay_and_integral(d, horizon)
    # (d + beta) (d - beta) = 2 sigma^2 q, so take whichever of the two does not cancel.
    adding = d.real * beta.real + d.imag * beta.imag > 0
    slope = q / (d + beta) if adding else (d - beta) * (0.5 / (sigma * sigma))
    z = -sigma * sigma * slope * integral
    if adding or z.real > -0.5:
        w, log_w_over_z = 1 + z, log1p_ratio(z)
    else:
        w = decay + q / (2 * slope) * integral
        log_w_over_z = cmath.log(w) / z
    return -v0 * q * integral / w - 2 * kappa * theta * slope * (horizon - integral * log_w_over_z)
