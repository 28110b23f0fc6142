"""Where experiments come from: files, shipped names and sets, and Python mappings."""

import dataclasses
import itertools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from analytic.errors import InvalidArgument
from analytic.products import Product, product_types
from simlab.io import shipped
from simlab.io.codec import encode
from simlab.io.document import NESTING, Document, read_document
from simlab.io.functions import function_name
from simlab.io.spec import spelled, suggestion
from simlab.lab.spec.experiment import Experiment, Header, read_header

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


def shipped_headers() -> dict[Path, Header]:
    files = shipped.named_files(shipped.EXPERIMENTS).values()
    return {path: read_header(read_document(path)) for path in files}


def find_experiments(source: Source) -> list[Experiment]:
    """A mapping, a file, or the name of a shipped experiment or of a set of them."""
    if isinstance(source, Mapping):
        return [Experiment(_from_python(source))]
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


def _from_python(experiment: Mapping[str, Any]) -> Document:
    """Python's objects as a file would give them. Each function is kept, under a name of its own."""
    given: dict[str, Any] = {}

    def name_of(function: Callable[..., Any]) -> str:
        plain = function_name(function)
        names = itertools.chain([plain], (f"{plain[:-1]} {number}>" for number in itertools.count(2)))
        return next(name for name in names if given.setdefault(name, function) is function)

    def as_written(value: Any, depth: int) -> Any:
        if depth > NESTING:
            raise InvalidArgument(f"experiment is nested deeper than the limit of {NESTING} levels")
        if isinstance(value, Mapping):
            return {str(key): as_written(item, depth + 1) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [as_written(item, depth + 1) for item in value]
        if isinstance(value, Product) and type(value) not in product_types().values():
            raise InvalidArgument(
                f"experiment holds a {type(value).__name__}, which is not one of simlab's own products; "
                "write it as a Payoff, or give it to simlab.validate"
            )
        if callable(value) or dataclasses.is_dataclass(value):
            return encode(value, name_of)
        if hasattr(value, "tolist"):
            return as_written(value.tolist(), depth + 1)
        if isinstance(value, str | int | float | os.PathLike | None):
            return os.fspath(value) if isinstance(value, os.PathLike) else value
        raise InvalidArgument(f"experiment holds a {type(value).__name__}, which a file could not")

    return Document(as_written(experiment, 0), given=given)
