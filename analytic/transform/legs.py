"""What a factor feels of the legs of `exponent.py`, at a time t:

    a = sum u_k w_k,    q = (a^2 + i sum u_k w_k^2) / 2,    w_k = exp(-damping (T_k - t)).

The sums are over the legs whose dates are t or later, and T_k is a leg's maturity. They are built from the
last date backwards. `state` has the rows a and q, with a column for each frequency.
"""

from analytic.arrays import Complexes, Floats
from analytic.jit import inline


@inline
def add_legs(u: Complexes, legs: Floats, weights: Floats, first: int, end: int, state: Complexes) -> None:
    """Add the legs of one date to a and q."""
    stride = 1 if len(u) > 1 else 0
    for n in range(u.shape[1]):
        later = a = state[0, n]
        for leg in range(first, end):
            a += u[leg * stride, n] * (legs[2, leg] * weights[leg])
        added = 0j
        for leg in range(first, end):  # in this order q is exactly 0 at u = -i
            added += u[leg * stride, n] * (legs[2, leg] * weights[leg]) * (a + later + 1j * weights[leg])
        state[0, n] = a
        state[1, n] += added * 0.5


@inline
def move_back(decay: float, state: Complexes) -> None:
    """To an earlier time, at which each w is `decay` times as large."""
    for n in range(state.shape[1]):
        state[0, n] *= decay
        state[1, n] *= decay * decay
