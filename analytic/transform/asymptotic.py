"""A factor's exponent at frequencies so high that the series of `series.py` would need too many steps.

They matter where the variance can die for good, as the characteristic function then hardly decays. With
c = i rho sigma a, putting D = (kappa - c x - y) / sigma^2 in the Riccati equation of `riccati.py` gives

    y^2 + 2 y' = Q = A x^2 + B x + kappa^2,    A = c^2 + 2 sigma^2 q,    B = 2 c (damping - kappa).

y forgets its start at the rate sqrt(Q). While that is far above the damping, it then follows the
Liouville-Green (WKB) expansion y = Y - (log Y)', where

    Y = y0 - (y1^2 + 2 y1') / (2 y0),    y0 = sqrt(Q),    y1 = -Q' / (2 Q).

The roots of Q lie near the imaginary axis of x, and so do not disturb it. The series covers the time before
and after. Checked against the series alone.
"""

import cmath
import math

import numpy as np

from analytic.arrays import Complexes, Floats, Integers
from analytic.jit import inline, kernel
from analytic.transform.closed_forms import decayed_time
from analytic.transform.series import LANES, advance_by_series

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# The speed is Re sqrt(Q) over the damping. The expansion misses y by speed^-4 of itself, and misses C by
# speed^-3 of kappa theta / sigma^2. Where the series follows, it forgets the error in y, and only C's counts.
_SPEED_FOR_Y, _LEAST_SPEED = 1000.0, 40.0
_ERROR_IN_C = 1e-13
# Times, in units of 1 / sqrt(Q): to forget the start, and to forget the expansion's error.
_FORGOTTEN, _ERROR_FORGOTTEN = 45.0, 25.0
_LOOKS_PER_DECAY = 4  # at Q, in a time of 1 / damping
_STEPS_PER_PIECE = 5  # what a piece of the quadrature costs, in steps of the series
_OCTAVES = 200


@kernel
def advance_at_high_frequency(
    factor: Floats, length: float, state: Complexes, total: Complexes, steps_left: Integers
) -> bool:
    """As `advance_by_series`. Lanes share their steps, so frequencies go together by octaves."""
    octaves, highest = np.empty(total.size, np.int64), 0
    for n in range(total.size):
        octaves[n] = _octave(factor, length, state[0, n], state[1, n])
        highest = max(highest, octaves[n])
    members, count = np.empty(LANES, np.int64), 0
    for octave in range(highest + 1):
        for n in range(total.size):
            if octaves[n] == octave:
                members[count] = n
                count += 1
            if count == LANES or (count and n == total.size - 1):
                if not _advance_together(factor, length, members[:count], state, total, steps_left):
                    return False
                count = 0
    return True


@inline
def _octave(factor: Floats, length: float, a: complex, q: complex) -> int:
    """0 for all the frequencies that are too low for the expansion."""
    c, square, _ = _coefficients(factor, a, q)
    size = math.sqrt(abs(square) + abs(c * c)) * decayed_time(factor[5], length) / _FORGOTTEN
    return 1 + int(min(math.log2(size), _OCTAVES)) if size > 1 else 0


@kernel
def _advance_together(
    factor: Floats, length: float, members: Integers, state: Complexes, total: Complexes, steps_left: Integers
) -> bool:
    lanes, sums = np.empty((3, members.size), np.complex128), np.zeros(members.size, np.complex128)
    start, end = 0.0, length
    for lane in range(members.size):
        for row in range(3):
            lanes[row, lane] = state[row, members[lane]]
        first, last = _span_of_expansion(factor, length, lanes[0, lane], lanes[1, lane], lanes[2, lane])
        start, end = max(start, first), min(end, last)
    rest = length
    if start < end:
        has_c = factor[0] * factor[1] > 0  # with none, nothing before `end` leaves a trace
        if has_c and not advance_by_series(factor, start, lanes, sums, steps_left):
            return False
        pieces = 1 + int(2 * factor[5] * (end - start)) if has_c else 0
        _advance_by_expansion(factor, start, end, pieces, lanes, sums)
        steps_left[0] -= _STEPS_PER_PIECE * (1 + pieces)
        rest = length - end
    if rest > 0 and not advance_by_series(factor, rest, lanes, sums, steps_left):
        return False
    for lane in range(members.size):
        n = members[lane]
        total[n] += sums[lane]
        state[2, n] = lanes[2, lane]
    return True


@inline
def _coefficients(factor: Floats, a: complex, q: complex) -> tuple[complex, complex, complex]:
    """c, A and B."""
    kappa, sigma, rho, damping = factor[0], factor[2], factor[3], factor[5]
    c = 1j * rho * sigma * a
    return c, c * c + 2 * sigma * sigma * q, 2 * c * (damping - kappa)


@inline
def _span_of_expansion(
    factor: Floats, length: float, a: complex, q: complex, d: complex
) -> tuple[float, float]:
    """The times between which it holds. The first is the later one if it never does."""
    kappa, theta, sigma, damping = factor[0], factor[1], factor[2], factor[5]
    c, square, linear = _coefficients(factor, a, q)
    first_rate = _safe_rate(kappa, square, linear)
    # A y that starts near -sqrt(Q) may stay there, or explode, as for a real moment.
    if first_rate == 0 or (kappa - c - sigma * sigma * d).real < -first_rate / 2:
        return length, 0.0
    speed_for_c = (kappa * theta / (sigma * sigma * _ERROR_IN_C)) ** (1 / 3)
    least_rate = damping * min(max(speed_for_c, _LEAST_SPEED), _SPEED_FOR_Y)
    looks = 1 + int(_LOOKS_PER_DECAY * damping * length)
    end, last_rate = 0.0, first_rate
    for look in range(1, looks + 1):
        time = length * (look / looks)
        x = math.exp(-damping * time)
        rate = _safe_rate(kappa, square * x * x, linear * x)
        if not rate > least_rate:
            break
        end, last_rate = time, rate
    if end < length or last_rate < _SPEED_FOR_Y * damping:
        end = min(end, length - _ERROR_FORGOTTEN / last_rate)
    return _FORGOTTEN / first_rate, end


@inline
def _safe_rate(kappa: float, second: complex, first: complex) -> float:
    """Re sqrt(Q), from the terms of Q; or 0 where the expansion would lose digits."""
    whole, varying = second + first + kappa * kappa, abs(second) + abs(first)
    is_near_a_root = abs(whole) < 0.6 * (varying + kappa * kappa)
    is_near_the_cut = whole.real < -abs(whole) / 2
    cancels_kappa = varying < kappa * kappa  # in kappa - y
    if is_near_a_root or is_near_the_cut or cancels_kappa:
        return 0.0
    return cmath.sqrt(whole).real


@inline
def _expansion(factor: Floats, square: complex, linear: complex, time: float) -> tuple[complex, complex]:
    """Y and y."""
    kappa, damping = factor[0], factor[5]
    x = math.exp(-damping * time)
    second, first = square * x * x, linear * x
    whole = second + first + kappa * kappa
    y0, y1 = cmath.sqrt(whole), damping * (second + first / 2) / whole
    bend = damping**2 * (4 * second + first) / whole  # Q'' / Q
    twist = -(damping**3) * (8 * second + first) / whole  # the third derivative, likewise
    y2 = (bend - 5 * y1 * y1) / (2 * y0)
    y3 = -(twist + 9 * y1 * bend - 30 * y1 * y1 * y1) / (2 * whole)  # -(y2 / y0)'
    return y0 + y2, y0 + y1 + y2 + y3


@inline
def _advance_by_expansion(
    factor: Floats, start: float, end: float, pieces: int, state: Complexes, total: Complexes
) -> None:
    """Adds C, by a quadrature in `pieces`. This leaves a and q as they stand at `end`."""
    kappa, theta, sigma, damping = factor[0], factor[1], factor[2], factor[5]
    half, x = (end - start) / (2 * max(pieces, 1)), math.exp(-damping * end)
    for n in range(total.size):
        c, square, linear = _coefficients(factor, state[0, n], state[1, n])
        even, y = _expansion(factor, square, linear, end)
        integral = cmath.log(even / _expansion(factor, square, linear, start)[0])
        for piece in range(pieces):
            for node in range(_NODES.size):
                time = start + half * (2 * piece + 1 + _NODES[node])
                pull = kappa - c * math.exp(-damping * time)
                integral += half * _WEIGHTS[node] * (pull - _expansion(factor, square, linear, time)[0])
        d = (kappa - c * x - y) / sigma**2
        total[n] += kappa * theta * integral / sigma**2
        state[0, n], state[1, n], state[2, n] = state[0, n] * x, state[1, n] * x * x, d
