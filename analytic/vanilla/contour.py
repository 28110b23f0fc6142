"""The default European pricer: adaptive Filon quadrature along a contour that it picks.

With M(z) = E exp(z X) and k = log(K / F), the integral over z = alpha + i u, u > 0, of

    Re M(z) exp(k (1 - z)) / (z (z - 1)) / pi

is the call over F for alpha > 1 and the put for alpha < 0 (Lewis 2001; Lord and Kahl 2007). All strikes
share alpha = 1/2, where every moment exists and subtracting Black's M removes the poles. A strike worth
almost nothing is then redone through its own saddle point, which keeps its relative accuracy.
Checked against Lewis's 48-digit prices, QuantLib, and independent values for damped models.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Complexes, Floats
from analytic.errors import AccuracyError
from analytic.jit import inline, kernel
from analytic.model import Model
from analytic.transform.closed_forms import damped_mean_variance
from analytic.transform.exponent import TOO_STIFF, factor_table, fill_exponents
from analytic.vanilla import filon
from analytic.vanilla.black import scaled_time_value
from analytic.vanilla.filon import NODES, ORDER

_TOLERANCE = 1e-11  # on a panel's error estimate, which overstates the error about tenfold
_WING = 1e-8  # of sqrt(F K): below this the shared contour leaves too few digits
_MAX_PANELS = 300


def time_values(model: Model, log_moneyness: Floats, expiry: float, maturity: float) -> Floats:
    """Undiscounted out-of-the-money prices on a future of 1."""
    factors, maturities = factor_table(model), np.array([maturity])
    values, in_wing = np.zeros(log_moneyness.size), np.zeros(log_moneyness.size, np.bool_)
    variance = _fill_time_values(factors, log_moneyness, expiry, maturities, values, in_wing)
    if math.isnan(variance):
        raise AccuracyError(f"the Fourier integral does not converge, or {TOO_STIFF}")
    for n in in_wing.nonzero()[0]:  # outside the kernel, so that a first price need not compile this part
        refined = _wing_value(factors, log_moneyness[n], expiry, maturities, variance)
        values[n] = values[n] if math.isnan(refined) else refined
    return values


@inline
def _sample(
    exponents: Complexes,
    u: Complexes,
    middle: float,
    drift: float,
    level: float,
    control: float,
    values: Complexes,
) -> None:
    """The integrand over exp(`level`), less Black's at variance `control`, with its rotation taken out."""
    for n in range(ORDER):
        z = 1j * u[n]
        poles, turn = z * (z - 1), drift * (z.imag - middle)
        value = cmath.rect(math.exp(exponents[n].real - level), exponents[n].imag - turn)
        if control > 0 and control * poles.real > -90:
            value -= cmath.rect(math.exp(control * poles.real / 2), -turn)
        values[n] = value * poles.conjugate() * (1 / (poles.real**2 + poles.imag**2))


@inline
def _width_to_go(exponents: Complexes, u: Complexes, level: float, control: float, tolerance: float) -> float:
    """How much further the integrand matters, by extrapolating its decay."""
    end, exponent = u[ORDER - 1].real, exponents[ORDER - 1].real
    excess = exponent - level - math.log(end * tolerance / 10)
    decay = (exponents[ORDER - 3].real - exponent) / (end - u[ORDER - 3].real)
    width = 0.0 if excess < 0 else 1.1 * excess / decay + 0.1 * end if decay > 0 else np.inf
    if control > 0 and -control * end * end / 2 > math.log(end * tolerance / 10):
        width = max(width, 8 / math.sqrt(control) - end, 0.1 * end)
    return width


@kernel
def _integrate(
    factors: Floats,
    expiry: float,
    maturity: Floats,
    contour: tuple[float, float, float],
    width: float,
    tolerance: float,
    log_moneyness: Floats,
    integrals: Floats,
) -> bool:
    """Add to `integrals` panel by panel, the first of `width`. `contour` is (alpha, level, control)."""
    alpha, level, control = contour
    u = np.empty((1, ORDER), np.complex128)
    exponents, values = np.empty(ORDER, np.complex128), np.empty(ORDER, np.complex128)
    coefficients = np.empty(ORDER, np.complex128)
    start = 0.0
    for _ in range(_MAX_PANELS):
        half, middle = width / 2, start + width / 2
        for n in range(ORDER):
            u[0, n] = complex(middle + half * NODES[n], -alpha)
        if not fill_exponents(factors, u, expiry, maturity, exponents):
            return False
        drift = (exponents[ORDER - 1].imag - exponents[0].imag) / (width * NODES[ORDER - 1])
        _sample(exponents, u[0], middle, drift, level, control, values)
        error = half * filon.expand(values, coefficients)
        if not error < tolerance:
            width *= 0.4
            continue
        for n in range(integrals.size):
            panel = filon.integrate(coefficients, (log_moneyness[n] - drift) * half)
            integrals[n] += (panel * cmath.rect(half / math.pi, -log_moneyness[n] * middle)).real
        start += width
        width = min(4 * width, 3.5 * start, _width_to_go(exponents, u[0], level, control, tolerance))
        if width == 0:
            return True
    return False


@inline
def _saddle(
    factors: Floats, k: float, expiry: float, maturity: Floats, variance: float
) -> tuple[float, float]:
    """The alpha inside the finite moments at which the integrand is least, and log M there (or +inf)."""
    u, exponents = np.empty((1, ORDER), np.complex128), np.empty(ORDER, np.complex128)
    low, high = 1e-2, 10 + 4 * abs(k) / variance  # distances from the nearer pole
    alpha, level = 0.5, np.inf
    for _ in range(2):
        ratio = (high / low) ** (1 / (ORDER - 1))
        for n in range(ORDER):
            u[0, n] = complex(0, -1 - low * ratio**n if k > 0 else low * ratio**n)
        if not fill_exponents(factors, u, expiry, maturity, exponents):
            break
        best, least = 0, np.inf
        for n in range(ORDER):
            power = -u[0, n].imag
            size = exponents[n].real - k * power - math.log(power * (power - 1))
            # The last finite point may be all but on the singularity.
            if size < least and exponents[min(n + 1, ORDER - 1)].real < np.inf:
                best, least, alpha, level = n, size, power, exponents[n].real
        low, high = low * ratio ** (best - 1), low * ratio ** (best + 2)
    return alpha, level


@kernel
def _wing_value(factors: Floats, k: float, expiry: float, maturity: Floats, variance: float) -> float:
    """One far strike on its own contour, or NaN where that is no better than the shared one."""
    alpha, level = _saddle(factors, k, expiry, maturity, variance)
    log_scale = level + k * (1 - alpha)
    if log_scale < -720:
        return 0.0
    if log_scale > min(k, 0.0) - 3:
        return np.nan
    width = min(3.5 / math.sqrt(variance), 3 * abs(alpha))
    tolerance = _TOLERANCE * width / (alpha * (alpha - 1))
    strike, integral = np.empty(1), np.zeros(1)
    strike[0] = k
    converged = _integrate(factors, expiry, maturity, (alpha, level, 0.0), width, tolerance, strike, integral)
    return math.exp(log_scale) * integral[0] if converged else np.nan


@kernel
def _fill_time_values(
    factors: Floats,
    log_moneyness: Floats,
    expiry: float,
    maturity: Floats,
    values: Floats,
    in_wing: NDArray[np.bool_],
) -> float:
    """Along the shared contour, into zeros. Returns the expected variance, or NaN if the integral fails."""
    variance, is_lognormal = 0.0, True
    for row in range(len(factors)):
        weight = math.exp(-2 * factors[row, 5] * (maturity[0] - expiry))
        variance += weight * damped_mean_variance(factors[row], expiry)
        is_lognormal &= factors[row, 2] == 0
    deviation = math.sqrt(variance)
    is_lognormal |= deviation < 1e-13  # the whole time value is then below the tolerance
    contour = (0.5, 0.0, variance)
    if not is_lognormal and not _integrate(
        factors, expiry, maturity, contour, 3.5 / deviation, _TOLERANCE, log_moneyness, values
    ):
        return np.nan
    for n in range(values.size):
        k = log_moneyness[n]
        scaled = values[n] + scaled_time_value(k, deviation)
        values[n] = math.exp(k / 2) * scaled
        in_wing[n] = scaled < _WING and not is_lognormal
    return variance
