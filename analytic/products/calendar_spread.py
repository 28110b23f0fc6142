"""Options on the difference of two contracts."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.products.base import Kind, Option, Strike
from analytic.products.underlyings import Future, Underlyings


class OptionOnSpread(Option):
    """An option on the future in its field `near` less that in `far`. The strike may have either sign."""

    price_levels = ()

    if TYPE_CHECKING:
        near: Future
        far: Future

    @property
    def futures(self) -> Underlyings:
        return (self.near, self.far)

    def __post_init__(self) -> None:
        checks.instance("near", self.near, Future)
        checks.instance("far", self.far, Future)
        self._check_terms()
        self._check_expiry()

    def payoff(self, prices: Floats) -> Floats:
        return self.intrinsic(prices[:, -1, 0] - prices[:, -1, 1])

    def bounds(self, forwards: Floats) -> tuple[Floats | float, Floats | float]:
        near, far = forwards[-1]
        bought = near if self.sign > 0 else far
        return self.intrinsic(near - far)[:, 0], bought + np.maximum(-self.sign * self.strikes, 0)


@dataclass(frozen=True, eq=False)
class CalendarSpread(OptionOnSpread):
    """A European option on near minus far. The strike may have either sign."""

    type_name = "calendar-spread"

    near: Future
    far: Future
    strike: Strike
    expiry: float
    kind: Kind = "call"
