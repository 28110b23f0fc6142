"""What every method is asked: undiscounted calls on one pair of futures, at an array of strikes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytic.arrays import Complexes, Floats
from analytic.inversion.bivariate import Bivariate
from analytic.inversion.custom import CustomModel
from analytic.inversion.frame import WITH_SHARE_MEASURES, Combinations, choose_frame
from analytic.inversion.pair import Pair, pair_of, require_martingales
from analytic.products import CalendarSpread

_TOLERANCE = 1e-8  # on the characteristic function; errors in probabilities are far smaller


class Laws:
    """A pair's laws under the pricing measure and each leg's own. They do not depend on today's prices."""

    def __init__(self, pair: Pair) -> None:
        self.pair = pair

    @cached_property
    def combinations(self) -> Combinations:
        return Combinations(self.pair, WITH_SHARE_MEASURES)

    @cached_property
    def joint(self) -> Bivariate:
        return Bivariate(choose_frame(self.combinations), _TOLERANCE)

    @cached_property
    def swapped(self) -> "Laws":
        return Laws(_Swapped(self.pair))


@dataclass(frozen=True)
class Spreads:
    laws: Laws
    near: float
    far: float
    strikes: Floats

    @classmethod
    def of(cls, model: Any, product: CalendarSpread) -> "Spreads":
        pair = pair_of(model, product.expiry, (product.near.maturity, product.far.maturity))
        if isinstance(model, CustomModel):
            require_martingales(pair)
        return cls(Laws(pair), product.near.price, product.far.price, product.strikes)

    @property
    def pair(self) -> Pair:
        return self.laws.pair

    @property
    def forwards(self) -> Floats:
        """Call less put, by parity."""
        return self.near - self.far - self.strikes

    @property
    def far_weights(self) -> Floats:
        """The slope of the exercise boundary, in log-prices, at today's far price."""
        return self.far / (self.far + self.strikes)

    def only(self, chosen: Any) -> "Spreads":
        return replace(self, strikes=self.strikes[chosen])

    def reversed(self) -> "Spreads":
        """Far less near at the opposite strikes, whose calls are the puts of this spread."""
        return Spreads(self.laws.swapped, self.far, self.near, -self.strikes)

    def calls(self, method: Any, reverse: Any) -> Floats:
        """Price by `method`, through the reversed spread and parity at the strikes where `reverse` holds."""
        calls = np.empty(len(self.strikes))
        if not reverse.all():
            calls[~reverse] = method(self.only(~reverse))
        if reverse.any():
            calls[reverse] = method(self.only(reverse).reversed()) + self.forwards[reverse]
        return calls


@dataclass(frozen=True)
class _Swapped:
    pair: Pair

    def cf(self, u1: Any, u2: Any) -> Complexes:
        return self.pair.cf(u2, u1)

    def log_moment(self, p1: Any, p2: Any) -> Floats:
        return self.pair.log_moment(p2, p1)

    def loadings(self) -> Floats:
        return self.pair.loadings()[:, ::-1]

    def is_jump(self) -> list[bool]:
        return self.pair.is_jump()
