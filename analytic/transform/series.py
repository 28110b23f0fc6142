"""A factor's exponent by power series, for `LANES` frequencies side by side.

With x = exp(-damping tau) and c = i rho sigma a, putting D = -2 w_tau / (sigma^2 w) in the Riccati equation
of `riccati.py` gives an equation with polynomial coefficients in s = (1 - x) / damping:

    x w'' + (kappa - damping - c x) w' - x sigma^2 q w / 2 = 0,      C = -2 kappa theta log(w) / sigma^2.

Each step sums the Taylor series of y = (w - 1) / sigma^2 from w = 1, which holds down to sigma = 0.
"""

import math

import numpy as np

from analytic.arrays import Complexes, Floats, Integers
from analytic.jit import inline, kernel
from analytic.transform.closed_forms import decayed_time, log1p_ratio

LANES = 32

# Limits on one step. Growth bounds the cancellation in the series, the turn keeps log(w) on its branch,
# and the decay keeps clear of the singular point x = 0.
_MAX_GROWTH, _MAX_TURN, _MAX_DECAY = 7.0, 2.0, 0.5
_MAX_INHERITED_TURN = 2.6  # over a step, at the rate that the first D gives
_FORCING_ENDS = 2e-22  # the x that no longer counts

# The workspace holds one complex row a name: real parts, then imaginary parts. Fixed offsets into one
# array let LLVM see that rows do not overlap, and so use vector instructions. They are NumPy's integers,
# since numba would compile `_get` and `_put` anew for each of Python's.
_C, _Q, _D, _STEP_C, _STEP_Q, _W, _P, _G, _SUM_W, _SUM_P, _LIMIT, _RATES, _PRODUCT, _LOG, _END = np.arange(
    0, 30 * LANES, 2 * LANES
)


@inline
def _get(work: Floats, row: int, lane: int) -> complex:
    return complex(work[row + lane], work[row + LANES + lane])


@inline
def _put(work: Floats, row: int, lane: int, value: complex) -> None:
    work[row + lane] = value.real
    work[row + LANES + lane] = value.imag


@inline
def _scaled(z: complex, scale: float) -> complex:
    """numba would promote `scale` to complex, and double the work."""
    return complex(z.real * scale, z.imag * scale)


@inline
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@inline
def _squared_modulus(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def _longest_step(work: Floats, kappa: float, sigma: float, x: float) -> float:
    """The step in tau that the local exponents (-beta +- d) / 2 of every lane allow."""
    for lane in range(LANES):
        beta = kappa - _scaled(_get(work, _C, lane), x)
        d_squared = beta * beta + _scaled(_get(work, _Q, lane), 2 * (sigma * x) ** 2)
        modulus = math.sqrt(_squared_modulus(d_squared))
        growth = math.sqrt((_squared_modulus(beta) + modulus) / 2)
        turn = (abs(beta.imag) + math.sqrt(abs(modulus - d_squared.real) / 2)) / 2
        work[_RATES + lane] = max(growth * (1 / _MAX_GROWTH), turn * (1 / _MAX_TURN))
    fastest = 1e-300
    for lane in range(LANES):
        fastest = max(fastest, work[_RATES + lane])
    return 1 / fastest


@inline
def _first_step(work: Floats, sigma: float, longest: float) -> float:
    """A D from other parameters or legs can add a quarter of a circle to the turn before it settles."""
    for lane in range(LANES):
        if sigma * sigma * abs(_get(work, _D, lane).imag) / 2 * longest > _MAX_INHERITED_TURN:
            return longest / 2
    return longest


@inline
def _next_term(
    w: complex, p: complex, g: complex, c: complex, q: complex, n: int, shrink: float, pull: float
) -> tuple[complex, complex, complex]:
    """Taylor coefficients n + 1 of y (`w`) and of its derivative (`p`), and n of the forcing (`g`)."""
    inverse = 1.0 / (n + 1)
    forcing = c * p + q * w
    following = _scaled(forcing - _scaled(g, shrink), inverse) + _scaled(p, shrink - pull * inverse)
    return _scaled(p, inverse), following, forcing


@inline
def _sum_series(work: Floats, kappa: float, sigma: float, x: float, span: float, shrink: float) -> None:
    """Leave y and span * x * y' at the end of a step of x * `span` in s, over which x loses `shrink`."""
    length, pull = span * x, span * kappa
    for lane in range(LANES):
        c = _scaled(_get(work, _C, lane), length)
        q = _scaled(_get(work, _Q, lane), length * length / 2)
        p = _scaled(_get(work, _D, lane), -span / 2)
        g = c * p + q
        following = g + _scaled(p, shrink - pull)
        _put(work, _STEP_C, lane, c)
        _put(work, _STEP_Q, lane, _scaled(q, sigma * sigma))
        _put(work, _W, lane, p)
        _put(work, _P, lane, following)
        _put(work, _G, lane, g)
        _put(work, _SUM_W, lane, p)
        _put(work, _SUM_P, lane, p + following)
        work[_LIMIT + lane] = 2e-15 * (_size(p) + _size(g))
    n, unfinished = 1, 1
    while unfinished:
        unfinished = 0
        for lane in range(LANES):
            # Four terms a pass, to spend the time on arithmetic and not on memory.
            c, q = _get(work, _STEP_C, lane), _get(work, _STEP_Q, lane)
            w0, p0, g = _get(work, _W, lane), _get(work, _P, lane), _get(work, _G, lane)
            w1, p1, g = _next_term(w0, p0, g, c, q, n, shrink, pull)
            w2, p2, g = _next_term(w1, p1, g, c, q, n + 1, shrink, pull)
            w3, p3, g = _next_term(w2, p2, g, c, q, n + 2, shrink, pull)
            w4, p4, g = _next_term(w3, p3, g, c, q, n + 3, shrink, pull)
            _put(work, _W, lane, w4)
            _put(work, _P, lane, p4)
            _put(work, _G, lane, g)
            _put(work, _SUM_W, lane, _get(work, _SUM_W, lane) + ((w1 + w2) + (w3 + w4)))
            _put(work, _SUM_P, lane, _get(work, _SUM_P, lane) + ((p1 + p2) + (p3 + p4)))
            unfinished += _size(p4) + _size(w4) > work[_LIMIT + lane]
        n += 4


@inline
def _finish_step(work: Floats, sigma: float, slope_to_d: float, is_last: bool) -> None:
    """Update D, and multiply the step's w into the product, which is kept as (product - 1) / sigma^2.

    A logarithm is dear, so it waits for the end, or for the product to near 0 or overflow. Turns about 0
    are counted.
    """
    square = sigma * sigma
    for lane in range(LANES):
        w = 1 + _scaled(_get(work, _SUM_W, lane), square)
        scale = slope_to_d / _squared_modulus(w)
        _put(work, _D, lane, _scaled(_get(work, _SUM_P, lane) * w.conjugate(), scale))
    for lane in range(LANES):
        y, before = _get(work, _SUM_W, lane), _get(work, _PRODUCT, lane)
        if y.imag == 0 and square * y.real <= -1:  # a real w has reached 0: the moment is infinite
            for row in (_C, _Q, _D, _PRODUCT):
                _put(work, row, lane, 0j)
            work[_LOG + lane] = -np.inf
            continue
        after = before + y + _scaled(before * y, square)
        if before.imag * after.imag < 0 and before.imag * y.imag > 0:
            work[_LOG + LANES + lane] += math.copysign(2 * math.pi, y.imag) / square
        if is_last or not 0.1 < _squared_modulus(1 + _scaled(after, square)) < 1e200:
            _put(work, _LOG, lane, _get(work, _LOG, lane) + after * log1p_ratio(_scaled(after, square)))
            after = 0j
        _put(work, _PRODUCT, lane, after)


@kernel
def advance_by_series(
    factor: Floats, length: float, state: Complexes, total: Complexes, steps_left: Integers
) -> bool:
    """As the functions of `closed_forms.py`, for any factor. False if `steps_left[0]` runs out."""
    kappa, theta, sigma, rho, damping = factor[0], factor[1], factor[2], factor[3], factor[5]
    work = np.empty(_END)
    for start in range(0, total.size, LANES):
        count = min(LANES, total.size - start)
        for n in range(_END):
            work[n] = 0.0
        for lane in range(count):
            _put(work, _C, lane, _scaled(1j * state[0, start + lane], rho * sigma))
            _put(work, _Q, lane, state[1, start + lane])
            _put(work, _D, lane, state[2, start + lane])
        left, x = length, 1.0
        while left > 0:
            steps_left[0] -= 1
            if steps_left[0] < 0:
                return False
            if x > _FORCING_ENDS:
                longest = min(_longest_step(work, kappa, sigma, x), _MAX_DECAY / damping)
                if left == length:
                    longest = _first_step(work, sigma, longest)
                step = left if left <= longest else min(longest, left / 2)
                span = decayed_time(damping, step)
                _sum_series(work, kappa, sigma, x, span, damping * span)
                slope_to_d = -2 * (1 - damping * span) / span
                x *= 1 - damping * span
            else:  # with x = 0 the equation is elementary
                step, slope_to_d = left, math.exp(-kappa * left)
                for lane in range(LANES):
                    _put(work, _SUM_W, lane, _scaled(_get(work, _D, lane), -decayed_time(kappa, left) / 2))
                    _put(work, _SUM_P, lane, _get(work, _D, lane))
            left -= step
            _finish_step(work, sigma, slope_to_d, left <= 0)
        for lane in range(count):
            d, log_w = _get(work, _D, lane), _get(work, _LOG, lane)
            change = _scaled(log_w, -2 * kappa * theta)
            total[start + lane] += np.inf if log_w.real == -np.inf else change
            state[2, start + lane] = d
    return True
