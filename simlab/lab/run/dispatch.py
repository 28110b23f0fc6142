"""Hands cells to workers: the dearest first, cheap ones in batches, and only a few batches at a time."""

import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

import loky

from analytic.errors import InvalidArgument
from simlab.io.functions import NamedFunction
from simlab.lab.run.local import Backend, Processes
from simlab.lab.run.plan import Cell
from simlab.lab.run.work import Finished, Order, compute_batch, warm_up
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
    known: str  # as for `Order`
    alone: bool = False
    deaths: int = 0

    def order(self) -> Order:
        """Only a pricer that was named is asked on the worker: an object or a program exists just here."""
        study, _ = self.experiment.cell(self.cell.index)
        return Order(
            self.cell, study if isinstance(study.judged(), NamedFunction) else study.asked(), self.known
        )


def choose_backend(tasks: list[Task], workers: int | None, scheduler: str | None) -> Backend:
    stays = not all(task.cell.travels for task in tasks)
    if stays and scheduler is not None:
        raise InvalidArgument("a Payoff must name its function, as module:function, to run on a scheduler")
    if stays or not tasks:
        return Backend(workers or loky.cpu_count())
    if scheduler is not None or (workers is None and _has_active_client()):
        from simlab.lab.run.cluster import Cluster  # loaded late: distributed is slow to import

        return Cluster(scheduler, len(tasks))
    if workers is None and (len(tasks) == 1 or sum(task.cell.cost for task in tasks) < _WORTH_PROCESSES):
        return Backend(loky.cpu_count())
    processes = Processes(workers or loky.cpu_count())
    if processes.cores > 1 and len({task.experiment.study for task in tasks}) > 1:
        processes.submit(warm_up)
    return processes


def _has_active_client() -> bool:
    try:
        return bool(sys.modules["distributed"].default_client())
    except (KeyError, ValueError):
        return False


def _in_order(tasks: list[Task]) -> list[Task]:
    """One experiment after another, so that its figures are drawn while the next is computed.

    But each study's dearest cell goes one turn early. Workers then meet a study one at a time, and only the
    first compiles its kernels.
    """
    by_cost = sorted(tasks, key=lambda task: -task.cell.cost)
    turns = {item: turn for turn, item in enumerate(dict.fromkeys(task.experiment for task in by_cost))}
    scouts = {task.experiment.study: task for task in reversed(by_cost)}

    def place(task: Task) -> float:
        turn, is_scout = turns[task.experiment], scouts[task.experiment.study] is task
        return turn - 1.5 if is_scout else turn  # just ahead of the whole turn before

    return sorted(by_cost, key=place)


class Dispatcher:
    def __init__(self, tasks: list[Task], backend: Backend) -> None:
        self.backend = backend
        self.waiting = deque(_in_order(tasks))
        self.running: dict[Future[Any], list[Task]] = {}
        self.cost_left = sum(task.cell.cost for task in tasks)

    def __iter__(self) -> Iterator[list[tuple[Task, Finished]]]:
        """Batches as they finish. Some are empty."""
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
        orders = [task.order() for task in batch]
        cost = sum(task.cell.cost for task in batch)
        threads = self.backend.threads(cost / max(cost, self.cost_left), len(self.waiting))
        self.running[self.backend.submit(compute_batch, orders, threads, self.backend.version)] = batch

    def _collect(self, future: Future[Any]) -> list[tuple[Task, Finished]]:
        batch = self.running.pop(future)
        try:
            records = self.backend.result(future)
        except self.backend.lost:
            records = self._after_a_death(batch)
        self.waiting.extendleft(reversed(batch[len(records) :]))
        self.cost_left -= sum(task.cell.cost for task in batch[: len(records)])
        return list(zip(batch, records, strict=False))

    @staticmethod
    def _after_a_death(batch: list[Task]) -> list[Finished]:
        """Each cell is tried again by itself, so that one that kills its worker takes no other with it."""
        for task in batch:
            task.alone = True
        if len(batch) == 1:
            batch[0].deaths += 1
        if batch[0].deaths < _DEATHS:
            return []
        message = "its worker process died, twice: out of memory, or a crash in compiled code"
        return [Finished(encode(batch[0].cell.key, Record(message=message, crashed=True)))]
