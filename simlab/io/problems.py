"""pydantic's errors as `file:line: field: problem`."""

import re
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from pydantic import ValidationError

from analytic.errors import InvalidArgument
from simlab.io.document import Document, Location
from simlab.io.spec import Context, Spec

S = TypeVar("S", bound=Spec)
_SHOWN = 10


def parse(spec: type[S], data: Any, document: Document, within: Location = (), *, stored: bool = False) -> S:
    """`data`, which stands at `within` in `document`, as a `spec`. A `stored` one imports no function."""
    try:
        return spec.model_validate(data, context=None if stored else Context(document.folder))
    except ValidationError as error:
        found = (document.describe((*within, *place), text) for place, text in problems(error, data))
        raise InvalidArgument("\n".join(found)) from None


def problems(error: ValidationError, data: Any) -> Iterator[tuple[Location, str]]:
    for item in error.errors(include_url=False)[:_SHOWN]:
        location, value = _follow(item["loc"], data)
        if item["type"] == "missing":
            yield (*location, item["loc"][-1]), "is required"
        elif item["type"] == "unknown_key":
            yield (*location, item["ctx"]["key"]), item["msg"]
        elif item["type"] == "value_error":
            yield _named_field(location, value, str(item["ctx"]["error"]))
        elif item["type"] in ("model_type", "dict_type"):
            yield location, f"must be a mapping of keys to values, got {reprlib.repr(item['input'])}"
        else:
            text = item["msg"].replace("Input should", "must")
            yield location, f"{text}, got {reprlib.repr(item['input'])}"


def _follow(steps: Sequence[str | int], data: Any) -> tuple[Location, Any]:
    """The steps that exist in `data`, and where they lead. pydantic adds others for union members."""
    location: Location = ()
    for step in steps:
        in_list = isinstance(data, list) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, dict) and step in data):
            location, data = (*location, step), data[step]
    return location, data


def _named_field(location: Location, value: Any, message: str) -> tuple[Location, str]:
    """A message starts with a name, such as `theta.values.1` or `equations[0]`, which leads to its line."""
    name, _, rest = message.partition(" ")
    steps = [int(step) if step.isdecimal() else step for step in re.findall(r"[^.\[\]]+", name)]
    within, _ = _follow(steps, value)
    if isinstance(value, dict) and steps and len(within) == len(steps):
        return (*location, *within), rest
    return location, message
