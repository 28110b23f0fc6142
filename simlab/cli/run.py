"""`simlab run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from simlab.cli._reports import Junit, prepare_junit

if TYPE_CHECKING:
    from simlab.lab.run.runner import Job, Outcome


def command(
    experiments: Annotated[
        list[str],
        Argument(
            metavar="FILE_OR_NAME...", help="Files, shipped experiments, or `paper` for the paper's set."
        ),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="Results go to DIR/NAME.")] = Path("results"),
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes; one a core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this dask.distributed cluster.")
    ] = None,
    fresh: Annotated[bool, Option("--fresh", help="Recompute cells that are cached.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="List the cells and estimate their cost.")] = False,
    junit: Junit = None,
) -> str | None:
    """Run experiments, computing only the cells that are missing."""
    from simlab.cli._terminal import show_results
    from simlab.lab.run import runner
    from simlab.lab.spec.sources import find_experiments
    from simlab.lab.store.conventions import worst
    from simlab.reporting.junit import write_junit

    runner.check_workers(workers, scheduler)
    jobs = runner.make_jobs([found for source in experiments for found in find_experiments(source)], out)
    if dry_run:
        for job in jobs:
            _show_plan(job, fresh)
        return None
    prepare_junit(junit, experiments)
    outcomes = runner.run_jobs(jobs, workers=workers, scheduler=scheduler, fresh=fresh, progress=True)
    results = [outcome.presentation for outcome in outcomes if outcome.presentation]
    if junit:
        write_junit(junit, {result.report.parent.name: result.cases() for result in results})
    show_results(results, [_cache_note(outcome) for outcome in outcomes])
    return worst(result.verdict for result in results)


def _cache_note(outcome: "Outcome") -> str:
    damaged = f", {outcome.damaged:,} of them damaged in the cache" if outcome.damaged else ""
    return f" ({outcome.computed:,} computed{damaged})"


def _show_plan(job: "Job", fresh: bool) -> None:
    import pandas as pd

    from simlab.cli._terminal import say, show_table

    if not fresh:
        job.load_cached()
    due = {key: cell for key, cell in job.missing.items() if key not in job.unconfirmed}
    rows = [
        {axis.name: axis.labels[at] for axis, at in zip(job.experiment.axes, cell.index, strict=True)}
        | {"cell seed": cell.seed, "CPU seconds": float(f"{cell.cost:.2g}")}
        | {"state": "to compute" if cell.key in due else cell.reuse.value}
        for cell in job.cells
    ]
    show_table(pd.DataFrame(rows), None)
    seconds = sum(cell.cost for cell in due.values())
    size, unit = (3600, "hours") if seconds > 7200 else (60, "minutes") if seconds > 120 else (1, "seconds")
    cost = f"roughly {float(f'{seconds / size:.2g}'):g} CPU {unit}"
    say(f"{job.experiment.name}: {len(due):,} of {len(job.cells):,} cells to compute, {cost}", "bold")
