"""Control variates from jumps, for estimators that condition on their times.

Let A be the sum of the jumps' weights, which with no damping is their number, and z its standardised value.
Then z and z^2 - 1 have mean 0. So has any function of z times a control of another factor, since the two are
independent. Those products let that control's slope depend on the jumps.

A fit on n controls that depend on the jumps, the price among them, can be exact for 0 to n jumps. Nothing
would then show how far off it is for more. So n is kept so low that n + 2 jumps are still common. Once early
jumps have faded, A takes all values and no fit is exact, so it is enough that three are common.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel

COMMON = 0.004  # a chance that the 4096 paths of a first stage show 16 times
UNFITTED = 2  # numbers of jumps that are common, beyond those that controls can fit
MOST_FITTED = 3  # the price, z and z^2 - 1
_COMMON_FOR_PRODUCTS = 0.05  # the chance of a jump, for a pilot to have enough on which to fit their slopes
_LEAST_SCALE = 1.5  # of A, over which a slope is expected to change


class Sum(NamedTuple):
    surprises: Floats  # by path: its value less its mean
    deviation: float


def chances_of_at_least(counts: Floats, means: Floats | float) -> Floats:
    from scipy.special import gammainc

    return gammainc(counts, means)


def fitted_count(telling: float) -> int:
    """n, for this mean number of jumps that count in full."""
    return int(
        (chances_of_at_least(np.arange(MOST_FITTED, dtype=float) + UNFITTED + 1, telling) >= COMMON).sum()
    )


def controls(sums: list[Sum], telling: float, have_faded: bool, others: list[Floats]) -> list[Floats]:
    """The first of `sums` is A, and a second tells of the times. `others` are the other factors' controls."""
    found, count = [], fitted_count(telling)
    if have_faded and count > 0:
        count = MOST_FITTED
    if count > 1:
        found += [each.surprises * (1 / each.deviation) for each in sums]
    if count > 2:
        found.append(found[0] ** 2 - 1)
    if others and -math.expm1(-telling) >= _COMMON_FOR_PRODUCTS:
        levels = _levels(sums[0].surprises, max(2 * sums[0].deviation, _LEAST_SCALE))
        products = [levels * other for other in others]
        found += products
        if count > 1:
            found += [levels * product for product in products]
    return found


@kernel
def _levels(surprises: Floats, scale: float) -> Floats:
    """Between -1 and 1, so that a path with many jumps does not magnify a control."""
    levels = np.empty(surprises.size)
    for path in range(surprises.size):
        levels[path] = surprises[path] / math.sqrt(scale * scale + surprises[path] ** 2)
    return levels
