"""What a product says of itself. Simulation, validation, tables, experiments and baselines need no more.

A product is a frozen dataclass in a file of this package. Its annotated fields are its whole description,
and it states `type_name`, `futures`, `expiry`, `observation_dates`, `payoff` and, if it can, its bounds.
"""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeAlias, TypeVar

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products.rewriting import field_values, rewritten
from analytic.products.underlyings import Future, Spot, Underlying, Underlyings
from analytic.rates import Rate, RateCurve

T = TypeVar("T")

MAX_DATES = 5000

# The annotations of fields. Constructors also take what can be read as one, such as a list or "Call".
Strike: TypeAlias = Any  # a float, or a read-only array
Dates: TypeAlias = tuple[float, ...]
Kind: TypeAlias = Literal["call", "put"]


class Product:
    """A claim to cash on the date `expiry`, with one price for each of its `strikes`."""

    type_name: ClassVar[str]
    """As spelled in files and reports."""
    early_exercise: ClassVar[bool] = False
    price_levels: ClassVar[tuple[str, ...]] = ()
    """The fields that one price is compared with. A lognormal model needs them above 0."""

    if TYPE_CHECKING:  # each is a field of some products, and a property of others
        __dataclass_fields__: ClassVar[dict[str, Any]]
        futures: Any
        expiry: Any

    @property
    def observation_dates(self) -> Dates:
        """The dates whose prices the payoff reads, in order and ending with the expiry."""
        return (self.expiry,)

    def payoff(self, prices: Floats) -> Floats:
        """cash[strike, path] from prices[path, date, contract], for `observation_dates` and `futures`."""
        raise NotImplementedError

    def bounds(self, forwards: Floats) -> tuple[Floats | float, Floats | float]:
        """The least and greatest mean payoff in any model with mean prices forwards[date, contract].

        Prices must never fall below 0, and `price_levels` must be above it. Otherwise ask `payoff_range`.
        """
        return -np.inf, np.inf

    def payoff_range(self) -> tuple[Floats | float, Floats | float]:
        """The least and the most that it pays. These bounds ask nothing of prices' signs or means."""
        return -np.inf, np.inf

    def accrued_payoff(self, prices: Floats, accruals: Floats) -> Floats:
        """`payoff`, and any cash that is paid earlier, which grows by `accruals[date]` until the expiry."""
        return self.payoff(prices)

    def accrued_bounds(self, forwards: Floats, rates: RateCurve) -> tuple[Floats | float, Floats | float]:
        """`bounds`, for the mean of `accrued_payoff`."""
        return self.bounds(forwards)

    @property
    def may_pay_early(self) -> bool:
        """Whether `accrued_payoff` may hold cash that is paid before the expiry."""
        return False

    @property
    def is_watched_continuously(self) -> bool:
        """Whether its cash depends on prices between `observation_dates`."""
        return False

    @property
    def unwritten_fields(self) -> tuple[str, ...]:
        """Left out of files and requests, so that a product of an earlier release is spelled as it was."""
        return ()

    @property
    def strikes(self) -> Floats:
        """The strikes as a flat array. A product that has none has one price, and NaN here."""
        return np.ravel(getattr(self, "strike", np.nan))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(getattr(self, "strike", np.nan))

    def labels(self) -> dict[str, Any]:
        """What tells this product's prices from others in a report: numbers or text, for each or for all."""
        first, last = self.futures[0].labels(), self.futures[-1].labels()
        terms = {name: value for name, value in field_values(self).items() if isinstance(value, str | float)}
        return {
            "type": self.type_name,
            "kind": "",
            "expiry": self.expiry,
            "maturity": first["maturity"],
            "far_maturity": last["maturity"] if len(self.futures) > 1 else np.nan,
            "strike": self.strikes,
            **first,
            **terms,
        }

    def curve(self, rates: RateCurve | Rate) -> tuple[Floats, Floats]:
        """Today's price and the maturity of each future read, by date and contract. NaN once expired."""
        rates = RateCurve.of(rates)
        table = np.full((2, len(self.observation_dates), len(self.futures)), np.nan)
        for row, date in enumerate(self.observation_dates):
            for column, underlying in enumerate(self.futures):
                if underlying.trades_on(date):
                    future = underlying.observed_on(date, rates)
                    table[:, row, column] = future.price, future.maturity
        return table[0], table[1]

    @property
    def has_spot(self) -> bool:
        return any(underlying.grows_with_rate for underlying in self.futures)

    def on_futures(self, rates: RateCurve | Rate) -> Self:
        """The same claim with each Spot replaced by the future that matures at expiry."""
        if not self.has_spot:
            return self
        if self.early_exercise or self.is_watched_continuously or len(self.observation_dates) > 1:
            raise InvalidArgument(
                f"this {self.type_name} reads its Spot before expiry, so no one future will do"
            )
        return self.rewritten(futures=[each.observed_on(self.expiry, rates) for each in self.futures])

    def rewritten(
        self,
        *,
        futures: Sequence[Underlying] | None = None,
        date: Callable[[float], float] | None = None,
        **terms: Any,
    ) -> Self:
        """A copy on other `futures`, with `date` applied to each of its dates, and with the fields `terms`.

        A product whose fields do not hold what is to change is refused.
        """
        return rewritten(self, futures, date, terms)

    def retimed(self, change: Callable[[float], float]) -> Self:
        """A copy with `change` made to every date and every maturity."""
        return self.rewritten(futures=[each.retimed(change) for each in self.futures], date=change)

    def _set(self, **cleaned: Any) -> None:
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)

    def _identity(self) -> tuple[Any, ...]:
        others = (value for name, value in field_values(self).items() if name != "strike")
        return (type(self), self.shape, (self.strikes + 0.0).tobytes(), *others)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Product) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __init_subclass__(cls) -> None:
        """A user's subclass with another payoff inherits neither its parent's name nor its bounds."""
        if cls.__module__.startswith(f"{__package__}."):
            return
        if (parent := _standard_parent(cls)) and (changed := _changes(cls, parent)):
            for name in ("bounds", "payoff_range"):
                if name not in changed:
                    setattr(cls, name, getattr(Product, name))
            if cls.type_name == parent.type_name:
                cls.type_name = cls.__name__


class Option(Product):
    """A call or a put, at one strike or an array of them."""

    price_levels: ClassVar[tuple[str, ...]] = ("strike",)

    if TYPE_CHECKING:
        strike: Strike
        kind: Any

    @property
    def sign(self) -> float:
        """1 for a call, -1 for a put."""
        return 1.0 if self.kind == "call" else -1.0

    def intrinsic(self, underlying: Floats | float) -> Floats:
        """(underlying - strike)+ for a call and (strike - underlying)+ for a put, by strike and path."""
        return np.maximum(self.sign * (underlying - self.strikes[:, None]), 0)

    def payoff_range(self) -> tuple[Floats | float, Floats | float]:
        return 0.0, np.inf

    def _check_terms(self) -> None:
        strike = checks.finite_array("strike", self.strike)
        if strike.size == 0:
            raise InvalidArgument("strike must hold at least one value")
        strike.flags.writeable = False
        kind = checks.one_of("kind", self.kind, ("call", "put"))
        self._set(strike=strike if strike.ndim else float(strike), kind=kind)

    def _check_expiry(self) -> None:
        expiry = checks.non_negative("expiry", self.expiry)
        maturity = min(underlying.last_date for underlying in self.futures)
        if checks.is_after(expiry, maturity):
            raise InvalidArgument(f"expiry {expiry} is after the futures contract's maturity {maturity}")
        self._set(expiry=min(expiry, maturity))


class OptionOnOne(Option):
    """An option on the one underlying in its field `future`. By default it pays as a vanilla does."""

    if TYPE_CHECKING:
        future: Underlying

    @property
    def futures(self) -> Underlyings:
        return (self.future,)

    def __post_init__(self) -> None:
        checks.instance("future", self.future, Future, Spot)
        self._check_terms()
        self._check_expiry()

    def payoff(self, prices: Floats) -> Floats:
        return self.intrinsic(prices[:, -1, 0])

    def bounds(self, forwards: Floats) -> tuple[Floats | float, Floats | float]:
        forward = forwards[-1, 0]
        return self.intrinsic(forward)[:, 0], forward if self.sign > 0 else self.strikes


def check_dates(name: str, value: Any) -> Dates:
    """One or more dates from today on, in increasing order."""
    dates = np.atleast_1d(checks.finite_array(name, value))
    if dates.size > MAX_DATES:
        raise InvalidArgument(f"{name} holds {dates.size} dates; the limit is {MAX_DATES}")
    if dates.ndim != 1 or dates.size == 0 or dates[0] < 0 or (np.diff(dates) <= 0).any():
        raise InvalidArgument(f"{name} must be one or more dates from 0 on, in increasing order")
    return tuple(dates.tolist())


def check_product(product: Any, name: str = "product") -> Product:
    if not isinstance(product, Product):
        raise InvalidArgument(f"{name} must be a product, such as a European, got {type(product).__name__}")
    return product


@functools.cache
def product_types() -> dict[str, type[Product]]:
    """Every product of this package, by `type_name`."""
    package = importlib.import_module(__package__)
    modules = (
        importlib.import_module(f".{m.name}", __package__) for m in pkgutil.iter_modules(package.__path__)
    )
    found: Any = (value for module in modules for value in vars(module).values() if isinstance(value, type))
    return {kind.type_name: kind for kind in found if _is_standard(kind)}


def standard_type(product: Product) -> type[Product] | None:
    """The type of this package that `product` pays as. A subclass that changes the payoff has none."""
    return _standard_type(type(product))  # type: ignore[arg-type]


def look_up(table: Mapping[Any, T], product: Product) -> T | None:
    """The entry for `product` in a table keyed by type."""
    return table.get(standard_type(product))


@functools.lru_cache(maxsize=256)
def _standard_type(kind: type[Product]) -> type[Product] | None:
    if _is_standard(kind):
        return kind
    parent = _standard_parent(kind)
    return None if parent is None or _changes(kind, parent) else parent


def _is_standard(kind: type) -> bool:
    return kind.__module__.startswith(f"{__package__}.") and "type_name" in vars(kind)


def _standard_parent(kind: type) -> Any:
    return next(filter(_is_standard, kind.__mro__), None)


def _changes(kind: type, parent: type[Product]) -> set[str]:
    """The members that `kind` overrides and that may bear on its payoff."""
    harmless = {"labels", "type_name", *parent.__dataclass_fields__}
    names = (name for name in dir(parent) if not name.startswith("__") and name not in harmless)
    return {n for n in names if inspect.getattr_static(kind, n) is not inspect.getattr_static(parent, n)}
