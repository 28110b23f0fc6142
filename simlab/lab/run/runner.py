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
from simlab.lab.results.report import summary
from simlab.lab.run.assembly import assemble
from simlab.lab.run.dispatch import Dispatcher, Task, choose_backend
from simlab.lab.run.plan import Reuse, plan
from simlab.lab.run.work import Finished
from simlab.lab.spec.experiment import Experiment
from simlab.lab.store.cache import Cache, locked
from simlab.lab.store.files import check_destination, write_result
from simlab.lab.store.record import decode
from simlab.lab.store.stacking import check_growth
from simlab.progress import Progress
from simlab.reporting.tables import counted

_SIZE_CHECKS = {8**power for power in range(6)}  # counts of computed cells; each check reads them all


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
        if self.folder:
            check_destination(self.folder)
        self.cache = self.folder and Cache(self.folder)
        self.records: dict[str, bytes] = {}
        self.missing = {cell.key: cell for cell in self.cells}  # cells with equal content are one
        self.unconfirmed: dict[str, bytes] = {}  # cached, but not until the pricer has been asked again
        self.computed = self.confirmed = 0

    def load_cached(self) -> None:
        for key, cell in list(self.missing.items()):
            if not (content := self.cache and self.cache.load(key)):
                continue
            if cell.reuse is Reuse.ALWAYS:
                self.records[key] = content
                del self.missing[key]
            else:
                self.unconfirmed[key] = content

    def tasks(self) -> list[Task]:
        known = {key: decode(content).answers for key, content in self.unconfirmed.items()}
        return [Task(self.experiment, cell, known.get(key, "")) for key, cell in self.missing.items()]

    def add(self, key: str, finished: Finished) -> None:
        cached = self.unconfirmed.pop(key, b"")
        self.records[key] = finished.content or cached
        del self.missing[key]
        if finished.content is None:
            self.confirmed += 1
            return
        if self.cache and finished.cacheable:
            self.cache.save(key, finished.content)
        self.computed += 1
        if self.computed in _SIZE_CHECKS and self.missing:
            check_growth(map(decode, self.records.values()), len(self.cells))

    def finish(self, progress: Progress) -> Outcome:
        data, timings = assemble(self.experiment, self.cells, [self.records[cell.key] for cell in self.cells])
        reused = len(self.records) - self.computed
        self.records.clear()
        if not self.folder or not self.cache:
            return Outcome(data, None, self.computed, 0)
        if reused:
            why = ", as the pricer gave the same answers" if self.confirmed else ""
            progress.say(f"{self.experiment.name}: reused {counted(reused, 'cell')} from the cache{why}")
        write_result(self.folder, data, timings.assign_attrs(reused_cells=reused))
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
    with contextlib.ExitStack() as cleanup:
        for folder in sorted(job.folder for job in jobs if job.folder):  # in order, so runs cannot deadlock
            cleanup.enter_context(locked(folder))
        for job in jobs:
            cleanup.callback(job.experiment.close)
            if not fresh:
                job.load_cached()
        try:
            return _complete(jobs, workers, scheduler, progress)
        except (KeyboardInterrupt, OSError) as error:
            if any(job.folder for job in jobs):
                error.add_note("Finished cells are kept. Run the same command again to resume.")
            raise


def _complete(jobs: list[Job], workers: int | None, scheduler: str | None, shown: bool) -> list[Outcome]:
    owners = {job.experiment: job for job in jobs}
    tasks = [task for job in jobs for task in job.tasks()]
    outcomes: dict[Job, Outcome] = {}
    cells, done, total = 0, 0.0, sum(task.cell.cost for task in tasks)
    with (
        contextlib.closing(choose_backend(tasks, workers, scheduler)) as backend,
        Progress(shown) as progress,
    ):
        for batch in Dispatcher(tasks, backend) if tasks else [[]]:
            for task, finished in batch:
                owners[task.experiment].add(task.cell.key, finished)
            cells, done = cells + len(batch), done + sum(task.cell.cost for task, _ in batch)
            if cells < len(tasks):
                progress.show(f"{cells:,} of {counted(len(tasks), 'cell')}", done, total)
            for job in [job for job in jobs if not job.missing and job not in outcomes]:
                outcomes[job] = job.finish(progress)
                if len(jobs) > 1 and job.computed:
                    place = f"[{len(outcomes)}/{len(jobs)}]"
                    progress.say(f"{place} {job.experiment.name}: {summary(outcomes[job].data)}")
    return [outcomes[job] for job in jobs]
