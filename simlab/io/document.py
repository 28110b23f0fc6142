"""YAML 1.2 as plain data that remembers its lines.

The data is built from the parser's events, so that no tag can construct an object, and so that limits
on nesting and on aliases apply before the memory is spent.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from analytic.errors import InvalidArgument
from simlab.io import scalars
from simlab.io.files import read_text

Location: TypeAlias = tuple[str | int, ...]

FILE_BYTES = 1_000_000
NESTING = 32
VALUES = 500_000  # in one file, with its aliases expanded

_INDENT_AND_REST = re.compile(r"^([ \t]*+(?![#\n]|\Z))?(.*)", re.MULTILINE)


@dataclass(frozen=True)
class Document:
    """Data from a file, or from Python where `path` is None."""

    data: Any
    path: Path | None = None
    lines: dict[Location, int] = field(default_factory=dict)
    given: dict[str, Any] = field(default_factory=dict)  # Python's functions, by their names in `data`

    @property
    def folder(self) -> Path:
        """Where the relative paths in this document start."""
        return self.path.absolute().parent if self.path else Path.cwd()

    def describe(self, location: Sequence[str | int], problem: str) -> str:
        """`file:line: field: problem`, on the line of the nearest enclosing value that the file has."""
        enclosing = (tuple(location[:end]) for end in range(len(location), 0, -1))
        line = next((self.lines[place] for place in enclosing if place in self.lines), 1)
        parts = [f"{self.path}:{line}" if self.path else "", ".".join(map(str, location)), problem]
        return ": ".join(filter(None, parts))

    def error(self, location: Sequence[str | int], problem: str) -> InvalidArgument:
        return InvalidArgument(self.describe(location, problem))


def read_document(path: Path) -> Document:
    text = read_text(path, FILE_BYTES)
    builder = _Builder(path, text)
    try:
        document = Document(builder.document(), path, builder.lines)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        tab = "\t" in _tabs_as_spaces(text).split("\n")[error.problem_mark.line]
        raise builder.error(line, "indent with spaces, not tabs" if tab else _syntax(error)) from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise builder.error(line, f"character U+{error.character:04X} is not allowed in YAML") from None
    except InvalidArgument:
        raise
    except (AssertionError, OverflowError, ValueError) as error:  # the parser's, on odd escapes and versions
        raise builder.error(builder.line, f"not valid YAML, here or just below: {error}") from None
    if not isinstance(document.data, dict):
        raise document.error((), "expected lines of the form `key: value`")
    return document


def _tabs_as_spaces(text: str) -> str:
    """YAML allows a tab wherever it does not indent, but the parser takes only spaces."""
    return _INDENT_AND_REST.sub(lambda line: (line[1] or "") + line[2].replace("\t", " "), text)


def _events(text: str) -> Iterator[Any]:
    return YAML(typ="safe", pure=True).parse(text)


def _syntax(error: MarkedYAMLError) -> str:
    start = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return f"not valid YAML: {error.problem}{start}"


class _Builder:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text
        self.stream = _events(_tabs_as_spaces(text))
        self.line = 1  # of the latest value
        self.lines: dict[Location, int] = {}
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # a value, its size and its height
        self.size = 0
        self.deepest = 0

    def error(self, line: int, problem: str) -> InvalidArgument:
        return InvalidArgument(f"{self.path}:{line}: {problem}")

    def document(self) -> Any:
        data = None
        for event in self.stream:
            if isinstance(event, events.NodeEvent) and (value := self._value(event, ())) is not None:
                if data is not None:
                    raise self.error(event.start_mark.line + 1, "a file holds one YAML document only")
                data = value
        return data

    def _value(self, event: Any, location: Location) -> Any:
        line = self.line = event.start_mark.line + 1
        self.lines.setdefault(location, line)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(line, f"alias *{event.anchor} has no complete anchor before it")
            value, size, height = self.anchors[event.anchor]
            self._count(line, size, len(location) + height)
            return value
        if event.tag is not None:
            raise self.error(line, f"tags such as {event.tag} are not supported")
        size_before, deepest_before, self.deepest = self.size, self.deepest, 0
        self._count(line, 1, len(location))
        value = self._content(event, location)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.size - size_before, self.deepest - len(location))
        self.deepest = max(self.deepest, deepest_before)
        return value

    def _count(self, line: int, size: int, depth: int) -> None:
        self.size += size
        self.deepest = max(self.deepest, depth)
        if depth > NESTING:
            raise self.error(line, f"nested deeper than the limit of {NESTING} levels")
        if self.size > VALUES:
            raise self.error(line, f"expands to more than the limit of {VALUES:,} values")

    def _content(self, event: Any, location: Location) -> Any:
        if isinstance(event, events.ScalarEvent):
            text, written = event.value, self.text[event.start_mark.index : event.end_mark.index]
            if event.style in ("'", '"') and "\t" in written:  # within quotes a tab is content
                text = next(item.value for item in _events(written) if isinstance(item, events.ScalarEvent))
            return scalars.storable_text(text) if event.style else scalars.plain_value(text.strip())
        if isinstance(event, events.SequenceStartEvent):
            return self._sequence(location)
        return self._mapping(location)

    def _sequence(self, location: Location) -> list[Any]:
        items, marks = [], []
        for index, event in enumerate(self._children()):
            items.append(self._value(event, (*location, index)))
            marks.append((event.start_mark.index, event.end_mark.index))
        numbers = items and all(isinstance(item, int | float) for item in items)
        if numbers and scalars.has_comma_in_number(self.text[marks[0][0] : marks[-1][1]]):
            raise self.error(self.lines[*location, 0], scalars.COMMA_IN_NUMBER)
        return items

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.stream), events.CollectionEndEvent):
            yield event

    def _mapping(self, location: Location) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._children():
            line = event.start_mark.line + 1
            if not isinstance(event, events.ScalarEvent):
                raise self.error(line, "a key must be plain text")
            key, start = scalars.storable_text(event.value.strip()), event.start_mark.index
            if self.text[start - 1] == "," and (self.text[start - 2] + key[:1]).isdigit():
                raise self.error(line, scalars.COMMA_IN_NUMBER)
            if key in mapping:
                raise self.error(line, f"key {key!r} repeats the one on line {self.lines[*location, key]}")
            self.lines[*location, key] = line
            mapping[key] = self._value(next(self.stream), (*location, key))
        if "<<" not in mapping:
            return mapping
        return self._merged(mapping.pop("<<"), self.lines[*location, "<<"]) | mapping

    def _merged(self, sources: Any, line: int) -> dict[str, Any]:
        """What a `<<` key brings in. An earlier source wins."""
        sources = sources if isinstance(sources, list) else [sources]
        if not all(isinstance(source, dict) for source in sources):
            raise self.error(line, "`<<` takes a mapping or a list of mappings")
        return {key: value for source in reversed(sources) for key, value in source.items()}
