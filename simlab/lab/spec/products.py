"""Products in files. `type` says which of the four a mapping is."""

import importlib
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from analytic import checks
from analytic.products import American, AmericanCalendarSpread, CalendarSpread, European
from simlab.io.models import Buildable, FutureSpec


class _Option(Buildable):
    strike: list[float]
    expiry: float
    """In years from today."""
    kind: Literal["call", "put"] = "call"


class EuropeanSpec(_Option):
    type: Literal["european"]
    future: FutureSpec

    def build(self) -> European:
        return European(self.future.build(), self.strike, self.expiry, self.kind)


class AmericanSpec(_Option):
    type: Literal["american"]
    future: FutureSpec
    exercise_dates: tuple[float, ...] | None = None

    def build(self) -> American:
        return American(self.future.build(), self.strike, self.expiry, self.kind, self.exercise_dates)


class CalendarSpreadSpec(_Option):
    type: Literal["calendar-spread"]
    near: FutureSpec
    far: FutureSpec

    def build(self) -> CalendarSpread:
        return CalendarSpread(self.near.build(), self.far.build(), self.strike, self.expiry, self.kind)


class AmericanCalendarSpreadSpec(_Option):
    type: Literal["american-calendar-spread"]
    near: FutureSpec
    far: FutureSpec
    exercise_dates: tuple[float, ...] | None = None

    def build(self) -> AmericanCalendarSpread:
        legs = self.near.build(), self.far.build()
        return AmericanCalendarSpread(*legs, self.strike, self.expiry, self.kind, self.exercise_dates)


def _type(product: Any) -> str:
    written = product.get("type") if isinstance(product, dict) else getattr(product, "type", None)
    return checks.one_of("type", written, _TYPES)


def _typed(product: Any) -> Any:
    _type(product)  # an error raised here is reported with its line; one in a Discriminator is not
    return product


_TYPES = ("european", "american", "calendar-spread", "american-calendar-spread")
ProductField = Annotated[
    Annotated[EuropeanSpec, Tag("european")]
    | Annotated[AmericanSpec, Tag("american")]
    | Annotated[CalendarSpreadSpec, Tag("calendar-spread")]
    | Annotated[AmericanCalendarSpreadSpec, Tag("american-calendar-spread")],
    Discriminator(_type),
    BeforeValidator(_typed),
]
Products = Annotated[list[ProductField], Field(min_length=1)]

_FORMULA_PACKAGES = {"european": "vanilla", "american": "american", "calendar-spread": "spread"}


def check_formulas(products: Products, method: str | None, remedy: str) -> None:
    """Refuse, before any work starts, what `analytic.price` would refuse."""
    for item in products:
        if item.type not in _FORMULA_PACKAGES:
            raise ValueError(f"products of type {item.type} have no formula; {remedy}")
        if method is not None:
            methods = importlib.import_module(f"analytic.{_FORMULA_PACKAGES[item.type]}.methods").METHODS
            checks.one_of("method", method, methods)
