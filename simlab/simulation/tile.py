"""Kernels step a tile of `LANES` paths side by side, in arrays small enough to stay in the first cache.

A tile's array holds one row of `LANES` numbers for each name below. Fixed offsets into one array let LLVM
see that rows do not overlap, and so use vector instructions.
"""

LANES = 256

# One factor's state. The whole curve follows from it, whatever the number of contracts:
#     log F(t, T) / F(0, T) = sum over factors of x Y - x^2 Z / 2,    x = exp(-damping (T - t)).
# VARIANCE    v
# INTEGRATED  Z, the integral of exp(-2 damping (t - s)) v ds
# SHOCK       the part drawn so far of Y, the integral of exp(-damping (t - s)) sqrt(v) dB
# HIDDEN      the variance of the rest of Y. Given the path of v that is Gaussian, so it is drawn only when
#             a price is wanted: one normal a step does the work of two.
VARIANCE, INTEGRATED, SHOCK, HIDDEN, STATE_SIZE = range(0, 5 * LANES, LANES)

# One step's noise: a standard normal z, the uniform N(z) that it came from, and two rows for a scheme's use.
NORMAL, UNIFORM, SPARE, SECOND_SPARE, NOISE_SIZE = range(0, 5 * LANES, LANES)
