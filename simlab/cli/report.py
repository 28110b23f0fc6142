"""`simlab report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="One result's folder, or a folder of them.")],
) -> str | None:
    """Redraw reports, figures and CSV files from stored results."""
    from simlab.cli._terminal import show_results
    from simlab.lab.results.presentation import present
    from simlab.lab.store.cache import locked
    from simlab.lab.store.conventions import worst
    from simlab.lab.store.files import read_result, result_files

    results = []
    for file in result_files(folder):
        with locked(file.parent):
            results.append(present(file.parent, read_result(file, timings=True)))
    show_results(results, [""] * len(results))
    return worst(result.verdict for result in results)
