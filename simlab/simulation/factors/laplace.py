"""The Laplace transform of the variance V that one stochastic factor gathers between two dates.

E exp(-u V) is exp(-v0 psi - kappa theta int psi). psi starts from 0 at the later date and solves, backwards
in time and with x the damping since then (Cox, Ingersoll and Ross 1985),

    psi' = u x^2 - kappa psi - sigma^2 psi^2 / 2,        with u taken as 0 before the earlier date.

The paths that carry this mean are those with V near 1 / u or below. On them the variance dies at the rate
sigma^2 psi. Weighting each part of the exponent by that rate gives the *pace*.
"""

import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.factors.base import Piece
from analytic.jit import kernel
from analytic.model import StochasticFactor
from simlab.simulation.factors.kind import Transform

_PIECES = 64  # each is solved exactly with x held still. The result sets a scale, so a few percent will do


def transform(factor: StochasticFactor, u: Floats, start: float, end: float) -> Transform:
    psi, integral, integral_of_square = np.zeros((3, u.size))
    terms = factor.kappa, factor.sigma, factor.damping
    _solve(psi, integral, integral_of_square, u, end - start, *terms)
    if start > 0:
        _solve(psi, integral, integral_of_square, np.zeros_like(u), start, *terms)
    drift = factor.kappa * factor.theta
    return Transform(
        exponent=factor.v0 * psi + drift * integral,
        pace=factor.sigma**2 * (factor.v0 * psi**2 + drift * integral_of_square),
    )


def transform_in_pieces(
    earlier: Sequence[Piece[StochasticFactor]], within: Sequence[Piece[StochasticFactor]], u: Floats
) -> Transform:
    """For the pieces before the earlier date, and those between the two.

    Variance that is safe in one piece may die in the next, so its pace is that of the largest sigma to come.
    """
    psi, exponent, pace = np.zeros((3, u.size))
    pieces, sigma = [*earlier, *within], 0.0
    for number, (start, end, factor) in reversed(list(enumerate(pieces))):
        damped = math.exp(-2 * factor.damping * (pieces[-1].end - end)) if number >= len(earlier) else 0.0
        integral, integral_of_square = np.zeros((2, u.size))
        terms = factor.kappa, factor.sigma, factor.damping
        _solve(psi, integral, integral_of_square, damped * u, end - start, *terms)
        drift, sigma = factor.kappa * factor.theta, max(sigma, factor.sigma)
        exponent += drift * integral
        pace += sigma**2 * drift * integral_of_square
    v0 = pieces[0].factor.v0
    return Transform(exponent + v0 * psi, pace + sigma**2 * v0 * psi**2)


@kernel
def _solve(
    psi: Floats,
    integral: Floats,
    integral_of_square: Floats,
    u: Floats,
    duration: float,
    kappa: float,
    sigma: float,
    damping: float,
) -> None:
    """Carry psi and its integrals back over `duration`. Pieces start short, since psi moves most at first."""
    for n in range(_PIECES):
        near, far = duration * (n / _PIECES) ** 2, duration * ((n + 1) / _PIECES) ** 2
        length, damped = far - near, math.exp(-damping * (near + far))
        for k in range(u.size):
            source = u[k] * damped
            rate = math.sqrt(kappa * kappa + 2 * sigma * sigma * source)
            # tanh(rate length / 2) / rate, which is half the length where the rate is 0
            half = math.tanh(rate * length / 2) / rate if rate * length > 1e-9 else length / 2
            above = psi[k] * (1 - kappa * half) + 2 * source * half
            psi[k] = above / (1 + (kappa + sigma * sigma * psi[k]) * half)
            integral[k] += length * psi[k]
            integral_of_square[k] += length * psi[k] ** 2
