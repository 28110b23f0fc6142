"""Scrambled Sobol points, which fill the unit cube more evenly than random ones.

A *net* is the first 2^m points, with their digits scrambled as in Owen (1995). Every point is then uniform,
so the mean over a net is unbiased, and independent nets give its standard error. The scramble is a hash in
which each digit depends only on those before it (Burley 2020, with Vegdahl's constants).
"""

import functools

import numpy as np

from analytic.jit import inline
from simlab.simulation.intrinsics import reverse_digits
from simlab.simulation.quantiles import Digits
from simlab.simulation.tile import LANES

DIMENSIONS, LARGEST_NET = 512, 2**14
_D = np.uint32


@functools.cache
def points() -> Digits:
    """By dimension: the first tile's points, then the first point of each tile. Digits are reversed.

    The sequence is linear in the digits of a point's number, so these two give every point.
    """
    from scipy.stats import qmc  # loaded late: it takes half a second

    sequence = qmc.Sobol(DIMENSIONS, scramble=False)
    first = sequence.random(LANES)
    later = (sequence.random(LANES)[0] for _ in range(LANES, LARGEST_NET, LANES))
    digits = (np.vstack([first, first[0], *later]).T * 2**32).astype(_D)
    return np.ascontiguousarray(sum(((digits >> _D(n)) & _D(1)) << _D(31 - n) for n in range(32)))


@inline
def fill_scrambled(dimension: Digits, tile: int, seed: np.uint64, digits: Digits) -> None:
    """One tile of a net, in one row of `points`."""
    start, shift, factor = dimension[LANES + tile], _D(seed), _D(seed >> np.uint64(32)) | _D(1)
    for lane in range(LANES):
        x = _D(dimension[lane] ^ start)
        x = _D(_D(_D(x ^ _D(x * _D(0x3D20ADEA))) + shift) * _D(factor))
        x = _D(x ^ _D(x * _D(0x05526C56)))
        digits[lane] = reverse_digits(_D(x ^ _D(x * _D(0x53A22864))))
