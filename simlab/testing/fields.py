"""What each field of a product stands for, told from its annotation and its name."""

import dataclasses
import functools
import typing
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from analytic.products import Future
from analytic.products.underlyings import Underlying, Underlyings

Role = Literal[
    "strike", "expiry", "dates", "underlying", "underlyings", "price", "prices", "choice", "function", "other"
]

_BY_ANNOTATION: dict[Any, Role] = {
    Future: "underlying",
    Underlying: "underlying",
    Underlyings: "underlyings",
    tuple[float, ...]: "prices",  # such as past fixings
    bool: "choice",
}


class Field(NamedTuple):
    name: str
    role: Role
    annotation: Any
    default: Any


@functools.cache
def fields_of(kind: Any) -> tuple[Field, ...]:
    hints = typing.get_type_hints(kind)
    own = (field for field in dataclasses.fields(kind) if field.init)
    return tuple(
        Field(item.name, _role(item, hints[item.name]), hints[item.name], item.default) for item in own
    )


def choices(field: Field) -> tuple[Any, ...]:
    """The default first."""
    listed = typing.get_args(field.annotation) or (False, True)
    return tuple(sorted(listed, key=lambda choice: choice != field.default))


def _role(field: dataclasses.Field[Any], hint: Any) -> Role:
    if field.name in ("strike", "expiry"):
        return typing.cast(Role, field.name)
    if field.name.endswith("dates"):
        return "dates"
    if hint is float and field.default is dataclasses.MISSING:  # a level, such as a barrier
        return "price"
    by_origin: dict[Any, Role] = {Literal: "choice", Callable: "function"}
    return _BY_ANNOTATION.get(hint) or by_origin.get(typing.get_origin(hint) or hint, "other")
