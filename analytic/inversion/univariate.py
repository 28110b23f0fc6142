"""The law of one variable from its characteristic function.

For Y = (X - centre) / scale, with the characteristic function phi, and integrals over u > 0,

    density(y) = Re integral of phi(u) exp(-i u y) / pi,
    Prob(Y <= y) = N(y) + Re integral of (phi(u) - exp(-u^2 / 2)) exp(-i u y) / (-i u) / pi.

The second is Gil-Pelaez's (1951) formula, less that of the standard normal law N, which removes the pole at
u = 0. `panels.py` does the integrals.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from analytic.arrays import Complexes, Floats
from analytic.errors import AccuracyError
from analytic.inversion.panels import (
    ORDER,
    TO_WAVES,
    TRUNCATION,
    fill_waves,
    nodes,
    over_frequency,
    panel_factor,
    roughness,
)
from analytic.jit import kernel

TOLERANCE = 1e-9
_MOST_PANELS = 2000
_NARROW_PEAK = 256.0  # a frequency times the scale. What lives on beyond it is all but an atom


@dataclass(frozen=True)
class Variable:
    """A variable, smoothed over a width `blur` so that it has a density.

    `cf` takes an array of frequencies and returns one row for each of several measures.
    """

    cf: Callable[[Any], Complexes]
    blur: float
    centre: float
    scale: float

    @classmethod
    def locate(cls, cf: Callable[[Any], Complexes], blur: float) -> "Variable":
        """Find the centre and the scale by climbing the frequencies in octaves. No moment need exist."""
        u, values = np.empty(0), np.empty(0, complex)
        rungs = 2.0 ** np.arange(-29, 3)
        while not (np.abs(values) < 1e-3).any():
            u = np.append(u, rungs)
            values = np.append(values, cf(rungs)[0] * _smoothing(blur * rungs))
            rungs = u[-1] * np.array([2.0, 4.0, 8.0])
        decay = -np.log(np.maximum(np.abs(values), 1e-300))
        first = np.argmax(decay > 0.125)
        # The phase's slope where the function dies out: taking it away leaves the least oscillation.
        last = np.argmax(decay > 6)
        centre = _phase_slope(u[:last], values[:last])
        return cls(cf, blur, centre, float(np.sqrt(2 * decay[first]) / u[first]))

    def centred_on_peak(self) -> "Variable":
        """The paths with no jump can make a peak that is too light for `locate`, and outlives all else."""
        start = u = _NARROW_PEAK / self.scale
        while u * self.blur < 1 and abs(self.cf(np.array([2 * u]))[0, 0]) > TOLERANCE / 100:
            u *= 2
        if u == start:
            return self
        offsets = 2.0 ** np.arange(-8, np.log2(u * self.scale / 2)) / self.scale
        values = self.cf(u - np.append(0, offsets))[0]
        return replace(self, centre=_phase_slope(offsets, values[0] / values[1:], self.centre))

    def standardiser(self, frequencies: Floats) -> Complexes:
        """What turns cf(frequencies / scale) into the function of the blurred, standardised variable."""
        u = frequencies / self.scale
        phases: Complexes = np.exp(-1j * self.centre * u, dtype=np.complex128)
        return phases * _smoothing(self.blur * u)


def _phase_slope(u: Floats, values: Complexes, slope: float = 0.0) -> float:
    """From 0 to the last of the octaves `u`. Each tells the next how many turns it has made."""
    for frequency, phase in zip(u.tolist(), np.angle(values).tolist(), strict=True):
        slope += ((phase - slope * frequency + np.pi) % (2 * np.pi) - np.pi) / frequency
    return slope


def _smoothing(u: Floats) -> Floats:
    """The transform of a kernel with no variance, so that what it changes is of fourth order in its width."""
    return (1 + u * u / 2) * np.exp(-u * u / 2)


class Univariate:
    """Distribution function and density, with one row for each of the variable's measures."""

    def __init__(self, variable: Variable) -> None:
        self.centre, self.scale = variable.centre, variable.scale
        self.panels, values = _cover(lambda u: variable.cf(u / self.scale) * variable.standardiser(u))
        self.truncation = TRUNCATION / self.panels[0, 1]  # in standard units
        u = nodes(self.panels)
        self._pdf_coefficients = values @ TO_WAVES.T
        self._cdf_coefficients = over_frequency(values - np.exp(-0.5 * u * u), u) @ TO_WAVES.T

    @property
    def range(self) -> tuple[float, float]:
        return self.centre - self.truncation * self.scale, self.centre + self.truncation * self.scale

    def mixed(self, weights: Floats) -> "Univariate":
        """The law under mixtures of the measures, one for each row of `weights`, which sums to 1."""
        mixture = copy.copy(self)
        mixture._cdf_coefficients, mixture._pdf_coefficients = (
            (weights @ rows.reshape(len(rows), -1)).reshape(-1, *rows.shape[1:])
            for rows in (self._cdf_coefficients, self._pdf_coefficients)
        )
        return mixture

    def cdf(self, x: Any) -> Floats:
        return self.standard_cdf(self._standard(x))

    def standard_cdf(self, y: Any) -> Floats:
        return np.clip(ndtr(y) + self._invert(self._cdf_coefficients, y), 0, 1)

    def pdf(self, x: Any) -> Floats:
        return np.maximum(self._invert(self._pdf_coefficients, self._standard(x)), 0) / self.scale

    def _standard(self, x: Any) -> Floats:
        return (np.clip(x, *self.range) - self.centre) / self.scale

    def _invert(self, coefficients: Complexes, y: Floats) -> Floats:
        flat = np.array(y, dtype=np.float64).ravel()
        out = np.zeros((len(coefficients), flat.size))
        _add_integrals(self.panels, coefficients, flat, out)
        out[:, np.abs(flat) > 0.999 * self.truncation] = 0
        return out.reshape(len(out), *np.shape(y)) / np.pi


def _cover(cf: Callable[[Any], Complexes]) -> tuple[Floats, Complexes]:
    """Panels from 0 to where `cf` is negligible, each halved until it holds `cf`; and the values on them."""
    pending, end = np.array([[0.0, 2.0], [2.0, 4.0], [4.0, 8.0]]), 8.0
    kept_panels: list[Floats] = []
    kept_values: list[Complexes] = []
    while len(pending):
        if len(pending) + sum(map(len, kept_panels)) > _MOST_PANELS:
            raise AccuracyError(
                "the characteristic function is too rough to invert: the law has atoms, or its formula loses "
                "digits at high frequencies"
            )
        u = nodes(pending)
        values = cf(u.ravel()).reshape(-1, *u.shape)
        smooth = roughness(values).max(axis=0) <= TOLERANCE
        kept_panels.append(pending[smooth])
        kept_values.append(values[:, smooth])
        goes_on = pending[-1, 1] == end and np.abs(values[:, -1, -3:]).max() > TOLERANCE / 10
        starts, ends = pending[~smooth].T
        pending = np.column_stack([starts, (starts + ends) / 2, (starts + ends) / 2, ends]).reshape(-1, 2)
        if goes_on:
            pending, end = np.vstack([pending, [end, 2 * end]]), 2 * end
    panels = np.concatenate(kept_panels)
    order = panels[:, 0].argsort()
    return panels[order], np.ascontiguousarray(np.concatenate(kept_values, axis=1)[:, order])


@kernel
def _add_integrals(panels: Floats, coefficients: Complexes, y: Floats, out: Floats) -> None:
    waves = np.empty((1, ORDER))
    for point in range(y.size):
        for panel in range(len(panels)):
            fill_waves(panels[panel, 0], panels[panel, 1], y[point], waves, 0)
            factor = panel_factor(panels[panel, 0], panels[panel, 1], y[point])
            for row in range(len(out)):
                total = 0j
                for n in range(ORDER):
                    total += coefficients[row, panel, n] * waves[0, n]
                out[row, point] += (factor * total).real
