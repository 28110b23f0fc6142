"""`simlab hunt`."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from analytic.errors import InvalidArgument
from simlab.cli import _pricer_options as reach
from simlab.cli import _tolerance_options as judged
from simlab.cli._reports import Junit, as_typed, fingerprints, prepare_junit


def command(
    context: Context,
    pricer: reach.Pricer = None,
    command: reach.Command = None,
    timeout: reach.Timeout = None,
    product: Annotated[
        list[str] | None,
        Option(metavar="TYPE", help="A type to try; european by default. Repeat it for more."),
    ] = None,
    factors: Annotated[
        str, Option(metavar="N|KINDS", help="So many stochastic factors, or as in stochastic,deterministic.")
    ] = "1",
    model: Annotated[
        str | None,
        Option(metavar="FILE", help="Or this model, whose parameters stay unless they have a --range."),
    ] = None,
    ranges: Annotated[
        list[str] | None,
        Option(
            "--range", metavar="NAME=LOW:HIGH", help="Bound an input, or fix it as in damping=0. Repeat it."
        ),
    ] = None,
    examples: Annotated[
        int | None, Option(metavar="N", help="Cases to screen: 2,000, or 250 with no quick formula.")
    ] = None,
    tolerance: judged.Absolute = None,
    relative: judged.Relative = 0,
    volatility: judged.Volatility = 0,
    bound: judged.Bound = None,
    alpha: Annotated[float | None, Option(metavar="P", help="The chance of a wrong fail; 0.001.")] = None,
    seed: Annotated[int, Option(metavar="N", help="For the cases and the paths.")] = 0,
    budget: Annotated[float | None, Option(metavar="STEPS", help="For each suspect; 2e9 by default.")] = None,
    effort: Annotated[
        float | None, Option(metavar="TIMES", help="Multiplies the simulation of cases with no formula.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save report.html there, with the map and every case.")
    ] = None,
    junit: Junit = None,
) -> str:
    """Search models and products for where a pricer is wrong."""
    import simlab
    from simlab.cli._terminal import say
    from simlab.hunting.display import junit_cases
    from simlab.hunting.report import FILES
    from simlab.io.files import prepare_folder
    from simlab.io.models import read_model
    from simlab.reporting.junit import write_junit

    inputs = [model, *reach.files_of(pricer, command)]
    prepare_junit(junit, inputs)
    options: dict[str, Any] = {
        "factors": int(factors) if factors.isdecimal() else factors.split(","),
        "ranges": _ranges(ranges or []),
        "tolerance": judged.tolerance_of(tolerance, relative, volatility),
        "products": product or None,
    }
    options |= {"examples": examples, "seed": seed, "alpha": alpha, "bound": bound, "budget": budget}
    options |= {"effort": effort, "model": None if model is None else read_model(model).build()}
    given = {name: value for name, value in options.items() if value is not None}
    with reach.open_pricer(pricer, command, timeout) as function:
        if function is None:
            raise InvalidArgument("give the pricer to hunt on, with --pricer or --command")
        if out:
            prepare_folder(out, FILES, inputs)
        report = simlab.hunt(function, progress=True, **given)
    try:
        if junit:
            write_junit(
                junit, {f"hunt.{each.space.type_name}": junit_cases(each) for each in report.searches}
            )
        if out:
            dataclasses.replace(report, command=as_typed(context), inputs=fingerprints(inputs)).save(out)
            say(f"Wrote {out / 'report.html'}")
    finally:  # a full disk must not lose the verdict
        print(report)
    return report.verdict


def _ranges(entries: list[str]) -> dict[str, Any]:
    ranges: dict[str, Any] = {}
    for entry in entries:
        name, _, text = (part.strip() for part in entry.partition("="))
        if not text:
            raise InvalidArgument(f"--range must be NAME=VALUE or NAME=LOW:HIGH, got {entry!r}")
        if name in ranges:
            raise InvalidArgument(f"--range gives {name} twice")
        try:
            ends = tuple(map(float, text.split(":")))
            ranges[name] = ends if len(ends) > 1 else ends[0]
        except ValueError:  # choices, such as kind=put or underlying=future,spot
            ranges[name] = text.split(",") if "," in text else text
    return ranges
