"""Experiments from Python."""

import os
import warnings

import xarray as xr

from analytic.errors import AccuracyWarning, InvalidArgument
from simlab.io.files import as_path
from simlab.lab.spec.sources import Source, find_experiments
from simlab.lab.store.files import read_result


def run(
    experiment: Source,
    out: str | os.PathLike[str] | None = "results",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Run an experiment, given as a file, a shipped name or a mapping, and return its result.

    Files go to `out`/NAME as for `simlab run`; with `out=None` nothing is written or cached. Cells run on
    the active dask.distributed client if there is one, unless `workers` or `scheduler` says otherwise.
    `fresh` recomputes cached cells. Cells that crashed or warned are named in a warning.
    """
    from simlab.lab.run import runner  # loaded late: opening a result needs no workers

    workers = runner.check_workers(workers, scheduler)
    folder = None if out is None else as_path("out", out)
    experiments = find_experiments(experiment)
    if len(experiments) > 1:
        names = ", ".join(item.name for item in experiments)
        raise InvalidArgument(f"experiment {experiment!r} is a set; run its members one by one: {names}")
    jobs = runner.make_jobs(experiments, folder)
    (outcome,) = runner.run_jobs(jobs, workers=workers, scheduler=scheduler, fresh=fresh, progress=progress)
    _pass_on_messages(outcome.data)
    for fault in outcome.presentation.faults if outcome.presentation else ():
        warnings.warn(fault, stacklevel=2)
    return outcome.data


def open_result(path: str | os.PathLike[str], *, timings: bool = False) -> xr.Dataset:
    """A stored result, from its folder or its `result.nc`. `timings` adds the variables that hold times."""
    return read_result(as_path("path", path), timings)


def _pass_on_messages(data: xr.Dataset) -> None:
    messages, crashed = data.cell_message.values, data.cell_status.values == "crashed"
    for chosen, what in ((crashed, "crashed"), ((messages != "") & ~crashed, "warned")):
        if chosen.any():
            inaccurate = any(AccuracyWarning.__name__ in message for message in messages[chosen])
            text = f"{chosen.sum()} of {chosen.size} cells {what} (see cell_message): {messages[chosen][0]}"
            warnings.warn(text, AccuracyWarning if inaccurate else UserWarning, stacklevel=3)
