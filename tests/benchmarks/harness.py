"""What every `bench_*.py` uses. Each has a `rows()` that yields `Row`s, run on one core or on `CORES`."""

import contextlib
import os
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import dask
import psutil
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    ours: str  # time and accuracy, as text
    theirs: str
    figure: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    def markdown(self):
        target = ""
        if self.at_least is not None:
            target = f"≥ {self.at_least:,g}" + ", **missed**" * int(self.figure < self.at_least)
        if self.at_most is not None:
            target = f"≤ {self.at_most:,g}" + ", **missed**" * int(self.figure > self.at_most)
        figure = f"{float(f'{self.figure:.3g}'):,g} {self.unit}"
        return "| " + " | ".join((self.work, self.ours, self.beside, self.theirs, figure, target)) + " |"


def faster(work, beside, ours, theirs, at_least=None):
    """`ours` and `theirs` are each seconds, and a remark on accuracy."""
    return Row(work, beside, _text(*ours), _text(*theirs), theirs[0] / ours[0], "× faster", at_least)


def slower(work, beside, ours, theirs, at_most=None):
    return Row(work, beside, _text(*ours), _text(*theirs), ours[0] / theirs[0], "× the time", None, at_most)


def alone(work, seconds, remark="", at_most=None):
    return Row(work, "", remark, "", seconds, "s", None, at_most)


def _text(seconds, remark=""):
    return ", ".join(filter(None, (duration(seconds), remark)))


def timed(work, repeats=5, warm_up=True):
    """The shortest time of `work()` in seconds, and its result."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def race(works, rounds=15):
    """`timed` for each of a dict of works. They take turns, so a busy spell on the machine hits all alike."""
    laps = [{name: timed(work, 1, warm_up=not lap) for name, work in works.items()} for lap in range(rounds)]
    return {name: (min(lap[name][0] for lap in laps), laps[-1][name][1]) for name in works}


def peak_memory(process, work):
    """The most bytes that `process` holds while `work()` runs.

    Sampled, since the system's own peak would count the process that it was forked from.
    """
    with ThreadPoolExecutor(1) as pool:
        run, peak = pool.submit(work), 0
        while wait([run], timeout=0.02).not_done:
            with contextlib.suppress(psutil.NoSuchProcess):  # the work may be to wait for its end
                peak = max(peak, process.memory_info().rss)
    run.result()
    return peak


def duration(seconds):
    scale, unit = next(
        (s, u) for s, u in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")) if seconds >= s or u == "ns"
    )
    return f"{float(f'{seconds / scale:.3g}'):,g} {unit}"


@contextlib.contextmanager
def on_cores(count):
    """Pinned too, where the system allows it, so that no bookkeeping gets a core for free."""
    with contextlib.ExitStack() as stack:
        if hasattr(os, "sched_setaffinity"):
            allowed = psutil.Process().cpu_affinity()
            os.sched_setaffinity(0, allowed[:count])
            stack.callback(os.sched_setaffinity, 0, allowed)
        if count == 1:
            stack.enter_context(dask.config.set(scheduler="synchronous"))
            stack.enter_context(threadpool_limits(1))
        yield
