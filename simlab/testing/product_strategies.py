"""Hypothesis strategies for products, derived from their fields, so that a new product needs none of its own.

Prices start at 100 and dates are whole days. A product shrinks towards one strike at the money, for a year.
"""

import dataclasses
import math
from typing import Any, NamedTuple

from hypothesis import reject
from hypothesis import strategies as st

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.products import American, CalendarSpread, European, Future, Product, Spot, product_types
from analytic.products.barrier import Barrier
from analytic.products.fields import Field, fields_of
from analytic.products.underlyings import Underlying, Underlyings
from simlab.testing import payoffs
from simlab.testing.strategies import grid

_PRICE = 100.0
_DAYS = (365, 182, 91, 30, 7, 1, 730, 1825)
_WAITS = (0, 5, 91, 365)  # days from the option's expiry to its future's maturity
_GAPS = (182, 30, 365, 1)  # days between the maturities of a spread
_DATE_COUNTS = (2, 1, 4, 12)
_REBATES = (0.0, 1.0, 5.0)


class _Allowed(NamedTuple):
    max_strikes: int
    spots: bool
    rebates: bool
    continuous: bool


def products(
    *types: type[Product] | str,
    max_expiry: float = 5.0,
    max_strikes: int = 3,
    spots: bool = True,
    rebates: bool = False,
    continuous: bool = False,
) -> st.SearchStrategy[Product]:
    """Products of the given classes, or of the types so named in files. By default of every type.

    With `spots`, whatever can be written on a Spot sometimes is. With `rebates` some barriers have one, and
    with `continuous` some are watched at every moment.
    """
    longest = max(365 * checks.positive("max_expiry", max_expiry), 1)
    days = st.sampled_from([days for days in _DAYS if days <= longest])
    most = checks.whole("max_strikes", max_strikes, 1)
    kinds = [_drawable(kind) for kind in types or dict.fromkeys([European, *product_types().values()])]
    allowed = _Allowed(most, spots, rebates, continuous)
    return st.one_of(*(_products(kind, days, allowed) for kind in kinds))


def europeans(*, max_expiry: float = 5.0, max_strikes: int = 3) -> st.SearchStrategy[Any]:
    """On a future of 100, with expiries of whole days, and a list of strikes that widens with the expiry."""
    return products(European, max_expiry=max_expiry, max_strikes=max_strikes, spots=False)


def americans(*, max_expiry: float = 5.0, max_strikes: int = 3) -> st.SearchStrategy[American]:
    """As `europeans`, with exercise at any time."""
    options = europeans(max_expiry=max_expiry, max_strikes=max_strikes)
    return options.map(lambda option: American(option.future, option.strike, option.expiry, option.kind))


def calendar_spreads(*, max_expiry: float = 5.0, max_strikes: int = 3) -> st.SearchStrategy[Any]:
    """A near future of 100 less one of 90 to 110, from a day to a year later, at strikes of either sign."""
    return products(CalendarSpread, max_expiry=max_expiry, max_strikes=max_strikes)


def _drawable(kind: Any) -> type[Product]:
    if not (isinstance(kind, type) and issubclass(kind, Product)):
        kind = product_types()[checks.one_of("types", kind, product_types())]
    for field in fields_of(kind):
        if field.role == "other" and field.is_required:
            raise InvalidArgument(f"types: {kind.__name__}.{field.name} cannot be drawn; give it a default")
    return kind


@st.composite
def _products(draw: Any, kind: Any, days: st.SearchStrategy[int], allowed: _Allowed) -> Product:
    terms = _Terms(draw, kind, draw(days), allowed)
    fields = sorted(fields_of(kind), key=lambda field: field.role == "strike")  # strikes follow the legs
    values = {field.name: getattr(terms, field.role)(field) for field in fields if field.role != "other"}
    try:
        return kind(**values)
    except InvalidArgument:  # the product's own checks know which combinations make sense
        reject()


@dataclasses.dataclass
class _Terms:
    """The fields of one product, which share an expiry. There is a method for each role."""

    draw: Any
    kind: type[Product]
    days: int
    allowed: _Allowed
    legs: list[Any] = dataclasses.field(default_factory=list)

    def expiry(self, field: Field) -> float:
        return self.days / 365

    def dates(self, field: Field) -> list[float] | None:
        """Evenly spread, and ending with the expiry."""
        is_watch = issubclass(self.kind, Barrier) and field.name == "dates"
        may_be_none = self.allowed.continuous if is_watch else field.default is None
        if may_be_none and not self.draw(st.booleans()):
            return None
        count = self.draw(st.sampled_from(_DATE_COUNTS))
        return sorted({math.ceil(self.days * step / count) / 365 for step in range(1, count + 1)})

    def underlying(self, field: Field) -> Underlying:
        if self.legs and not self.legs[-1].grows_with_rate:
            maturity = round(365 * self.legs[-1].maturity) + self.draw(st.sampled_from(_GAPS))
            self.legs.append(Future(self.draw(grid(90, _PRICE, 110, 1)), maturity / 365))
        elif self.allowed.spots and field.annotation is not Future and self.draw(st.booleans()):
            self.legs.append(Spot(_PRICE, self.draw(grid(-0.02, 0, 0.1, 0.01))))
        else:
            self.legs.append(Future(_PRICE, (self.days + self.draw(st.sampled_from(_WAITS))) / 365))
        return self.legs[-1]

    def underlyings(self, field: Field) -> Underlyings:
        """One, or a strip whose first contract matures halfway."""
        last = self.underlying(field)
        if last.grows_with_rate or self.days == 1 or not self.draw(st.booleans()):
            return (last,)
        return Future(self.draw(grid(90, _PRICE, 110, 1)), math.ceil(self.days / 2) / 365), last

    def strike(self, field: Field) -> list[float]:
        near, *far = [leg.price for leg in self.legs] or [_PRICE]
        strike = grid(-10, 0, 10, 0.5).map(lambda shift: near - sum(far) + shift) if far else self._levels()
        return sorted(self.draw(st.lists(strike, min_size=1, max_size=self.allowed.max_strikes, unique=True)))

    def price(self, field: Field) -> float:
        return self.draw(self._levels())

    def prices(self, field: Field) -> list[float]:
        fewest = 0 if field.default == () else 1
        return self.draw(st.lists(self._levels(), min_size=fewest, max_size=3))

    def cash(self, field: Field) -> float:
        return self.draw(st.sampled_from(_REBATES)) if self.allowed.rebates else 0.0

    def choice(self, field: Field) -> Any:
        """It shrinks towards the default."""
        return self.draw(st.sampled_from(sorted(field.choices, key=lambda choice: choice != field.default)))

    def function(self, field: Field) -> Any:
        return self.draw(st.sampled_from(payoffs.EXAMPLES))

    def _levels(self) -> st.SearchStrategy[float]:
        width = min(math.sqrt(self.days / 365), 1.5)
        return grid(-0.8, 0, 0.8, 0.1).map(lambda depth: round(_PRICE * math.exp(depth * width), 1))
