"""Where the value at a step of zero can lie, given the values on three grids, each twice as fine as the last.

With the changes d1 and d2 from grid to grid, what remains beyond the finest is taken to lie in the range of:
  - Richardson's extrapolation for a bias of a sqrt(h) + b h^2;
  - d2 and -d2, which cover any order from 1 up, and a change of direction.
That range holds the truth for any bias a h^p + b h^2 with p from 1/2 to 2 and a and b of either sign.
Where the changes plainly shrink more slowly than sqrt(h), their own rate is extrapolated too.
"""

import math

import numpy as np

from analytic.arrays import Floats

_ON_FIRST = (1 / (math.sqrt(2) - 1) - 1 / 3) / (math.sqrt(2) - 4)
_ON_SECOND = 1 / 3 - 4 * _ON_FIRST
_SLOWEST_RATIO = 0.95
_PLAIN = 3.0  # standard errors


def remainders(changes: Floats, errors: Floats) -> Floats:
    """The weights of d1 and d2 in each candidate for the remainder: by change, candidate and check."""
    first, second = changes
    ratio = np.abs(second) / np.maximum(np.abs(first), np.abs(second) / _SLOWEST_RATIO + 1e-300)
    is_slow = (first * second > 0) & (np.abs(second) > _PLAIN * errors[1]) & (ratio > math.sqrt(0.5))
    none, one = np.zeros_like(first), np.ones_like(first)
    observed = np.where(is_slow, 1.5 * ratio / (1 - ratio), 0)
    return np.array([[_ON_FIRST * one, none, none, none], [_ON_SECOND * one, one, -one, observed]])


def combined_error(weights: Floats, errors: Floats) -> Floats:
    """The standard error of a weighted sum of d1 and d2, from those of d1, d2 and d1 + d2."""
    first, second, both = errors**2
    a, b = weights
    return np.sqrt(np.maximum(a * a * first + b * b * second + a * b * (both - first - second), 0))
