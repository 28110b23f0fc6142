"""What a validation found."""

import functools
import os
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from analytic.errors import InvalidArgument
from simlab.io.files import as_path
from simlab.io.netcdf import write_netcdf
from simlab.reporting.folder import write_report
from simlab.reporting.page import as_fragment
from simlab.validation.diagnosis.fit import Cause, diagnose
from simlab.validation.report import display, page, plots
from simlab.validation.report.descriptions import rebuild

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        except InvalidArgument:  # such as a payoff that cannot be rebuilt from its description
            return []
        except Exception as error:  # a guess must never stand between a reader and the verdict
            warnings.warn(f"the diagnosis failed: {error!r}", RuntimeWarning, stacklevel=2)
            return []

    def __repr__(self) -> str:
        return display.text(self.dataset, self.verdict, self._causes)

    def _repr_html_(self) -> str:
        return as_fragment(page.brief_document(self.dataset, self.verdict, self._causes))

    def __bool__(self) -> bool:
        raise InvalidArgument('a report has three verdicts; write report.verdict == "pass"')
