"""The forward on which a smile of puts below and calls above is smoothest.

A wrong forward moves the puts' volatilities one way and the calls' the other. So fit, by least squares,

    deviation(K; F) = a polynomial in ln K

over F too. This sees smaller breaks than `parity` does, but a true smile can mimic one: of made-up SVI smiles
with 4 to 9 strikes, up to 5% did. It is therefore the ground for a note, and never for a refusal.
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.vanilla.implied import implied_deviations
from simlab.market.quotes.parity import Forward
from simlab.market.quotes.smiles import Smile

_LEAST_QUOTES, _MOST_QUOTES = 4, 6
_TRIAL_FORWARDS = np.geomspace(0.8, 1.25, 141)  # times the strike at which the sides meet
_BUMP = 1e-4  # of the forward
_SAFETY = 2  # times the doubt that the polynomial leaves


class _Shift(NamedTuple):
    """Of the forward, to fit one polynomial."""

    size: float
    of_prices: float  # how far ticks and spreads may move it
    of_shape: float  # and what the polynomial fails to fit


def smoothest_forward(smile: Smile) -> Forward | None:
    """None unless the puts lie below the calls."""
    quoted = np.flatnonzero(smile.prices > 2 * smile.margins)
    puts, calls = (smile.strikes[quoted[smile.signs[quoted] == sign]] for sign in (-1, 1))
    if quoted.size < _LEAST_QUOTES or not (puts.size and calls.size) or puts[-1] >= calls[0]:
        return None
    middle = (puts[-1] + calls[0]) / 2
    near = quoted[np.argsort(np.abs(smile.strikes[quoted] - middle))[:_MOST_QUOTES]]
    strikes, signs = smile.strikes[near], smile.signs[near]
    if np.ptp(signs) == 0:
        return None

    def deviations(forward: float | Floats, added: float | Floats = 0.0) -> Floats:
        return implied_deviations(forward, strikes, (smile.prices[near] + added) / smile.discount, signs)

    degree = 1 if near.size == _LEAST_QUOTES else 2  # one quote is to spare
    lower, higher = (_to_residuals(np.log(strikes / middle), each) for each in (degree, degree + 1))
    trials = middle * _TRIAL_FORWARDS
    misfits = np.square(deviations(trials[:, None]) @ lower).sum(axis=1)
    if np.isnan(misfits).all():
        return None
    start = float(trials[np.nanargmin(misfits)])
    levels = deviations(start)
    slopes = (deviations(start * (1 + _BUMP)) - levels) / (start * _BUMP)
    noise = deviations(start, smile.margins[near]) - levels
    rough, fine = (_shift(each, levels, slopes, noise) for each in (lower, higher))
    margin = fine.of_prices + _SAFETY * (abs(fine.size - rough.size) + rough.of_shape)
    forward = start + fine.size
    return Forward(forward, margin) if np.isfinite(margin) and forward > 0 else None


def _to_residuals(points: Floats, degree: int) -> Floats:
    """The projection that takes values to what a polynomial leaves of them."""
    powers = np.vander(points, degree + 1)
    return np.eye(points.size) - powers @ np.linalg.pinv(powers)


def _shift(to_residuals: Floats, levels: Floats, slopes: Floats, noise: Floats) -> _Shift:
    """One step of Gauss and Newton's."""
    effects = to_residuals @ slopes
    weights = effects / (effects @ effects)
    size = -float(weights @ levels)
    left = to_residuals @ (levels + size * slopes)
    return _Shift(size, float(np.abs(weights) @ noise), float(np.abs(weights) @ np.abs(left)))
