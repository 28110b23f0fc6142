"""Any program as a pricer: a JSON request a line in, a JSON reply a line out."""

import contextlib
import functools
import json
import os
import shlex
import shutil
import threading
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from analytic import checks
from analytic.arrays import Floats, Shaped
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product
from analytic.rates import Rate
from simlab.io import codec
from simlab.io.files import as_path
from simlab.validation.pricers.process import (
    Exited,
    Input,
    PricerError,
    Process,
    Unanswered,
    WantsMore,
    excerpt,
)

TIMEOUT = 60.0
_LONGEST_MESSAGE = 500


class Command:
    """A pricer that runs a program, with no shell. docs/pricers.md has the protocol.

    `arguments` is a list, or text to split as a shell would. The program runs in `cwd`, by default today's
    working folder, and has `timeout` seconds for each reply. It starts on the first request, and again after
    any fault. It ends, with all that it started, on `close()`, at the end of a `with` block, or with Python.
    """

    def __init__(
        self,
        arguments: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        timeout: float = TIMEOUT,
        *,
        cwd: str | os.PathLike[str] | None = None,
    ) -> None:
        if os.name != "posix":
            raise InvalidArgument("a command needs Linux or macOS; on Windows use WSL, or a table of prices")
        self.arguments = _words(arguments)
        self.timeout = checks.positive("timeout", timeout)
        self.cwd = as_path("cwd", "." if cwd is None else cwd).absolute()
        self.program = _find_program(self.arguments[0], self.cwd)
        self._process: Process | None = None
        self._mode = Input.ON_TRIAL
        self._lock = threading.RLock()

    def __call__(self, model: AnyModel, product: Product, rate: Rate = 0.0) -> Shaped:
        request = json.dumps(codec.request(model, product, rate)).encode()
        with self._lock:
            try:
                reply = _parse(self._exchange(request), int(np.prod(product.shape)))
            except BaseException:  # an interruption too: the reply may yet come, and must find nobody
                self._stop(gently=False)
                raise
        if isinstance(reply, str):
            raise PricerError(f"the program replied with an error: {reply[:_LONGEST_MESSAGE]!r}")
        return reply.reshape(product.shape)[()]

    def close(self) -> None:
        """End the program. A later request starts it again."""
        with self._lock:
            self._stop(gently=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Command, cwd=self.cwd), (self.arguments, self.timeout)

    def __repr__(self) -> str:
        folder = "" if self.cwd == Path.cwd() else f", cwd={str(self.cwd)!r}"
        return f"simlab.Command({list(self.arguments)!r}, timeout={self.timeout:g}{folder})"

    def _exchange(self, request: bytes) -> bytes:
        if self._process and self._process.owner == os.getpid():
            with contextlib.suppress(Exited):  # it left after its last reply, which is no fault
                return self._process.exchange(request)
        with contextlib.suppress(WantsMore):
            return self._start_and_exchange(request, self._mode)
        with contextlib.suppress(Unanswered):  # it reads ahead, and drops its work when its input ends
            return self._start_and_exchange(request, Input.CLOSED)
        return self._start_and_exchange(request, Input.OPEN)

    def _start_and_exchange(self, request: bytes, mode: Input) -> bytes:
        """The mode that brings a reply is kept for later starts."""
        self._stop(gently=False)
        self._process = Process([str(self.program), *self.arguments[1:]], self.cwd, self.timeout, mode)
        self._cleanup = weakref.finalize(self, self._process.stop)
        reply = self._process.exchange(request)
        self._mode = self._process.mode
        if self._mode is Input.CLOSED:
            self._stop(gently=True)
        return reply

    def _stop(self, gently: bool) -> None:
        process, self._process = self._process, None
        if process:
            self._cleanup.detach()
            process.stop(gently)


def _words(arguments: Any) -> tuple[str, ...]:
    if isinstance(arguments, str):
        try:
            arguments = shlex.split(arguments)
        except ValueError as error:
            raise InvalidArgument(f"command {arguments!r} cannot be split into words: {error}") from None
    elif isinstance(arguments, os.PathLike):
        arguments = [arguments]
    checks.instance("command", arguments, list, tuple)
    for number, word in enumerate(arguments):
        checks.instance(f"command[{number}]", word, str, os.PathLike)
    words = tuple(str(word.absolute()) if isinstance(word, Path) else os.fspath(word) for word in arguments)
    if not words or any("\0" in word for word in words):
        raise InvalidArgument(f"command must be a program and its arguments, got {arguments!r}")
    return words


def _find_program(name: str, cwd: Path) -> Path:
    if not cwd.is_dir():
        raise InvalidArgument(f"cwd {cwd} is not a folder")
    local, is_path = cwd / os.path.expanduser(name), os.sep in name  # noqa: PTH111 (this one never raises)
    if found := shutil.which(local if is_path else name):
        return Path(found).absolute()
    if not os.path.isfile(local):  # noqa: PTH113 (nor does this)
        raise InvalidArgument(f"command: the program {name!r} was not found")
    problem = "is not executable" if is_path else f"is not on the PATH; write ./{name} for the file here"
    raise InvalidArgument(f"command: the program {name!r} {problem}")


def _parse(line: bytes, count: int) -> Floats | str:
    """The prices, with NaN for a null, or the program's own message."""
    try:
        reply = json.loads(line.decode("utf-8-sig", "replace"), parse_int=float)
    except (ValueError, RecursionError):
        hint = "anything else that it prints belongs on standard error"
        raise PricerError(f"the program replied {excerpt(line)}, which is not JSON; {hint}") from None
    match reply:
        case {"error": message} if message not in (None, ""):
            return str(message)
        case {"prices": list(prices)} if all(isinstance(price, float | None) for price in prices):
            if len(prices) != count:
                raise PricerError(f"the program replied with {len(prices)} prices, not {count}")
            return np.array(prices, dtype=float)
    raise PricerError(
        f'the program replied {excerpt(line)}, not {{"prices": [numbers]}} or {{"error": "..."}}'
    )
