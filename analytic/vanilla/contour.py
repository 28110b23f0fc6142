"""The default European pricer: adaptive Filon quadrature along a contour that it picks.

With M(z) = E exp(z X) and k = log(K / F), the integral over z = alpha + i u, u > 0, of

    Re m(z) M(z) exp(k (1 - z)) / (z (z - 1)) / pi

with m = 1 is the call over F for alpha > 1 and the put for alpha < 0 (Lewis 2001; Lord and Kahl 2007). Other
multipliers m give its derivatives: m = z gives F times delta, for example, and m = z - 1 a digital times K.

All strikes share alpha = 1/2, where every moment exists. Subtracting Black's M, times the straight line
through m(0) and m(1), removes the poles. A strike worth almost nothing is then redone through its own saddle
point, which keeps its relative accuracy.
Checked against Lewis's 48-digit prices, QuantLib, and independent values for damped models.
"""

import contextlib
import functools
import math
from typing import TypeAlias

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.errors import AccuracyError
from analytic.jit import inline, kernel
from analytic.transform.log_return import LogReturn
from analytic.vanilla import filon
from analytic.vanilla.black import scaled_time_value
from analytic.vanilla.filon import NODES, ORDER
from analytic.vanilla.peak import Integrand, integrate_clear_of_peak

# Alpha, a level to take off log M, the variance of the Black's M to subtract (or 0), and the tolerance.
_Contour: TypeAlias = tuple[float, float, float, float]

LEAST_DEVIATION = 1e-13  # below this the whole time value is within the tolerance
_TOLERANCE = 1e-11  # on a panel's error estimate, which overstates the error about tenfold
_NEAR_AN_ATOM = 1e-9  # M then hardly decays, and a multiplier magnifies its rounding
# Derivatives stay large as the deviation shrinks, and are judged by their multipliers, which grow as its
# inverse. Below this deviation the tolerance shrinks to make up for that.
_NARROW = 1e-2
_OUT_OF_REACH = 1e-8  # a log-moneyness that a law of the least deviation all but never passes
_WING = 1e-8  # of sqrt(F K): below this the shared contour leaves too few digits
_MAX_PANELS = 300
_FRACTIONS = (1 + NODES[None].astype(np.complex128)) / 2
_POLES = np.array([[0, -1j]])
_ONE, _ONE_AT_POLES = np.ones((1, ORDER), np.complex128), np.ones((1, 2))


def time_values(law: LogReturn, log_moneyness: Floats) -> Floats:
    """Undiscounted out-of-the-money prices, for F = 1."""
    return _out_of_the_money(law, log_moneyness, lambda u: (law.exponents(u), _ONE), _ONE_AT_POLES)[0]


def integrals(law: LogReturn, log_moneyness: Floats, sign: float, integrand: Integrand) -> Floats:
    """A row for each multiplier, of the call for a `sign` of 1 or of the put for -1."""
    at_poles = integrand(_POLES)[1].real.copy()
    residues = at_poles[:, 1:] - at_poles[:, :1] * np.exp(log_moneyness)  # the call less the put
    in_the_money = (log_moneyness > 0) != (sign > 0)
    return _out_of_the_money(law, log_moneyness, integrand, at_poles) + sign * in_the_money * residues


def _out_of_the_money(
    law: LogReturn, log_moneyness: Floats, integrand: Integrand, at_poles: Floats
) -> Floats:
    """Of the call where k > 0, and otherwise of the put."""
    deviation = math.sqrt(law.variance)
    has_derivatives = len(at_poles) > 1
    if deviation >= LEAST_DEVIATION:
        is_black = law.is_gaussian and not has_derivatives
    else:  # at the money, the skew of even the narrowest law moves a digital or a delta
        is_skew_felt = has_derivatives and not law.is_gaussian and abs(log_moneyness).min() < _OUT_OF_REACH
        is_black = deviation == 0 or not is_skew_felt
    if is_black:
        values = np.zeros((len(at_poles), log_moneyness.size))
    elif has_derivatives:
        integrate = functools.partial(_on_shared_contour, law, at_poles, min(deviation / _NARROW, 1.0))
        values = integrate_clear_of_peak(integrate, integrand, log_moneyness)
    else:
        values = _on_shared_contour(law, at_poles, 1.0, integrand, log_moneyness)
    if _add_black(log_moneyness, deviation, at_poles, values) < _WING and not (is_black or law.comb_reach):
        for n in (values[0] < _WING * np.exp(log_moneyness / 2)).nonzero()[0]:
            with contextlib.suppress(AccuracyError):  # the shared contour's value then stands
                _refine(law, integrand, at_poles, log_moneyness.item(n), values[:, n])
    return values


def _on_shared_contour(
    law: LogReturn, at_poles: Floats, narrowing: float, integrand: Integrand, log_moneyness: Floats
) -> Floats:
    """The integrals less Black's, to `narrowing` times the tolerance."""
    for tolerance in (_TOLERANCE, _NEAR_AN_ATOM):
        values = np.zeros((len(at_poles), log_moneyness.size))
        contour = (0.5, 0.0, law.variance, narrowing * tolerance)
        width = 3.5 / math.sqrt(law.variance)
        if _integrate(integrand, at_poles, contour, width, log_moneyness, values, law.comb_reach):
            return values
    raise AccuracyError("the Fourier integral does not converge, as when the law has nearly an atom")


def _integrate(
    integrand: Integrand,
    at_poles: Floats,
    contour: _Contour,
    width: float,
    points: Floats,
    sums: Floats,
    comb_reach: float = 0.0,
) -> bool:
    """Add to `sums` panel by panel, the first of `width`, and say whether they converged.

    Up to `comb_reach` it neither stops nor widens its panels, which could step over a peak like the first.
    The loop is outside the kernels, as numba would compile the characteristic function again within them.
    """
    u: Complexes = width * _FRACTIONS + complex(0, -contour[0])
    scales, start, first_width = np.zeros(len(sums)), 0.0, width
    for _ in range(_MAX_PANELS):
        start, width = _add_panel(u, *integrand(u), at_poles, contour, start, width, scales, points, sums)
        if start < comb_reach:
            width = min(width or first_width, first_width)
            u = width * _FRACTIONS + complex(start, -contour[0])
        if width == 0:
            return True
    return False


def _refine(law: LogReturn, integrand: Integrand, at_poles: Floats, k: float, values: Floats) -> None:
    """Replace one far strike's `values` by those on its own contour, if that is better than the shared."""
    alpha, level = _saddle(law, k)
    log_scale = level + k * (1 - alpha)
    if log_scale < -720:
        values[:] = 0
    elif log_scale < min(k, 0.0) - 3:
        integrate = functools.partial(_on_own_contour, law, at_poles, alpha, level)
        if len(at_poles) > 1:
            sums = integrate_clear_of_peak(integrate, integrand, np.array([k]), level)
        else:
            sums = integrate(integrand, np.array([k]))
        values[:] = math.exp(log_scale) * sums[:, 0]


def _on_own_contour(
    law: LogReturn, at_poles: Floats, alpha: float, level: float, integrand: Integrand, log_moneyness: Floats
) -> Floats:
    width, sums = min(3.5 / math.sqrt(law.variance), 3 * abs(alpha)), np.zeros((len(at_poles), 1))
    contour = (alpha, level, 0.0, _TOLERANCE * width / (alpha * (alpha - 1)))
    if not _integrate(integrand, at_poles, contour, width, log_moneyness, sums):
        raise AccuracyError("the Fourier integral does not converge on the strike's own contour")
    return sums


def _saddle(law: LogReturn, k: float) -> tuple[float, float]:
    """The alpha inside the finite moments at which the integrand is least, and log M there (or +inf)."""
    low, high = 1e-2, 10 + 4 * abs(k) / law.variance  # distances from the nearer pole
    alpha, level = 0.5, math.inf
    for _ in range(2):
        ratio = (high / low) ** (1 / (ORDER - 1))
        distances = low * ratio ** np.arange(ORDER)
        powers = 1 + distances if k > 0 else -distances
        levels = law.exponents(-1j * powers[None]).real
        if (best := _least(powers, levels, k)) >= 0:
            alpha, level = powers.item(best), levels.item(best)
        low, high = low * ratio ** (best - 1), low * ratio ** (best + 2)
    return alpha, level


@kernel
def _least(powers: Floats, levels: Floats, k: float) -> int:
    best, least = -1, np.inf
    for n in range(ORDER):
        size = levels[n] - k * powers[n] - math.log(powers[n] * (powers[n] - 1))
        # The last finite point may be all but on the singularity.
        if size < least and levels[min(n + 1, ORDER - 1)] < np.inf:
            best, least = n, size
    return best


@kernel
def _add_panel(
    u: Complexes,
    exponents: Complexes,
    multipliers: Complexes,
    at_poles: Floats,
    contour: _Contour,
    start: float,
    width: float,
    scales: Floats,
    log_moneyness: Floats,
    sums: Floats,
) -> tuple[float, float]:
    """Add a panel if it is accurate. Returns the start and width of the next, whose nodes it leaves in `u`.

    Each row is judged by its scale, which is the size of its multiplier at the end of the first panel, or
    1 if that is less: a multiplier may be all rounding, as theta's is once the variance has surely died.
    """
    alpha, level, black_variance, tolerance = contour
    values, growth = np.empty((len(scales), ORDER), np.complex128), 0.0
    # Taking out the integrand's own rotation leaves a function that a polynomial can hold.
    drift = (exponents[ORDER - 1].imag - exponents[0].imag) / (width * NODES[ORDER - 1])
    for n in range(ORDER):
        z, turn = 1j * u[0, n], drift * width / 2 * NODES[n]
        poles = z * (z - 1)
        inverse = poles.conjugate() * (1 / (poles.real * poles.real + poles.imag * poles.imag))
        ours, blacks = _polar(exponents[n].real - level, exponents[n].imag - turn), 0j
        if 0 < -black_variance * poles.real < 90:
            blacks = _polar(black_variance * poles.real / 2, -turn)
        for row in range(len(scales)):
            line = at_poles[row, 0] + (at_poles[row, 1] - at_poles[row, 0]) * z
            values[row, n] = (multipliers[row, n] * ours - line * blacks) * inverse
    for row in range(len(scales)):
        size = abs(multipliers[row, ORDER - 1].real) + abs(multipliers[row, ORDER - 1].imag) + 1e-300
        scales[row] = scales[row] or max(size, 1.0)
        growth = max(growth, size / scales[row])
    if filon.add_panel(values, start, width, drift, tolerance, scales, log_moneyness, sums):
        start += width
        width = min(min(4 * width, 3.5 * start), _width_to_go(u, exponents, contour, growth))
    else:
        width *= 0.4
    for n in range(ORDER):
        u[0, n] = complex(start + width / 2 * (1 + NODES[n]), -alpha)
    return start, width


@inline
def _polar(log_modulus: float, angle: float) -> complex:
    modulus = math.exp(log_modulus)
    return complex(modulus * math.cos(angle), modulus * math.sin(angle))


@inline
def _width_to_go(u: Complexes, exponents: Complexes, contour: _Contour, growth: float) -> float:
    """How much further the integrand matters, by extrapolating its decay. `growth` is the multipliers'."""
    _, level, black_variance, tolerance = contour
    end, exponent = u[0, ORDER - 1].real, exponents[ORDER - 1].real
    negligible = math.log(end * tolerance / (10 * growth))
    excess = exponent - level - negligible
    decay = (exponents[ORDER - 3].real - exponent) / (end - u[0, ORDER - 3].real)
    width = 0.0 if excess < 0 else 1.1 * excess / decay + 0.1 * end if decay > 0 else np.inf
    if black_variance > 0 and -black_variance * end * end / 2 > negligible:
        width = max(width, max(8 / math.sqrt(black_variance) - end, 0.1 * end))
    return width


@kernel
def _add_black(log_moneyness: Floats, deviation: float, at_poles: Floats, values: Floats) -> float:
    """Put back what the shared contour took off. Returns the least price over sqrt(F K)."""
    least = np.inf
    for n in range(log_moneyness.size):
        k = log_moneyness[n]
        root, sign = math.exp(k / 2), 1.0 if k > 0 else -1.0
        price = scaled_time_value(k, deviation)
        delta = 0.0
        if deviation > 0:
            delta = sign * math.erfc(sign * (k / deviation - deviation / 2) / math.sqrt(2)) / 2
        if values[0, n] + price < least:
            least = values[0, n] + price
        for row in range(len(values)):
            at_0, at_1 = at_poles[row, 0], at_poles[row, 1]
            values[row, n] = root * (values[row, n] + at_0 * price) + (at_1 - at_0) * delta
    return least
