"""A Python pricer given by name: `package.module:function` or `file.py:function`."""

import functools
import hashlib
import importlib
import importlib.util
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from analytic import checks
from analytic.errors import InvalidArgument
from simlab.io.files import as_path


class NamedPricer:
    """Calls the function. It pickles as its name, so it can go to workers whatever the function is."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name, self.folder = name, folder
        source, _, attributes = name.rpartition(":")
        is_file = source.endswith(".py")
        if not all(
            part.isidentifier() for part in (attributes if is_file else f"{source}.{attributes}").split(".")
        ):
            raise InvalidArgument(
                f"pricer must have the form package.module:function or file.py:function, got {name!r}"
            )
        try:
            self.module = _run(folder / Path(source).expanduser()) if is_file else _import(source, folder)
            self.function: Any = functools.reduce(getattr, attributes.split("."), self.module)
        except (Exception, SystemExit) as error:
            raise InvalidArgument(f"cannot import {name}: {type(error).__name__}: {error}") from error
        if not callable(self.function):
            raise InvalidArgument(f"{name} is not a function")

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.function(*arguments, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedPricer, (self.name, self.folder)

    def __repr__(self) -> str:
        folder = "" if self.folder == Path.cwd() else f", {str(self.folder)!r}"
        return f"simlab.validation.load_pricer({self.name!r}{folder})"


def load_pricer(name: str, folder: str | os.PathLike[str] | None = None) -> NamedPricer:
    """The pricer `package.module:function` or `file.py:function`. This runs the module's code.

    A file is relative to `folder`, by default the working one. A module is installed, or in either folder.
    """
    place = as_path("folder", "." if folder is None else folder).absolute()
    return NamedPricer(checks.instance("pricer", name, str), place)


def _import(module: str, folder: Path) -> ModuleType:
    _search_also(folder, Path.cwd())
    return importlib.import_module(module)


def _run(path: Path) -> ModuleType:
    """From the source, since Python's own cache misses an edit made within the second."""
    source = path.read_bytes()
    name = f"pricer_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        _search_also(path.parent)
        spec: Any = importlib.util.spec_from_file_location(name, path)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            exec(compile(source, path, "exec"), vars(sys.modules[name]))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _search_also(*folders: Path) -> None:
    # Last on the path, so that a file there cannot stand in for an installed package.
    sys.path += [place for place in dict.fromkeys(map(str, folders)) if place not in sys.path]
    importlib.invalidate_caches()
