"""Where experiments come from: files, shipped names and sets, and Python mappings."""

import dataclasses
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from analytic.errors import InvalidArgument
from simlab.io import shipped
from simlab.io.document import NESTING, Document, read_document
from simlab.io.spec import spelled, suggestion
from simlab.lab.spec.experiment import Experiment, Header, read_header

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


def shipped_headers() -> dict[Path, Header]:
    files = shipped.named_files(shipped.EXPERIMENTS).values()
    return {path: read_header(read_document(path)) for path in files}


def find_experiments(source: Source) -> list[Experiment]:
    """A mapping, a file, or the name of a shipped experiment or of a set of them."""
    if isinstance(source, Mapping):
        return [Experiment(Document(_plain(source)))]
    if not isinstance(source, str | os.PathLike):
        raise InvalidArgument(f"experiment must be a file, a name or a mapping, got {type(source).__name__}")
    return [Experiment(read_document(path)) for path in _files(os.fspath(source))]


def _files(name: str) -> list[Path]:
    if os.path.exists(name) and not os.path.isdir(name):  # noqa: PTH110, PTH112 (these never raise)
        return [Path(name)]
    files = shipped.named_files(shipped.EXPERIMENTS)
    if spelled(name) in files:
        return [files[spelled(name)]]
    headers = shipped_headers()
    if members := [path for path, header in headers.items() if spelled(name) in header.sets]:
        return members
    sets = sorted({item for header in headers.values() for item in header.sets})
    hint = "" if Path(name).suffix else f"; {suggestion(name, [*sets, *files])}"
    raise InvalidArgument(f"{name}: there is no such file, and no shipped experiment has that name{hint}")


def _plain(value: Any, depth: int = 0) -> Any:
    """Python's objects as a file would give them. Arrays, paths, models and named functions are welcome."""
    if depth > NESTING:
        raise InvalidArgument(f"experiment is nested deeper than the limit of {NESTING} levels")
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = _as_mapping(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    if callable(value) and hasattr(value, "__qualname__"):
        return f"{value.__module__}:{value.__qualname__}"
    if isinstance(value, str | int | float | os.PathLike | None):
        return os.fspath(value) if isinstance(value, os.PathLike) else value
    raise InvalidArgument(f"experiment holds a {type(value).__name__}, which a file could not")


def _as_mapping(value: Any) -> dict[str, Any]:
    mapping = {item.name: getattr(value, item.name) for item in dataclasses.fields(value)}
    if "strike" in mapping:
        mapping["type"] = re.sub(r"\B(?=[A-Z])", "-", type(value).__name__).lower()
    return mapping
