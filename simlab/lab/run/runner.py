"""Runs experiments: take what is cached, compute the rest, and write each result as it completes."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from analytic import checks
from analytic.errors import InvalidArgument
from simlab.lab import limits
from simlab.lab.results.presentation import Presentation, present
from simlab.lab.run.assembly import assemble
from simlab.lab.run.dispatch import Dispatcher, Task, choose_backend
from simlab.lab.run.plan import plan
from simlab.lab.run.progress import progress_bar
from simlab.lab.spec.experiment import Experiment
from simlab.lab.store.cache import Cache, locked
from simlab.lab.store.files import write_result


@dataclass(frozen=True)
class Outcome:
    data: xr.Dataset
    presentation: Presentation | None  # None where nothing is written
    computed: int
    damaged: int


class Job:
    """One experiment within a run. Making it checks every cell."""

    def __init__(self, experiment: Experiment, out: Path | None) -> None:
        self.experiment = experiment
        self.cells = plan(experiment)
        self.folder = out and out / experiment.name
        self.cache = self.folder and Cache(self.folder)
        self.records: dict[str, bytes] = {}
        self.missing = {cell.key: cell for cell in self.cells}  # cells with equal content are one
        self.computed = 0

    def load_cached(self) -> None:
        for key in list(self.missing):
            if self.cache and (content := self.cache.load(key)):
                self.records[key] = content
                del self.missing[key]

    def add(self, key: str, crashed: bool, content: bytes) -> None:
        if self.cache and not crashed:  # the next run tries a crashed cell again
            self.cache.save(key, content)
        self.records[key] = content
        del self.missing[key]
        self.computed += 1

    def finish(self) -> Outcome:
        data, timings = assemble(self.experiment, self.cells, [self.records[cell.key] for cell in self.cells])
        self.records.clear()
        if not self.folder or not self.cache:
            return Outcome(data, None, self.computed, 0)
        write_result(self.folder, data, timings)
        return Outcome(data, present(self.folder, data.merge(timings)), self.computed, self.cache.damaged)


def make_jobs(experiments: Iterable[Experiment], out: Path | None) -> list[Job]:
    named: dict[str, Experiment] = {}
    for experiment in experiments:
        first = named.setdefault(experiment.name.casefold(), experiment)
        if (first.document.data, first.document.folder) != (
            experiment.document.data,
            experiment.document.folder,
        ):
            raise experiment.document.error(("name",), f"is also the name of {first.document.path}")
    return [Job(experiment, out) for experiment in named.values()]


def check_workers(workers: int | None, scheduler: str | None) -> int | None:
    if scheduler is not None:
        checks.instance("scheduler", scheduler, str)
    if workers is None:
        return None
    if scheduler is not None:
        raise InvalidArgument("workers and scheduler cannot both be given: a cluster has its own workers")
    if checks.whole("workers", workers, 1) > limits.WORKERS:
        raise InvalidArgument(f"workers must be at most {limits.WORKERS}, got {workers}")
    return int(workers)


def run_jobs(
    jobs: list[Job], *, workers: int | None, scheduler: str | None, fresh: bool, progress: bool
) -> list[Outcome]:
    with contextlib.ExitStack() as locks:
        for folder in sorted(job.folder for job in jobs if job.folder):  # in order, so runs cannot deadlock
            locks.enter_context(locked(folder))
        for job in [] if fresh else jobs:
            job.load_cached()
        try:
            outcomes = _compute([job for job in jobs if job.missing], workers, scheduler, progress)
            return [outcomes.get(job) or job.finish() for job in jobs]
        except (KeyboardInterrupt, OSError) as error:
            if any(job.folder for job in jobs):
                error.add_note("Finished cells are kept. Run the same command again to resume.")
            raise


def _compute(jobs: list[Job], workers: int | None, scheduler: str | None, shown: bool) -> dict[Job, Outcome]:
    owners = {job.experiment: job for job in jobs}
    tasks = [Task(job.experiment, cell) for job in jobs for cell in job.missing.values()]
    outcomes: dict[Job, Outcome] = {}
    if not tasks:
        return outcomes
    with (
        contextlib.closing(choose_backend(tasks, workers, scheduler)) as backend,
        progress_bar(len(tasks), sum(task.cell.cost for task in tasks), shown) as advance,
    ):
        for batch in Dispatcher(tasks, backend):
            for task, crashed, content in batch:
                owners[task.experiment].add(task.cell.key, crashed, content)
            advance(len(batch), sum(task.cell.cost for task, _, _ in batch))
            outcomes |= {job: job.finish() for job in jobs if not job.missing and job not in outcomes}
    return outcomes
