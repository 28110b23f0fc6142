"""Progress on stderr: a bar on a terminal or in a notebook, and occasional lines in a log."""

import time
from typing import Any, Self

from simlab.printable import printable

_BAR_SECONDS, _FIRST_LOG_SECONDS, _LOG_SECONDS = 0.2, 3, 20


class Progress:
    def __init__(self, is_shown: bool) -> None:
        self._is_shown, self._started = is_shown, time.monotonic()
        self._bar: Any = None
        self._next = self._started + _FIRST_LOG_SECONDS
        self._first: tuple[float, float] | None = None

    def __enter__(self) -> Self:
        if not self._is_shown:
            return self
        from rich import progress  # loaded late: most calls show nothing
        from rich.console import Console

        self._console = console = Console(stderr=True)
        if console.is_terminal or console.is_jupyter:
            columns = (
                progress.SpinnerColumn(),
                progress.BarColumn(20),
                progress.TextColumn("{task.description}", markup=False),
            )
            self._bar = progress.Progress(*columns, console=console, transient=True, refresh_per_second=4)
            self._task, self._next = self._bar.add_task("starting", total=None), self._started
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    @property
    def is_due(self) -> bool:
        """Whether `show` would show anything, for a caller whose figures are dear."""
        return self._is_shown and time.monotonic() >= self._next

    def show(self, description: str, done: float, total: float) -> None:
        """`done` and `total` are work, in any unit that is in proportion to time."""
        if not self.is_due:
            return
        now = time.monotonic()
        # The pace since the first report leaves out the time that it took to start.
        since, before = self._first if self._first and done > self._first[1] else (self._started, 0.0)
        self._first = self._first or (now, done)
        if total > done > before:
            description += f"; about {_duration((now - since) * (total - done) / (done - before))} left"
        if self._bar:
            self._bar.update(self._task, completed=done, total=total, description=printable(description))
            self._next = now + _BAR_SECONDS
        else:
            self.say(description)

    def say(self, line: str) -> None:
        """A line that stays."""
        if self._is_shown:
            self._console.out(printable(line), highlight=False)
            self._next = time.monotonic() + (0 if self._bar else _LOG_SECONDS)

    def finish(self, description: str) -> None:
        """A bar vanishes, and a log gets a last line."""
        if not self._bar:
            self.say(f"{description}, in {_duration(time.monotonic() - self._started)}")


def _duration(seconds: float) -> str:
    units = ((seconds, "s"), (seconds / 60, "min"))
    size, unit = next((each for each in units if each[0] < 100), (seconds / 3600, "h"))
    return f"{max(size, 0.1):.{1 if size < 9.95 else 0}f} {unit}"
