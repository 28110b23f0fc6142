"""Futures contracts and the options on them. Times are in years from today."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument


@dataclass(frozen=True)
class Future:
    """A futures contract, with today's price."""

    price: float
    maturity: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "price", checks.positive("price", self.price))
        object.__setattr__(self, "maturity", checks.non_negative("maturity", self.maturity))


class _Option:
    """Checks and comparison common to all options. `strike` is a float or a read-only array."""

    if TYPE_CHECKING:
        strike: Any
        expiry: float
        kind: str

    @property
    def futures(self) -> tuple[Future, ...]:
        """The contracts that the payoff depends on."""
        raise NotImplementedError

    @property
    def strikes(self) -> Floats:
        """The strikes as a flat array."""
        return np.ravel(self.strike)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.strike)

    @property
    def sign(self) -> float:
        """1 for a call, -1 for a put."""
        return 1.0 if self.kind == "call" else -1.0

    def __post_init__(self) -> None:
        strike = checks.finite_array("strike", self.strike)
        if strike.size == 0:
            raise InvalidArgument("strike must hold at least one value")
        strike.flags.writeable = False
        object.__setattr__(self, "strike", strike if strike.ndim else float(strike))
        object.__setattr__(self, "kind", checks.one_of("kind", self.kind, ("call", "put")))
        expiry = checks.non_negative("expiry", self.expiry)
        maturity = min(future.maturity for future in self.futures)
        if checks.is_after(expiry, maturity):
            raise InvalidArgument(f"expiry {expiry} is after the futures contract's maturity {maturity}")
        object.__setattr__(self, "expiry", min(expiry, maturity))

    def _identity(self: Any) -> tuple[Any, ...]:
        others = (getattr(self, field.name) for field in fields(self) if field.name != "strike")
        return (type(self), self.shape, tuple(self.strikes), *others)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Option) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


@dataclass(frozen=True, eq=False)
class _Vanilla(_Option):
    future: Future
    strike: Any
    expiry: float
    kind: str = "call"

    @property
    def futures(self) -> tuple[Future, ...]:
        return (self.future,)

    def __post_init__(self) -> None:
        checks.instance("future", self.future, Future)
        super().__post_init__()
        if self.strikes.min() <= 0:
            raise InvalidArgument(f"strike must be above 0, got {self.strikes.min()}")


@dataclass(frozen=True, eq=False)
class _Spread(_Option):
    near: Future
    far: Future
    strike: Any
    expiry: float
    kind: str = "call"

    @property
    def futures(self) -> tuple[Future, ...]:
        return (self.near, self.far)

    def __post_init__(self) -> None:
        checks.instance("near", self.near, Future)
        checks.instance("far", self.far, Future)
        super().__post_init__()


@dataclass(frozen=True, eq=False)
class European(_Vanilla):
    """Pays (F - strike)+ for a call, or (strike - F)+ for a put, at expiry."""


@dataclass(frozen=True, eq=False)
class CalendarSpread(_Spread):
    """A European option on near minus far. The strike may have either sign."""


@dataclass(frozen=True, eq=False)
class American(_Vanilla):
    """An option that can be exercised early: at any time, or only on `exercise_dates` and at expiry."""

    exercise_dates: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "exercise_dates", _exercise_dates(self.exercise_dates, self.expiry))

    def as_european(self) -> European:
        return European(self.future, self.strike, self.expiry, self.kind)


@dataclass(frozen=True, eq=False)
class AmericanCalendarSpread(_Spread):
    """An option on near minus far with early exercise, as for `American`."""

    exercise_dates: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "exercise_dates", _exercise_dates(self.exercise_dates, self.expiry))

    def as_european(self) -> CalendarSpread:
        return CalendarSpread(self.near, self.far, self.strike, self.expiry, self.kind)


Product: TypeAlias = European | CalendarSpread | American | AmericanCalendarSpread


def check_product(product: Any, name: str = "product") -> Product:
    kinds: tuple[Any, ...] = (European, CalendarSpread, American, AmericanCalendarSpread)
    return checks.instance(name, product, *kinds)


def _exercise_dates(dates: Any, expiry: float) -> tuple[float, ...] | None:
    """The dates in order, ending with the expiry."""
    if dates is None:
        return None
    ordered = np.unique(checks.finite_array("exercise_dates", dates)).tolist()
    if not ordered or ordered[0] < 0 or checks.is_after(ordered[-1], expiry):
        raise InvalidArgument(f"exercise_dates must be one or more dates from 0 to the expiry {expiry}")
    return (*(date for date in ordered if checks.is_after(expiry, date)), expiry)
