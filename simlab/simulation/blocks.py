"""Work over many paths as dask tasks, with results that do not depend on who runs them."""

import functools
import math
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import dask
import dask.threaded

Summary = TypeVar("Summary")

RUN = 8192  # paths held at once, whose states fit the second-level cache
_RUNS_PER_TASK, _MAX_TASKS = 8, 1024


def split(numbers: range, size: int) -> list[range]:
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def reduce_paths(
    summarise: Callable[[range], Summary],
    merge: Callable[[Summary, Summary], Summary],
    numbers: range,
    run: int = RUN,
) -> Summary:
    """Summarise the paths `numbers`, `run` at a time, and merge the summaries in a fixed order.

    The tasks go to dask's current scheduler. Their number is capped, so memory does not grow with paths.
    """
    runs_per_task = max(_RUNS_PER_TASK, math.ceil(len(numbers) / (run * _MAX_TASKS)))
    blocks = split(numbers, run * runs_per_task)
    task = functools.partial(_reduce_block, summarise, merge, run)
    if len(blocks) == 1:
        return task(numbers.start, numbers.stop)
    lazy = dask.delayed(task, name="paths", pure=False, traverse=False)
    tasks = (lazy(block.start, block.stop) for block in blocks)
    return functools.reduce(merge, dask.compute(*tasks, scheduler=_plain_default()))


def _plain_default() -> Any:
    """Threads where nothing else can have been chosen. dask would import `distributed` to find that out."""
    return None if "distributed" in sys.modules or dask.config.get("scheduler", None) else dask.threaded.get


def _reduce_block(
    summarise: Callable[[range], Summary],
    merge: Callable[[Summary, Summary], Summary],
    run: int,
    start: int,
    stop: int,
) -> Summary:
    return functools.reduce(merge, (summarise(range(n, min(n + run, stop))) for n in range(start, stop, run)))
