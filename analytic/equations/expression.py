"""The formulas in an equation, as trees. They are data: nothing that a user wrote is ever run.

`call` builds a tree, and works out at once what needs no names. `evaluate` gives its value with NumPy.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np


@dataclass(frozen=True)
class Name:
    text: str


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Expression", ...]
    _hash: int = field(init=False, repr=False, compare=False)  # kept, since trees are often keys

    def __post_init__(self) -> None:
        object.__setattr__(self, "_hash", hash((self.function, self.arguments)))

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Call, (self.function, self.arguments)  # a string's hash differs between processes


Expression: TypeAlias = float | Name | Call


class Function(NamedTuple):
    arguments: int
    of_arrays: Callable[..., Any]


FUNCTIONS = {
    "sqrt": Function(1, np.sqrt),
    "exp": Function(1, np.exp),
    "log": Function(1, np.log),
    "abs": Function(1, np.abs),
    "tanh": Function(1, np.tanh),
    "sin": Function(1, np.sin),
    "cos": Function(1, np.cos),
    "min": Function(2, np.minimum),
    "max": Function(2, np.maximum),
}
"""Those that an equation may call."""

_OPERATORS = {
    "+": Function(2, np.add),
    "-": Function(2, np.subtract),
    "*": Function(2, np.multiply),
    "/": Function(2, np.divide),
    "**": Function(2, np.power),
    "step": Function(1, lambda x: np.greater(x, 0).astype(float)),  # in the derivatives of kinks
}
_ALL = FUNCTIONS | _OPERATORS


def call(function: str, *arguments: Expression) -> Expression:
    """With numbers worked out, and with no term of 0 or factor of 1."""
    if all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            return float(_ALL[function].of_arrays(*arguments))
    match (function, *arguments):
        case ("+", 0.0, other) | ("+" | "-", other, 0.0) | ("*", 1.0, other) | ("*" | "/" | "**", other, 1.0):
            return other  # type: ignore[return-value]
        case ("*" | "/", 0.0, _) | ("*", _, 0.0):
            return 0.0
        case ("**", _, 0.0):
            return 1.0
        case ("**", base, 0.5):
            return Call("sqrt", (base,))  # type: ignore[arg-type]
    return Call(function, arguments)


def parts_of(expression: Expression) -> Iterator[Expression]:
    """Each part once, and after its own parts."""
    seen: set[Expression] = set()

    def visit(part: Expression) -> Iterator[Expression]:
        if part not in seen:
            seen.add(part)
            if isinstance(part, Call):
                for argument in part.arguments:
                    yield from visit(argument)
            yield part

    return visit(expression)


def names_in(expression: Expression) -> list[str]:
    return [part.text for part in parts_of(expression) if isinstance(part, Name)]


def substituted(expression: Expression, replacements: Mapping[str, Expression]) -> Expression:
    found: dict[Expression, Expression] = {}
    for part in parts_of(expression):
        if isinstance(part, Call):
            found[part] = call(part.function, *(found.get(each, each) for each in part.arguments))
        elif isinstance(part, Name):
            found[part] = replacements.get(part.text, part)
    return found.get(expression, expression)


def evaluate(expression: Expression, values: Mapping[str, Any], known: dict[Call, Any] | None = None) -> Any:
    """For numbers or arrays by name. `known` keeps the parts that several expressions have in common."""
    known = {} if known is None else known

    def value_of(part: Expression) -> Any:
        if isinstance(part, Name):
            return values[part.text]
        if not isinstance(part, Call):
            return part
        if part not in known:
            known[part] = _ALL[part.function].of_arrays(*map(value_of, part.arguments))
        return known[part]

    with np.errstate(all="ignore"):
        return value_of(expression)
