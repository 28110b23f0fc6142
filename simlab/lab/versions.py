"""Which code made a result. A cached cell is used only by the code that computed it."""

import ast
import functools
import hashlib
import importlib.machinery
import importlib.metadata
import json
import platform
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import analytic
import simlab
from analytic.errors import InvalidArgument
from simlab.io.functions import INSTALLED, load_module
from simlab.simulation import provenance

_NUMERICAL = ("numpy", "scipy", "numba")
_PEERS = ("QuantLib", "pyfeng")  # which a study uses if they are installed
_CODE_SUFFIXES = (".py", *importlib.machinery.EXTENSION_SUFFIXES, ".dll", ".dylib")
_as_imported: dict[str, tuple[object, str]] = {}


@functools.cache
def library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **json.loads(provenance.library_versions())}


@functools.cache
def source_digest() -> str:
    folders = (Path(package.__file__ or "").parent for package in (analytic, simlab))
    return _digest(file for folder in folders for file in _package_files(folder))


@functools.cache
def code_version() -> str:
    """Our source, and the libraries that can move a number."""
    numerical = [f"{name}-{library_versions()[name]}" for name in _NUMERICAL]
    peers = [
        f"{name}-{each.version}" for name in _PEERS for each in importlib.metadata.distributions(name=name)
    ]
    return " ".join([source_digest(), *numerical, *peers])


def function_digest(function: str, folder: Path) -> str:
    """A named function's code: its whole top-level package, and what that imports from beside it.

    It guards against judging a stale import, here or on a worker. It cannot show that a result still holds.
    """
    name = load_module(function, folder).__name__.partition(".")[0]
    module = sys.modules[name]
    if module in (analytic, simlab):
        return source_digest()
    roots = getattr(module, "__path__", None) or filter(None, [getattr(module, "__file__", None)])
    digest = _digest(_with_neighbours([Path(root) for root in roots]))
    if _as_imported.get(name, (None,))[0] is not module.__spec__ or name not in _as_imported:
        _as_imported[name] = (module.__spec__, digest)  # a reload makes a new spec
    if _as_imported[name][1] != digest:
        raise InvalidArgument(f"{name} has changed on disk since it was imported; reload it or restart")
    return digest


def _with_neighbours(pending: list[Path]) -> list[Path]:
    found: dict[Path, list[Path]] = {}
    while pending:
        if (root := pending.pop()) in found:
            continue
        found[root] = _package_files(root) if root.is_dir() else list(filter(Path.is_file, [root]))
        if root.parent.name not in INSTALLED:
            names = {name for file in found[root] if file.suffix == ".py" for name in _imports(file)}
            beside = (root.parent / f"{name}{end}" for name in names for end in ("", *_CODE_SUFFIXES))
            pending += [path for path in beside if path.exists()]
    return [file for root in sorted(found) for file in found[root]]


def _imports(file: Path) -> Iterator[str]:
    try:
        nodes = ast.walk(ast.parse(file.read_bytes()))
    except (SyntaxError, ValueError):  # not importable, so it imports nothing
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


def _package_files(folder: Path) -> list[Path]:
    files = (file for file in folder.rglob("*") if file.name.endswith(_CODE_SUFFIXES) and file.is_file())
    return sorted(files, key=Path.as_posix)


def _digest(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in files:
        digest.update(file.name.encode() + b"\0" + file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
