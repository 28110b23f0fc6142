"""A survey of QuantLib's and PyFENG's engines: one hunt on each, at its default settings."""

from typing import Any, Literal, Self

import xarray as xr
from pydantic import Field, PositiveFloat, model_validator

import simlab
from simlab.hunting.hunt import BUDGET
from simlab.hunting.results import Finding
from simlab.lab.studies._checked import Alpha, rounded
from simlab.lab.studies._survey import gallery, record, tables
from simlab.lab.studies._survey.engines import ENTRIES
from simlab.lab.study import Figures, Study, Tables
from simlab.validation.engine.settings import ALPHA
from simlab.validation.pricers.command import TIMEOUT
from simlab.validation.report.report import Report

_CONTROL_PATIENCE = 10  # times the timeout, as a control may be a refined engine
_NOISY_SHARE = 0.25  # of the engine's error, which a control that simulates must be within
_SECONDS_A_CASE, _SECONDS_A_SLOW_CASE = 0.02, 0.4


class PublicPricers(Study):
    """Where one engine of QuantLib or PyFENG is off by over half a tick, on ranges that a desk would meet."""

    drawn_cells = 10 * len(ENTRIES)

    engine: Literal[tuple(ENTRIES)]  # type: ignore[valid-type]
    tick: PositiveFloat = 0.01
    """On an underlying of 100. An engine is right where it is within half of this."""
    examples: int = Field(384, ge=1, le=100_000)
    """Cases to screen. An engine or a reference that is slow gets a quarter as many."""
    timeout: PositiveFloat = TIMEOUT
    """Seconds after which a price counts as missing."""
    alpha: Alpha = ALPHA
    """The chance of a wrong verdict, in the hunt and again in the check of its control."""
    budget: PositiveFloat = BUDGET
    """As for `simlab.hunt`."""

    @model_validator(mode="after")
    def _installed(self) -> Self:
        library = ENTRIES[self.engine].engine.library
        if not library.is_installed:
            raise ValueError(
                f"the survey needs {library.title}, which is optional and is not installed: "
                "pip install QuantLib pyfeng statsmodels"
            )
        return self

    def compute(self, seed: int) -> xr.Dataset:
        """With the experiment's seed and not the cell's, so that engines of one book meet the same cases."""
        entry = ENTRIES[self.engine]
        options: dict[str, Any] = {"tolerance": self.tick / 2, "alpha": self.alpha, "budget": self.budget}
        with entry.engine.pricer(self.timeout) as pricer:
            report = simlab.hunt(
                pricer, **entry.book.hunted(), examples=self._cases, seed=self.seed, **options
            )
        (search,) = report.searches
        finding = record.main_finding(search)
        control = self._checked_control(finding, options | {"seed": seed}) if finding else None
        return record.of_hunt(entry, search, finding, control).assign(tolerance=self.tick / 2)

    def _checked_control(self, finding: Finding, options: dict[str, Any]) -> Report:
        entry = ENTRIES[self.engine]
        if entry.has_noisy_control and not finding.trial.fault:
            error = abs(finding.simulation["value"] - finding.simulation["estimate"])
            options = options | {"tolerance": max(self.tick / 2, rounded(_NOISY_SHARE * error))}
        with entry.control.pricer(_CONTROL_PATIENCE * self.timeout) as pricer:
            return simlab.validate(pricer, *finding.trial.case, **options)

    @property
    def _cases(self) -> int:
        return max(self.examples // 4, 1) if ENTRIES[self.engine].is_slow else self.examples

    def cost(self) -> float:
        return self._cases * (_SECONDS_A_SLOW_CASE if ENTRIES[self.engine].is_slow else _SECONDS_A_CASE)

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield from gallery.figures(data)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        yield "Each engine at its default settings", tables.engines(data)
        yield "How to read it", tables.reading()
        yield "The ranges", tables.ranges(data)
