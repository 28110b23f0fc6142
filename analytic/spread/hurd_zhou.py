"""The two-dimensional FFT of Hurd and Zhou (2010), the paper's HurdZhouFormula.

With x_k = log(F_k / K), the log-returns' characteristic function phi, and the integral over a plane in u
that is shifted off the real one by the damping,

    call = K / (2 pi)^2 integral of exp(i u . x) phi(u) P(u),
    P(u) = Gamma(i (u1 + u2) - 1) Gamma(-i u2) / Gamma(i u1 + 1).

The lattice is laid along w = u1 and s = u1 + u2, whose partners are log(F1 / F2) and log(F2 / K). All
strikes then lie on one row of the result, and a strongly correlated pair needs far fewer points.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import fft, signal
from scipy.interpolate import make_interp_spline
from scipy.special import loggamma

from analytic.arrays import Complexes, Floats
from analytic.errors import AccuracyError, AccuracyWarning
from analytic.spread.exact import exact_calls
from analytic.spread.spreads import Spreads

_TOLERANCE = 1e-9  # of the near price, on each source of error
_STATED = 1e-8
_LARGEST_LATTICE = 2**20


class _Contour(NamedTuple):
    """The integrand is damped by F1^(1 + both) F2^(-far) K^(-strike): the paper's e2 is `far`."""

    far: float
    strike: float
    steps: Floats  # in w and s


def hurd_zhou_calls(spreads: Spreads) -> Floats:
    """The transform needs a positive strike: 0 is the exchange option, and the rest come by reversal."""
    calls, at_zero = np.empty(len(spreads.strikes)), spreads.strikes == 0
    if at_zero.any():
        calls[at_zero] = exact_calls(spreads.only(at_zero))
    others = spreads.only(~at_zero)
    calls[~at_zero] = others.calls(_calls, reverse=others.strikes < 0)
    return np.maximum(calls, spreads.forwards)


def _calls(spreads: Spreads) -> Floats:
    contour = _choose_contour(spreads)
    scales = (spreads.far / spreads.strikes) ** contour.strike
    terms, error = _fill_lattice(spreads, contour, scales.max())
    if error > _STATED * spreads.near:
        message = f"hurd-zhou's lattice cannot hold this law: prices may be out by {error:.0e}; use 'exact'"
        if error > 1e-3 * spreads.near:
            raise AccuracyError(message)
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    row = 2 * fft.ifft2(fft.ifftshift(terms, axes=1), norm="forward")[0].real
    fine = signal.resample(row, 16 * len(row))
    period = 2 * np.pi / contour.steps[1]
    positions = np.linspace(0, period, len(fine) + 1)
    spline = make_interp_spline(positions, np.append(fine, fine[0]), k=7, bc_type="periodic")
    return scales * spline(np.log(spreads.far / spreads.strikes) % period)


def _choose_contour(spreads: Spreads) -> _Contour:
    """The damping that allows the longest steps. Chernoff's bound at twice the damping limits aliasing."""
    far, strike = (axis.ravel() for axis in np.meshgrid(2.0 ** np.arange(-4, 5), 2.0 ** np.arange(-4, 2)))
    bounds = []
    undamped = np.zeros_like(far)
    for a, b in ((2 * far, undamped), (undamped, 2 * strike), (2 * far, 2 * strike)):
        moneyness = (a + b) * np.log(spreads.near / spreads.far)
        moneyness += b * np.log(spreads.far / spreads.strikes.min())
        bounds.append(moneyness + spreads.pair.log_moment(1 + a + b, -a))
    worst = np.maximum(np.max(bounds, axis=0), 0)
    decay = worst - np.log(_TOLERANCE / 10)
    areas = np.where(worst < 20, far * strike / decay**2, 0)  # larger terms would cancel
    best = areas.argmax()
    if areas[best] == 0:
        raise AccuracyError("hurd-zhou needs moments that are infinite or too large here; use 'exact'")
    return _Contour(far[best], strike[best], 2 * np.pi * np.array([far[best], strike[best]]) / decay[best])


def _fill_lattice(spreads: Spreads, contour: _Contour, scale: float) -> tuple[Complexes, float]:
    """Terms for w > 0 and all s, widened until the outermost are negligible; and what the rest may add."""
    terms = _terms(spreads, contour, np.arange(32), np.arange(-32, 32))
    while True:
        rows, half = terms.shape[0], terms.shape[1] // 2
        size = scale * np.abs(terms)
        in_w, in_s = (
            2 * size[-rows // 8 :].sum(),
            2 * (size[:, : half // 8].sum() + size[:, -half // 8 :].sum()),
        )
        if in_w + in_s <= _TOLERANCE * spreads.near or terms.size > _LARGEST_LATTICE / 1.5:
            return terms, 10 * (in_w + in_s)
        if in_w > in_s:
            more = np.arange(rows, rows + rows // 2)
            terms = np.vstack([terms, _terms(spreads, contour, more, np.arange(-half, half))])
        else:
            more = np.arange(half, half + half // 2)
            left, right = (_terms(spreads, contour, np.arange(rows), k) for k in (-1 - more[::-1], more))
            terms = np.hstack([left, terms, right])


def _terms(spreads: Spreads, contour: _Contour, rows: np.ndarray, columns: np.ndarray) -> Complexes:
    u1 = (rows[:, None] + 0.5) * contour.steps[0] - 1j * (1 + contour.far + contour.strike)
    s = columns * contour.steps[1] - 1j * (1 + contour.strike)
    payoff = loggamma(1j * s - 1) + loggamma(-1j * (s - u1)) - loggamma(1j * u1 + 1)
    weight = spreads.far * contour.steps.prod() / (4 * np.pi**2)
    return (
        weight * np.exp(payoff + 1j * u1 * np.log(spreads.near / spreads.far)) * spreads.pair.cf(u1, s - u1)
    )
