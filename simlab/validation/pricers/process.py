"""A running program that should answer a line with a line, and may crash, hang or flood instead."""

import contextlib
import enum
import io
import os
import selectors
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import psutil

MOST_OUTPUT, MOST_LOG = 2**24, 2**26  # bytes for one request, on standard output and standard error
_KEPT_LOG = 300
_SHORTEST_WAIT, _LONGEST_WAIT = 1e-4, 0.05  # between looks at what no pipe announces, such as an exit
_TIME_TO_LEAVE = 1.0
_SILENCE = 0.5  # seconds, after which a new program may be waiting for more input
_IDLE_SHARE = 0.05  # of a processor

# The leader of the program's process group. Its input ends when we do, even by SIGKILL.
_GUARD = "import os, signal; os.read(0, 1); os.killpg(0, signal.SIGKILL)"


class PricerError(RuntimeError):
    """A pricer's program gave no prices. The message says why."""


class Exited(PricerError):
    """The program ended before it had read any of the request."""


class WantsMore(PricerError):
    """The program reads on past the request, and does not reply."""


class Unanswered(PricerError):
    """The program read some of the request, and ended normally with no output."""


class Input(enum.Enum):
    """What becomes of a program's input after a request."""

    OPEN = enum.auto()
    CLOSED = enum.auto()  # so the program serves one request
    ON_TRIAL = enum.auto()  # open, unless the program turns out to wait for its end


class Process:
    _program: Any  # a Popen, neither of whose outputs is None

    def __init__(self, arguments: Sequence[str], cwd: Path, timeout: float, mode: Input) -> None:
        self.mode = mode
        self.owner, self._timeout, self._deadline = os.getpid(), timeout, 0.0
        self._output, self._log, self._logged, self._unsent = bytearray(), b"", 0, b""
        self._descendants: list[psutil.Process] | None = None
        pipes: Any = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
        self._guard = subprocess.Popen(
            [sys.executable, "-ISc", _GUARD], process_group=0, stdin=subprocess.PIPE, **pipes
        )
        # We keep both ends of its input. On macOS only the reading end shows whether bytes are waiting.
        reading_end, writing_end = os.pipe()
        self._unread, self._input = io.FileIO(reading_end, "r"), io.FileIO(writing_end, "w")
        try:
            self._program = subprocess.Popen(
                arguments, bufsize=0, cwd=cwd, process_group=self._guard.pid, stdin=self._unread, **pipes
            )
        except OSError as error:
            with self._unread, self._input:
                self._guard.communicate()
            raise PricerError(f"the program could not be started: {error.strerror or error}") from None
        self._pipes = selectors.PollSelector()
        program: Any = self._program
        os.set_blocking(writing_end, False)
        for stream in (program.stdout, program.stderr):
            self._pipes.register(stream, selectors.EVENT_READ)

    def exchange(self, request: bytes) -> bytes:
        """The one line that answers `request`. After a `PricerError`, only `stop` may be called."""
        self._deadline, self._log, self._logged = time.monotonic() + self._timeout, b"", 0
        # Replies carry no number. But a program that has taken the first byte of this request has done with
        # the last, so whatever it has written by then is no answer to this one.
        self._send(request[:1])
        is_reading = self._wait(self._has_read_all)
        self._transfer(0)
        if self._output.strip():
            raise self._fault(f"wrote {excerpt(self._output)} unasked; a request gets one line, and no more")
        if not is_reading:
            raise self._fault(self._ending(), Exited)
        self._output.clear()
        self._send(request[1:] + b"\n")
        if self.mode is Input.ON_TRIAL:
            self._check_that_a_line_is_enough()
        elif self.mode is Input.CLOSED and self._wait(lambda: not self._unsent):
            self._input.close()
        if not self._wait(self._has_replied):
            self._check_last_output()
        if self._descendants is None:  # now, since a crash would cut the trail to them
            self._descendants = self._find_descendants()
        self._transfer(0)
        reply, _, rest = bytes(self._output).lstrip().partition(b"\n")
        if rest.strip() or self._unsent:
            what = f"and then {excerpt(rest)}" if rest.strip() else "before it had read the request"
            raise self._fault(f"wrote {excerpt(reply)} {what}; a request gets one line, and no more")
        self._output.clear()
        if self.mode is Input.ON_TRIAL:
            self.mode = Input.OPEN
        return reply

    def stop(self, gently: bool = True) -> None:
        """End the program and all that it started. `gently` first lets it see the end of its input."""
        if self.owner != os.getpid():  # a forked copy of us
            return
        family = [*(self._descendants or ()), *self._find_descendants()]
        try:
            self._input.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._program.wait(_TIME_TO_LEAVE if gently else 0)
        finally:
            with contextlib.suppress(OSError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            for member in (self._program, *family):  # some may have left the group
                with contextlib.suppress(psutil.Error):
                    member.kill()
            with self._guard, self._program, self._unread:  # closes their pipes, and waits
                self._pipes.close()

    def _check_that_a_line_is_enough(self) -> None:
        """A program that is idle and silent is offered a space, which JSON ignores.

        One that waits for the end of its input takes it. One that waits for anything else does not.
        """
        while True:
            used = self._processor_seconds()
            if not self._stays_silent():
                return
            is_idle = self._processor_seconds() - used < _IDLE_SHARE * _SILENCE
            if is_idle and self._has_read_all():
                break
        self._send(b" ")
        if self._stays_silent() and self._has_read_all():
            raise self._fault("waits for the end of its input", WantsMore)

    def _stays_silent(self) -> bool:
        """Whether the program runs on for a while with no reply."""
        end = time.monotonic() + min(_SILENCE, self._timeout / 4)
        is_running = self._wait(lambda: self._has_replied() or time.monotonic() > end)
        return is_running and not self._has_replied()

    def _processor_seconds(self) -> float:
        total = 0.0
        with contextlib.suppress(psutil.Error):
            for member in (psutil.Process(self._program.pid), *self._find_descendants()):
                total += sum(member.cpu_times()[:4])  # user and system, its own and its past children's
        return total

    def _check_last_output(self) -> None:
        """The program has ended with no whole line. Where it serves one request, it needs no newline."""
        has_succeeded = self._program.returncode == 0
        if not self._output.strip():
            raise self._fault(f"{self._ending()} with no reply", Unanswered if has_succeeded else PricerError)
        if not (has_succeeded and self.mode is Input.CLOSED):
            raise self._fault(f"{self._ending()} in the middle of {excerpt(self._output)}")

    def _send(self, content: bytes) -> None:
        self._unsent = content
        self._pipes.register(self._input, selectors.EVENT_WRITE)

    def _wait(self, is_done: Callable[[], bool]) -> bool:
        """False if the program ends first."""
        pause = _SHORTEST_WAIT
        while not is_done():
            if self._program.poll() is not None:
                while self._transfer(0) and time.monotonic() < self._deadline:
                    pass
                return is_done()
            if time.monotonic() > self._deadline:
                hint = "; if it is slow, raise the timeout; else end each reply with a newline, and flush it"
                raise self._fault(f"timed out, with no reply in {self._timeout:g} s{hint}")
            if not self._transfer(pause):
                pause = min(2 * pause, _LONGEST_WAIT)
        return True

    def _has_read_all(self) -> bool:
        with selectors.PollSelector() as waiting:
            waiting.register(self._unread, selectors.EVENT_READ)
            return not self._unsent and not waiting.select(0)

    def _has_replied(self) -> bool:
        return b"\n" in self._output.lstrip()

    def _transfer(self, patience: float) -> bool:
        """Move bytes on each pipe that is ready, and say whether any was."""
        ready = self._pipes.select(patience)
        for key, _ in ready:
            if key.fileobj is self._input:
                is_finished = self._write(key.fd)
            else:
                is_finished = self._read(key.fd, is_log=key.fileobj is self._program.stderr)
            if is_finished:
                self._pipes.unregister(key.fileobj)
        return bool(ready)

    def _write(self, pipe: int) -> bool:
        self._unsent = self._unsent[os.write(pipe, self._unsent) :]
        return not self._unsent

    def _read(self, pipe: int, is_log: bool) -> bool:
        chunk = os.read(pipe, 2**20)
        if is_log:
            self._log, self._logged = (self._log + chunk)[-_KEPT_LOG:], self._logged + len(chunk)
        else:
            self._output += chunk
        if len(self._output) > MOST_OUTPUT or self._logged > MOST_LOG:
            stream, limit = ("error", MOST_LOG) if is_log else ("output", MOST_OUTPUT)
            raise self._fault(f"flooded its standard {stream}, past the limit of {limit // 2**20} MiB")
        return not chunk

    def _find_descendants(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.Error):
            if self._program.returncode is None:  # or else the number may be another's by now
                return psutil.Process(self._program.pid).children(recursive=True)
        return []

    def _ending(self) -> str:
        status = self._program.returncode
        if status < 0:
            return f"was killed by signal {-status} ({signal.strsignal(-status)})"
        return f"exited with status {status}"

    def _fault(self, what: str, kind: type[PricerError] = PricerError) -> PricerError:
        log = self._log.decode(errors="replace").strip()
        return kind(f"the program {what}" + (f"; its standard error ended with {log!r}" if log else ""))


def excerpt(content: bytes | bytearray) -> str:
    text = content.strip()[:200].decode(errors="replace")
    return repr(text if len(text) <= 80 else f"{text[:77]}...")
