"""Elementary functions with no branch and no library call, so that loops over them can be vectorised.

log(a / b)  =  n log 2 + 2 atanh(s),       s = (a - 2^n b) / (a + 2^n b), with n such that |s| <= 1/5
exp(x)      =  2^n exp(x - n log 2),       by Taylor's series
N(-x)       =  exp(-x^2 / 2) p(x) / q(x),  for polynomials p and q (as in Hart 1968)
"""

import math

import numpy as np

from analytic.jit import inline
from simlab.simulation.intrinsics import as_bits, as_float, polynomial

_LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # multiples of the first are exact
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_EXP = tuple(1 / math.factorial(n) for n in range(14))

# Near-minimax fits, made by scripts/fit_elementary.py.
# fmt: off
# 2 atanh(s) / s, in s^2 up to 0.04. Relative error 3e-17.
_ATANH = (
    2.0, 0.6666666666667537, 0.3999999999543685, 0.2857142948152904, 0.22222133251303575, 0.18186527068251934,
    0.15247352914447826, 0.15387002998272473,
)
# N(-x) exp(x^2 / 2), for x up to 40. Relative error 3e-15.
_TAIL_TOP = (
    0.5000000000000014, 0.7197219913516673, 0.5109228388899312, 0.22783473814498703, 0.06910628611637055,
    0.014556387058940993, 0.002084206921675077, 0.00018694835585894305, 8.182888436977289e-06,
)
_TAIL_BOTTOM = (
    1.0, 2.2373285435066856, 2.3069755800743383, 1.4436669224318783, 0.6066476305584098, 0.17840706235766202,
    0.03695606195344513, 0.005244843448421477, 0.00046861003482803363, 2.0511459523540636e-05,
)
# fmt: on


@inline
def larger(a: float, b: float) -> float:
    """One instruction, and NaN in `a` comes through."""
    return b if a < b else a


@inline
def log_ratio(top: float, bottom: float) -> float:
    """log(top / bottom) for positive normal numbers, with one division."""
    octaves = (as_bits(top) - as_bits(bottom) + (1 << 51)) >> 52
    nearby = as_float(as_bits(bottom) + (octaves << 52))
    s = (top - nearby) / (top + nearby)
    return np.float64(np.int32(octaves)) * _LN2 + s * polynomial(s * s, _ATANH)


@inline
def exp(x: float) -> float:
    """exp(x), flushed to 0 below -708 and to infinity above 709."""
    shifted = x * (1 / _LN2) + _ROUNDER
    octaves = shifted - _ROUNDER
    remainder = (x - octaves * _LN2_HIGH) - octaves * _LN2_LOW
    value = polynomial(remainder, _EXP) * as_float((as_bits(shifted) + 1023) << 52)
    value = 0.0 if x < -708 else value
    return np.inf if x > 709 else value


@inline
def scaled_normal_tail(x: float) -> float:
    """N(-|x|) exp(x^2 / 2)."""
    size = 40.0 if abs(x) > 40 else abs(x)
    return polynomial(size, _TAIL_TOP) / polynomial(size, _TAIL_BOTTOM)


@inline
def normal_cdf(x: float) -> float:
    tail = exp(-x * x / 2) * scaled_normal_tail(x)
    return tail if x < 0 else 1 - tail
