"""A progress bar on a terminal, and occasional lines in a log."""

import time
from typing import Self

from rich import progress
from rich.console import Console

from simlab.reporting.tables import printable

_LOG_SECONDS = 30


class Progress:
    def __init__(self, cells: int, cost: float, shown: bool) -> None:
        self._console = console = Console(stderr=True, quiet=not shown)
        self._live = shown and cells > 0 and (console.is_terminal or console.is_jupyter)
        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            "{task.description}",
            progress.BarColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            transient=True,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task(f"0 of {cells:,} cells", total=cost if cells > 1 else None)
        self._cells, self._done, self._logged = cells, 0, time.monotonic()

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live:
            self._bar.stop()

    def advance(self, cells: int, cost: float) -> None:
        self._done += cells
        description = f"{self._done:,} of {self._cells:,} cells"
        self._bar.update(self._task, advance=cost, description=description)
        if not self._live and time.monotonic() - self._logged > _LOG_SECONDS:
            self.say(description)

    def say(self, line: str) -> None:
        self._logged = time.monotonic()
        self._console.out(printable(line), highlight=False)
