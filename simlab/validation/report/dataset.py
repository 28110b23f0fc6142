"""From claims and what a judge found to a report."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from analytic.model import AnyModel
from simlab.simulation.provenance import provenance
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.claims import Claims
from simlab.validation.engine.judge import Judge
from simlab.validation.engine.reference import References
from simlab.validation.engine.settings import Settings
from simlab.validation.report.descriptions import describe
from simlab.validation.report.report import Report

_MEANINGS = {
    "verdict": "pass, fail or inconclusive",
    "value": "value under test",
    "estimate": "simulated value",
    "std_error": "standard error of the simulated value",
    "bias": "allowance for the bias of the time steps",
    "changes": "size of the change from each grid to the next",
    "change_ratio": "measured ratio of a change to the one before",
    "lower": "lower limit of the true value",
    "upper": "upper limit of the true value",
    "error": "value less the simulated value",
    "error_lower": "lower limit of the error",
    "error_upper": "upper limit of the error",
    "tolerance_lower": "least error that is tolerated",
    "tolerance_upper": "greatest error that is tolerated",
    "detectable_error": "smallest error that this much simulation is sure to fail",
    "paths": "paths on all grids",
    "steps": "steps of the finest grid",
    "looks": "stages of paths taken",
    "budget_needed": "budget that may decide",
    "reason": "why there was no number to judge, or no decision",
}


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a validation. In `report`, checks that were still open are inconclusive."""

    def __init__(self, report: Report) -> None:
        super().__init__("the validation was interrupted")
        self.report = report


def report_on(
    claims: Claims,
    references: References,
    model: AnyModel | list[AnyModel],
    settings: Settings,
    arguments: Mapping[str, Any],
    **attributes: Any,
) -> Report:
    """Judge the claims. `arguments` are those of the call that the model and the settings leave out."""
    judge = Judge(claims, references, settings)
    attributes = attributes_of(model, settings, arguments) | attributes
    try:
        judge.run()
    except KeyboardInterrupt:
        raise Interrupted(assemble(claims, judge.findings(), attributes)) from None
    return assemble(claims, judge.findings(), attributes)


def attributes_of(
    model: AnyModel | list[AnyModel], settings: Settings, arguments: Mapping[str, Any]
) -> dict[str, Any]:
    return _provenance(model, settings.monte_carlo) | {
        "seed": json.dumps(settings.monte_carlo.seed),  # as text, since netCDF has no integer above 64 bits
        "alpha": settings.alpha,
        "tolerance": str(settings.tolerance),
        "arguments": describe({"model": model, **arguments, **settings.arguments()}),
    }


def _provenance(model: AnyModel | list[AnyModel], monte_carlo: MonteCarlo) -> dict[str, str | int]:
    """With one model for each product, the attribute `model` is a list too."""
    if not isinstance(model, list):
        return provenance(model, monte_carlo)
    by_model = {each: provenance(each, monte_carlo) for each in dict.fromkeys(model)}
    listed = ", ".join(str(by_model[each]["model"]) for each in model)
    return by_model[model[0]] | {"model": f"[{listed}]"}


def assemble(claims: Claims, findings: Mapping[str, Any], attributes: Mapping[str, Any]) -> Report:
    lower, upper = findings["lower"], findings["upper"]
    numbers = np.where(np.isfinite(claims.values), claims.values, np.nan)
    tolerated = numbers - claims.accepted[::-1]
    columns = {
        **findings,
        "value": claims.values,
        "error": numbers - findings["estimate"],
        "error_lower": numbers - upper,
        "error_upper": numbers - lower,
        "tolerance_lower": tolerated[0],
        "tolerance_upper": tolerated[1],
        "detectable_error": np.where(np.isinf(tolerated), 0, np.abs(tolerated)).max(axis=0) + upper - lower,
    }
    variables = {name: ("check", columns[name], {"long_name": text}) for name, text in _MEANINGS.items()}
    labels = {name: ("check", np.array(column)) for name, column in claims.labels.items()}
    return Report(xr.Dataset(variables, labels, dict(attributes)))
