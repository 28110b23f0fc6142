"""The one place where verdicts and errors become exit statuses."""

import functools
import sys
import traceback
from collections.abc import Callable
from typing import Any

import typer

from analytic.errors import AccuracyError, InvalidArgument

_VERDICTS = {None: 0, "pass": 0, "fail": 1, "inconclusive": 3}
_BAD_INPUT, _UNFINISHED, _INTERRUPTED = 2, 3, 130
_BAD_PATHS = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)


def with_exit_status(command: Callable[..., str | None]) -> Callable[..., None]:
    """`command` returns "pass", "fail", "inconclusive" or None, and lets its errors rise."""

    @functools.wraps(command)
    def wrapped(*arguments: Any, **options: Any) -> None:
        try:
            status = _VERDICTS[command(*arguments, **options)]
        except InvalidArgument as error:
            status = _complain(error, str(error), _BAD_INPUT)
        except BrokenPipeError:  # typer ends quietly, as after `| head`
            raise
        except OSError as error:
            message = ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)
            status = _complain(error, message, _BAD_INPUT if isinstance(error, _BAD_PATHS) else _UNFINISHED)
        except AccuracyError as error:
            status = _complain(error, str(error), _UNFINISHED)
        except KeyboardInterrupt as error:
            status = _complain(error, "interrupted", _INTERRUPTED)
        except Exception:  # our bug: Python's own status 1 would read as a failed check
            traceback.print_exc()
            status = _UNFINISHED
        raise typer.Exit(status)

    return wrapped


def _complain(error: BaseException, message: str, status: int) -> int:
    print(f"simlab: {message}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
    return status
