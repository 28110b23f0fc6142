"""`simlab diff`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    a: Annotated[Path, Argument(metavar="A", help="The baseline: a result, or a folder of results.")],
    b: Annotated[Path, Argument(metavar="B", help="What to compare with it.")],
    alpha: Annotated[float, Option(help="The chance of a false alarm, over all values together.")] = 0.001,
    rtol: Annotated[float, Option(help="Relative change allowed beyond the standard errors.")] = 1e-6,
    atol: Annotated[float, Option(help="Absolute change allowed beyond the standard errors.")] = 1e-9,
) -> str:
    """Say which values moved beyond their errors. The exit status is 1 if any did."""
    from simlab.cli._terminal import say, show_table
    from simlab.lab.results.diff import compare_paths

    comparison = compare_paths(a, b, alpha=alpha, rtol=rtol, atol=atol)
    for change in comparison.changes:
        say(change.text, "dim" if change.harmless else "bold")
        if change.rows is not None:
            show_table(change.rows)
    same = all(change.harmless for change in comparison.changes)
    say(f"{comparison.compared:,} values compared: " + ("none moved" if same else "the results differ"))
    return "pass" if same else "fail"
