"""The stopping problem of `terms.py` on a grid of dates, and the states of its paths."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products import Future
from analytic.products.base import MAX_DATES
from simlab.estimators.american.terms import Terms
from simlab.estimators.samplers.sampler import Indices, Mask
from simlab.simulation.dynamics import Outlook, Paths, StateLaw
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo

# The rows of a state, which has paths along its last axis. With one contract, the far price is 0.
NEAR, FAR, VARIANCES = range(3)
# Independent sets of paths. The European price takes stream 0.
TRAINING, VALUATION, NESTED = range(1, 4)
WORK_PER_DATE = 4.0  # to appraise and hedge one path at one strike, as measured in steps of one factor


class Weights(NamedTuple):
    """By date."""

    price: Floats  # a
    strike: Floats  # b


@dataclass(frozen=True)
class Problem:
    """`dates` run from today to expiry. Exercise today is a plain comparison, and is left to `bounds.py`."""

    terms: Terms
    monte_carlo: MonteCarlo
    dates: Floats

    @classmethod
    def of(cls, terms: Terms, monte_carlo: MonteCarlo) -> "Problem":
        """On the listed dates, or else on every step."""
        listed, expiry = terms.product.exercise_dates, terms.product.expiry
        count = monte_carlo.steps(expiry) if listed is None else len(listed)
        if count > MAX_DATES:
            name = "steps_per_year" if listed is None else "exercise_dates"
            raise InvalidArgument(f"{name} gives {count} exercise dates; the limit is {MAX_DATES}")
        dates = np.linspace(0, expiry, count + 1) if listed is None else np.union1d([0.0], listed)
        return cls(terms, replace(monte_carlo, estimator="plain"), dates)

    @property
    def futures(self) -> tuple[Future, ...]:
        return self.terms.european.futures

    @property
    def last(self) -> int:
        """The index of the expiry date."""
        return self.dates.size - 1

    @functools.cached_property
    def weights(self) -> Weights:
        return Weights(*np.exp(self.terms.carry_to_expiry(self.dates)))

    @functools.cached_property
    def gaining_dates(self) -> Mask:
        return self.terms.gains_at(self.dates)

    @property
    def has_choice(self) -> bool:
        """Whether any date after today can gain. If not, the premium and the duality gap are exactly 0."""
        return self.terms.needs_a_rule and bool(self.gaining_dates[1:].any())

    def edge(self, date: int) -> float:
        """The U nearest the money at which exercise both pays and gains, as a multiple of the strike.

        It pays beyond b / a. The gain grows with the depth if a > 1, and its root is then a price if b > 1.
        """
        a, b = self.weights.price[date], self.weights.strike[date]
        if a <= 1 or b <= 1:
            return float(b / a)
        deeper = max if self.terms.sign > 0 else min
        return float(deeper(b / a, (b - 1) / (a - 1)))

    @functools.cached_property
    def law(self) -> StateLaw:
        law = self.terms.dynamics.state_law
        assert law is not None, "Terms.of refuses a model that needs one and has none"
        return law

    @property
    def state_size(self) -> int:
        return VARIANCES + self.law.is_random.size

    @property
    def work_per_date(self) -> float:
        """To move one path on by a date, and to follow one rule on it."""
        return WORK_PER_DATE * (1 + self.law.is_random.size)

    @functools.cached_property
    def random_variances(self) -> Indices:
        return np.flatnonzero(self.law.is_random)

    @functools.cached_property
    def loadings(self) -> Floats:
        """At expiry, by leg and variance."""
        maturities = np.array([self.futures[0].maturity, self.futures[-1].maturity])
        return self.law.loadings(maturities - self.dates[-1])

    @functools.cached_property
    def outlooks(self) -> list[Outlook]:
        """For each date before expiry."""
        return self.law.outlooks(self.dates, self.monte_carlo)

    def start(self, numbers: range, stream: int) -> Paths:
        return self.terms.dynamics.paths(self.futures, self.monte_carlo, Run(numbers, stream))

    def state_on(self, date: int, paths: Paths) -> Floats:
        """Move `paths` on to the date with this index, and read them."""
        paths.advance(float(self.dates[date]))
        paths.draw_hidden()
        state = np.empty((self.state_size, paths.count))
        state[FAR] = 0
        state[: len(self.futures)] = paths.prices()
        state[VARIANCES:] = paths.variances()
        return state

    def central_state(self, date: int, count: int) -> Floats:
        """Copies of today's prices, with the variances at their means for that date."""
        state = np.zeros((self.state_size, count))
        state[: len(self.futures)] = [[future.price] for future in self.futures]
        state[VARIANCES:] = self.outlooks[date].typical[:, None]
        return state

    def opposite_payoff(self, state: Floats, strike: float) -> Floats:
        return np.maximum(self.terms.sign * (strike - state[NEAR] + state[FAR]), 0)
