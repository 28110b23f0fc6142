"""The barrier option, watched on dates."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products.base import Dates, Kind, OptionOnOne, Strike, check_dates
from analytic.products.underlyings import Underlying

Knock: TypeAlias = Literal["up-and-out", "up-and-in", "down-and-out", "down-and-in"]


@dataclass(frozen=True, eq=False)
class Barrier(OptionOnOne):
    """A vanilla that is knocked out, or in, if the price is at or beyond `barrier` on one of `dates`.

    Today and the expiry are watched only if they are among `dates`. There is no rebate.
    """

    type_name = "barrier"
    price_levels = ("strike", "barrier")

    future: Underlying
    strike: Strike
    expiry: float
    barrier: float
    dates: Dates
    kind: Kind = "call"
    knock: Knock = "up-and-out"

    def __post_init__(self) -> None:
        super().__post_init__()
        *earlier, last = check_dates("dates", self.dates)
        if checks.is_after(last, self.expiry) or (earlier and earlier[-1] >= self.expiry):
            raise InvalidArgument(f"dates run to {last}, after the expiry {self.expiry}")
        self._set(
            barrier=checks.finite("barrier", self.barrier),
            dates=(*earlier, last if checks.is_after(self.expiry, last) else self.expiry),
            knock=checks.one_of("knock", self.knock, get_args(Knock)),
        )

    @property
    def observation_dates(self) -> Dates:
        return self.dates if self.dates[-1] == self.expiry else (*self.dates, self.expiry)

    def payoff(self, prices: Floats) -> Floats:
        watched = prices[:, : len(self.dates), 0]
        is_beyond = watched >= self.barrier if self.knock.startswith("up") else watched <= self.barrier
        is_hit = is_beyond.any(axis=1)
        is_alive = is_hit if self.knock.endswith("in") else ~is_hit
        return np.where(is_alive, super().payoff(prices), 0.0)

    def bounds(self, forwards: Floats) -> tuple[Floats | float, Floats | float]:
        """A vanilla's ceiling, or the most that can be paid short of a barrier that is watched at expiry."""
        _, ceiling = super().bounds(forwards)
        if self.dates[-1] == self.expiry and self.knock == (
            "up-and-out" if self.sign > 0 else "down-and-out"
        ):
            ceiling = np.minimum(ceiling, self.intrinsic(self.barrier)[:, 0])
        return 0.0, ceiling
