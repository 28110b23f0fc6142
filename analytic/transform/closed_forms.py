"""The Riccati equation of `riccati.py` across one interval, where its solution is elementary.

With sigma = 0 it is linear. With no damping it has constant coefficients: for beta = kappa - i rho sigma a,
d^2 = beta^2 + 2 sigma^2 q, slope = q / (d + beta) and I = (1 - exp(-d tau)) / d,

    w = 1 - sigma^2 slope I,    D = -q I / w,    C = -2 kappa theta (slope tau + log(w) / sigma^2).

Each `advance_` updates D in `state`, and adds the change in C to `total`.
`factor` holds kappa, theta, sigma, rho, v0 and the damping.
"""

import cmath
import math

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.jit import inline, kernel


@inline
def decayed_time(rate: float, time: float) -> float:
    """The integral of exp(-rate t) from 0 to `time`."""
    return time if rate * time < 1e-17 else -math.expm1(-rate * time) / rate


@kernel
def variance_integrals(kappa: float, damping: float, length: float) -> tuple[float, float]:
    """The integral of exp(-2 damping (length - t)) E v(t) up to `length`, as multiples of v0 and theta."""
    from_start = math.exp(-min(kappa, 2 * damping) * length) * decayed_time(abs(kappa - 2 * damping), length)
    return from_start, max(decayed_time(2 * damping, length) - from_start, 0.0)


@inline
def advance_gaussian(factor: Floats, length: float, state: Complexes, total: Complexes) -> None:
    """With sigma = 0. For a constant variance this is Clewlow and Strickland's (Proposition 2.3)."""
    kappa, theta = factor[0], factor[1]
    from_start, from_theta = variance_integrals(kappa, factor[5], length)
    lost = math.expm1(-kappa * length)
    for n in range(total.size):
        q, d = state[1, n], state[2, n]
        total[n] -= theta * (lost * d + from_theta * q)
        state[2, n] += lost * d - from_start * q


@inline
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


@inline
def advance_heston(factor: Floats, length: float, state: Complexes, total: Complexes) -> None:
    """With no damping, from D = 0: the form of Albrecher et al. (2007), never dividing by sigma."""
    kappa, theta, sigma, rho = factor[0], factor[1], factor[2], factor[3]
    for n in range(total.size):
        a, q = state[0, n], state[1, n]
        if q == 0:
            continue
        beta = kappa - 1j * rho * sigma * a
        d = _square_root(beta * beta + 2 * sigma * sigma * q)
        is_moment = a.real == 0 and q.imag == 0
        if is_moment and _explodes(beta.real, d, length):
            total[n] = np.inf
            continue
        decay, integral = _decay_and_integral(d, length)
        # (d + beta) (d - beta) = 2 sigma^2 q, so take whichever of the two does not cancel.
        adding = d.real * beta.real + d.imag * beta.imag > 0
        slope = q / (d + beta) if adding else (d - beta) * (0.5 / (sigma * sigma))
        z = -sigma * sigma * slope * integral
        if adding or z.real > -0.5:
            w, log_w_over_z = 1 + z, log1p_ratio(z)
        else:
            w = decay + q / (2 * slope) * integral
            log_w_over_z = cmath.log(w) / z
        state[2, n] = -q * integral / w
        if is_moment:  # an imaginary rounding error would hide an explosion before an earlier date
            state[2, n] = state[2, n].real
        total[n] -= 2 * kappa * theta * slope * (length - integral * log_w_over_z)
