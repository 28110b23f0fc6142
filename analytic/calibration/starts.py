"""Where the searches of a fit begin."""

from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.calibration.parameters import Space
from analytic.calibration.quotes import Quotes

_USUAL_VARIANCE = 0.1  # where only spreads are quoted


def starting_points(space: Space, quotes: Sequence[Quotes], count: int, seed: int) -> list[Floats]:
    """A usual shape at the market's level of variance, then random ones. More starts only add to the list."""
    volatilities = np.concatenate([item.volatility for item in quotes])
    variance = np.nanmedian(volatilities) ** 2 if np.isfinite(volatilities).any() else _USUAL_VARIANCE
    factors = len(space.factors)
    draws = np.random.default_rng(seed).random((count, factors, 6))
    draws[0] = 0.5
    return [
        space.point([_guess(variance / factors, (index, factors), draw) for index, draw in enumerate(start)])
        for start in draws
    ]


def _guess(variance: float, place: tuple[int, int], draw: Floats) -> dict[str, float]:
    """Each factor takes its damping from its own band, so that they start as slow, then faster."""
    index, factors = place
    damping = _between(0.03, 4.0, (index + draw[0]) / factors)
    level = variance * (1 + damping)
    intensity = _between(0.1, 5.0, draw[1])
    jump = np.sqrt(level * _between(0.1, 1.0, draw[2]) / intensity)  # the root of its mean square
    direction = np.pi * (0.1 + 0.85 * draw[4])  # from upward jumps to downward ones
    return {
        "kappa": _between(0.3, 10.0, draw[1]),
        "theta": level * _between(0.3, 3.0, draw[2]),
        "sigma": np.sqrt(level) * _between(0.7, 8.0, draw[3]),
        "rho": -0.9 + 1.4 * draw[4],
        "v0": level * _between(0.3, 3.0, draw[5]),
        "volatility": np.sqrt(level * _between(0.3, 3.0, draw[5])),
        "intensity": intensity,
        "mean": jump * np.cos(direction),
        "deviation": jump * np.sin(direction),
        "damping": damping,
    }


def _between(low: float, high: float, share: float) -> float:
    return low * (high / low) ** share
