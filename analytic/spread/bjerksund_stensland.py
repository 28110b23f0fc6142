"""The formula of Bjerksund and Stensland (2011): the Caldana-Fusai bound for a lognormal pair.

    call = F1 N(d1) - F2 N(d2) - K N(d3),        d3 = (log(F1 / (F2 + K)) + (b^2 v2 - v1) / 2) / s,
    d1 = d3 + (v1 - b c) / s,                    d2 = d3 + (c - b v2) / s,

where b = F2 / (F2 + K), the log-returns have the variances v1 and v2 and the covariance c, and
s^2 = v1 - 2 b c + b^2 v2.
"""

import numpy as np
from scipy.special import ndtr

from analytic.arrays import Floats
from analytic.spread.lognormal import Lognormal
from analytic.spread.spreads import Spreads


def bjerksund_stensland_calls(spreads: Spreads) -> Floats:
    return spreads.calls(_calls, reverse=spreads.far + spreads.strikes <= 0)


def _calls(spreads: Spreads) -> Floats:
    law, b = Lognormal.matching(spreads), spreads.far_weights
    mean = np.log(spreads.near / (spreads.far + spreads.strikes))
    mean += (b**2 * law.far_variance - law.near_variance) / 2
    near_shift = law.near_variance - b * law.covariance
    far_shift = law.covariance - b * law.far_variance
    shifts = np.array([near_shift, far_shift, np.zeros_like(b)])
    deviation = law.deviation(b)  # where it is 0 the shifts are only rounding, and must not part the legs
    shifts = np.where(deviation > 0, shifts, 0.0)
    near, far, cash = ndtr((mean + shifts) / np.maximum(deviation, 1e-150))
    return spreads.near * near - spreads.far * far - spreads.strikes * cash
