"""The cases of one type of product, each given by a point: a value for every axis."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.products import Future, Spot, product_types
from analytic.products.fields import Field, fields_of, is_on_spread
from analytic.products.positivity import check_prices, needs_positive_prices
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve
from analytic.steps import Steps
from simlab.hunting.axes import (
    FIXINGS,
    JOINT_LIMITS,
    LEVEL,
    OF_MODEL,
    OF_PRODUCT,
    PRICE,
    PRODUCT_AXES,
    REBATE,
    SPOT_AXES,
    SPREAD_AXES,
    WATCHING,
    Axis,
    Choice,
    ModelAxes,
    Range,
    Span,
)
from simlab.simulation.models import dynamics_of
from simlab.validation.guide import Case
from simlab.validation.pricers.peers import Limits

Point: TypeAlias = dict[str, Any]

OVERHANG = 0.02  # of each axis at either end, so that the ends themselves are tried
_STRIDES = (0.03, 0.1, 0.3, 0.6)  # the lengths of a step
_MOVED = 0.4  # the share of the inputs that take it
_WORKED_OUT = ("underlying", "underlyings", "strike", "expiry")  # the roles that the usual axes fill


class IllegalModel(InvalidArgument):
    """Parameters that are each within their range, but together make no model."""


def spaces(products: Any, models: ModelAxes, ranges: Mapping[str, Any], limits: Limits) -> list["Space"]:
    """One for each type of product. A range must apply to at least one. `limits` trim the default ranges."""
    listed = list(products) if isinstance(products, list | tuple) else [products]
    names = [checks.one_of("products", getattr(each, "type_name", each), product_types()) for each in listed]
    if not names:
        raise InvalidArgument("products must name at least one type of product")
    for name in ranges:
        if name != "rate" and isinstance(ranges[name], Steps):
            raise InvalidArgument(
                f"ranges[{name!r}]: a hunt draws constant parameters, and takes Steps only for the rate; "
                "give a model that has Steps as `model`"
            )
    ranges = _without_ambiguity(ranges, models)
    found = [Space(name, models, ranges, limits) for name in dict.fromkeys(names)]
    known = list(dict.fromkeys(name for space in found for name in space.names))
    for name in ranges:
        if name not in known:
            checks.one_of("a name in ranges", name, known)
            raise InvalidArgument(f"ranges: write {name!r} in lower case")
    return found


def _without_ambiguity(ranges: Mapping[str, Any], models: ModelAxes) -> dict[str, Any]:
    """A name that a parameter shares with a product's term must say which is meant."""
    spellings = (spelling for axis in models.axes for spelling in axis.spellings)
    shared = [each.removeprefix(OF_MODEL) for each in spellings if each.startswith(OF_MODEL)]
    for name in shared:
        if name in ranges:
            raise InvalidArgument(
                f"ranges: {name!r} may mean two things; write '{OF_MODEL}{name}' for the model's parameter, "
                f"or '{OF_PRODUCT}{name}' for the product's term"
            )
    terms = {f"{OF_PRODUCT}{name}": name for name in shared}
    return {terms.get(name, name): given for name, given in ranges.items()}


class Space:
    def __init__(self, type_name: str, models: ModelAxes, ranges: Mapping[str, Any], limits: Limits) -> None:
        self.type_name, self._type, self._models = type_name, product_types()[type_name], models
        self._fields, self._is_spread = fields_of(self._type), is_on_spread(self._type)
        self.is_joint = self._is_spread or any(field.name == "average" for field in self._fields)
        self._limits = [limits, models.joint_limits, JOINT_LIMITS] if self.is_joint else [limits]
        self.curve = ranges["rate"] if isinstance(ranges.get("rate"), Steps) else None  # in every case
        self.axes: dict[str, Axis] = {}
        self.names: list[str] = []  # all that `ranges` may use
        for each in models.axes:
            self._add(each.name, each.default, ranges, *each.spellings)
        self.model_axes = list(self.axes)
        for name, axis in self._product_axes(ranges).items():
            if name == "rate" and self.curve is not None:
                self.names.append(name)
            else:
                self._add(name, axis, ranges, name)
        if "spot" not in getattr(self.axes.get("underlying"), "marks", ()):
            self.axes.pop("dividend", None)
            if "dividend" in ranges and "underlying" in self.axes:
                raise InvalidArgument("ranges: a dividend needs an underlying of spot")
        self.names.append("strike")
        if "dated" not in self.axes.get("watching", WATCHING).marks:
            del self.axes["fixings"]
            if "fixings" in ranges:
                raise InvalidArgument("ranges: a barrier that is watched continuously has no fixings")
        self.free = [name for name, axis in self.axes.items() if not axis.is_fixed]
        self._check_ranges(ranges)

    def point(self, places: Iterable[float]) -> Point:
        """From a place in [0, 1] for each free axis."""
        free = dict(zip(self.free, places, strict=True))
        return {name: axis.at(free.get(name, 0.0)) for name, axis in self.axes.items()}

    def near(self, point: Point, random: np.random.Generator) -> Point:
        """With a few inputs moved by a short or a long stride. What would leave its range stays as it is."""
        stride, moved = random.choice(_STRIDES), dict(point)
        for name in (name for name in self.free if random.random() < _MOVED):
            place = self.axes[name].place(point[name]) + random.normal(0, stride)
            if -OVERHANG <= place <= 1 + OVERHANG:
                moved[name] = self.axes[name].at(place)
        return moved

    def case(self, point: Point) -> Case:
        parameters = {each.parameter: point[each.name] for each in self._models.axes}
        try:
            model = self._models.model.with_parameters(parameters)
        except InvalidArgument as error:
            raise IllegalModel(str(error)) from None
        product = self._type(**self._terms(point))
        check_prices(model, product)
        return Case(model, product, point["rate"] if self.curve is None else self.curve)

    def _terms(self, point: Point) -> dict[str, Any]:
        """The product's fields. Prices are multiples of the first underlying's."""
        price, expiry, legs = point["price"], point["expiry"], self._legs(point)
        far_price = legs[1].price if self._is_spread else 0
        terms: dict[str, Any] = {}
        for field in self._fields:
            if field.role == "underlying":
                terms[field.name] = legs.pop(0)
            elif field.role == "underlyings":
                terms[field.name] = tuple(legs)
            elif field.role == "strike" and "strike" in point:
                terms[field.name] = point["strike"]
            elif field.role == "strike":
                terms[field.name] = _tidy(_tidy(price * point["moneyness"]) - far_price)
            elif field.role == "expiry":
                terms[field.name] = expiry
            elif field.role == "price":
                terms[field.name] = _tidy(price * point[field.name])
            elif _has_fixings(field) and point.get("watching") != "continuous":
                count = round(point["fixings"])
                terms[field.name] = (*(_tidy(expiry * n / count) for n in range(1, count)), expiry)
            elif _is_worded_choice(field) or field.role == "cash":
                terms[field.name] = point[field.name]
        return terms

    def _legs(self, point: Point) -> list[Underlying]:
        if point.get("underlying") == "spot":
            return [Spot(point["price"], point["dividend"])]
        near = Future(point["price"], _tidy(point["expiry"] + point["lag"]))
        if not self._is_spread:
            return [near]
        return [near, Future(_tidy(near.price * point["far"]), _tidy(near.maturity + point["gap"]))]

    def _add(self, name: str, axis: Axis, ranges: Mapping[str, Any], *spellings: str) -> None:
        for limits in self._limits:
            if isinstance(axis, Range) and spellings[-1] in limits:
                axis = axis.trimmed(*limits[spellings[-1]])
        given = next((each for each in spellings if each in ranges), None)
        self.axes[name] = axis.narrowed(f"ranges[{given!r}]", ranges[given]) if given else axis
        self.names += reversed(spellings)

    def _product_axes(self, ranges: Mapping[str, Any]) -> dict[str, Axis]:
        """Beside the usual terms, each choice is tried, and a number is taken for a level of the price."""
        axes = PRODUCT_AXES | (SPREAD_AXES if self._is_spread else SPOT_AXES)
        if "strike" in ranges:
            if "moneyness" in ranges:
                raise InvalidArgument("ranges: give either the strike or the moneyness, not both")
            axes["strike"] = Span.fixed_at(0.0 if self._is_spread else PRICE.plain)
            del axes["moneyness"]
        if not needs_positive_prices(self._models.model):
            axes["price"] = Span.fixed_at(PRICE.plain)
        for field in filter(_has_fixings, self._fields):
            axes["fixings"] = FIXINGS
            if not field.is_required:
                axes["watching"] = WATCHING
        for field in self._fields:
            if _is_worded_choice(field):
                axes[field.name] = Choice(field.choices)
            elif field.role == "price":
                axes[field.name] = LEVEL
            elif field.role == "cash":
                axes[field.name] = REBATE
            elif field.is_required and field.role not in (*_WORKED_OUT, "dates"):
                raise InvalidArgument(f"products: a hunt cannot make up a {self.type_name}'s {field.name}")
        return axes

    def _check_ranges(self, ranges: Mapping[str, Any]) -> None:
        """Each end of each range must give a case, unless the product refuses even the default ones there."""
        middle = self.point([0.5] * len(self.free))
        for name, axis in self.axes.items():
            if name in self.model_axes or (
                name in ranges and name in (*PRODUCT_AXES, *SPREAD_AXES, "strike")
            ):
                for place in (0, 1):
                    try:
                        case = self.case(middle | {name: axis.at(place)})
                        rates, expiry = RateCurve.of(case.rate), case.product.expiry
                        rates.discount(expiry)
                        if name == "price":  # only its dynamics know that a model stops at 0
                            dynamics_of(case.model).starting_from(case.product.futures, rates, expiry)
                    except InvalidArgument as error:
                        raise InvalidArgument(f"ranges: {error}") from None
        if "fixings" in self.axes and self.axes["fixings"].at(0) < 1:  # type: ignore[operator]
            raise InvalidArgument("ranges: fixings must be at least 1")


def _has_fixings(field: Field) -> bool:
    return field.role == "dates" and (field.is_required or field.name == "dates")


def _is_worded_choice(field: Field) -> bool:
    return field.role == "choice" and field.annotation is not bool


def _tidy(number: float) -> float:
    """Without the last digits that sums of round numbers pick up."""
    return float(f"{number:.14g}")
