"""Work over many paths as dask tasks, with results that do not depend on who runs them."""

import functools
import math
import operator
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Summary = TypeVar("Summary")
Job = TypeVar("Job")

RUN = 8192  # paths held at once, whose states fit the second-level cache
_WORTH_SHARING, _WORTH_IMPORTING = 2e6, 2e7  # in steps of one factor on one path
_RUNS_PER_TASK, _MAX_TASKS = 8, 1024
_MOST_SIDE_BY_SIDE = 4  # more would only wait for the interpreter


def split(numbers: range, size: int) -> list[range]:
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def reduce_paths(
    summarise: Callable[[range], Summary],
    merge: Callable[[Summary, Summary], Summary],
    numbers: range,
    run: int = RUN,
    work: float = math.inf,
) -> Summary:
    """Summarise the paths `numbers`, `run` at a time, and merge the summaries in a fixed order.

    The tasks go to dask's current scheduler. Their number is capped, so memory does not grow with paths.
    """
    runs_per_task = max(_RUNS_PER_TASK, math.ceil(len(numbers) / (run * _MAX_TASKS)))
    blocks = split(numbers, run * runs_per_task)
    task = functools.partial(_reduce_block, summarise, merge, run)
    ends = [(block.start, block.stop) for block in blocks]
    return functools.reduce(merge, compute_all(task, ends, work))


def compute_all(
    function: Callable[..., Summary], arguments: Sequence[tuple[Any, ...]], work: float = math.inf
) -> Sequence[Summary]:
    """Call `function` on each tuple, on dask's current scheduler unless `work` is too little to share."""
    if work < (_WORTH_SHARING if "dask" in sys.modules else _WORTH_IMPORTING) or len(arguments) == 1:
        return [function(*each) for each in arguments]
    import dask  # loaded late: a small job does without it
    import dask.threaded

    # Threads where nothing else can have been chosen. dask would import `distributed` to find that out.
    is_chosen = "distributed" in sys.modules or dask.config.get("scheduler", None)
    shared = dask.delayed(
        functools.partial(_call, function, arguments), name="paths-" + uuid.uuid4().hex, traverse=False
    )
    tasks = (dask.delayed(operator.call, pure=False)(shared, n) for n in range(len(arguments)))
    return dask.compute(*tasks, scheduler=None if is_chosen else dask.threaded.get, optimize_graph=False)


def side_by_side(function: Callable[[Job], Summary], jobs: Sequence[Job]) -> Iterator[Summary]:
    """In order, for jobs that are each too small to share out. They run on threads of this process,
    unless another of dask's schedulers was chosen, and then one at a time.
    """
    if len(jobs) < 2:
        yield from map(function, jobs)
        return
    import dask.config
    import dask.system
    import dask.threaded  # here, so that the threads do not race to load it

    threads = min(dask.config.get("num_workers", None) or dask.system.CPU_COUNT, _MOST_SIDE_BY_SIDE)
    if threads == 1 or dask.config.get("scheduler", None) not in (None, "threads", "threading"):
        yield from map(function, jobs)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(function, jobs)


def _call(function: Callable[..., Summary], arguments: Sequence[tuple[Any, ...]], number: int) -> Summary:
    return function(*arguments[number])


def _reduce_block(
    summarise: Callable[[range], Summary],
    merge: Callable[[Summary, Summary], Summary],
    run: int,
    start: int,
    stop: int,
) -> Summary:
    return functools.reduce(merge, (summarise(range(n, min(n + run, stop))) for n in range(start, stop, run)))
