"""The prices that an average takes in. A vanilla is an average of one."""

import math
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from analytic.model import Model
from analytic.products.asian import Asian
from analytic.products.base import OptionOnOne, Product
from analytic.rates import RateCurve
from analytic.transform.log_return import LogReturn


@dataclass(frozen=True)
class Fixings:
    """The arrays run over the fixings to come. Each is forward * exp(X), for a future's log-return X."""

    dates: Floats
    maturities: Floats
    forwards: Floats
    contracts: list[int]  # places among the product's underlyings
    carried: Floats  # the years over which the rate grows the forward: the date for a Spot, and else 0
    past: tuple[float, ...]

    @classmethod
    def of_average(cls, product: Asian, rates: RateCurve) -> "Fixings":
        (forwards, maturities), dates = product.fixings(rates), np.array(product.dates)
        return cls(
            dates, maturities, forwards, product.fixed_contracts(), _carried(product, dates), product.past
        )

    @classmethod
    def at_expiry(cls, product: OptionOnOne, rates: RateCurve) -> "Fixings":
        future = product.future.observed_on(product.expiry, rates)
        dates, maturities, forwards = np.array([[product.expiry], [future.maturity], [future.price]])
        return cls(dates, maturities, forwards, [0], _carried(product, dates), ())

    @property
    def weight(self) -> float:
        """Of each fixing in the average."""
        return 1 / (len(self.past) + len(self.dates))

    def geometric_mean(self, model: Model) -> tuple[float, LogReturn]:
        """Its forward, and the law of its log-return."""
        law = LogReturn(model, np.array([self.dates, self.maturities, [self.weight] * len(self.dates)]))
        unit = self.forwards.item(0)  # so that one forward comes back unrounded: a delta may jump there
        logs = (math.log(price / unit) for price in (*self.past, *self.forwards))
        return law.growth * unit * math.exp(self.weight * sum(logs)), law


def _carried(product: Product, dates: Floats) -> Floats:
    return dates if product.futures[0].grows_with_rate else np.zeros_like(dates)
