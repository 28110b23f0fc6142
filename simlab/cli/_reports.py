"""What commands share when they write reports."""

import hashlib
import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Context, Option

Junit = Annotated[
    Path | None,
    Option(metavar="FILE", dir_okay=False, help="Write JUnit XML, with a test case for each check."),
]


def prepare_junit(path: Path | None, inputs: Iterable[Path | str | None]) -> None:
    """Fail before the work if it cannot be written. An old file must not speak for a run that then dies."""
    from simlab.io.files import prepare_folder

    if path:
        prepare_folder(path.parent, [path.name], inputs)
        path.unlink(missing_ok=True)


def as_typed(context: Context) -> str:
    """The command that repeats this run from the same folder. It leaves out where the results go."""
    arguments, options = [], []
    for parameter in context.command.params:
        value = context.params[str(parameter.name)]
        if parameter.name in ("out", "junit") or value is None or value == parameter.default:
            continue
        for entry in value if isinstance(value, list | tuple) else [value]:
            if parameter.param_type_name == "argument":
                arguments.append(str(entry))
            elif isinstance(entry, bool):
                options.append((parameter.opts if entry else parameter.secondary_opts)[0])
            else:
                options += [parameter.opts[0], str(entry)]
    has_dash = any(word.startswith("-") for word in arguments)
    words = [*options, "--", *arguments] if has_dash else [*arguments, *options]
    return shlex.join(["simlab", str(context.info_name), *words])


def fingerprints(paths: Iterable[Path | str | None]) -> str:
    """A line with the hash of each that is a file. Some options take a file or else a name or a number."""
    files = (Path(path) for path in paths if path and os.path.isfile(path))  # noqa: PTH113 (it never raises)
    return "\n".join(f"{file}, SHA-256 {hashlib.sha256(file.read_bytes()).hexdigest()}" for file in files)
