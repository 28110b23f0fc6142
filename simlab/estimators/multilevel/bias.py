"""Bounds on the bias that remains beyond the deepest level L, from the changes d_l between levels.

With exact variances each d_l is the error of a quadrature along one path. Its mean absolute size falls as
the step, so fourfold a level. Then

    |bias|  <=  sum over l > L of E|d_l|  <=  E|d_L| / 2,

which holds even if it falls only threefold. The signed mean of d_l is far smaller, but no use is made of
that, so nothing is assumed of the weak order.

The other schemes' grids need not follow one path, so the signed means are extrapolated. With
D = E d_L and D' = E d_(L-1), Richardson's remainder for a bias of a sqrt(h) + b h^2 is (17 D - D') / 15.
The larger of its size and |D| covers a h^p + b h^2 for every p from 1/2 to 2, with a and b of either sign.
"""

import numpy as np

from analytic.arrays import Floats

SHARE_OF_ABSOLUTE = 0.5
EXTRAPOLATED_WEIGHT = 1 + 17 / 15  # of the deepest level's noise, which enters the bound too
_SLOWEST_RATIO, _PLAIN = 0.9, 3.0


def extrapolated(before: Floats, last: Floats, error: Floats) -> Floats:
    """From D', D and D's standard error. Where D plainly falls more slowly than sqrt(h), its rate is used."""
    ratio = np.abs(last) / np.maximum(np.abs(before), np.abs(last) / _SLOWEST_RATIO + 1e-300)
    is_slow = (before * last > 0) & (np.abs(last) > _PLAIN * error) & (ratio > 0.5)
    observed = np.where(is_slow, 1.5 * ratio / (1 - ratio), 1)
    return np.maximum(np.abs(17 * last - before) / 15, observed * np.abs(last))
