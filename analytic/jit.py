"""The decorators behind every numba function, with a disk cache that cannot go stale.

numba checks only the file that defines a function, so it keeps old code after a callee or a constant
changes in another file. Here a kernel's cache entry is named after every project file that it imports.
"""

import ast
import contextlib
import functools
import gc
import hashlib
import multiprocessing
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# Kernels are serial and release the GIL: dask owns the parallelism. "contract" allows fused multiply-add
# and nothing else, so sums keep their order and NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_KERNELS: set[Any] = set()


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first call, and keep the result on disk where some folder is writable."""
    source = Path(function.__code__.co_filename)
    function.__qualname__ += "_" + _fingerprint(source, function.__module__)
    compiled = numba.njit(**_OPTIONS, **options)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no writable folder: compile in each process
        compiled._cache = _ForgivingCache(function)
    _KERNELS.add(compiled)
    return compiled


def uncounted_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array, and so need not count the references of the views that it takes."""
    return kernel(function, _nrt=False)


def inline(function: Callable[..., Any]) -> Any:
    """A helper for kernels only. LLVM inlines it, so a loop that calls it can still be vectorised."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def uncounted(function: Callable[..., Any]) -> Any:
    """A helper that makes no array. In a loop with branches numba would count references at every turn."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)


class _ForgivingCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, not the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first import all that it can compile, and SciPy. Cached code needs only the runtime.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


class _Compilation(event.Listener):
    """Announces our kernels, and pauses the garbage collector, which costs them a tenth of their time."""

    _started_by: Any = None  # numba compiles under one lock, and callees within their caller

    def on_start(self, news: Any) -> None:
        dispatcher = news.data["dispatcher"]
        if dispatcher in _KERNELS:
            announce()
            if gc.isenabled():
                self._started_by = dispatcher
                gc.disable()

    def on_end(self, news: Any) -> None:
        if news.data["dispatcher"] is self._started_by:
            self._started_by = None
            gc.enable()


event.register("numba:compile", _Compilation())


@functools.cache
def announce() -> None:
    """Once for a process and its workers: the first to create a marker beside the cache speaks for all."""
    parent = multiprocessing.parent_process()
    try:
        marker = Path(FunctionCache(kernel).cache_path, f"compiling.{parent.pid if parent else os.getpid()}")
        marker.touch(exist_ok=False)
        for stale in set(marker.parent.glob("compiling.*")) - {marker}:
            stale.unlink(missing_ok=True)
        remark = "Later runs reuse them."
    except FileExistsError:
        return
    except (RuntimeError, OSError):
        if parent:
            return
        remark = "Set NUMBA_CACHE_DIR to a writable folder to keep them."
    if sys.stderr:
        print(f"simlab: compiling kernels, which takes some seconds. {remark}", file=sys.stderr, flush=True)


@functools.cache
def _fingerprint(source: Path, module: str) -> str:
    root = source.parents[module.count(".")]
    found, pending = set(), [source]
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _imported_files(path, root)
    digest = hashlib.sha256(_target().encode())
    for path in sorted(found):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def _imported_files(source: Path, root: Path) -> list[Path]:
    """The files of this project that `source` imports at its top."""
    modules = []
    for node in ast.parse(source.read_bytes()).body:
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    ours = {"analytic", "simlab", source.relative_to(root).parts[0]}
    paths = (root.joinpath(*parts) for name in modules if (parts := name.split("."))[0] in ours)
    return [file for path in paths if (file := path.with_suffix(".py")).is_file()]


@functools.cache
def _target() -> str:
    """Machines that share a folder must not share an index: numba numbers its entries without a lock."""
    host = llvmlite.binding.get_host_cpu_name()
    return repr((host, numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.__version__, sys.version))
