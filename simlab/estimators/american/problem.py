"""The stopping problem, with the part of the payoff that is linear in prices taken out.

In money of the expiry date T, exercise at time t pays

    sign (a U - b K),    a = exp(q (T - t)),    b = exp(r (T - t)),

where r is the rate and K the strike. U is a futures price or a spread, with q = r; or it is a spot's forward
price for T, with q its dividend yield. U is a martingale, so sign (U - K) has the same mean whenever the
holder stops. Less that, early exercise pays a small *gain* (interest and dividends), and holding to expiry
pays the *opposite* option (a call, for a put). Every module here works with those two.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.products import American, AmericanCalendarSpread, Future, Product, Spot, standard_type
from analytic.products.base import MAX_DATES
from simlab.simulation.models import dynamics_of
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.step_moments import step_moments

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
    product: American | AmericanCalendarSpread
    monte_carlo: MonteCarlo
    rate: float
    dates: Floats

    @classmethod
    def of(cls, model: Model, product: Product, monte_carlo: MonteCarlo, rate: Any) -> "Problem":
        option, rate = supported(model, product), checks.finite("rate", rate)
        return cls(model, option, replace(monte_carlo, estimator="plain"), rate, _dates(option, monte_carlo))

    @functools.cached_property
    def european(self) -> Any:
        """The twin that is held to expiry, written on U."""
        return self.product.as_european().on_futures(self.rate)

    @property
    def futures(self) -> tuple[Future, ...]:
        return self.european.futures

    @property
    def sign(self) -> float:
        return self.product.sign

    @property
    def dividend(self) -> float:
        """q. A future is a spot whose dividend yield is the rate."""
        underlying = self.product.futures[0]
        return underlying.dividend if isinstance(underlying, Spot) else self.rate

    @property
    def discount(self) -> float:
        return checks.discount_factor(self.rate, self.product.expiry)

    @functools.cached_property
    def price_weights(self) -> Floats:
        """a, by date."""
        return np.exp(self.dividend * (self.product.expiry - self.dates))

    @functools.cached_property
    def strike_weights(self) -> Floats:
        """b, by date."""
        return np.exp(self.rate * (self.product.expiry - self.dates))

    @property
    def last(self) -> int:
        """The index of the expiry date."""
        return self.dates.size - 1

    @property
    def can_gain(self) -> bool:
        """Whether the gain is ever above 0 in the money. It is linear, so the two ends of that range tell."""
        earned, forgone = (self.dividend, self.rate) if self.sign > 0 else (self.rate, self.dividend)
        return self.last > 0 and earned > min(forgone, 0)

    def edge(self, date: int) -> float:
        """The U nearest the money at which exercise both pays and gains, as a multiple of the strike."""
        a, b = self.price_weights[date], self.strike_weights[date]
        break_even = (b - 1) / (a - 1) if a > 1 and b > 1 else b / a
        return float(max(b / a, break_even) if self.sign > 0 else min(b / a, break_even))

    @property
    def is_open_today(self) -> bool:
        return self.product.exercise_dates is None or self.product.exercise_dates[0] == 0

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
        exposure = remaining[1:, :, 1] * self.monte_carlo.stepper.preserves_means
        typical = [np.array([factor.v0 for factor in factors])]
        for lines in following:
            typical.append(lines[:, 0] + lines[:, 1] * typical[-1])
        return [Outlook(*parts) for parts in zip(remaining, following, exposure, typical, strict=False)]

    def payoff_today(self) -> Floats:
        """By strike, and 0 if today is no exercise date."""
        near, far = [*(underlying.price for underlying in self.product.futures), 0.0][:VARIANCES]
        return self.product.intrinsic(near - far)[:, 0] * self.is_open_today

    def start(self, numbers: range, stream: int) -> Any:
        return dynamics_of(self.model).paths(self.futures, self.monte_carlo, Run(numbers, stream))

    def state_on(self, date: int, paths: Any) -> Floats:
        """Move `paths` on to the date with this index, and read them."""
        paths.advance(float(self.dates[date]))
        paths.draw_hidden()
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


def supported(model: Model, product: Any) -> American | AmericanCalendarSpread:
    if standard_type(product) not in (American, AmericanCalendarSpread):
        raise InvalidArgument(
            f"early exercise is simulated only for the payoffs of American and AmericanCalendarSpread, "
            f"and {type(product).__name__} has a payoff of its own"
        )
    if product.has_spot and any(factor.damping > 0 for factor in model.factors):
        raise InvalidArgument(
            "an American on a Spot needs a damping of 0 in every factor: with damping, no one futures price "
            "tells the spot. Write the option on a Future, or remove the damping"
        )
    return product


def _dates(product: American | AmericanCalendarSpread, monte_carlo: MonteCarlo) -> Floats:
    listed = product.exercise_dates
    count = monte_carlo.steps(product.expiry) if listed is None else len(listed)
    if count > MAX_DATES:
        name = "steps_per_year" if listed is None else "exercise_dates"
        raise InvalidArgument(f"{name} gives {count} exercise dates; the limit is {MAX_DATES}")
    return np.linspace(0, product.expiry, count + 1) if listed is None else np.union1d([0.0], listed)
