"""What early exercise pays, with the part of the payoff that is linear in prices taken out.

In money of the expiry date T, exercise at time t pays

    sign (a U - b K),    a = exp(integral of q from t to T),    b = exp(integral of r from t to T),

where r is the forward rate and K the strike. U is a futures price or a spread, with q = r; or it is a spot's
forward price for T, with q its dividend yield. U is a martingale, so sign (U - K) has the same mean whenever
the holder stops. Less that, early exercise pays a small *gain* (interest and dividends), and holding to
expiry pays the *opposite* option (a call, for a put). Every module here works with those two.

Forward rates are constant in pieces, so log a and log b are straight between the times at which they change.
"""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products import American, AmericanCalendarSpread, Future, Product, standard_type
from analytic.products.positivity import is_positive
from analytic.rates import RateCurve
from simlab.estimators.samplers.sampler import Mask
from simlab.simulation.dynamics import Dynamics
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

_ROUNDING = 1e-12


class Carry(NamedTuple):
    """The integrals of q and of r between some times."""

    dividends: Floats
    interest: Floats


@dataclass(frozen=True)
class Terms:
    """An option under a model and a curve of rates, before any grid of dates is chosen."""

    dynamics: Dynamics
    product: American | AmericanCalendarSpread
    rates: RateCurve

    @classmethod
    def of(cls, dynamics: Dynamics, product: Product, rates: RateCurve) -> "Terms":
        option = supported(dynamics, product)
        terms = cls(dynamics.starting_from(option.futures, rates, option.expiry), option, rates)
        if not terms.has_price_walk and terms.needs_a_rule and dynamics.state_law is None:
            raise InvalidArgument(
                "early exercise may gain here, and this model gives no state variables on which to fit a "
                "rule of exercise (its dynamics have no state_law)"
            )
        return terms

    @functools.cached_property
    def european(self) -> Any:
        """The twin that is held to expiry, written on U."""
        return self.product.as_european().on_futures(self.rates)

    @property
    def held(self) -> Any:
        """The same twin, to be simulated. Where returns depend on the price, a spot is no future."""
        return self.product.as_european() if self.has_price_walk else self.european

    @property
    def sign(self) -> float:
        return self.product.sign

    @property
    def discount(self) -> float:
        return self.rates.discount(self.product.expiry)

    @property
    def is_continuous(self) -> bool:
        """Whether exercise is open at any time."""
        return self.product.exercise_dates is None

    @property
    def is_open_today(self) -> bool:
        return self.product.exercise_dates is None or self.product.exercise_dates[0] == 0

    @property
    def is_certain(self) -> bool:
        return not self.dynamics.moves_before(self.product.expiry)

    @property
    def has_positive_prices(self) -> bool:
        return self.dynamics.keeps_prices_positive and is_positive(self.product)

    @functools.cached_property
    def has_price_walk(self) -> bool:
        return _has_price_walk(self.dynamics, self.product, self.rates)

    def carry(self, starts: Any, ends: Any) -> Carry:
        yields = self.product.futures[0].yields(self.rates)
        return Carry(
            *(np.asarray(each.integral(ends) - each.integral(starts)) for each in (yields, self.rates))
        )

    def carry_to_expiry(self, times: Any) -> Carry:
        """log a and log b."""
        return self.carry(times, self.product.expiry)

    def gains_at(self, times: Any) -> Mask:
        """Whether the gain is above 0 anywhere in the money. It is linear, so that range's two ends tell."""
        dividends, interest = self.carry_to_expiry(times)
        if not self.has_positive_prices:  # the range has no end at 0, and a strike may have either sign
            at_the_money = np.multiply.outer(self.sign * self.product.strikes, dividends - interest)
            return (dividends > 0) | (at_the_money > 0).any(axis=0)
        earned, forgone = (dividends, interest) if self.sign > 0 else (interest, dividends)
        return earned > np.minimum(forgone, 0)

    @functools.cached_property
    def knots(self) -> Floats:
        """Today, the expiry, and the times between at which the forward rate changes."""
        expiry = self.product.expiry
        return np.unique([0.0, *self.rates.changes_before(expiry), expiry])

    @functools.cached_property
    def stopping_times(self) -> Floats:
        """Times after today that have the extremes of log a and log b over all at which it may pay to stop.

        They are the listed dates that can gain, or else the knots. There are none if no time can gain.
        """
        if self.product.exercise_dates is None:
            return self.knots if self.gains_at(self.knots).any() else np.empty(0)
        listed = np.array(self.product.exercise_dates)
        return listed[(listed > 0) & self.gains_at(listed)]

    @property
    def can_gain(self) -> bool:
        """If not, the option is worth exactly its European twin."""
        return self.stopping_times.size > 0 or (self.is_open_today and bool(self.gains_at(0.0)))

    @property
    def needs_a_rule(self) -> bool:
        """If not, it is worth the greater of that twin and `ceilings.fixed_date_values`."""
        return self.stopping_times.size > 0 and not self.is_certain


def supported(dynamics: Dynamics, product: Any) -> American | AmericanCalendarSpread:
    if standard_type(product) not in (American, AmericanCalendarSpread):
        raise InvalidArgument(
            f"early exercise is simulated only for the payoffs of American and AmericanCalendarSpread, "
            f"and {type(product).__name__} has a payoff of its own"
        )
    if _has_price_walk(dynamics, product, RateCurve(0.0)):
        if len(product.futures) > 1:
            raise InvalidArgument("early exercise of a spread is not judged under Equations")
    elif product.has_spot and not _moves_all_contracts_alike(dynamics, product.expiry):
        raise InvalidArgument(
            "an American on a Spot needs a damping of 0 in every factor, so that all contracts move alike: "
            "otherwise no one futures price tells the spot. Write the option on a Future, or remove the "
            "damping"
        )
    return product


def _has_price_walk(dynamics: Dynamics, product: Product, rates: RateCurve) -> bool:
    return dynamics.price_walk(product.futures[0], rates, np.array([0.0, product.expiry])) is not None


def _moves_all_contracts_alike(dynamics: Dynamics, expiry: float) -> bool:
    """A model that does not say is tried on a few paths."""
    if (law := dynamics.conditional_law) is not None:
        return law.shifts_all_maturities()
    paths = dynamics.paths([Future(1, expiry / 2), Future(1, expiry)], MonteCarlo(), Run(range(LANES)))
    paths.advance(expiry / 2)
    paths.draw_hidden()
    near, far = paths.prices()
    return np.allclose(near, far, rtol=_ROUNDING, atol=0)
