"""The stopping problem, with the part of the payoff that is linear in prices taken out.

In money of the expiry date, exercise on date k pays l_k = sign (a_k U - b_k K), where U is a futures price
or a spread, and a = b = 1 at expiry. U is a martingale, so sign (U - K) has the same mean whenever the
holder stops. Less that, early exercise pays a small *gain* (the interest earned), and holding to expiry
pays the *opposite* option (a call, for a put). Every module here works with those two.
"""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.products import American, AmericanCalendarSpread, Future
from simlab.simulation.paths import UNREFINED, Paths, Refinement
from simlab.simulation.schemes import MEAN_PRESERVING
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.step_moments import step_moments

MAX_DATES = 5000

# The rows of a state, which has paths along its last axis. With one contract, the far price is 0.
NEAR, FAR, VARIANCES = range(3)
# Independent sets of paths. The European price takes stream 0.
TRAINING, VALUATION, NESTED = range(1, 4)


class Outlook(NamedTuple):
    """What each factor is expected to do from one date on. Lines in its variance are (level, slope)."""

    remaining: Floats  # line: the damped integral of the variance, up to expiry
    following: Floats  # line: the variance on the next date
    exposure: Floats  # the slope of `remaining` on the next date, or 0 if the variance cannot be hedged
    typical: Floats  # the mean variance, seen from today


@dataclass(frozen=True)
class Problem:
    """`dates` run from today to expiry. Exercise today is a plain comparison, and is left to the caller."""

    model: Model
    futures: tuple[Future, ...]
    monte_carlo: MonteCarlo
    sign: float
    dates: Floats
    price_weights: Floats  # a, by date
    strike_weights: Floats  # b, by date

    @classmethod
    def of(
        cls,
        model: Model,
        product: American | AmericanCalendarSpread,
        monte_carlo: MonteCarlo,
        rate: float,
        carry: float = 0.0,
    ) -> "Problem":
        """With a `carry`, exercise delivers a spot price: U exp(-carry (expiry - t))."""
        dates = _dates(product, monte_carlo)
        left = product.expiry - dates
        plain = replace(monte_carlo, estimator="plain")
        weights = np.exp((rate - carry) * left), np.exp(rate * left)
        return cls(model, product.futures, plain, product.sign, dates, *weights)

    @property
    def last(self) -> int:
        """The index of the expiry date."""
        return self.dates.size - 1

    @property
    def can_gain(self) -> bool:
        """Whether exercise before expiry can ever be better than holding."""
        a, b = self.price_weights, self.strike_weights
        return bool(((a > 1) | (a != b)).any())

    @property
    def prices(self) -> list[float]:
        """Today's near and far prices."""
        return [*(future.price for future in self.futures), 0.0][:VARIANCES]

    @functools.cached_property
    def random_factors(self) -> NDArray[np.intp]:
        return np.flatnonzero([factor.as_stochastic().sigma > 0 for factor in self.model.factors])

    @functools.cached_property
    def loadings(self) -> Floats:
        """Each leg's damping weight at expiry, by leg and factor."""
        waits = [future.maturity - self.dates[-1] for future in (self.futures[0], self.futures[-1])]
        return np.exp(-np.outer(waits, [factor.damping for factor in self.model.factors]))

    @functools.cached_property
    def outlooks(self) -> list[Outlook]:
        """For each date before expiry."""
        factors = [factor.as_stochastic() for factor in self.model.factors]
        remaining = np.array(
            [[step_moments(f, t).integral for f in factors] for t in self.dates[-1] - self.dates]
        )
        following = np.array([[step_moments(f, t).mean for f in factors] for t in np.diff(self.dates)])
        exposure = remaining[1:, :, 1] * (self.monte_carlo.scheme in MEAN_PRESERVING)
        typical = [np.array([factor.v0 for factor in factors])]
        for lines in following:
            typical.append(lines[:, 0] + lines[:, 1] * typical[-1])
        return [Outlook(*parts) for parts in zip(remaining, following, exposure, typical, strict=False)]

    def payoff_today(self, strikes: Floats) -> Floats:
        underlying = self.prices[NEAR] - self.prices[FAR]
        return self.sign * (self.price_weights[0] * underlying - self.strike_weights[0] * strikes)

    @property
    def interest_between_dates(self) -> float:
        """The most that exercise between dates can add, as a share of the price.

        Whoever would stop between two dates can wait for the second. The payoff is convex in martingales,
        so its mean does not fall meanwhile, and only the interest is lost.
        """
        weights = self.strike_weights
        return float(np.max(weights[:-1] / weights[1:], initial=1.0)) - 1

    def start(self, numbers: range, stream: int, refinement: Refinement = UNREFINED) -> Paths:
        return Paths(self.model, self.futures, self.monte_carlo, numbers, stream, refinement)

    def state_on(self, date: int, paths: Paths) -> Floats:
        """Move `paths` on to the date with this index, and read them."""
        paths.advance(float(self.dates[date]))
        paths.reveal()
        state = np.empty((VARIANCES + len(self.model.factors), paths.count))
        state[FAR] = 0
        state[: len(self.futures)] = paths.prices()
        state[VARIANCES:] = paths.variances()
        return state

    def central_state(self, date: int, count: int) -> Floats:
        """Copies of today's prices, with the variances at their means for that date."""
        return np.repeat(np.concatenate([self.prices, self.outlooks[date].typical])[:, None], count, axis=1)

    def opposite_payoff(self, state: Floats, strike: float) -> Floats:
        return np.maximum(self.sign * (strike - state[NEAR] + state[FAR]), 0)


def is_open_today(product: American | AmericanCalendarSpread) -> bool:
    return product.exercise_dates is None or product.exercise_dates[0] == 0


def _dates(product: American | AmericanCalendarSpread, monte_carlo: MonteCarlo) -> Floats:
    listed = product.exercise_dates
    count = monte_carlo.steps(product.expiry) if listed is None else len(listed)
    if count > MAX_DATES:
        name = "steps_per_year" if listed is None else "exercise_dates"
        raise InvalidArgument(f"{name} gives {count} exercise dates; the limit is {MAX_DATES}")
    return np.linspace(0, product.expiry, count + 1) if listed is None else np.union1d([0.0], listed)
