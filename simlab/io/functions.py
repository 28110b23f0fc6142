"""Python functions by name: `package.module:function`, or `path/to/file.py:function`."""

import contextlib
import functools
import hashlib
import importlib
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from analytic.errors import InvalidArgument

INSTALLED = {"site-packages", "dist-packages"}
_FROM_FILE = "_simlab_file_"


@dataclass(frozen=True)
class NamedFunction:
    """Stands for a function, which is not imported until it is called."""

    name: str
    folder: Path = field(default_factory=Path.cwd, compare=False, repr=False)

    @functools.cached_property
    def _function(self) -> Callable[..., Any]:
        return load_function(self.name, self.folder)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._function(*arguments, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedFunction, (self.name, self.folder)


def load_function(name: str, folder: Path = Path()) -> Callable[..., Any]:
    """Import the function. A file is relative to `folder`, where a module is also looked for first."""
    module = load_module(name, folder)
    try:
        found: Any = functools.reduce(getattr, name.rpartition(":")[2].split("."), module)
    except AttributeError as error:
        raise InvalidArgument(f"cannot import {name}: there is no {error.name} in it") from None
    if not callable(found):
        raise InvalidArgument(f"{name} is not a function")
    return found


def load_module(name: str, folder: Path) -> ModuleType:
    """The module that holds the function `name`."""
    require_name(name)
    place, _, attributes = name.rpartition(":")
    words = attributes.split(".") + ([] if place.endswith(".py") else place.split("."))
    if not all(word.isidentifier() for word in words):
        raise InvalidArgument(f"must have the form package.module:function or file.py:function, got {name!r}")
    try:
        return (
            _run_file(folder / Path(place).expanduser()) if place.endswith(".py") else _import(place, folder)
        )
    except (Exception, SystemExit) as error:
        raise InvalidArgument(f"cannot import {name}: {type(error).__name__}: {error}") from error


def function_name(function: Callable[..., Any]) -> str:
    """The name that leads back to this very object, or else a description in angle brackets."""
    if isinstance(function, NamedFunction):
        return function.name
    module, attributes = getattr(function, "__module__", None), getattr(function, "__qualname__", None)
    if imported_function(name := f"{module}:{attributes}") is not function:
        return f"<{(attributes or type(function).__name__).rpartition('.')[2].strip('<>')}>"
    return (
        f"{sys.modules[module].__file__}:{attributes}" if module and module.startswith(_FROM_FILE) else name
    )


def imported_function(name: str) -> Callable[..., Any] | None:
    """The function, if it can be had without running any code."""
    module, _, attributes = name.rpartition(":")
    found: Any = sys.modules.get(module)
    for attribute in attributes.split("."):
        found = getattr(found, "__dict__", {}).get(attribute)
    found = found.__func__ if isinstance(found, staticmethod) else found
    return found if callable(found) else None


def require_name(name: str) -> str:
    if name.startswith("<"):
        raise InvalidArgument(
            f"function {name} has no name to be stored or imported by; "
            "define it with `def` at the top level of a module"
        )
    return name


def _import(name: str, folder: Path) -> ModuleType:
    _search(folder, Path.cwd())
    top = importlib.import_module(name.partition(".")[0])
    found = Path(top.__file__ or "").resolve()
    # Python keeps one module of a name, and it may have come from another experiment's folder.
    if (file := folder / f"{name}.py").is_file() and file.resolve() != found:
        return _run_file(file)
    package = folder / top.__name__ / "__init__.py"
    if package.is_file() and package.resolve() != found and not INSTALLED & set(found.parts):
        raise ImportError(f"{top.__name__} is imported from {found.parent}, not from {package.parent}")
    return importlib.import_module(name)


def _run_file(path: Path) -> ModuleType:
    """Once for each content, and under a private name, so that it cannot stand in for another module."""
    path, source = path.resolve(), path.read_bytes()
    name = _FROM_FILE + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        _search(path.parent)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        with contextlib.ExitStack() as on_error:
            on_error.callback(sys.modules.pop, name)
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
            on_error.pop_all()
    return sys.modules[name]


def _search(*folders: Path) -> None:
    """Last on the path, so that a user's file cannot stand in for an installed package."""
    places = dict.fromkeys(str(folder.absolute()) for folder in folders)
    sys.path += [place for place in places if place not in sys.path]
    importlib.invalidate_caches()
