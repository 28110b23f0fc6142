"""What a hunt on one type of product found, and what may be concluded from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from simlab.hunting.probe import Trial
from simlab.hunting.region import Region
from simlab.hunting.space import Point, Space
from simlab.validation.diagnosis.fit import Cause
from simlab.validation.report.report import Report

_FORMULA_ACCURACY = 1e-6


@dataclass(frozen=True)
class Simulation:
    """A case that went before the validator."""

    trial: Trial
    report: Report

    def __getitem__(self, name: str) -> float:
        return self.report.dataset[name].item()

    @property
    def is_repeated(self) -> bool:
        """Whether the pricer gave the validator the answer that it gave the search."""
        return bool(np.isclose(self["value"], self.trial.value, rtol=1e-9, atol=1e-12, equal_nan=True))

    @property
    def clears(self) -> bool:
        return self.report.verdict == "pass" and (self.is_repeated or not self.trial.is_suspect)

    @property
    def blames_formula(self) -> bool:
        """Whether a trusted formula misled the screen: it accused a right price, or hid a wrong one."""
        has_misled = self.report.verdict == ("pass" if self.trial.is_suspect else "fail")
        reference = self.trial.reference
        distance = max(self["lower"] - reference, reference - self["upper"])
        is_trusted = not self.trial.is_rough and not self.trial.is_simulated
        return has_misled and is_trusted and distance > self.trial.slack + _FORMULA_ACCURACY


@dataclass(frozen=True)
class Finding:
    """A failure that the validator confirmed."""

    simulation: Simulation
    region: Region | None  # None if the formulas share the fault, or the pricer hangs too often to map it
    grid: Floats | None  # scores on a slice through it
    causes: list[Cause]

    @property
    def trial(self) -> Trial:
        return self.simulation.trial

    def accounts_for(self, trial: Trial) -> bool:
        return trial.fails_like(self.trial) and (self.region is None or self.region.holds(trial.point))


def error_seen(trials: Sequence[Trial], share: float) -> float:
    """The least error that would have made a suspect of that share of the trials, or of more."""
    return float(np.quantile([trial.error_seen for trial in trials], share, method="inverted_cdf"))


@dataclass(frozen=True)
class Search:
    space: Space
    screened: list[Trial]
    searched: list[Trial]  # those, and the steps of the climbs
    doubts: list[Trial]  # suspects, and cases whose reference is rough
    simulations: list[Simulation]
    refusals: dict[Trial, str]  # why a case could not be simulated
    findings: list[Finding]
    has_stalled: bool
    illegal: list[tuple[Point, str]]  # points of the screen that make no model, and why

    @property
    def undecided(self) -> list[Trial]:
        cleared = {simulation.trial for simulation in self.simulations if simulation.clears}
        return [trial for trial in self.doubts if trial not in cleared]

    @property
    def outcomes(self) -> list[str]:
        """Of the screened cases, each of which is one of `OUTCOMES`."""
        cleared = {simulation.trial for simulation in self.simulations if simulation.clears}
        outcomes = ["within" if trial in cleared else trial.outcome for trial in self.screened]
        return outcomes + ["undecided"] * len(self.illegal)

    @property
    def verdict(self) -> str:
        if self.findings:
            return "fail"
        is_misled = any(simulation.blames_formula for simulation in self.simulations)
        return "inconclusive" if self.undecided or self.illegal or is_misled else "pass"
