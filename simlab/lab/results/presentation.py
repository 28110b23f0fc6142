"""Everything that is made from a stored result: CSV files, figures and the report."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import pandas as pd
import xarray as xr

from analytic.errors import InvalidArgument
from simlab.lab import studies
from simlab.lab.results import report, tables
from simlab.lab.results.plots import default_figures
from simlab.lab.store import conventions
from simlab.lab.store.files import RESULT
from simlab.lab.study import Study
from simlab.reporting.document import Figures, Picture
from simlab.reporting.drawing import png
from simlab.reporting.folder import write_report
from simlab.reporting.junit import Case

T = TypeVar("T")
REPORT = "report.md"
_LISTED_FILE = re.compile(r"^- \[.*\]\(([\w-]+\.(?:csv|png))\)$", re.MULTILINE)


@dataclass(frozen=True)
class Presentation:
    report: Path
    verdict: str | None
    summary: str
    tables: list[tuple[str, pd.DataFrame]]  # what went wrong, if anything, and then the study's
    faults: list[str]  # figures and tables that could not be made
    data: xr.Dataset

    def cases(self) -> list[Case]:
        return list(report.cases(self.data, self.faults))


def present(folder: Path, data: xr.Dataset) -> Presentation:
    """Write into `folder`, and remove what an earlier report had and this one has not."""
    study, faults = _presenter(data), list[str]()

    def attempt(what: str, make: Callable[[], Iterable[T]]) -> list[T]:
        """A fault in drawing must not cost a night's results."""
        try:
            return list(make())
        except Exception as error:
            faults.append(f"The {what} could not be made: {type(error).__name__}: {error}")
            return []

    figures = attempt("study's figures", lambda: _rendered(study.figures(data)))
    figures = figures or attempt("default figures", lambda: _rendered(default_figures(data)))
    own_tables = attempt("study's tables", lambda: study.tables(data)) or list(report.default_tables(data))
    sections = [*report.troubles(data), *own_tables]

    files: list[str] = []
    frames = {f"{_claim(name, 'csv', files)}.csv": table for name, table in tables.csv_files(data)}
    pictures = [Picture(_claim(name, "png", files), content) for name, content in figures]
    path = folder / REPORT
    earlier = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    for stale in set(_LISTED_FILE.findall(earlier)) - set(files):
        (folder / stale).unlink(missing_ok=True)
    write_report(folder, report.compose(data, sections, pictures, [RESULT, *files], faults), frames)
    verdict = conventions.worst([conventions.overall_verdict(data), "inconclusive" if faults else None])
    return Presentation(path, verdict, report.summary(data), sections, faults, data)


def _presenter(data: xr.Dataset) -> type[Study]:
    """The study, where its own figures and tables apply. Otherwise the base, which has none."""
    try:
        study = studies.find_study(data.attrs["study"])
    except InvalidArgument:  # a result from another release
        return Study
    fits = data.cell_status.size <= study.drawn_cells or not conventions.sweep_dims(data)
    return study if fits and conventions.crashed_cells(data) < data.cell_status.size else Study


def _rendered(figures: Figures) -> list[tuple[str, bytes]]:
    return [(name, png(figure)) for name, figure in figures]


def _claim(name: str, suffix: str, taken: list[str]) -> str:
    """A stem that makes a safe and new file name, which is added to `taken`."""
    stem = re.sub(r"[^\w-]+", "-", name, flags=re.ASCII).strip("-")[:80] or "figure"
    stem += f"-{len(taken)}" if f"{stem}.{suffix}" in taken else ""
    taken.append(f"{stem}.{suffix}")
    return stem
