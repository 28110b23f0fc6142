"""The command line. Each file here that has a function `command` is the command of that name.

A command imports what it computes with inside that function, so that `--help` answers at once.
"""

import importlib
import pkgutil
from collections.abc import Sequence

import typer

from simlab.cli._status import with_exit_status


def main(arguments: Sequence[str] | None = None) -> None:
    app = typer.Typer(
        help="Check commodity option pricers against simulation of the Schneider-Tavin model.",
        epilog="Exit status: 0 passed, 1 a check failed, 2 bad input, 3 inconclusive or not finished.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            command = importlib.import_module(f"{__name__}.{module.name}").command
            app.command(module.name)(with_exit_status(command))
    app(arguments, prog_name="simlab")
