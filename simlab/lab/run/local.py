"""Workers on this machine. They talk through pipes, so nothing listens on any port.

Processes, since cheap cells hold the GIL. They are loky's, which need no `__main__` guard in a script.
"""

import contextlib
import gc
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from multiprocessing import resource_tracker
from typing import Any

import loky
import psutil

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky restarts a worker that has grown by 300 MB, and compiling kernels alone can take that.
_ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}
_ALLOCATIONS_PER_COLLECTION = 50_000  # at Python's 700, collecting takes a tenth of a worker's start


class Backend:
    """Computes in this process, which suits one cell or a moment's work. Subclasses compute elsewhere."""

    lost: tuple[type[BaseException], ...] = ()  # what a task raises when its worker dies
    version: str | None = None  # the code that a worker must be checked to have

    def __init__(self, cores: int) -> None:
        self.cores = cores

    def capacity(self) -> int:
        """How many tasks to have under way."""
        return 1

    def threads(self, share: float, waiting: int) -> int | None:
        """Threads for a task that is `share` of the work left, with `waiting` cells still behind it."""
        return self.cores

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments))
        return future

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def close(self) -> None:
        """Stop whatever is still running."""


class Processes(Backend):
    """One executor for each worker, so that a worker's death costs only its own task."""

    lost = (BrokenExecutor,)

    def __init__(self, cores: int) -> None:
        super().__init__(cores)
        self._feeders = ThreadPoolExecutor(cores)
        self._executors: dict[int, Any] = {}
        self._lock = threading.Lock()
        self._closed = False

    def capacity(self) -> int:
        return 3 * self.cores  # workers stay busy while this process draws another experiment's figures

    def threads(self, share: float, waiting: int) -> int:
        # The last tasks get spare threads, to take up the cores that fall idle.
        spare = 4 if waiting < self.cores else 1
        return min(self.cores, max(spare, round(2 * share * self.cores)))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._feeders.submit(self._feed, function, *arguments)

    def _feed(self, function: Callable[..., Any], *arguments: Any) -> Any:
        feeder = threading.get_ident()
        try:
            with self._lock:
                if self._closed:
                    return None
                if feeder not in self._executors:
                    self._executors[feeder] = loky.ProcessPoolExecutor(
                        1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD | _ROOM_TO_GROW
                    )
                    _shield_children_from_interrupts()
                task = self._executors[feeder].submit(function, *arguments)
            return task.result()
        except BrokenExecutor:
            with self._lock:
                del self._executors[feeder]
            raise

    def close(self) -> None:
        with self._lock:
            self._closed = True
            executors = list(self._executors.values())
        self._feeders.shutdown(wait=False, cancel_futures=True)
        for executor in executors:
            executor.shutdown(kill_workers=True)
        self._feeders.shutdown()


def _shield_children_from_interrupts() -> None:
    """A worker inherits this thread's signal mask, which covers it until `_serve` has run."""
    if os.name == "posix":
        resource_tracker.ensure_running()  # first, since starting it clears the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
