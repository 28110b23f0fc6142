"""Kernels step a tile of `LANES` paths side by side, in arrays small enough to stay in the first cache.

A tile's array holds one row of `LANES` numbers for each name below. Fixed offsets into one array let LLVM
see that rows do not overlap, and so use vector instructions.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

LANES = 256

# One factor's state. The whole curve follows from it, whatever the number of contracts:
#     log F(t, T) / F(0, T) = sum over factors of x Y - x^2 Z / 2,    x = exp(-damping (T - t)).
# VARIANCE    v
# INTEGRATED  Z, the integral of exp(-2 damping (t - s)) v ds
# SHOCK       the part drawn so far of Y, the integral of exp(-damping (t - s)) sqrt(v) dB
# HIDDEN      the variance of the rest of Y. Given the path of v that is Gaussian, so it is drawn only when
#             a price is wanted: one normal a step does the work of two.
# Jumps use the same rows, and add a drift that is known in advance: see `factors/jump.py`.
VARIANCE, INTEGRATED, SHOCK, HIDDEN, STATE_SIZE = range(0, 5 * LANES, LANES)

# One step's noise: a standard normal z, the uniform N(-z) that it came from, and two rows for a scheme's use.
NORMAL, UPPER_TAIL, SPARE, SECOND_SPARE, NOISE_SIZE = range(0, 5 * LANES, LANES)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Eight-byte zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    padded = np.zeros(size + 8, dtype)
    start = -padded.ctypes.data % 64 // 8
    return padded[start : start + size].reshape(shape)
