"""An experiment: a study's fields, and the sweep over them."""

import difflib
import functools
import re
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import Field, ValidationError, field_validator
from pydantic_core import to_jsonable_python

from analytic.errors import InvalidArgument
from simlab.io.document import Document, Location
from simlab.io.models import Format, read_model
from simlab.io.problems import parse, problems
from simlab.io.spec import Context, Spec, spelled, suggestion
from simlab.lab import limits, studies
from simlab.lab.spec.sweeps import Setting, read_axes
from simlab.lab.study import Study
from simlab.validation.pricers.command import Command

Index: TypeAlias = tuple[int, ...]

_FOLDER_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .+,()-]{0,58}[\w)])?", re.I)


class Header(Spec):
    """The keys that every experiment has, whatever its study."""

    format: Format = 1
    name: str | None = Field(None, coerce_numbers_to_str=True)
    """The folder for the results. By default the file's name."""
    study: str
    description: str = Field("", coerce_numbers_to_str=True)
    sets: list[str] = Field([])
    """For shipped experiments: names, such as `paper`, under which several run together."""
    sweep: dict[str, Any] | None = Field(None, max_length=limits.SWEEP_DIMENSIONS)
    """Each key becomes a dimension of the result."""

    @field_validator("study")
    @classmethod
    def _as_listed(cls, study: str) -> str:
        return spelled(study)

    @field_validator("name")
    @classmethod
    def _one_folder(cls, name: str | None) -> str | None:
        if name is not None and not _FOLDER_NAME.fullmatch(name):
            raise ValueError(f"must be a plain folder name of up to 60 characters, got {name!r}")
        return name


class Experiment:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.header = read_header(document)
        self.name = str(self.header.name)
        try:
            self.study = studies.find_study(self.header.study)
        except InvalidArgument as error:
            raise document.error(("study",), str(error).removeprefix("study ")) from None
        self.fields = {key: value for key, value in document.data.items() if key not in Header.model_fields}
        for key in (key for key in self.fields if key not in self.study.model_fields):
            hint = suggestion(key, [*self.study.model_fields, *Header.model_fields])
            raise document.error((key,), f"unknown key; {hint}")
        self.axes = read_axes(self.header.sweep or {}, document)
        self.shape = tuple(len(axis.points) for axis in self.axes)
        self.loaded: dict[tuple[str, str], Any] = {}  # the files, functions and programs that its cells name

    def cell(self, index: Index) -> tuple[Study, Context]:
        """The study at one point of the sweep, and the data and functions that it names."""
        settings = [item for axis, at in zip(self.axes, index, strict=True) for item in axis.points[at]]
        settings.sort(key=lambda setting: setting.path.count("."))  # a whole model, then a part of it
        context, data = self._context(), self.fields
        for setting in settings:
            data = self._apply(setting, data, context)
        try:
            return self.study.model_validate(data, context=context), context
        except ValidationError as error:
            found = (self._describe(place, text, settings) for place, text in problems(error, data))
            raise InvalidArgument("\n".join(found)) from None

    def resolved(self) -> dict[str, Any]:
        """The experiment with its defaults and its model written out, where it is whole without its sweep."""
        header = self.header.model_dump(mode="json", exclude_none=True)
        try:
            study = self.study.model_validate(self.fields, context=self._context())
        except ValidationError:
            return header | self.fields
        return header | study.model_dump(mode="json")

    def close(self) -> None:
        """End the programs that its cells have started."""
        for found in self.loaded.values():
            if isinstance(found, Command):
                found.close()

    @functools.cached_property
    def _folder(self) -> Path:
        return self.document.folder

    def _context(self) -> Context:
        return Context(self._folder, self.document.given, self.loaded)

    def _apply(self, setting: Setting, data: dict[str, Any], context: Context) -> dict[str, Any]:
        first, *rest = setting.path.split(".")
        try:
            if first not in self.study.model_fields:
                raise InvalidArgument(f"unknown field; {suggestion(first, self.study.model_fields)}")
            declared = self.study.model_fields[first]
            current = data.get(first)
            if rest and first not in data and not declared.is_required():
                current = to_jsonable_python(declared.get_default(call_default_factory=True))
            return data | {first: _replaced(current, rest, setting.value, context)}
        except InvalidArgument as error:
            raise self.document.error(setting.key_origin, str(error)) from None

    def _describe(self, place: Location, problem: str, settings: list[Setting]) -> str:
        """Blame the sweep where it supplied the value, or a mistyped key on the way to it."""
        dotted = ".".join(map(str, place)) + "."
        for setting in reversed(settings):
            if (setting.path + ".").startswith(dotted) and problem.startswith("unknown key"):
                return self.document.describe(setting.key_origin, problem)
            if dotted.startswith(setting.path + "."):
                inside = place[setting.path.count(".") + 1 :]
                return self.document.describe((*setting.origin, *inside), problem)
        near = [item for item in settings if not place or item.path.partition(".")[0] == place[0]]
        where = ", ".join(f"{item.path}={item.value}" for item in near)
        return self.document.describe(place, f"{problem} (in the cell with {where})" if near else problem)


def _replaced(current: Any, steps: list[str], value: Any, context: Context) -> Any:
    """A copy of `current` with `value` at the end of `steps`."""
    if not steps:
        return value
    step, *rest = steps
    if step.isdecimal() and not (isinstance(current, dict) and step in current):
        items = current if isinstance(current, list) else [] if current is None else [current]
        if (at := int(step)) >= len(items):
            raise InvalidArgument(f"there is no item {step} in a list of {len(items)}; items count from 0")
        return [*items[:at], _replaced(items[at], rest, value, context), *items[at + 1 :]]
    if isinstance(current, str) and step in (
        "factors",
        "curve",
        "parameters",
        "equations",
        "absorbed",
        "truncated",
    ):
        current = context.load(read_model, current).model_dump()
    if isinstance(current, list):
        raise InvalidArgument(f"a list comes before {step!r}, so name its item first, as in `0.{step}`")
    if not isinstance(current, dict | None):
        raise InvalidArgument(f"{step!r} is not a part of the value {current!r}")
    return (current or {}) | {step: _replaced((current or {}).get(step), rest, value, context)}


def read_header(document: Document) -> Header:
    given = {key: value for key, value in document.data.items() if key in Header.model_fields}
    for key in () if "study" in given else document.data:
        if difflib.get_close_matches(key.lower(), ["study"], cutoff=0.7):
            raise document.error((key,), "unknown key; did you mean 'study'?")
    if given.get("name") is None:
        given["name"] = document.path.stem if document.path else "experiment"
    return parse(Header, given, document)
