"""What a hunt found."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from analytic import checks
from analytic.errors import InvalidArgument
from simlab.hunting import display, maps
from simlab.hunting.probe import OUTCOMES
from simlab.hunting.race import RISK
from simlab.hunting.replay import call_for, source, tests_for
from simlab.hunting.results import Finding, Search, error_seen
from simlab.io.files import as_path
from simlab.reporting.document import Block, Code, Document, Facts, Picture, Section
from simlab.reporting.drawing import png
from simlab.reporting.folder import PAGES, write_report
from simlab.reporting.page import as_fragment
from simlab.reporting.tables import wrapped
from simlab.simulation.provenance import library_versions
from simlab.validation.diagnosis.fit import Cause
from simlab.validation.engine.settings import Settings
from simlab.validation.guide import Case
from simlab.validation.pricers.names import name_of
from simlab.validation.report.display import VERDICTS, shortened
from simlab.validation.subjects.prices import Pricer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CSV, _MAP = "hunt.csv", "hunt-map"
FILES = (_CSV, f"{_MAP}.png", *PAGES)


@dataclass(frozen=True, eq=False, repr=False)
class HuntReport:
    pricer: Pricer
    settings: Settings
    searches: Sequence[Search]  # one for each type of product
    given: Mapping[str, Any]  # the arguments that `settings` leaves out
    command: str = ""  # as typed, if a command ran the hunt
    inputs: str = ""  # the hashes of its files

    @property
    def verdict(self) -> str:
        """ "fail" if simulation confirmed a failure, "pass" if no doubt is left, or else "inconclusive"."""
        return min((search.verdict for search in self.searches), key=VERDICTS.index)

    @property
    def worst(self) -> Case:
        """The `model`, `product` and `rate` of the first confirmed failure, or else of the largest gap."""
        if self._findings:
            return self._findings[0].trial.case
        trials = (trial for search in self.searches for trial in search.searched)
        return max(trials, key=lambda trial: (trial.score, 0.0 if trial.trouble else trial.gap)).case

    @property
    def region(self) -> str:
        """Where the pricer fails as it does in `worst`, in words. Empty if no failure was mapped."""
        return str(self._findings[0].region or "") if self._findings else ""

    @property
    def test(self) -> str:
        """The source of a test for each confirmed failure."""
        return tests_for(self._findings, self.pricer, self.settings)

    @property
    def shares(self) -> dict[str, float]:
        """Of the screened cases: "within" the tolerance, "beyond" it, with "no price", and "undecided"."""
        outcomes = [outcome for search in self.searches for outcome in search.outcomes]
        return {outcome: outcomes.count(outcome) / len(outcomes) for outcome in OUTCOMES}

    def error_seen(self, share: float = 1.0) -> float:
        """The size of error that would have shown in that share of the screened cases. It may be infinite."""
        if not 0 < checks.finite("share", share) <= 1:
            raise InvalidArgument(f"share must be above 0 and at most 1, got {share}")
        return max(error_seen(search.screened, share) for search in self.searches)

    def diagnose(self) -> list[Cause]:
        """The likely causes of the failure in `worst`, as for a validation."""
        return list(self._findings[0].causes) if self._findings else []

    def table(self) -> pd.DataFrame:
        """Every case that was screened or climbed to, with the largest gap first."""
        return display.trials(self.searches)

    def plot(self) -> "Figure":
        """The map."""
        return maps.draw(self.searches)

    def arguments(self) -> dict[str, Any]:
        """`hunt(pricer, **report.arguments())` repeats the hunt."""
        shared = {name: getattr(self.settings, name) for name in ("tolerance", "alpha", "bound", "budget")}
        return {**self.given, **shared, "seed": self.settings.monte_carlo.seed}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `report.html` for a reviewer, and beside it the map and every case."""
        (path := as_path("folder", folder)).mkdir(parents=True, exist_ok=True)
        write_report(path, self._document(self._record()), {_CSV: self.table()})

    def __repr__(self) -> str:
        settings = f"tolerance {self.settings.tolerance}, seed {self.settings.monte_carlo.seed}"
        lines = wrapped(f"{self.verdict}: hunt on {shortened(name_of(self.pricer), 200)} ({settings})")
        for search in self.searches:
            ranges = ", ".join(" ".join(pair) for pair in display.ranges(search).items())
            paragraphs = [[display.coverage(search), f"Ranges: {ranges}."]]
            paragraphs += [
                [f"{display.headline(search, each)}.", *display.evidence(search, each)]
                for each in search.findings
            ]
            for paragraph in (*paragraphs, *([remark] for remark in display.remarks(search))):
                lines += ["", *(line for sentence in paragraph for line in wrapped(sentence))]
        lines += ["", "A test to paste:", "", self.test] if self._findings else [""]
        lines.append(f"Verdict: {self.verdict}. {display.summary(self.searches, self.verdict)}.")
        return "\n".join([*lines, *wrapped(f"Next: {display.next_step(self.searches, self.verdict)}")])

    def _repr_html_(self) -> str:
        return as_fragment(self._document([]))

    def __bool__(self) -> bool:
        raise InvalidArgument('a report has three verdicts; write report.verdict == "pass"')

    @property
    def _findings(self) -> list[Finding]:
        return [finding for search in self.searches for finding in search.findings]

    def _document(self, closing: list[Section]) -> Document:
        found: list[Section] = [
            (display.headline(search, finding), list(display.evidence(search, finding)))
            for search in self.searches
            for finding in search.findings
        ]
        covered: list[Block] = []
        for search in self.searches:
            covered += [display.coverage(search), Facts(display.ranges(search))]
        caption = (
            "Blue is within the tolerance. In grey no error showed, but a small one could hide. "
            "In white nothing is known. The axes are stretched so that the cases lie evenly."
        )
        return Document(
            f"Hunt on {shortened(name_of(self.pricer), 80)}",
            [
                *found,
                ("Remarks", [remark for search in self.searches for remark in display.remarks(search)]),
                ("Map", [Picture(_MAP, png(self.plot()), caption)]),
                ("A test to paste", [Code(self.test)] if found else []),
                ("What was covered", covered),
                *closing,
            ],
            self.verdict,
            f"{display.summary(self.searches, self.verdict)}, at a tolerance of {self.settings.tolerance}",
            [display.next_step(self.searches, self.verdict)],
        )

    def _record(self) -> list[Section]:
        """For a reviewer who was not there."""
        settings, simulated = self.settings, display.simulations(self.searches)
        facts = {
            "Pricer": name_of(self.pricer),
            "Model": " ".join(source(self.given["model"]).split()) if "model" in self.given else "",
            "Input": "; ".join(self.inputs.splitlines()),
            "Claim": f"only a {settings.bound} bound" if settings.bound else "",
            "Tolerance": str(settings.tolerance),
            "Alpha": f"{settings.alpha:g}",
            "Seed": str(settings.monte_carlo.seed),
            "Versions": ", ".join(" ".join(pair) for pair in json.loads(library_versions()).items()),
        }
        guarantee = [
            "Fail: simulation, which shares no numerics with any pricing formula, put an error beyond the "
            "tolerance, or the pricer gave no number. The chance that a hunt fails a pricer that is right "
            f"is at most {settings.alpha:g}. That rests on the central limit theorem and on measured bias.",
            "Pass: in every case tried, the pricer agreed with simlab's exact formula to within the "
            "tolerance, or simulation cleared it. That says nothing of the cases that were not tried. "
            "Inconclusive: no failure was confirmed, but doubts are left. Regions, maps and causes rest on "
            "formulas or short simulations alone.",
        ]
        if any(trial.is_simulated for search in self.searches for trial in search.screened):
            guarantee.append(
                "A case with no formula has a simulated interval, which misses its true price with a chance "
                f"of at most {RISK:g}. The error that would have shown there is that interval's width plus "
                f"the tolerance. {_CSV} has it for each case."
            )
        return [
            ("Simulated cases", [simulated] if len(simulated) else []),
            ("What was checked", [Facts({name: text for name, text in facts.items() if text})]),
            ("What is guaranteed", guarantee),
            ("To run it again", [Code(self.command or call_for(self.pricer, self.arguments()))]),
        ]
