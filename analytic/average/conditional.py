"""The default for an arithmetic average: the bound of `lower_bound.py` plus an estimate of the gap above it.

Given Y = y the geometric average G is known, and A - G is positive, with a mean m(y) and a variance s(y)^2
that the tilts of `schedule.py` give exactly. Fitting a law to those two, as in Lord's (2006) partially exact
and bounded approximations, the gap is

    integral of f(y) (the time value of a call on A - G at the strike K - G, given Y = y) dy,

where f is the density of Y. To first order this depends on s alone, and not on the law that is fitted. That
is a gamma law, since A / G - 1 is nearly a sum of squares. A lognormal one shows how much the choice matters.

The variance needs a tilt for each pair of fixings, so it comes from a schedule of merged fixings, and is
scaled by what merging does to it where the fixings are lognormal.
Checked against simulation, and independent values for damped models.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammainc, gammaincc

from analytic.arrays import Floats
from analytic.average.lower_bound import LowerBound, tilted_laws
from analytic.average.schedule import Schedule
from analytic.model import Model
from analytic.vanilla.black import black_values

_MOST_MERGED = 12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_OFFSETS = np.linspace(0, 2, 5)
_MARGIN = 1.05  # a tilt is too rough to invert at the very edge of the finite moments
_DOUBT = 0.1  # of the gap: what simulation shows of its error where the two fitted laws agree


class Conditional:
    def __init__(self, schedule: Schedule) -> None:
        self._bound, self._has_jumps = LowerBound(schedule), schedule.model.has_jumps
        merged, self._run_means = schedule.merged(_MOST_MERGED)
        self._lognormal = _LognormalFixings(schedule), _LognormalFixings(merged)
        self._shares, alone = merged.shares, np.eye(len(merged.shares))
        self._pairs = first, second = np.triu_indices(len(alone))
        # A^2 may have no mean where A^2 exp(-offset Y) has one, and given Y they hold the same information.
        choices = [alone[first] + alone[second] - offset * merged.shares for offset in _OFFSETS]
        while np.isinf(sizes := [merged.log_moments(_MARGIN * powers).max() for powers in choices]).all():
            merged = replace(merged, model=_with_thinner_tails(merged.model))
        self._doubt = _DOUBT if merged.model is schedule.model else 1.0
        self._offset, powers = _OFFSETS[np.argmin(sizes)], choices[np.argmin(sizes)]
        self._masses = np.exp(merged.log_moments(powers)) * np.where(first == second, 1, 2)
        self._merged_bound, self._squares = LowerBound(merged), tilted_laws(merged, powers)

    def calls(self, forwards: Floats, strikes: Floats) -> tuple[Floats, Floats]:
        merged, column = self._run_means @ forwards, strikes[:, None]
        levels = self._merged_bound.best_levels(merged, strikes)[0][:, None]
        y, weights = self._quadrature(merged, column, levels)
        density, mean, variance = self._moments(merged, y)
        scale = self._lognormal[0].variance(forwards, levels) / self._lognormal[1].variance(merged, levels)
        geometric = np.exp(self._shares @ np.log(merged) + y)
        excess, needed = (np.maximum(x - geometric, 1e-14 * column) for x in (mean, column))
        gaps, other = (weights * density * _time_values(excess, scale * variance, needed)).sum(axis=-1)
        doubts = self._doubt * gaps + abs(gaps - other)
        if self._has_jumps:  # the scale is that of lognormal fixings, which these are far from
            unscaled = (weights * density * _time_values(excess, variance, needed)[0]).sum(axis=-1)
            doubts += abs(gaps - unscaled)
        return self._bound.calls(forwards, strikes)[0] + gaps, doubts

    def _quadrature(self, forwards: Floats, strikes: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """Gauss's rule on each side of the bound's level, where the integrand peaks. It ends where G = K."""
        law = self._merged_bound.law
        width = np.clip(np.sqrt(self._moments(forwards, levels)[2]) / strikes, 1e-5 * law.scale, law.scale)
        ends = np.hstack([np.full_like(levels, -np.inf), np.log(strikes) - self._shares @ np.log(forwards)])
        spans = np.arcsinh((ends.clip(*law.range) - levels) / width)[:, :, None] / 2
        t = (spans * (1 + _NODES)).reshape(len(strikes), -1)
        return levels + width * np.sinh(t), width * np.cosh(t) * abs(spans * _WEIGHTS).reshape(t.shape)

    def _moments(self, forwards: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """Y's density, and A's mean and variance given Y = y."""
        weights = self._shares * forwards
        products = weights[self._pairs[0]] * weights[self._pairs[1]] * self._masses
        density, first = self._merged_bound.laws(forwards).pdf(y)
        second = self._squares.mixed(products[None] / products.sum()).pdf(y)[0]
        density = np.maximum(density, 1e-30)
        mean = weights.sum() * first / density
        variance = products.sum() * second * np.exp(np.minimum(self._offset * y, 200)) / density - mean**2
        return density, mean, np.maximum(variance, 0)


class _LognormalFixings:
    """With the covariance that the X_i accumulate on average. Given Y, each is normal about a line in Y."""

    def __init__(self, schedule: Schedule) -> None:
        covariance, self._shares = schedule.covariance(), schedule.shares
        with_y = covariance @ self._shares
        self._slopes = with_y / (with_y @ self._shares)
        self._intercepts = self._slopes * (self._shares @ covariance.diagonal() - with_y) / 2
        self._covariances = np.expm1(covariance - np.outer(self._slopes, with_y))

    def variance(self, forwards: Floats, y: Floats) -> Floats:
        """Of A given Y, for a column of y. It stays above its own rounding."""
        terms = self._shares * forwards * np.exp(self._intercepts + self._slopes * y)
        return (terms @ (self._covariances + 1e-14) * terms).sum(axis=1, keepdims=True)


def _time_values(mean: Floats, variance: Floats, strike: Floats) -> Floats:
    """Of the option out of the money: under a gamma law, and under a lognormal one."""
    relative, is_call = np.maximum(variance / mean**2, 1e-12), mean < strike
    shape, x = 1 / relative, strike / (mean * relative)
    call, put = (mean * tail(shape + 1, x) - strike * tail(shape, x) for tail in (gammaincc, gammainc))
    lognormal = black_values(mean, strike, np.sqrt(np.log1p(relative)), np.where(is_call, 1, -1))
    return np.array([np.where(is_call, call, -put), lognormal])


def _with_thinner_tails(model: Model) -> Model:
    """An infinite moment comes from a sigma, and one that overflows from the jumps."""
    sizes = {"sigma", "mean", "deviation"}
    thinner = {name: 0.8 * value for name, value in model.parameters.items() if sizes & set(name.split("."))}
    return model.with_parameters(thinner)
