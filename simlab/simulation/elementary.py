"""Elementary functions with no branch and no library call, so that loops over them can be vectorised."""

import math

import numpy as np

from analytic.jit import inline
from simlab.simulation.intrinsics import as_bits, as_float, polynomial

_LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # multiples of the first are exact
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_EXP = tuple(1 / math.factorial(n) for n in range(14))

# Near-minimax fits in high precision: a Chebyshev polynomial, and ratios by reweighted least squares.
# fmt: off
# 2 atanh(s) / s, in s^2 up to 0.04. Relative error 1e-16.
_ATANH = (
    2.0, 0.6666666666666694, 0.39999999999335556, 0.2857142883604555, 0.22222182776674482,
    0.18184610246294064, 0.15283703752403147, 0.1511848710872457,
)
# The normal quantile over 2u - 1, in u (1 - u) from `_CENTRE_ENDS` up. Relative error 3e-11.
_CENTRE_ENDS = 2.0**-10
_CENTRE_TOP = (
    4.105970915029673, 43709.38479390556, 86025167.1893254, 51236381355.827385, 11071189166902.664,
    935354546996569.4, 3.143314821289706e+16, 4.070192639699806e+17, 1.8387402487892296e+18,
    2.2726026054226586e+18, 3.4998619952673e+17,
)
_CENTRE_BOTTOM = (
    1.0, 12384.469870749339, 27312786.781828847, 18132101654.307686, 4395658962229.144, 423088515226119.6,
    1.6618186540213116e+16, 2.621213555775594e+17, 1.549471661124065e+18, 2.9062627858889615e+18,
    1.1136591562065684e+18,
)
# The same everywhere, in -log(4u (1 - u)) up to 35.5, as in Giles (2011). Relative error 3e-13.
_QUANTILE_TOP = (
    1.253314137315215, 0.48360106607721554, 0.1408753602008027, 0.028305245472878982, 0.004284382846624911,
    0.0005015356419729068, 4.497886164573153e-05, 3.040311728847605e-06, 1.5374050324803088e-07,
    6.758174488870372e-09, -1.1617582036428874e-11, -4.1857191472925483e-13,
)
_QUANTILE_BOTTOM = (
    1.0, 0.12405843639414363, 0.06689181547266806, 0.006090226858631235, 0.001423651847055203,
    8.966487705787166e-05, 1.0772075609502964e-05, 4.0716311725930604e-07, 2.992043918888513e-08,
    3.5531002067490113e-10, -3.92252143029387e-12, -7.881136842234448e-15,
)
# N(-x) exp(x^2 / 2), for x up to 38.5. Relative error 3e-15.
_TAIL_TOP = (
    0.5000000000000013, 0.7188977970637883, 0.5098250346786012, 0.22711708470207834, 0.06881618250723906,
    0.014478780709937435, 0.0020704660473363436, 0.0001854442065306745, 8.10247917507887e-06,
)
_TAIL_BOTTOM = (
    1.0, 2.2356801549309004, 2.303464747857572, 1.440254571005432, 0.6046617690356519, 0.17764583929916822,
    0.03675776137969684, 0.005210198627187932, 0.0004648396916069436, 2.030990339402955e-05,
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
def is_central(u: float) -> bool:
    """True of 99.8% of uniforms."""
    return u * (1 - u) >= _CENTRE_ENDS


@inline
def central_normal_quantile(u: float) -> float:
    """`normal_quantile` without its logarithm, where `is_central(u)`."""
    product = u * (1 - u)
    return (2 * u - 1) * polynomial(product, _CENTRE_TOP) / polynomial(product, _CENTRE_BOTTOM)


@inline
def normal_quantile(u: float) -> float:
    w = log_ratio(0.25, u * (1 - u))
    return (2 * u - 1) * polynomial(w, _QUANTILE_TOP) / polynomial(w, _QUANTILE_BOTTOM)


@inline
def scaled_normal_tail(x: float) -> float:
    """N(-|x|) exp(x^2 / 2)."""
    size = 40.0 if abs(x) > 40 else abs(x)
    return polynomial(size, _TAIL_TOP) / polynomial(size, _TAIL_BOTTOM)


@inline
def normal_cdf(x: float) -> float:
    tail = exp(-x * x / 2) * scaled_normal_tail(x)
    return tail if x < 0 else 1 - tail
