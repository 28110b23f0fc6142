"""The default for an arithmetic average: the bound of `lower_bound.py`, plus an estimate of the gap above it.

Given Y = y the geometric average G is known, and A - G is positive, with a mean m(y) and a variance s(y)^2
that the tilts of `schedule.py` give exactly. Taking A - G to be lognormal, as in Lord's (2006) partially
exact and bounded approximations, the gap is

    integral of f(y) (Black's time value for a forward m(y), a strike K - G and that variance) dy,

where f is the density of Y. To first order this depends on s alone, and not on the shape that is assumed.
The variance needs a tilt for each pair of fixings, so the gap is taken from a schedule of merged fixings.
"""

import numpy as np

from analytic.arrays import Floats
from analytic.average.lower_bound import LowerBound, tilted_laws
from analytic.average.schedule import Schedule
from analytic.vanilla.black import black_values

_MOST_MERGED = 12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_OFFSETS = np.linspace(0, 2, 5)


class Conditional:
    def __init__(self, schedule: Schedule) -> None:
        self._bound = LowerBound(schedule)
        merged, self._means = schedule.merged(_MOST_MERGED)
        self._merged_bound = LowerBound(merged) if len(schedule.dates) > _MOST_MERGED else self._bound
        self._shares, alone = merged.shares, np.eye(len(merged.shares))
        self._pairs = first, second = np.triu_indices(len(alone))
        # A^2 may have no mean where A^2 exp(-offset Y) has one, and given Y they hold the same information.
        choices = [alone[first] + alone[second] - offset * merged.shares for offset in _OFFSETS]
        log_masses = [merged.log_moments(powers) for powers in choices]
        best = np.argmin(np.max(log_masses, axis=1))
        self._offset, self._masses = (
            _OFFSETS[best],
            np.exp(log_masses[best]) * np.where(first == second, 1, 2),
        )
        self._squares = tilted_laws(merged, choices[best])

    def calls(self, forwards: Floats, strikes: Floats) -> Floats:
        return self._bound.calls(forwards, strikes) + self.gaps(self._means @ forwards, strikes)

    def gaps(self, forwards: Floats, strikes: Floats) -> Floats:
        """By Gauss's rule on each side of the bound's level, where the integrand has a narrow peak."""
        levels, law = self._merged_bound.best_levels(forwards, strikes)[0][:, None], self._merged_bound.law
        strikes, log_mean = strikes[:, None], self._shares @ np.log(forwards)
        width = np.clip(np.sqrt(self._moments(forwards, levels)[2]) / strikes, 1e-5 * law.scale, law.scale)
        ends = np.hstack([np.full_like(levels, law.range[0]), np.log(strikes) - log_mean]).clip(*law.range)
        spans = np.arcsinh((ends - levels) / width)[:, :, None] / 2
        t = (spans * (1 + _NODES)).reshape(len(strikes), -1)
        y, weights = levels + width * np.sinh(t), width * np.cosh(t) * abs(spans * _WEIGHTS).reshape(t.shape)
        density, mean, variance = self._moments(forwards, y)
        excess, needed = (np.maximum(x - np.exp(log_mean + y), 1e-14 * strikes) for x in (mean, strikes))
        deviation = np.sqrt(np.log1p(variance / excess**2))
        time_values = black_values(excess, needed, deviation, np.where(excess < needed, 1, -1))
        return (weights * density * time_values).sum(axis=1)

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
