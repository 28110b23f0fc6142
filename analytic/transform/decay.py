"""Laws with jumps whose characteristic function does not simply die out.

With jumps alone there may be none, so the law has an atom. Many jumps of nearly one size m make it a comb.
Its characteristic function then dies out and comes back at the multiples of 2 pi / m, while an integral
stops where it first dies out. That of `vanilla/contour.py` goes on to `comb_reach`. The others refuse.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.errors import AccuracyError
from analytic.model import JumpFactor, Model
from analytic.transform.exponent import Exponent

# Logarithms of the modulus: where an integral may stop, what it may leave out, and a rise that does no harm.
_MAY_STOP, _NEGLIGIBLE, _HARMLESS_RISE = math.log(1e-7), math.log(1e-11), 2.0
_SURELY_DEAD = math.log(1e-14)  # even in a gamma, whose integrand grows with the frequency
_NO_SIZE, _MOST_LOG_TILT = 1e-12, 100.0
_PERIODS = (*range(1, 9), *(2**power for power in range(4, 9)))
_WITHIN_A_PERIOD = np.linspace(-0.75, 0.25, 64, endpoint=False)
_REACHES = np.geomspace(1, 1e6, 121)
_COMB = (
    "the JumpFactor has so many jumps of nearly one size, and the other factors so little "
    "volatility, that the law is a comb, which this formula cannot invert: use simulation"
)


def require_no_atom(model: Model, horizon: float) -> None:
    moving = [factor for factor in model.factors if factor.moves_before(horizon)]
    if moving and all(isinstance(factor, JumpFactor) for factor in moving):
        raise AccuracyError(
            f"only a JumpFactor moves prices up to {horizon:g}, so their law has an atom, which the formulas "
            "cannot invert: add a factor with some volatility, or use simulation"
        )


def require_no_comb(model: Model, legs: Floats, powers: Iterable[float] = (0.0, 1.0)) -> None:
    if is_comb(model, legs, powers):
        raise AccuracyError(_COMB)


def comb_reach(model: Model, legs: Floats, furthest: float) -> float:
    """A frequency beyond which a comb cannot come back, since the other factors alone have died out."""
    others = Model(factor for factor in model.factors if not isinstance(factor, JumpFactor))
    u: Complexes = _REACHES[None].astype(np.complex128) - 0.5j
    sizes = Exponent.of(others, legs)(u).real
    reach = _REACHES[sizes < _SURELY_DEAD].min(initial=math.inf)
    if reach > furthest:
        raise AccuracyError(_COMB)
    return float(reach)


def is_comb(model: Model, legs: Floats, powers: Iterable[float] = (0.0, 1.0)) -> bool:
    """The law of X, the sum of the `legs` times their amounts, tilted by exp(power X)."""
    jumps = [factor for factor in model.factors if isinstance(factor, JumpFactor)]
    for jump, power in itertools.product(jumps, powers):
        loading = _loading(jump, legs)
        mean, deviation = jump.mean * loading, jump.deviation * abs(loading)
        # Tilted, the jumps are still normal, but of another mean and number.
        log_tilt = min(max(power * mean + (power * deviation) ** 2 / 2, 0.0), _MOST_LOG_TILT)
        count, mean = jump.intensity * legs[0, -1] * math.exp(log_tilt), abs(mean + power * deviation**2)
        if mean < _NO_SIZE or _greatest_rise(count, mean, deviation) <= _HARMLESS_RISE:
            continue
        if _comes_back(Exponent.of(model, legs), power, 2 * math.pi / mean):
            return True
    return False


def _loading(jump: JumpFactor, legs: Floats) -> float:
    """How far a jump of 1 moves X, if it comes just before the first date that is not today."""
    dates, maturities, amounts = legs[:, legs[0] > 0]
    return float(amounts @ np.exp(-jump.damping * (maturities - dates[:1])))


def _greatest_rise(count: float, mean: float, deviation: float) -> float:
    """A bound. Nothing rises before half a period, by which the deviation has worn the ripple down."""
    return 2 * count * math.exp(-((math.pi * deviation / mean) ** 2) / 2)


def _comes_back(exponent: Exponent, power: float, period: float) -> bool:
    if not np.isfinite(exponent(np.full((1, 1), -1j * power))).all():
        return False  # there is no such tilt
    least = 0.0
    for count in _PERIODS:
        sizes = exponent(period * (count + _WITHIN_A_PERIOD[None]) - 1j * power).real
        lows = np.minimum.accumulate(np.minimum(sizes, least))
        if ((lows < _MAY_STOP) & (sizes > np.maximum(lows + _HARMLESS_RISE, _NEGLIGIBLE))).any():
            return True
        if sizes.max() < _NEGLIGIBLE:
            break
        least = lows[-1]
    return False
