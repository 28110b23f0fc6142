"""What a worker does: compute a batch of cells, and record whatever each one raises or warns of."""

import contextlib
import pickle
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import dask
import scipy.linalg  # noqa: F401 (loads SciPy's BLAS, so that the limit on threads reaches it)
import threadpoolctl

import analytic as an
import simlab
from analytic.errors import InvalidArgument
from simlab.io.models import read_model
from simlab.lab.run.plan import Cell, Reuse
from simlab.lab.store.record import Record, arrays_of, encode, storable
from simlab.lab.study import Study
from simlab.lab.versions import code_version, function_digest
from simlab.validation.engine.settings import SCHEME

_WARM_UP_MODEL = "skewed"
_BATCH_SECONDS = 2.0
_MESSAGE_LENGTH = 1000
_WARNINGS_KEPT = 5


class Order(NamedTuple):
    cell: Cell
    study: Study
    known: str  # the digest of the answers for which the cache holds this cell, if it does


class Finished(NamedTuple):
    content: bytes | None  # None where the cached record still holds
    cacheable: bool = False


def compute_batch(batch: bytes | list[Order], threads: int | None, version: str | None) -> list[Finished]:
    """A cell's own dask tasks run on `threads` threads, or on this worker's cluster if that is None.

    A batch that proves slow returns early, so that little is lost if the run dies.
    """
    if version not in (None, code_version()):
        raise InvalidArgument(f"a worker has the code `{code_version()}`, but this machine has `{version}`")
    done, start = [], time.perf_counter()
    with _SETTINGS.held(threads):
        for order in pickle.loads(batch) if isinstance(batch, bytes) else batch:
            done.append(_compute(*order))
            if time.perf_counter() - start > _BATCH_SECONDS:
                break
    return done


def warm_up() -> None:
    """Cells start with a formula, so meanwhile one worker compiles the simulation's kernels for all."""
    model = read_model(_WARM_UP_MODEL).build()
    with _SETTINGS.held(1):
        for scheme in (SCHEME, simlab.MonteCarlo.scheme):
            settings = simlab.MonteCarlo(paths=1024, steps_per_year=1, scheme=scheme)
            simlab.price(model, an.European(an.Future(1, 1), 1, 1), settings)


def _compute(cell: Cell, study: Study, known: str) -> Finished:
    start = time.perf_counter()
    with _SETTINGS.listening() as heard:
        try:
            for function, digest in cell.code:
                if function_digest(function.name, function.folder) != digest:
                    raise InvalidArgument(f"{function.name} has other code here than where the run began")
            study = study.asked()
            answers = getattr(study.judged(), "digest", "")
            if known and answers == known:
                return Finished(None)
            data = study.compute(cell.seed)
            arrays = arrays_of(data)
        except (Exception, SystemExit) as error:  # the next run tries a crashed cell again
            record = Record(seconds=time.perf_counter() - start, message=describe(error), crashed=True)
            return Finished(encode(cell.key, record))
    message = _clean("; ".join(sorted(heard)[:_WARNINGS_KEPT]))
    record = Record(arrays, storable(data.attrs), time.perf_counter() - start, message, answers=answers)
    cacheable = cell.reuse is Reuse.ALWAYS or (cell.reuse is Reuse.ON_SAME_ANSWERS and bool(answers))
    return Finished(encode(cell.key, record), cacheable)


def describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return _clean(f"{type(error).__name__}: {error}") + f" ({Path(frame.filename).name}:{frame.lineno})"


def _clean(message: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in message[:_MESSAGE_LENGTH])


class _ProcessSettings:
    """dask's scheduler, BLAS threads and warning filters belong to a whole process.

    A cluster's worker computes cells on several threads, so the first in sets them and the last out
    restores them.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.stack = contextlib.ExitStack()
        self.listeners: dict[int, set[str]] = {}

    @contextlib.contextmanager
    def held(self, threads: int | None) -> Iterator[None]:
        with self.lock:
            if not self.holders:
                self._set(threads)
            self.holders += 1
        try:
            yield
        finally:
            with self.lock:
                self.holders -= 1
                if not self.holders:
                    self.stack.close()

    @contextlib.contextmanager
    def listening(self) -> Iterator[set[str]]:
        try:
            yield self.listeners.setdefault(threading.get_ident(), set())
        finally:
            del self.listeners[threading.get_ident()]

    def _set(self, threads: int | None) -> None:
        # One BLAS thread: more would fight the other workers, and could reorder a sum.
        self.stack.enter_context(threadpoolctl.threadpool_limits(1))
        if threads is not None:
            scheduler = "threads" if threads > 1 else "synchronous"
            self.stack.enter_context(dask.config.set(scheduler=scheduler, num_workers=threads))
        self.stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        warnings.showwarning = self._hear

    def _hear(self, message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        """To the cell on this thread or, from a helper thread, to every cell that might have started it."""
        own = self.listeners.get(threading.get_ident())
        for heard in list(self.listeners.values()) if own is None else [own]:
            heard.add(f"{category.__name__}: {message}")


_SETTINGS = _ProcessSettings()
