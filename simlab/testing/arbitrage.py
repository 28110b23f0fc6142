"""What every pricer must obey, whatever the model. None of it needs a simulation."""

import functools
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.products import (
    American,
    AmericanCalendarSpread,
    CalendarSpread,
    European,
    Product,
    standard_type,
)
from analytic.products.asian import Asian
from analytic.products.base import Option, check_product
from analytic.products.digital import Digital
from analytic.products.fields import fields_of, is_on_spread
from analytic.products.positivity import needs_positive_prices, require_positive
from analytic.rates import Rate, RateCurve
from simlab.simulation.models import dynamics_of
from simlab.testing.replies import Pricer, case_text, prices_from, strike_text

_NUDGE = 0.01  # of the futures price, between neighbouring strikes
_SCALE = 2.0
_IN_MONEY = ("price", "prices", "cash")  # the roles of the fields that are scaled

Excesses = Iterator[tuple[str, Floats]]  # a rule in words, and by how much each strike breaks it


class _Case(NamedTuple):
    price_of: Callable[[Any], Floats]
    model: AnyModel
    product: Any
    rates: RateCurve

    @property
    def discount(self) -> float:
        return self.rates.discount(self.product.expiry)

    @property
    def turning_dates(self) -> list[float]:
        """Those on which it can be paid, and on one of which any discounted forward is greatest."""
        expiry = self.product.expiry
        return [0.0, *self.rates.changes_before(expiry), expiry] if self.product.early_exercise else [expiry]

    @property
    def best_discount(self) -> float:
        return max(map(self.rates.discount, self.turning_dates))

    @property
    def forwards(self) -> Floats:
        return self.product.curve(self.rates)[0]

    @property
    def todays_prices(self) -> Floats:
        return np.array([[underlying.price for underlying in self.product.futures]])

    def changed(self, **changes: Any) -> Any:
        if "strike" in changes:
            changes["strike"] = changes["strike"].reshape(self.product.shape)
        return self.product.rewritten(**changes)

    def prices(self, **changes: Any) -> Floats:
        return self.price_of(self.changed(**changes) if changes else self.product)

    def opposite(self) -> dict[str, str]:
        return {"kind": "put" if self.product.kind == "call" else "call"}

    def neighbours(self) -> tuple[Floats, Floats, Floats]:
        """The gap to a strike on either side, and the prices there. Only a spread's strike may cross 0."""
        strikes = self.product.strikes
        is_spread = is_on_spread(standard_type(self.product))
        gap = _NUDGE * np.minimum(self.product.futures[0].price, np.inf if is_spread else strikes)
        return gap, self.prices(strike=strikes - gap), self.prices(strike=strikes + gap)

    def scaled_prices(self) -> Floats:
        product = self.product
        futures = [each.with_price(_SCALE * each.price) for each in product.futures]
        names = (field.name for field in fields_of(standard_type(product)) if field.role in _IN_MONEY)
        levels = {name: np.multiply(_SCALE, getattr(product, name)).tolist() for name in names}
        return self.price_of(product.rewritten(futures=futures, strike=_SCALE * product.strike, **levels))


def _bounds(case: _Case) -> Excesses:
    product = case.product
    least, most = (case.discount * bound for bound in product.accrued_bounds(case.forwards, case.rates))
    for date in case.turning_dates[:-1]:  # early exercise
        forwards = np.array([[underlying.forward(date, case.rates) for underlying in product.futures]])
        most = np.maximum(most, case.rates.discount(date) * product.bounds(forwards)[1])
    yield "at least its discounted intrinsic value", least - case.prices()
    yield "at most what the holder can receive", case.prices() - most


def _parity(case: _Case) -> Excesses:
    """A call less a put pays in proportion to the prices, so it is worth what it pays at the forwards."""
    if getattr(case.product, "average", "arithmetic") == "arithmetic":
        other, forwards = case.changed(**case.opposite()), case.forwards[None]
        forward = case.discount * (case.product.payoff(forwards) - other.payoff(forwards))[:, 0]
        yield "true to put-call parity", np.abs(case.prices() - case.price_of(other) - forward)


def _digital_parity(case: _Case) -> Excesses:
    """Neither pays at the strike itself, which has no chance unless nothing is random, or only jumps are."""
    dynamics, expiry = dynamics_of(case.model), case.product.expiry
    if dynamics.moves_before(expiry) and not (dynamics.jump_law and dynamics.jump_law.has_atom(expiry)):
        yield (
            "true to put-call parity",
            np.abs(case.prices() + case.prices(**case.opposite()) - case.discount),
        )


def _monotonicity(case: _Case) -> Excesses:
    _, below, above = case.neighbours()
    yield "monotone in the strike", case.product.sign * (above - below)


def _bounded_slope(case: _Case) -> Excesses:
    yield from _monotonicity(case)
    gap, below, above = case.neighbours()
    fall = case.product.sign * (below - above)
    yield "no steeper in the strike than the discount factor", fall - 2 * gap * case.best_discount


def _convexity(case: _Case) -> Excesses:
    _, below, above = case.neighbours()
    yield "convex in the strike", case.prices() - (below + above) / 2


def _scaling(case: _Case) -> Excesses:
    yield "in proportion when all prices are scaled", np.abs(case.scaled_prices() / _SCALE - case.prices())


def _digital_scaling(case: _Case) -> Excesses:
    yield "the same when all prices are scaled", np.abs(case.scaled_prices() - case.prices())


def _early_exercise(case: _Case) -> Excesses:
    prices, european = case.prices(), case.price_of(case.product.as_european())
    yield "at least the European price", european - prices
    if not case.product.has_spot:  # which drifts
        yield (
            "at most the undiscounted European price",
            prices - european * case.best_discount / case.discount,
        )
    if case.product.exercise_dates is None:
        yield "at least its exercise value", case.product.payoff(case.todays_prices[None])[:, 0] - prices


def _averaging(case: _Case) -> Excesses:
    """A geometric mean is at most the arithmetic one, and a payoff is convex in the fixings."""
    option = case.product
    if min(option.past, default=1) > 0:
        gain = option.sign * (case.prices(average="arithmetic") - case.prices(average="geometric"))
        yield "higher for a call, and lower for a put, on the arithmetic average than on the geometric", -gain
    if option.average == "arithmetic":
        strip = case.discount * option.intrinsic(np.array(option.past)).sum(axis=1)
        for date, contract in zip(option.dates, option.fixed_contracts(), strict=True):
            european = case.price_of(European(option.futures[contract], option.strike, date, option.kind))
            strip += european * case.discount / case.rates.discount(date)
        yield "at most the mean of the Europeans on its fixings", case.prices() - strip / option.fixing_count


def _past_fixings(case: _Case) -> Excesses:
    """What is fixed only moves the strike and the size. Past the strike, exercise is sure."""
    option = case.product
    if option.past and option.dates and option.average == "arithmetic":
        share = len(option.dates) / option.fixing_count
        moved = (option.strikes - sum(option.past) / option.fixing_count) / share
        fresh = share * case.prices(past=(), strike=np.where(moved > 0, moved, option.strikes))
        sure = case.discount * option.payoff(case.forwards[None])[:, 0]
        excess = np.abs(case.prices() - np.where(moved > 0, fresh, sure))
        yield "that of an Asian on the fixings to come, at the strike that is left", excess


_Properties = dict[str, Callable[[_Case], Excesses]]

_OF_ANY: _Properties = {"bounds": _bounds}
_OF_AN_OPTION = _OF_ANY | {"monotonicity": _bounded_slope, "convexity": _convexity, "scaling": _scaling}
_BY_TYPE: dict[type, _Properties] = {
    European: _OF_AN_OPTION | {"parity": _parity},
    CalendarSpread: _OF_AN_OPTION | {"parity": _parity},
    American: _OF_AN_OPTION | {"early-exercise": _early_exercise},
    AmericanCalendarSpread: _OF_AN_OPTION | {"early-exercise": _early_exercise},
    Digital: _OF_ANY
    | {"parity": _digital_parity, "monotonicity": _monotonicity, "scaling": _digital_scaling},
    Asian: _OF_AN_OPTION | {"parity": _parity, "averaging": _averaging, "past-fixings": _past_fixings},
}
_NAMES = tuple(dict.fromkeys(name for properties in _BY_TYPE.values() for name in properties))


def assert_no_arbitrage(
    pricer: Pricer,
    model: AnyModel,
    product: Product,
    rate: Rate = 0.0,
    *,
    tolerance: float = 1e-6,
    properties: Collection[str] = _NAMES,
) -> list[str]:
    """Raise `AssertionError` if the prices break one of `properties` by more than `tolerance`.

    The pricer is also asked for related products: the opposite kind, nearby strikes, scaled prices, the
    other average and Europeans. Returns the properties that were tested, since no product has them all.
    """
    __tracebackhide__ = True
    tolerance = checks.non_negative("tolerance", tolerance)
    listed = [properties] if isinstance(properties, str) else properties
    names = [checks.one_of("properties", name, _NAMES) for name in listed]
    own = _properties_of(check_product(product))
    rates = RateCurve.of(rate)
    if not needs_positive_prices(model):
        own = _holding_under(model, product, rates, own)
    require_positive(product, "the model that these rules assume")
    rate = rates.given
    case = _Case(
        functools.cache(lambda option: prices_from(pricer, model, option, rate)), model, product, rates
    )
    found = [(name, *breach) for name in names if name in own for breach in own[name](case)]
    broken = [
        f"{name}: {strike_text(product, int(excess.argmax()))}the price must be {rule}, "
        f"but misses by {excess.max():.3g}"
        for name, rule, excess in found
        if excess.max() > tolerance
    ]
    if broken:
        raise AssertionError("\n".join([*broken, case_text(model, product, rate)]))
    return list(dict.fromkeys(name for name, *_ in found))


def _holding_under(model: Any, product: Product, rates: RateCurve, properties: _Properties) -> _Properties:
    """Those that a right pricer obeys under a user's own equations."""
    dynamics = dynamics_of(model).starting_from(product.futures, rates, product.expiry)
    if not dynamics.keeps_prices_positive:
        raise InvalidArgument(
            "these rules assume prices that stay at 0 or above and keep their means, unlike this model's; "
            "use assert_valid"
        )
    return {name: rule for name, rule in properties.items() if name != "scaling" or dynamics.is_proportional}


def _properties_of(product: Product) -> _Properties:
    """Of a payoff that the user wrote, only its own bounds are known."""
    kind = standard_type(product)
    return _BY_TYPE.get(kind, _OF_AN_OPTION) if kind and issubclass(kind, Option) else _OF_ANY
