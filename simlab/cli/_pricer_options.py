"""The options of every command that calls a pricer."""

import contextlib
import os
import shlex
from collections.abc import Callable, Iterator
from typing import Annotated, Any

from typer import Option

from analytic.errors import InvalidArgument

Pricer = Annotated[
    str | None, Option(metavar="MODULE:FUNCTION", help="A Python pricer, in a module or in a FILE.py.")
]
Command = Annotated[
    str | None, Option(metavar='"PROGRAM ARGS"', help="A program that answers JSON lines. No shell is used.")
]
Timeout = Annotated[
    float | None, Option(metavar="SECONDS", help="For each reply of the program; 60 by default.")
]


def files_of(pricer: str | None, command: str | None) -> list[str]:
    """Those that the options name, which a report fingerprints and must not be written over."""
    names = [(place := pricer.rpartition(":")[0]), f"{place}.py"] if pricer else []
    with contextlib.suppress(ValueError):  # `open_pricer` says what is wrong with it
        names += shlex.split(command or "")
    return list(filter(os.path.isfile, names))


@contextlib.contextmanager
def open_pricer(
    pricer: str | None, command: str | None, timeout: float | None = None
) -> Iterator[Callable[..., Any] | None]:
    """The pricer that the options name, if any. A program ends with the block."""
    from simlab.io.functions import NamedFunction, load_function
    from simlab.validation.pricers.command import TIMEOUT, Command

    if command is None:
        if timeout is not None:
            raise InvalidArgument("--timeout goes with --command")
        if pricer is not None:
            load_function(pricer)  # now, so that a wrong name is bad input and not a failed check
        yield None if pricer is None else NamedFunction(pricer)
    elif pricer is not None:
        raise InvalidArgument("give --pricer or --command, not both")
    else:
        with Command(command, TIMEOUT if timeout is None else timeout) as program:
            yield program
