"""The base of every part of a file: strict about meaning, easy about spelling."""

import difflib
import functools
import typing
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticCustomError

T = TypeVar("T")


@dataclass
class Context:
    """What validation needs from outside, and what it found there."""

    folder: Path
    given: Mapping[str, Callable[..., Any]] = field(default_factory=dict)  # from Python, by the names used
    loaded: dict[tuple[str, str], Any] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)  # of the data that a spec names
    names: list[str] = field(default_factory=list)  # of its functions, which tell two lambdas apart

    @staticmethod
    def of(info: ValidationInfo) -> "Context":
        return info.context or Context(Path.cwd())

    def load(self, read: Callable[[str, Path], T], name: str) -> T:
        """`read(name, folder)`, done once however many cells ask."""
        key = (read.__qualname__, name)
        if key not in self.loaded:
            self.loaded[key] = read(name, self.folder)
        return self.loaded[key]


def suggestion(word: str, choices: Collection[str]) -> str:
    close = difflib.get_close_matches(word[:100].lower(), list(choices), n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"


def spelled(word: Any) -> Any:
    """`QE_M` as `qe-m`."""
    return word.strip().lower().replace("_", "-") if isinstance(word, str) else word


def _allow_single_items(schema: dict[str, Any]) -> None:
    for entry in schema.get("properties", {}).values():
        if entry.get("type") == "array" and "items" in entry:
            entry["anyOf"] = [{"type": entry.pop("type"), "items": entry["items"]}, entry.pop("items")]


class Spec(BaseModel):
    """Unknown keys, NaN and `true` for a number are refused.

    A `Literal` may be written in any letter case, and a `list` of one item as that item, and empty text
    or an empty list as nothing.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
        defer_build=True,
        json_schema_extra=_allow_single_items,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = _shapes(cls)
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                hint = suggestion(str(key), known)
                raise PydanticCustomError("unknown_key", "unknown key; {hint}", {"key": key, "hint": hint})
        return data

    @field_validator("*", mode="before")
    @classmethod
    def _as_people_write(cls, value: Any, info: ValidationInfo) -> Any:
        shape = _shapes(cls)[str(info.field_name)]
        if value is None and (default := cls.model_fields[str(info.field_name)].default) in ("", [], {}):
            return default
        if isinstance(value, list | tuple):
            return [shape.clean(item) for item in value]
        return [shape.clean(value)] if shape.is_list and value is not None else shape.clean(value)


@dataclass(frozen=True)
class _Shape:
    """What a field's annotation says about how its value may be written."""

    is_list: bool
    numeric: bool
    words: dict[str, str]

    def clean(self, value: Any) -> Any:
        if self.numeric and isinstance(value, bool):
            raise ValueError(f"must be a number, got {str(value).lower()}")
        return self.words.get(spelled(value), value) if isinstance(value, str) else value


@functools.cache
def _shapes(spec: type[Spec]) -> dict[str, _Shape]:
    shapes = {}
    for name, info in spec.model_fields.items():
        parts = list(_parts(info.annotation))
        literals = (word for part in parts if typing.get_origin(part) is Literal for word in part.__args__)
        shapes[name] = _Shape(
            is_list=_is_list(info.annotation),
            numeric=(float in parts or int in parts) and bool not in parts,
            words={spelled(word): word for word in literals},
        )
    return shapes


def _is_list(annotation: Any) -> bool:
    """Whether it is a list, or an optional one."""
    first, *others = typing.get_args(annotation) or [None]
    return typing.get_origin(first if others == [type(None)] else annotation) is list


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts(argument)
