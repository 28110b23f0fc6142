"""Models, products and settings as plain mappings and back, spelled as in experiment files.

Each is a frozen dataclass, whose annotated fields are its whole description. `encode` writes those fields.
`spec_of` derives the pydantic model that reads them, which gives the schema and errors with their places.
"""

import dataclasses
import difflib
import functools
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self, Union

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    GetPydanticSchema,
    PlainSerializer,
    PlainValidator,
    Tag,
    ValidationInfo,
    WithJsonSchema,
    create_model,
    model_validator,
)

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product, product_types, standard_type
from analytic.rates import Rate, RateCurve
from analytic.steps import Steps
from simlab.io.document import Document
from simlab.io.functions import NamedFunction, function_name, imported_function, load_function, require_name
from simlab.io.problems import parse
from simlab.io.spec import Spec

_LEADING = ("strike", "expiry", "kind", "type")  # a cell's seed hashes its products' fields in this order


def encode(value: Any, name_of: Callable[[Any], str] = function_name) -> Any:
    """`value` in JSON's types. What has no such form is described in angle brackets, and cannot come back."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Mapping):
        return {str(key): encode(item, name_of) for key, item in value.items()}
    if isinstance(value, Sequence):
        return [encode(item, name_of) for item in value]
    if isinstance(value, RateCurve):
        return encode(value.given)
    if isinstance(value, Product):
        standard = standard_type(value)
        name = standard.type_name if standard else function_name(type(value))
        fields = _values(value, standard or type(value))
        written = {field: item for field, item in fields.items() if field not in value.unwritten_fields}
        return {"type": name} | encode(written, name_of)
    if callable(value):
        return name_of(value)
    if dataclasses.is_dataclass(value):
        return encode(_values(value, type(value)), name_of)
    return f"<{type(value).__name__}>"


def request(model: AnyModel, product: Product, rate: Rate) -> dict[str, Any]:
    """What a program is asked to price. Strikes come as a flat list, so that it meets one form only."""
    return {"model": encode(model), "product": _flattened(encode(product)), "rate": encode(rate)}


def decode(kind: Any, data: Any) -> Any:
    """The inverse of `encode`. It imports nothing: a function that is not loaded yet waits to be called."""
    if kind is not Product:
        return parse(spec_of(kind), data, Document(data), stored=True).build()
    own = imported_function(name := str(checks.instance("product", data, dict).get("type")))
    if isinstance(own, type) and issubclass(own, Product):
        found = own
    elif name.startswith("<") or ":" in name:
        remedy = "import its module first" if ":" in name else "define it at the top level of a module"
        raise InvalidArgument(f"the product's class {name} cannot be found; {remedy}")
    else:
        found = product_types()[_product_tag(data)]
    product = decode(found, _flattened(data) | {"type": found.type_name})
    return dataclasses.replace(product, strike=data["strike"]) if "strike" in data else product


def check_storable(product: Product) -> None:
    """Refuse a product that `decode` could not give back."""
    for function in filter(callable, vars(decode(Product, encode(product))).values()):
        require_name(function_name(function))


def runs_user_code(product: Product) -> bool:
    """Whether its payoff can change while its description stays the same."""
    standard = standard_type(product)
    return standard is None or any(map(callable, _values(product, standard).values()))


def _flattened(product: dict[str, Any]) -> dict[str, Any]:
    return product | {"strike": np.ravel(product["strike"]).tolist()} if "strike" in product else product


def _values(value: Any, kind: Any) -> dict[str, Any]:
    return {name: getattr(value, name) for name in _fields(kind)}


@functools.cache
def _fields(kind: Any) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(kind) if field.init}


class Description(Spec):
    """An object's fields as they were written. The object's own checks decide what is valid."""

    describes: ClassVar[Any]

    __slots__ = ("_object",)  # unlike a private attribute, it stays out of copies and comparisons

    def build(self) -> Any:
        if not hasattr(self, "_object"):
            fields = {name: _built(getattr(self, name)) for name in _fields(self.describes)}
            object.__setattr__(self, "_object", self.describes(**fields))
        return self._object  # type: ignore[attr-defined]

    @model_validator(mode="after")
    def _builds(self) -> Self:
        self.build()
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A derived class has no name for a worker to import it by."""
        kind = self.describes if type(self) is spec_of(self.describes) else type(self)
        return _unpickled, (kind, self.__dict__)


def _built(value: Any) -> Any:
    if isinstance(value, list):
        return [_built(item) for item in value]
    return value.build() if isinstance(value, Description) else value


def _unpickled(kind: Any, fields: dict[str, Any]) -> Description:
    return (kind if issubclass(kind, Description) else spec_of(kind)).model_construct(**fields)


@functools.cache
def spec_of(kind: Any) -> type[Description]:
    hints = typing.get_type_hints(kind) | {"strike": tuple[float, ...]}
    fields: dict[str, Any] = {
        name: (
            _as_written(hints[name]),
            ... if field.default is dataclasses.MISSING else encode(field.default),
        )
        for name, field in _fields(kind).items()
    }
    if issubclass(kind, Product):
        fields["type"] = Literal[kind.type_name], ...
        fields = {name: fields[name] for name in _LEADING if name in fields} | fields
    summary = (kind.__doc__ or "").partition("\n\n")[0]
    spec = create_model(kind.__name__, __base__=Description, __doc__=summary, **fields)
    spec.describes = kind
    return spec


def _as_written(hint: Any) -> Any:
    """The annotation by which a field of this type is read."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is Literal or hint in (bool, int, float, str, types.NoneType):
        return hint
    if hasattr(hint, "__dataclass_fields__"):
        return spec_of(hint)
    if hint == float | Steps:
        return number_or_steps()
    if origin is tuple:
        return list[_as_written(parts[0])]  # type: ignore[misc]
    if origin is dict:
        return dict[str, Annotated[float, BeforeValidator(_not_a_truth_value)]]
    if origin is Callable:
        return Function
    if origin not in (Union, types.UnionType):
        return Annotated[Any, PlainValidator(_unreadable)]
    if all(map(dataclasses.is_dataclass, parts)):
        return _one_of({part.__name__: part for part in parts}, lambda data: _best_fit(parts, data).__name__)
    return Union[tuple(map(_as_written, parts))]  # noqa: UP007


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, got {str(value).lower()}")
    return value


def _unreadable(value: Any) -> None:
    raise ValueError("is of a type that cannot be read from a file")


def _one_of(kinds: Mapping[str, Any], tag_of: Callable[[Any], str]) -> Any:
    members = tuple(Annotated[spec_of(kind), Tag(tag)] for tag, kind in kinds.items())
    return Annotated[Union[members], Discriminator(tag_of)]  # noqa: UP007


def _best_fit(kinds: Sequence[Any], data: Any) -> Any:
    """The first kind with these keys, so that a Future that lacks its maturity is not taken for a Spot."""
    keys = data.keys() if isinstance(data, dict) else getattr(data, "__dict__", {}).keys()
    return next((kind for kind in kinds if keys <= _fields(kind).keys()), None) or max(
        kinds, key=lambda kind: sum(bool(difflib.get_close_matches(key[:100], _fields(kind))) for key in keys)
    )


def _product_tag(data: Any) -> str:
    written = data.get("type") if isinstance(data, dict) else getattr(data, "type", None)
    return checks.one_of("type", written, product_types())


def _tagged(data: Any) -> Any:
    _product_tag(data)  # an error raised here is reported with its line; one in a Discriminator is not
    return data


def _any_product(source: Any, handler: Any) -> Any:
    return handler.generate_schema(
        Annotated[_one_of(product_types(), _product_tag), BeforeValidator(_tagged)]
    )


def _function(name: Any, info: ValidationInfo) -> Callable[..., Any]:
    if not isinstance(name, str):
        raise ValueError(f"must have the form package.module:function or file.py:function, got {name!r}")
    if not (context := info.context):  # stored, and so not to be imported yet
        return imported_function(name) or NamedFunction(name)
    context.names.append(name)
    if name in context.given:
        return context.given[name]
    context.load(load_function, name)  # now, so that a wrong name is reported with its line
    return NamedFunction(name, context.folder)


def number_or_steps(number: Any = float) -> Any:
    """The annotation of a field that holds a `number` or Steps."""
    either: Any = Annotated[number, Tag("number")] | Annotated[spec_of(Steps), Tag("steps")]
    return Annotated[
        either,
        Discriminator(lambda written: "steps" if isinstance(written, dict) else "number"),
        BeforeValidator(_number_or_mapping),
        AfterValidator(_built),
        PlainSerializer(lambda rate: encode(rate)),
    ]


def _number_or_mapping(given: Any) -> Any:
    if isinstance(given, list):
        raise ValueError("must be one number, or steps written as {ends: [...], values: [...]}, got a list")
    return encode(given) if isinstance(given, Steps) else given


ProductSpec = Annotated[Any, GetPydanticSchema(_any_product)]
Function = Annotated[
    Any, PlainValidator(_function), PlainSerializer(function_name), WithJsonSchema({"type": "string"})
]
