"""A progress bar on a terminal, and a line a minute in a log."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn, TimeRemainingColumn

_LOG_SECONDS = 60


@contextlib.contextmanager
def progress_bar(cells: int, cost: float, shown: bool) -> Iterator[Callable[[int, float], None]]:
    """Yields a function to call with the number and cost of the cells just finished."""
    console = Console(stderr=True, quiet=not shown)
    columns = SpinnerColumn(), "{task.description}", BarColumn(), TimeElapsedColumn(), TimeRemainingColumn()
    live = shown and (console.is_terminal or console.is_jupyter)
    bar = Progress(*columns, console=console, transient=True, disable=not live, refresh_per_second=4)
    task = bar.add_task(f"0 of {cells:,} cells", total=cost if cells > 1 else None)
    done, logged = 0, time.monotonic()

    def advance(more_cells: int, more_cost: float) -> None:
        nonlocal done, logged
        done += more_cells
        bar.update(task, advance=more_cost, description=f"{done:,} of {cells:,} cells")
        if not live and time.monotonic() - logged > _LOG_SECONDS:
            logged = time.monotonic()
            console.print(f"{done:,} of {cells:,} cells", highlight=False)

    with bar if live else contextlib.nullcontext():
        yield advance
