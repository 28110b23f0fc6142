"""The paper's single integral over distribution functions (Tavin 2014), with its misprints put right.

    call = integral over x > 0 of G2(x) - G(x + K, x),    for K >= 0,

where G is the joint distribution function of the near and the far price at expiry, and G2 the far price's.
"""

import warnings

import numpy as np
from scipy.special import ndtr

from analytic.arrays import Floats
from analytic.errors import AccuracyWarning
from analytic.inversion.bivariate import Bivariate
from analytic.inversion.frame import Combinations, choose_frame
from analytic.spread.margins import Leg, Levels
from analytic.spread.spreads import Spreads

_TOLERANCE = 1e-7
_STATED = 1e-7  # of the near price


def single_integral_calls(spreads: Spreads) -> Floats:
    return spreads.calls(_calls, reverse=spreads.strikes < 0)


def _calls(spreads: Spreads) -> Floats:
    combinations = Combinations(spreads.pair)
    joint = Bivariate(choose_frame(combinations), _TOLERANCE)
    near, far = Leg(combinations, 0, spreads.near), Leg(combinations, 1, spreads.far)
    return np.array([_call(joint, near, far, strike) for strike in spreads.strikes])


def _call(joint: Bivariate, near: Leg, far: Leg, strike: float) -> float:
    """The comonotone price, plus the integral of min(G1, G2) - G."""
    levels, unit = Levels.of(near, far, strike), np.exp(near.log_price)
    widest = levels.widest_gaps()
    needed = (levels.weights * widest > 1e-11 * unit) & (widest > 1e-10)
    cdf = joint.cdf(levels.log_near[needed] - near.log_price, levels.log_far[needed] - far.log_price)
    gaps = np.clip(ndtr(np.minimum(levels.near, levels.far)[needed]) - cdf, 0, widest[needed])
    # High levels weigh heavily, and G is known there only to a fixed absolute accuracy.
    if (error := levels.weights @ np.minimum(widest, 1e-9)) > _STATED * unit:
        message = f"single-integral may be out by {error:.0e}, as the prices have heavy tails; use 'exact'"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return levels.comonotone_call() + float(levels.weights[needed] @ gaps)
