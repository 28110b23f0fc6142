"""The barrier option, watched on dates or at every moment."""

import inspect
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products.base import Dates, Kind, OptionOnOne, Strike, check_dates
from analytic.products.european import European
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve

Knock: TypeAlias = Literal["up-and-out", "up-and-in", "down-and-out", "down-and-in"]

UNWATCHED_BREACH = (
    "Today's price is at or beyond the barrier of {}, but today is not watched, so nothing is taken to be "
    "knocked in or out yet. To watch today, list the dates from 0."
)


@dataclass(frozen=True, eq=False)
class Barrier(OptionOnOne):
    """A vanilla that is knocked out, or in, if the price is at or beyond `barrier` while it is watched.

    With no `dates` it is watched at every moment. Otherwise today and the expiry are watched only if listed.
    A knock-out pays `rebate` when it is hit. A knock-in that is never hit pays it at expiry.
    """

    type_name = "barrier"
    price_levels = ("strike", "barrier")

    future: Underlying
    strike: Strike
    expiry: float
    barrier: float
    dates: Dates | None = None
    kind: Kind = "call"
    knock: Knock = "up-and-out"
    rebate: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            barrier=checks.finite("barrier", self.barrier),
            dates=None if self.dates is None else _dates_up_to(self.dates, self.expiry),
            knock=checks.one_of("knock", self.knock, get_args(Knock)),
        )
        if not _pays_its_own_rebate(type(self)):
            self._set(rebate=checks.non_negative("rebate", self.rebate))

    @property
    def is_up(self) -> bool:
        return self.knock.startswith("up")

    @property
    def knocks_out(self) -> bool:
        return self.knock.endswith("out")

    @property
    def may_pay_early(self) -> bool:
        return self.knocks_out and self._added_rebate > 0

    @property
    def is_watched_continuously(self) -> bool:
        return self.dates is None

    @property
    def is_breached(self) -> bool:
        """Whether today's price is at or beyond the barrier. That counts only if today is watched."""
        return bool(self.is_beyond(self.future.price))

    @property
    def is_settled(self) -> bool:
        """Whether it is hit today: a knock-out is then its rebate, and a knock-in the vanilla."""
        return self.is_breached and (self.dates is None or self.dates[0] == 0)

    @property
    def is_breached_unwatched(self) -> bool:
        """Many pricers take such an option as knocked already, and then fail for no plain reason."""
        return self.is_breached and not self.is_settled

    @property
    def observation_dates(self) -> Dates:
        if self.dates is None:
            return (self.expiry,)
        return self.dates if self.dates[-1] == self.expiry else (*self.dates, self.expiry)

    @property
    def unwritten_fields(self) -> tuple[str, ...]:
        is_plain = self.dates is not None and self.rebate == 0 and not _pays_its_own_rebate(type(self))
        return ("rebate",) if is_plain else ()

    def labels(self) -> dict[str, Any]:
        labels = super().labels()
        if self.rebate == 0:
            labels.pop("rebate", None)
        if self.dates is None:
            labels["watched"] = "continuously"
        return labels

    def as_european(self) -> European:
        return European(self.future, self.strike, self.expiry, self.kind)

    def is_beyond(self, prices: Floats | float) -> NDArray[np.bool_]:
        return np.greater_equal(prices, self.barrier) if self.is_up else np.less_equal(prices, self.barrier)

    def payoff(self, prices: Floats) -> Floats:
        is_hit = self._hits(prices).any(axis=1)
        if self.knocks_out:
            return np.where(is_hit, 0.0, super().payoff(prices))
        return np.where(is_hit, super().payoff(prices), self._added_rebate)

    def accrued_payoff(self, prices: Floats, accruals: Floats) -> Floats:
        if not self.may_pay_early:
            return self.payoff(prices)
        hits = self._hits(prices)
        rebates = np.where(hits.any(axis=1), self.rebate * accruals[hits.argmax(axis=1)], 0.0)
        return self.payoff(prices) + rebates

    def bounds(self, forwards: Floats) -> tuple[Floats | float, Floats | float]:
        """A vanilla's ceiling, or the most that can be paid short of a barrier that is watched at expiry."""
        _, ceiling = super().bounds(forwards)
        if not self.knocks_out:
            return 0.0, ceiling + self._added_rebate
        is_expiry_watched = self.dates is None or self.dates[-1] == self.expiry
        if is_expiry_watched and self.is_up == (self.kind == "call"):
            ceiling = np.minimum(ceiling, self.intrinsic(self.barrier)[:, 0])
        return 0.0, ceiling

    def accrued_bounds(self, forwards: Floats, rates: RateCurve) -> tuple[Floats | float, Floats | float]:
        floor, ceiling = self.bounds(forwards)
        if not self.may_pay_early:
            return floor, ceiling
        dates = self.dates or (0.0, *rates.changes_before(self.expiry), self.expiry)
        return floor, ceiling + self.rebate * rates.accruals(dates, self.expiry).max()

    @property
    def _added_rebate(self) -> float:
        return 0.0 if _pays_its_own_rebate(type(self)) else self.rebate

    def _hits(self, prices: Floats) -> NDArray[np.bool_]:
        """By path and watched date. With no `dates`, it misses the hits between these prices."""
        if self.dates is None:
            return self.is_beyond(prices[:, :, 0]) | self.is_breached
        return self.is_beyond(prices[:, : len(self.dates), 0])


def _dates_up_to(dates: Any, expiry: float) -> Dates:
    *earlier, last = check_dates("dates", dates)
    if checks.is_after(last, expiry) or (earlier and earlier[-1] >= expiry):
        raise InvalidArgument(f"dates run to {last}, after the expiry {expiry}")
    return (*earlier, last if checks.is_after(expiry, last) else expiry)


def _pays_its_own_rebate(kind: type[Barrier]) -> bool:
    """Whether it is a subclass with both a payoff and a `rebate` of its own, which must not be paid twice."""
    if kind.payoff is Barrier.payoff:
        return False
    subclasses = kind.__mro__[: kind.__mro__.index(Barrier)]
    return any("rebate" in vars(each) or "rebate" in inspect.get_annotations(each) for each in subclasses)
