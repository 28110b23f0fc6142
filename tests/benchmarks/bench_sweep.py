"""Sweeps: the gain from a second core, and what a cell costs beyond its own work."""

import contextlib
import functools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import distributed
import numpy as np
import psutil

import analytic as an
import simlab
from simlab.io.models import read_model
from tests.benchmarks.harness import Row, duration, faster, on_cores, peak_memory, slower

CORES = 2
SMILE = an.European(an.Future(100.0, 1.0), [80.0, 100.0, 120.0], 1.0)
PRICING = {"study": "pricing", "model": "skewed", "products": SMILE}


def sweep(cells):
    return PRICING | {"sweep": {"rate": {"linear": [0, 0.1], "points": cells}}}


def timed_run(experiment, **options):
    """Everything, from reading the spec and starting workers to the figures, with an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        data = simlab.run(experiment, folder, progress=False, **options)
        return time.perf_counter() - start, data


def two_cores():
    cells = 30
    experiment = sweep(cells) | {"analytic": False, "monte_carlo": {"paths": 1_000_000}}
    runs = {}
    for cores in (1, 2):
        with on_cores(cores):
            runs[cores] = timed_run(experiment, workers=cores)
    same = "identical datasets" if runs[1][1].identical(runs[2][1]) else "DIFFERENT DATASETS"
    work = f"Sweep of {cells} cells of a million paths, two cores"
    return faster(work, "one core", (runs[2][0], same), runs[1][:1], 1.8)


def overhead():
    model, rates = read_model("skewed").build(), np.linspace(0, 0.1, 1000)
    start = time.perf_counter()
    prices = [an.price(model, SMILE, rate) for rate in rates]
    bare = (time.perf_counter() - start) / rates.size
    with on_cores(1):
        (small, data), (large, _) = (timed_run(sweep(cells), workers=1) for cells in (1000, 10_000))
    small, large, gap = small / 1000, large / 10_000, np.abs(data.analytic.values - prices).max()
    yield slower("A cell in a 10,000-cell sweep, one core", "a 1,000-cell sweep", (large,), (small,), 1)
    yield Row(
        "Overhead a cell in that sweep",
        "a bare loop over `analytic.price`",
        f"{duration(large)}, prices within {gap:.0e}",
        duration(bare),
        1000 * (large - bare),
        "ms",
        at_most=10,
    )


@contextlib.contextmanager
def loopback_cluster():
    """A scheduler in a process of its own, so that its memory can be told from ours, and two workers."""
    with contextlib.ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "scheduler.json")
        options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        worker = ["worker", "--nthreads", "1", "--no-nanny"]
        processes = []
        for role in (["scheduler", "--port", "0"], worker, worker):
            command = [sys.executable, "-m", "dask", *role, *options, "--scheduler-file", file]
            processes.append(stack.enter_context(psutil.Popen(command, stderr=subprocess.DEVNULL)))
            stack.callback(processes[-1].kill)
        client = stack.enter_context(distributed.Client(scheduler_file=str(file)))
        client.wait_for_workers(2, timeout=120)
        yield processes[0]


def scheduler_memory():
    with loopback_cluster() as scheduler:
        runs = (functools.partial(simlab.run, sweep(cells), None, progress=False) for cells in (1000, 10_000))
        small, large = (peak_memory(scheduler, run) / 1e6 for run in runs)
    work = "Peak memory of a dask scheduler in a 10,000-cell sweep"
    return Row(
        work,
        "a 1,000-cell sweep",
        f"{large:.0f} MB",
        f"{small:.0f} MB",
        large / small,
        "× the memory",
        at_most=1.1,
    )


def rows():
    timed_run(sweep(2) | {"monte_carlo": {"paths": 10_000}})  # compiles the kernels, or loads them
    yield two_cores()
    yield from overhead()
    yield scheduler_memory()
