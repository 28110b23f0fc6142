"""What every pricer must obey, whatever the model. None of it needs a simulation."""

import dataclasses
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.model import Model
from analytic.products import American, AmericanCalendarSpread, European, Future, Product, check_product
from simlab.validation.claims import ask
from simlab.validation.prices import Pricer

_NUDGE = 0.01  # of the futures price, between neighbouring strikes
_SCALE = 2.0

Excesses = Iterator[tuple[str, Floats]]  # a rule in words, and by how much each strike breaks it


class _Case(NamedTuple):
    price_of: Callable[[Any], Floats]
    product: Any
    discount: float

    @property
    def is_american(self) -> bool:
        return isinstance(self.product, American | AmericanCalendarSpread)

    @property
    def forwards(self) -> Floats:
        """The payoff at today's prices, before it is floored at 0."""
        near, *far = (future.price for future in self.product.futures)
        return self.product.sign * (near - sum(far) - self.product.strikes)

    def prices(self, **changes: Any) -> Floats:
        if "strike" in changes:
            changes["strike"] = changes["strike"].reshape(self.product.shape)
        return self.price_of(dataclasses.replace(self.product, **changes))

    def neighbours(self) -> tuple[Floats, Floats, Floats]:
        """The gap to a strike on either side, and the prices there."""
        strikes, is_vanilla = self.product.strikes, isinstance(self.product, European | American)
        gap = _NUDGE * np.minimum(self.product.futures[0].price, strikes if is_vanilla else np.inf)
        return gap, self.prices(strike=strikes - gap), self.prices(strike=strikes + gap)

    @property
    def best_discount(self) -> float:
        return max(self.discount, 1.0) if self.is_american else self.discount


def _bounds(case: _Case) -> Excesses:
    near, *far = (future.price for future in case.product.futures)
    received = near if case.product.kind == "call" else sum(far)
    most = received + np.maximum(-case.product.sign * case.product.strikes, 0)
    prices = case.prices()
    yield "at least its discounted intrinsic value", case.discount * np.maximum(case.forwards, 0) - prices
    yield "at most what the holder can receive", prices - case.best_discount * most


def _parity(case: _Case) -> Excesses:
    if not case.is_american:
        opposite = case.prices(kind="put" if case.product.kind == "call" else "call")
        yield "true to put-call parity", np.abs(case.prices() - opposite - case.discount * case.forwards)


def _monotonicity(case: _Case) -> Excesses:
    gap, below, above = case.neighbours()
    fall = case.product.sign * (below - above)
    yield "monotone in the strike", -fall
    yield "no steeper in the strike than the discount factor", fall - 2 * gap * case.best_discount


def _convexity(case: _Case) -> Excesses:
    _, below, above = case.neighbours()
    yield "convex in the strike", case.prices() - (below + above) / 2


def _scaling(case: _Case) -> Excesses:
    legs = {
        name: Future(_SCALE * leg.price, leg.maturity)
        for name, leg in vars(case.product).items()
        if isinstance(leg, Future)
    }
    scaled = case.prices(strike=_SCALE * case.product.strikes, **legs)
    yield "in proportion when futures and strike are scaled", np.abs(scaled / _SCALE - case.prices())


def _early_exercise(case: _Case) -> Excesses:
    if case.is_american:
        prices, european = case.prices(), case.price_of(case.product.as_european())
        yield "at least the European price", european - prices
        yield (
            "at most the undiscounted European price",
            prices - european * case.best_discount / case.discount,
        )
        if case.product.exercise_dates is None:
            yield "at least its exercise value", case.forwards - prices


_PROPERTIES = {
    "bounds": _bounds,
    "parity": _parity,
    "monotonicity": _monotonicity,
    "convexity": _convexity,
    "scaling": _scaling,
    "early-exercise": _early_exercise,
}


def assert_no_arbitrage(
    pricer: Pricer,
    model: Model,
    product: Product,
    rate: float = 0.0,
    *,
    tolerance: float = 1e-6,
    properties: Collection[str] = tuple(_PROPERTIES),
) -> None:
    """Raise `AssertionError` if the prices break one of `properties` by more than `tolerance`.

    The pricer is also asked for the opposite kind, nearby strikes, scaled prices and the European twin.
    """
    __tracebackhide__ = True
    tolerance = checks.non_negative("tolerance", tolerance)
    listed = [properties] if isinstance(properties, str) else properties
    names = [checks.one_of("properties", name, _PROPERTIES) for name in listed]
    discount = checks.discount_factor(rate, check_product(product).expiry)
    known: dict[Product, Floats] = {}

    def price_of(option: Product) -> Floats:
        if option not in known:
            known[option], fault = ask(lambda: pricer(model, option, rate=rate), option.shape)
            if not np.isfinite(known[option]).all():
                cause = fault or f"returned {known[option]}"
                raise AssertionError(f"the pricer {cause}\n{_replay(model, option, rate)}")
        return known[option]

    broken = [
        f"{name}: at strike {product.strikes[excess.argmax()]:g} the price must be {rule}, "
        f"but misses by {excess.max():.3g}"
        for name in names
        for rule, excess in _PROPERTIES[name](_Case(price_of, product, discount))
        if excess.max() > tolerance
    ]
    if broken:
        raise AssertionError("\n".join([*broken, _replay(model, product, rate)]))


def _replay(model: Model, product: Product, rate: float) -> str:
    return f"model={model!r},\nproduct={product!r},\nrate={rate!r}"
