"""How a report names a pricer, and how a test finds it again."""

import functools
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simlab.io.functions import NamedFunction, function_name, load_function
from simlab.validation.pricers.command import Command
from simlab.validation.pricers.peers import Limits, Peer


def name_of(pricer: Callable[..., Any]) -> str:
    """The same from run to run. A function with no name to import is described in angle brackets."""
    if isinstance(pricer, Command):
        return shlex.join(pricer.arguments)
    if isinstance(pricer, Peer):
        return str(pricer)
    if isinstance(pricer, functools.partial):
        plain = (f"{key}={x!r}" for key, x in pricer.keywords.items() if isinstance(x, str | int | float))
        return ", ".join([name_of(pricer.func), *plain])
    return function_name(pricer)


def limits_of(pricer: Callable[..., Any]) -> Limits:
    """Those to which a hunt keeps, since an adapter refuses what its peer cannot express."""
    found = load_function(pricer.name, pricer.folder) if isinstance(pricer, NamedFunction) else pricer
    return found.limits if isinstance(found, Peer) else {}


def source_of(pricer: Callable[..., Any]) -> tuple[list[str], str] | None:
    """Lines to run first, and then an expression for the pricer. None if only its author knows of one."""
    if isinstance(pricer, Command):
        return [], repr(pricer)
    if isinstance(pricer, Peer):
        return pricer.source()
    if isinstance(pricer, functools.partial):
        is_plain = not pricer.args and all(type(x) in (str, int, float) for x in pricer.keywords.values())
        if not is_plain or not (inner := source_of(pricer.func)):
            return None
        options = (f"{key}={value!r}" for key, value in pricer.keywords.items())
        return ["import functools", *inner[0]], f"functools.partial({', '.join([inner[1], *options])})"
    place, _, attributes = function_name(pricer).rpartition(":")
    first, dot, rest = attributes.partition(".")
    if place.endswith(".py"):
        path = Path(place).expanduser()
        lines = ["import runpy", "import sys", f"sys.path.append({str(path.parent)!r})"]
        return lines, f"runpy.run_path({str(path)!r})[{first!r}]{dot}{rest}"
    if place in ("", "__main__") or not all(word.isidentifier() for word in place.split(".")):
        return None
    is_local = Path(f"{place}.py").is_file()  # pytest does not look in the working folder
    lines = ["import sys", 'sys.path.append(".")'] if is_local else []
    return [*lines, f"import {place}"], f"{place}.{attributes}"
