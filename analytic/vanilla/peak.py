"""Derivatives at strikes far from a very narrow peak, such as a law has where its variance dies out.

The integrand of `contour.py` then lives on to huge frequencies. They add nothing at such a strike but their
rounding, which can swamp a gamma. So they are taken out, by multiplying M(z) by

    (1 + x) exp(-x),    x = -s^2 z (z - 1) / 2.

That blurs the law over a width s, and changes a smooth function by the fourth power of s.
Checked against differences of prices and deltas.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from analytic.arrays import Complexes, Floats

# From frequencies u = -i z to log M(z), and to a row for each multiplier. The first multiplier is 1.
Integrand: TypeAlias = Callable[[Complexes], tuple[Complexes, Complexes]]

_ROUNDING = 1e-14  # of the integrand's greatest size times its frequency
_RELATIVE, _ABSOLUTE = 1e-6, 1e-8  # the rounding that a derivative may keep, on a future of 1
_BLUR = 1e-3  # of the log-moneyness


def integrate_clear_of_peak(
    integrate: Callable[[Integrand, Floats], Floats],
    integrand: Integrand,
    log_moneyness: Floats,
    level: float = 0.0,
) -> Floats:
    """As `integrate`, which takes `level` off log M.

    A blurred value replaces a rounded one only if it lies within that rounding.
    """
    sizes, frequencies = [], []

    def watched(u: Complexes) -> tuple[Complexes, Complexes]:
        exponents, multipliers = integrand(u)
        frequencies.append(abs(u[0, -1]))
        sizes.append(abs(multipliers[:, -1]) * (np.exp(exponents[-1].real - level) / frequencies[-1]))
        return exponents, multipliers

    values = integrate(watched, log_moneyness)
    rounding, widths = _ROUNDING * np.max(sizes, axis=0), _BLUR * abs(log_moneyness)
    is_swamped = rounding[:, None] > _RELATIVE * abs(values) + _ABSOLUTE
    for n in np.flatnonzero(is_swamped.any(axis=0) & (widths * max(frequencies) > 1)):
        blurred = integrate(_blurred(integrand, widths[n]), log_moneyness[n : n + 1])[:, 0]
        is_better = is_swamped[:, n] & (abs(blurred - values[:, n]) <= rounding)
        values[is_better, n] = blurred[is_better]
    return values


def _blurred(integrand: Integrand, width: float) -> Integrand:
    def blurred(u: Complexes) -> tuple[Complexes, Complexes]:
        exponents, multipliers = integrand(u)
        x = width**2 * u[0] * (u[0] + 1j) / 2
        return exponents + np.log1p(x) - x, multipliers

    return blurred
