"""Exact values under the shipped equations, for the audit. All are undiscounted, and `variance` is the clock:
the integral of the square of what multiplies F^beta dW.

CEV      from the noncentral chi-square law (Schroder 1989). Above a beta of 1 the mean falls
SABR     with no correlation, from the heat kernel of the hyperbolic plane (Antonov, Konikov and Spector 2013)
"""

import math
from typing import NamedTuple

from scipy import integrate, stats


class Law(NamedTuple):
    """Of a price at expiry, as one strike sees it."""

    put: float
    chance_below: float
    mean: float


def bachelier(price: float, strike: float, variance: float) -> Law:
    distance = (strike - price) / math.sqrt(variance)
    below = stats.norm.cdf(distance)
    return Law(math.sqrt(variance) * (distance * below + stats.norm.pdf(distance)), below, price)


def cev(price: float, strike: float, variance: float, beta: float) -> Law:
    """Absorbed at 0."""
    degrees = 1 / abs(1 - beta)
    start, level = (each ** (2 - 2 * beta) / ((1 - beta) ** 2 * variance) for each in (price, strike))
    if beta < 1:
        below = stats.ncx2.sf(start, degrees, level)
        return Law(strike * below - price * stats.ncx2.cdf(level, degrees + 2, start), below, price)
    below = stats.ncx2.sf(level, degrees + 2, start)
    put = strike * below - price * stats.ncx2.cdf(start, degrees, level)
    return Law(put, below, price * stats.chi2.cdf(start, degrees))


def sabr_time_value(price: float, strike: float, expiry: float, a: float, beta: float, nu: float) -> float:
    """Absorbed at 0, for a beta below 1."""
    order, clock = 1 / (2 - 2 * beta), nu**2 * expiry
    start, level = (nu * each ** (1 - beta) / (a * (1 - beta)) for each in (price, strike))
    near, far = abs(level - start), level + start

    def within(angle: float) -> float:
        size = math.hypot(near * math.cos(angle / 2), far * math.sin(angle / 2))
        return math.sin(order * angle) * math.sin(angle) * _per_square(size, clock)

    def beyond(angle: float) -> float:
        size = math.sqrt(far**2 + (far**2 - near**2) * math.sinh(angle / 2) ** 2)
        return math.exp(-order * angle) * math.sinh(angle) * _per_square(size, clock)

    peak = min(math.sqrt(clock) / far, 1.0)  # at the money and near expiry, all lies at small angles
    total = integrate.quad(within, 0, math.pi, points=[peak / 10, peak, min(10 * peak, 2.0)], limit=200)[0]
    total += math.sin(order * math.pi) * integrate.quad(beyond, 0, _LARGEST_ANGLE, limit=200)[0]
    return math.sqrt(price * strike) * (far**2 - near**2) * total / (2 * math.pi)


_LARGEST_ANGLE, _DEVIATIONS = 80.0, 10.0


def _per_square(size: float, clock: float) -> float:
    """The chance of a hyperbolic distance beyond asinh(size), over size^2 sqrt(1 + size^2)."""
    least = math.asinh(size)

    def density(root: float) -> float:
        distance = least + root**2
        rise = 2 * math.sinh(least + root**2 / 2) * math.sinh(root**2 / 2)  # cosh(distance) - cosh(least)
        return 2 * root * distance * math.exp(-(distance**2) / (2 * clock)) * math.sqrt(rise)

    integral = integrate.quad(density, 0, math.sqrt(clock + _DEVIATIONS * math.sqrt(clock)))[0]
    chance = 2 * math.exp(-clock / 8) * integral / (clock * math.sqrt(math.pi * clock))
    return chance / (size**2 * math.hypot(1, size))
