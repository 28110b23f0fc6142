"""The underlyings that a user's equations start from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.equations.model import MATURITY, Equations
from analytic.errors import InvalidArgument
from analytic.products.positivity import check_prices
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve
from simlab.simulation.equations.system import System, system_of


class Contracts(NamedTuple):
    """Futures, or one spot. Each has its own copy of every state, and all meet the same noise."""

    model: Equations
    underlyings: tuple[Underlying, ...]
    rates: RateCurve

    @classmethod
    def checked(cls, model: Equations, underlyings: Sequence[Underlying], rates: RateCurve) -> "Contracts":
        is_spot = any(each.grows_with_rate for each in underlyings)
        if is_spot and len(underlyings) > 1:
            raise InvalidArgument("under Equations a Spot cannot be simulated beside another underlying")
        if is_spot and model.is_damped:
            raise InvalidArgument(
                f"the equations read {MATURITY}, a contract's maturity, which a Spot lacks; use a Future"
            )
        check_prices(model, tuple(underlyings))
        system_of(model, is_spot)  # refuses a price that cannot be truncated
        return cls(model, tuple(underlyings), rates if is_spot else RateCurve(0.0))

    @property
    def is_spot(self) -> bool:
        return self.underlyings[0].grows_with_rate

    @property
    def system(self) -> System:
        return system_of(self.model, self.is_spot)

    @property
    def prices(self) -> Floats:
        return np.array([each.price for each in self.underlyings])

    @property
    def last_dates(self) -> Floats:
        return np.array([each.last_date for each in self.underlyings])

    def growths(self, times: Floats) -> Floats:
        """Of the forwards, from today."""
        return np.exp(self.rates.integral(times) - self.underlyings[0].yield_integral(times, self.rates))

    def place_of(self, underlying: Underlying) -> int:
        """Estimators know a contract by its maturity alone."""
        if self.is_spot:
            return 0
        return self.last_dates.tolist().index(underlying.last_date)

    def today(self, place: int) -> dict[str, float]:
        underlying = self.underlyings[place]
        return self.system.today(underlying.price, underlying.last_date)
