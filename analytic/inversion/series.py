"""The inverse Fourier transform of polynomials on tiles, at a point (p, q).

On a tile the function is sum_mn c_mn P_m(a) P_n(b), so its transform is sum_mn c_mn I_m(p) I_n(q), where I_n
is the integral of `panels.py` over that side of the tile.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from analytic.arrays import Complexes, Floats
from analytic.inversion.panels import ORDER, fill_waves, panel_factor
from analytic.jit import inline, kernel

_ROW = 2 * ORDER


class Series(NamedTuple):
    """The transform of the tiles, plus N(p) times a transform in q alone from the tiles that touch a = 0."""

    panels: Floats  # those of a, then those of b; each in order of width
    first_b: int
    panels_of_tile: Any
    coefficients: Floats  # tile, then flat: a order (and one more for N(p)), b order, real and imaginary


@kernel
def evaluate(series: Series, p: Floats, q: Floats, out: Floats) -> None:
    panels, first_b, panels_of_tile, coefficients = series
    waves, factors = np.empty((len(panels), ORDER)), np.empty(len(panels), np.complex128)
    row_of, partial = np.empty(len(panels), np.int64), np.empty(_ROW)
    for point in range(p.size):
        for k in range(len(panels)):
            y, start, end = p[point] if k < first_b else q[point], panels[k, 0], panels[k, 1]
            factors[k] = panel_factor(start, end, y)
            if k != 0 and k != first_b and end - start == panels[k - 1, 1] - panels[k - 1, 0]:
                row_of[k] = row_of[k - 1]  # waves depend on the width alone
            else:
                row_of[k] = k
                fill_waves(start, end, y, waves, k)
        normal = 0.5 * math.erfc(-p[point] / math.sqrt(2))
        total = 0j
        for tile in range(len(coefficients)):
            i, j = panels_of_tile[tile, 0], panels_of_tile[tile, 1]
            _sum_over_a(coefficients, tile, waves, row_of[i], partial)
            inner = factors[i] * _sum_over_b(partial, 0, waves, row_of[j])
            if panels[i, 0] == 0:
                inner += normal * _sum_over_b(coefficients[tile], ORDER * _ROW, waves, row_of[j])
            total += inner * factors[j]
        out[point] = total.real


def evaluate_on_grid(series: Series, p: Floats, q: Floats) -> Floats:
    """As `evaluate`, with a row for each p and a column for each q."""
    coefficients = series.coefficients.view(np.complex128).reshape(-1, ORDER + 1, ORDER)
    in_p = np.zeros((series.first_b, p.size, ORDER + 1), np.complex128)
    for panel, integrals in zip(series.panels, in_p, strict=False):
        _fill_integrals(*panel, p, integrals)
    in_p[series.panels[: series.first_b, 0] == 0, :, ORDER] = ndtr(p)
    out, in_q = np.zeros((p.size, q.size)), np.empty((q.size, ORDER), np.complex128)
    a_panels, b_panels = series.panels_of_tile.T
    for b in range(series.first_b, len(series.panels)):
        _fill_integrals(*series.panels[b], q, in_q)
        over_a = np.zeros((p.size, ORDER), np.complex128)
        for tile in np.flatnonzero(b_panels == b):
            over_a += in_p[a_panels[tile]] @ coefficients[tile]
        out += over_a.view(np.float64) @ in_q.conj().view(np.float64).T  # the product's real part
    return out


@kernel
def _fill_integrals(start: float, end: float, y: Floats, out: Complexes) -> None:
    waves = np.empty((1, ORDER))
    for point in range(y.size):
        fill_waves(start, end, y[point], waves, 0)
        factor = panel_factor(start, end, y[point])
        for n in range(ORDER):
            out[point, n] = factor * waves[0, n]


@inline
def _sum_over_a(coefficients: Floats, tile: int, waves: Floats, row: int, partial: Floats) -> None:
    for n in range(_ROW):  # this is the loop that vectorises
        total = 0.0
        for m in range(ORDER):
            total += waves[row, m] * coefficients[tile, m * _ROW + n]
        partial[n] = total


@inline
def _sum_over_b(parts: Floats, first: int, waves: Floats, row: int) -> complex:
    real = imaginary = 0.0
    for n in range(ORDER):
        real += parts[first + 2 * n] * waves[row, n]
        imaginary += parts[first + 2 * n + 1] * waves[row, n]
    return complex(real, imaginary)
