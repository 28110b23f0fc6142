"""What each field of a product stands for, told from its annotation and its name.

Strategies, hunts and tables make products from these roles, so a new product needs nothing of its own there.
"""

import dataclasses
import functools
import types
import typing
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from analytic.products.underlyings import Future, Spot

Role = Literal[
    "strike",
    "expiry",
    "dates",
    "underlying",
    "underlyings",
    "price",  # a level, such as a barrier
    "prices",  # such as past fixings
    "cash",  # a rebate, of which there is none by default
    "choice",
    "function",
    "other",
]


class Field(NamedTuple):
    name: str
    role: Role
    annotation: Any
    default: Any

    @property
    def is_required(self) -> bool:
        return self.default is dataclasses.MISSING

    @property
    def types(self) -> tuple[Any, ...]:
        """Those that it may have, without the None of an optional field."""
        return _alternatives(self.annotation)

    @property
    def choices(self) -> tuple[Any, ...]:
        """The values that a choice may take."""
        return typing.get_args(self.annotation) or (False, True)


def fields_of(kind: Any) -> tuple[Field, ...]:
    return _fields_of(kind)


@functools.cache
def _fields_of(kind: Any) -> tuple[Field, ...]:
    hints, found = typing.get_type_hints(kind), []
    for field in dataclasses.fields(kind):
        if field.init:
            default = (
                field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
            )
            role = _role(field.name, hints[field.name], default)
            found.append(Field(field.name, role, hints[field.name], default))
    return tuple(found)


def is_on_spread(kind: Any) -> bool:
    return sum(field.role == "underlying" for field in fields_of(kind)) > 1


def holds_dates(name: str) -> bool:
    return name.endswith("dates")


def _role(name: str, hint: Any, default: Any) -> Role:
    origin = typing.get_origin(hint) or hint
    if name in ("strike", "expiry"):
        return typing.cast(Role, name)
    if name == "rebate" and default == 0:
        return "cash"
    if holds_dates(name):
        return "dates"
    if _is_underlying(hint):
        return "underlying"
    if origin is tuple and any(map(_is_underlying, typing.get_args(hint))):
        return "underlyings"
    if hint is float and default is dataclasses.MISSING:
        return "price"
    if hint == tuple[float, ...]:
        return "prices"
    if origin in (Literal, bool):
        return "choice"
    return "function" if origin is Callable else "other"


def _is_underlying(hint: Any) -> bool:
    return all(each in (Future, Spot) for each in _alternatives(hint))


def _alternatives(hint: Any) -> tuple[Any, ...]:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return tuple(each for each in typing.get_args(hint) if each is not types.NoneType)
    return (hint,)
