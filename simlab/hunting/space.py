"""The cases of one type of product, each given by a point: a value for every axis."""

import dataclasses
import typing
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.model import DeterministicFactor, Model, StochasticFactor
from analytic.products import Future, Spot, product_types
from simlab.hunting.axes import (
    FACTOR_AXES,
    FIXINGS,
    JOINT_LIMITS,
    LEVEL,
    PRODUCT_AXES,
    SPOT_AXES,
    SPREAD_AXES,
    Axis,
    Choice,
    Range,
)
from simlab.validation.guide import Case
from simlab.validation.pricers.peers import Limits

Point: TypeAlias = dict[str, Any]

MOST_FACTORS = 5
OVERHANG = 0.02  # of each axis at either end, so that the ends themselves are tried
_STRIDES, _MOVED = (
    (0.03, 0.1, 0.3, 0.6),
    0.4,
)  # the lengths of a step, and the share of the inputs that take it
_FACTORS = {"stochastic": StochasticFactor, "deterministic": DeterministicFactor}
_TERMS = ("future", "futures", "near", "far", "strike", "expiry", "dates")  # the fields that `case` works out


def spaces(products: Any, factors: Any, ranges: Mapping[str, Any], limits: Limits) -> list["Space"]:
    """One for each type of product. A range must apply to at least one. `limits` trim the default ranges."""
    listed = list(products) if isinstance(products, list | tuple) else [products]
    names = [checks.one_of("products", getattr(each, "type_name", each), product_types()) for each in listed]
    if not names:
        raise InvalidArgument("products must name at least one type of product")
    found = [Space(name, _factor_kinds(factors), ranges, limits) for name in dict.fromkeys(names)]
    known = list(dict.fromkeys(name for space in found for name in space.names))
    for name in ranges:
        if name not in known:
            checks.one_of("a name in ranges", name, known)
            raise InvalidArgument(f"ranges: write {name!r} in lower case")
    return found


def _factor_kinds(factors: Any) -> list[str]:
    if isinstance(factors, str | list | tuple):
        kinds = [factors] if isinstance(factors, str) else factors
    else:
        kinds = ["stochastic"] * min(checks.whole("factors", factors, 1), MOST_FACTORS + 1)
    if not 1 <= len(kinds) <= MOST_FACTORS:
        raise InvalidArgument(f"a hunt takes from 1 to {MOST_FACTORS} factors, got {factors!r}")
    return [checks.one_of("factors", kind, _FACTORS) for kind in kinds]


class Space:
    def __init__(
        self, type_name: str, factors: Sequence[str], ranges: Mapping[str, Any], limits: Limits
    ) -> None:
        self.type_name, self._type, self._factors = type_name, product_types()[type_name], factors
        self._fields = [field.name for field in dataclasses.fields(self._type)]
        self.axes: dict[str, Axis] = {}
        self.names: list[str] = []  # all that `ranges` may use
        self.is_joint = "far" in self._fields or "average" in self._fields
        self._limits = [limits, JOINT_LIMITS] if self.is_joint else [limits]
        for n, kind in enumerate(factors):
            for name, axis in FACTOR_AXES[kind].items():
                self._add(self._axis_name(n, name), axis, ranges, f"factors.{n}.{name}", name)
        self.model_axes = list(self.axes)
        for name, axis in self._product_axes().items():
            self._add(name, axis, ranges, name)
        if "spot" not in getattr(self.axes.get("underlying"), "marks", ()):
            self.axes.pop("dividend", None)
            if "dividend" in ranges and "underlying" in self.axes:
                raise InvalidArgument("ranges: a dividend needs an underlying of spot")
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
        model = Model(
            _FACTORS[kind](**{name: point[self._axis_name(n, name)] for name in FACTOR_AXES[kind]})
            for n, kind in enumerate(self._factors)
        )
        price, expiry = point["price"], point["expiry"]
        future: Any = Future(price, _tidy(expiry + point["lag"]))
        if point.get("underlying") == "spot":
            future = Spot(price, point["dividend"])
        terms: Point = {name: x if isinstance(x, str) else _tidy(price * x) for name, x in point.items()}
        terms |= {"future": future, "futures": (future,), "near": future, "expiry": expiry}
        terms["strike"] = _tidy(terms["moneyness"] - terms.get("far", 0))
        if "far" in point:
            terms["far"] = Future(terms["far"], _tidy(future.maturity + point["gap"]))
        if count := round(point.get("fixings", 0)):
            terms["dates"] = (*(_tidy(expiry * n / count) for n in range(1, count)), expiry)
        return Case(model, self._type(**{x: terms[x] for x in self._fields if x in terms}), point["rate"])

    def _axis_name(self, factor: int, parameter: str) -> str:
        return parameter if len(self._factors) == 1 else f"factors.{factor}.{parameter}"

    def _add(self, name: str, axis: Axis, ranges: Mapping[str, Any], *spellings: str) -> None:
        for limits in self._limits:
            if isinstance(axis, Range) and spellings[-1] in limits:
                axis = axis.trimmed(*limits[spellings[-1]])
        given = next((each for each in spellings if each in ranges), None)
        self.axes[name] = axis.narrowed(f"ranges[{given!r}]", ranges[given]) if given else axis
        self.names += reversed(spellings)

    def _product_axes(self) -> dict[str, Axis]:
        """Beside the usual terms, each choice is tried, and a number is taken for a level of the price."""
        axes = PRODUCT_AXES | (SPREAD_AXES if "far" in self._fields else SPOT_AXES)
        if "dates" in self._fields:
            axes["fixings"] = FIXINGS
        hints = typing.get_type_hints(self._type)
        for field in dataclasses.fields(self._type):
            if typing.get_origin(hints[field.name]) is Literal:
                axes[field.name] = Choice(typing.get_args(hints[field.name]))
            elif field.name not in _TERMS and field.default is dataclasses.MISSING:
                if hints[field.name] is not float:
                    raise InvalidArgument(
                        f"products: a hunt cannot make up a {self.type_name}'s {field.name}"
                    )
                axes[field.name] = LEVEL
        return axes

    def _check_ranges(self, ranges: Mapping[str, Any]) -> None:
        """Each end of each range must give a case, unless the product refuses even the default ones there."""
        middle = self.point([0.5] * len(self.free))
        for name, axis in self.axes.items():
            if name in self.model_axes or (name in ranges and name in PRODUCT_AXES | SPREAD_AXES):
                for place in (0, 1):
                    try:
                        case = self.case(middle | {name: axis.at(place)})
                        checks.discount_factor(case.rate, case.product.expiry)
                    except InvalidArgument as error:
                        raise InvalidArgument(f"ranges: {error}") from None
        if "fixings" in self.axes and self.axes["fixings"].at(0) < 1:  # type: ignore[operator]
            raise InvalidArgument("ranges: fixings must be at least 1")


def _tidy(number: float) -> float:
    """Without the last digits that sums of round numbers pick up."""
    return float(f"{number:.14g}")
