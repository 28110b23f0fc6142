"""Hands cells to workers: the dearest first, cheap ones in batches, and only a few batches at a time."""

import pickle
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

import loky

from simlab.lab.run.local import Backend, Processes
from simlab.lab.run.plan import Cell
from simlab.lab.run.work import compute_batch
from simlab.lab.spec.experiment import Experiment
from simlab.lab.store.record import Record, encode

_BATCH_COST = 0.25
_BATCH_CELLS = 100
_WORTH_PROCESSES = 3.0  # seconds of work
_DEATHS = 2  # of workers that held one cell alone, before the cell is blamed


@dataclass(slots=True)
class Task:
    experiment: Experiment
    cell: Cell
    alone: bool = False
    deaths: int = 0


def choose_backend(tasks: list[Task], workers: int | None, scheduler: str | None) -> Backend:
    if scheduler is not None or (workers is None and _has_active_client()):
        from simlab.lab.run.cluster import Cluster  # loaded late: distributed is slow to import

        return Cluster(scheduler, len(tasks))
    if workers is None and (len(tasks) == 1 or sum(task.cell.cost for task in tasks) < _WORTH_PROCESSES):
        return Backend(loky.cpu_count())
    return Processes(workers or loky.cpu_count())


def _has_active_client() -> bool:
    try:
        return bool(sys.modules["distributed"].default_client())
    except (KeyError, ValueError):
        return False


class Dispatcher:
    def __init__(self, tasks: list[Task], backend: Backend) -> None:
        self.backend = backend
        self.waiting = deque(sorted(tasks, key=lambda task: -task.cell.cost))
        self.running: dict[Future[Any], list[Task]] = {}
        self.cost_left = sum(task.cell.cost for task in tasks)

    def __iter__(self) -> Iterator[list[tuple[Task, bool, bytes]]]:
        """Batches as they finish, with whether each cell crashed and its record. Some are empty."""
        while self.waiting or self.running:
            while self.waiting and len(self.running) < self.backend.capacity():
                self._submit(self._next_batch())
            done, _ = wait(self.running, timeout=1.0, return_when=FIRST_COMPLETED)
            yield [item for future in done for item in self._collect(future)]

    def _next_batch(self) -> list[Task]:
        batch = [self.waiting.popleft()]
        cost = batch[0].cell.cost
        room = min(_BATCH_CELLS, len(self.waiting) // self.backend.capacity())
        while len(batch) < room and not batch[0].alone and not self.waiting[0].alone:
            if (cost := cost + self.waiting[0].cell.cost) > _BATCH_COST:
                break
            batch.append(self.waiting.popleft())
        return batch

    def _submit(self, batch: list[Task]) -> None:
        cells = [(task.cell.key, task.experiment.cell(task.cell.index)[0], task.cell.seed) for task in batch]
        cost = sum(task.cell.cost for task in batch)
        threads = self.backend.threads(cost / max(cost, self.cost_left), len(self.waiting))
        self.running[
            self.backend.submit(compute_batch, pickle.dumps(cells), threads, self.backend.version)
        ] = batch

    def _collect(self, future: Future[Any]) -> list[tuple[Task, bool, bytes]]:
        batch = self.running.pop(future)
        try:
            records = self.backend.result(future)
        except self.backend.lost:
            records = self._after_a_death(batch)
        self.waiting.extendleft(reversed(batch[len(records) :]))
        self.cost_left -= sum(task.cell.cost for task in batch[: len(records)])
        return [(task, crashed, content) for task, (crashed, content) in zip(batch, records, strict=False)]

    @staticmethod
    def _after_a_death(batch: list[Task]) -> list[tuple[bool, bytes]]:
        """Each cell is tried again by itself, so that one that kills its worker takes no other with it."""
        for task in batch:
            task.alone = True
            task.deaths += len(batch) == 1
        if batch[0].deaths < _DEATHS:
            return []
        message = "its worker process died, twice: out of memory, or a crash in compiled code"
        return [(True, encode(batch[0].cell.key, Record(message=message, crashed=True)))]
