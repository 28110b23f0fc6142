"""What a validation found."""

import functools
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from analytic.errors import InvalidArgument
from analytic.model import Model
from simlab.io.files import as_path
from simlab.io.netcdf import write_netcdf
from simlab.reporting.folder import write_report
from simlab.reporting.page import as_fragment
from simlab.simulation.provenance import provenance
from simlab.validation import display, page, plots
from simlab.validation.claims import Claims
from simlab.validation.descriptions import describe, rebuild
from simlab.validation.diagnosis.fit import Cause, diagnose
from simlab.validation.evidence import Reference
from simlab.validation.judge import judge
from simlab.validation.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANINGS = {
    "verdict": "pass, fail or inconclusive",
    "value": "value under test",
    "estimate": "simulated value",
    "std_error": "standard error of the simulated value",
    "bias": "allowance for the bias of the time steps",
    "lower": "lower limit of the true value",
    "upper": "upper limit of the true value",
    "error": "value less the simulated value",
    "error_lower": "lower limit of the error",
    "error_upper": "upper limit of the error",
    "tolerance_lower": "least error that is tolerated",
    "tolerance_upper": "greatest error that is tolerated",
    "detectable_error": "smallest error that this much simulation is sure to fail",
    "paths": "paths of the last look",
    "steps": "steps of the finest grid",
    "looks": "looks taken",
    "budget_needed": "budget that may decide",
    "reason": "why there was no number to judge, or no decision",
}


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """`dataset` has a row for each check, and the arguments in its attributes. It can be saved as netCDF."""

    dataset: xr.Dataset

    @property
    def verdict(self) -> str:
        """ "fail" if any check failed, "pass" if all passed, and otherwise "inconclusive"."""
        found = set(self.dataset.verdict.values.ravel())
        return "fail" if "fail" in found else "pass" if found == {"pass"} else "inconclusive"

    def table(self) -> pd.DataFrame:
        """The main columns, with failures first."""
        return display.table(self.dataset)

    def plot(self) -> "Figure":
        """Each error's interval, over the tolerance."""
        return plots.plot(self.dataset)

    def arguments(self) -> dict[str, Any]:
        """`validate(pricer, **report.arguments())` repeats the run bit for bit; so do its siblings."""
        return rebuild(self.dataset.attrs["arguments"])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `report.html` for a reviewer, and beside it the checks as netCDF and CSV."""
        path, checks = as_path("folder", folder), self.dataset.to_dataframe().reset_index()
        path.mkdir(parents=True, exist_ok=True)
        write_netcdf(path / page.NETCDF, self.dataset)
        (path / page.WORST).unlink(missing_ok=True)  # only a long report has it
        if "line" in checks:  # read from a file, so in that file's order
            checks = checks.set_index("line").sort_index(kind="stable").reset_index()
        write_report(path, page.document(self.dataset, self.verdict, self._causes), {page.CSV: checks})

    def diagnose(self) -> list[Cause]:
        """The likely causes of a pricer's failure, best first. Each has a `name`, and prints as a sentence.

        There are several if the book cannot tell them apart, and none if nothing simple fits.
        """
        return list(self._causes)

    @functools.cached_property
    def _causes(self) -> list[Cause]:
        try:
            return diagnose(self.dataset, self.arguments())
        except Exception:  # a guess must never stand between a reader and the verdict
            return []

    def __repr__(self) -> str:
        return display.text(self.dataset, self.verdict, self._causes)

    def _repr_html_(self) -> str:
        return as_fragment(page.brief_document(self.dataset, self.verdict, self._causes))

    def __bool__(self) -> bool:
        raise InvalidArgument('a report has three verdicts; write report.verdict == "pass"')


def report_on(
    cases: Sequence[tuple[Claims, Reference]], model: Model, settings: Settings, arguments: Mapping[str, Any]
) -> Report:
    """Judge the cases. `arguments` are those of the call that the model and the settings leave out."""
    findings = joined(judge(cases, settings))
    return assemble([claims for claims, _ in cases], findings, attributes_of(model, settings, arguments))


def attributes_of(model: Model, settings: Settings, arguments: Mapping[str, Any]) -> dict[str, Any]:
    shared = {name: value for name, value in vars(settings).items() if value is not None}
    return provenance(model, settings.monte_carlo) | {
        "seed": json.dumps(settings.monte_carlo.seed),  # as text, since netCDF has no integer above 64 bits
        "alpha": settings.alpha,
        "tolerance": str(settings.tolerance),
        "arguments": describe({"model": model, **arguments, **shared}),
    }


def assemble(claims: Sequence[Claims], findings: Mapping[str, Any], attributes: Mapping[str, Any]) -> Report:
    values = np.concatenate([each.values for each in claims])
    least, greatest = np.concatenate([each.accepted for each in claims], axis=1)
    lower, upper, numbers = (
        findings["lower"],
        findings["upper"],
        np.where(np.isfinite(values), values, np.nan),
    )
    tolerated = np.array([numbers - greatest, numbers - least])
    columns = {
        **findings,
        "value": values,
        "error": numbers - findings["estimate"],
        "error_lower": numbers - upper,
        "error_upper": numbers - lower,
        "tolerance_lower": tolerated[0],
        "tolerance_upper": tolerated[1],
        "detectable_error": np.where(np.isinf(tolerated), 0, np.abs(tolerated)).max(axis=0) + upper - lower,
    }
    variables = {name: ("check", columns[name], {"long_name": text}) for name, text in _MEANINGS.items()}
    labels = {name: ("check", column) for name, column in joined([each.labels for each in claims]).items()}
    return Report(xr.Dataset(variables, labels, dict(attributes)))


def joined(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
