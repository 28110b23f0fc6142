"""What the survey keeps of one hunt. Its table and its maps are made from this alone."""

import math
from typing import Any

import xarray as xr

from simlab.hunting import display
from simlab.hunting.probe import OUTCOMES
from simlab.hunting.results import Finding, Search
from simlab.hunting.slices import telling_axes
from simlab.lab.studies._checked import noisy
from simlab.lab.studies._survey.engines import Entry
from simlab.validation.report.display import shortened
from simlab.validation.report.report import Report

UNMAPPED = "not mapped"
_MAPPED = 256  # cases. More would crowd a small map, and swell the result
_LONGEST_FAULT = 200
_PROGRAMS_WORDS = "raised PricerError: "


def of_hunt(entry: Entry, search: Search, finding: Finding | None, control: Report | None) -> xr.Dataset:
    """`control` is the check of the entry's control on the case of `finding`."""
    outcomes = search.outcomes
    trials = [finding.trial, *search.searched] if finding else search.searched
    faults = [trial.fault for trial in trials if trial.fault]
    facts: dict[str, Any] = {
        "library": str(entry.engine.library),
        "engine_class": entry.engine.name,
        "claim": entry.claim,
        "book": entry.book.title,
        "gallery": entry.book.gallery,
        "ranges": ", ".join(" ".join(pair) for pair in display.ranges(search).items()),
        "screened": len(outcomes),
        **{outcome.replace(" ", "_"): outcomes.count(outcome) for outcome in OUTCOMES},
        "fault": shortened(faults[0].removeprefix(_PROGRAMS_WORDS), _LONGEST_FAULT) if faults else "",
        "hunt_outcome": search.verdict,
    }
    if finding is None or control is None:
        return xr.Dataset(facts)
    facts |= _confirmed_case(search, finding) | {
        "control": str(entry.control),
        "control_value": control.dataset.value.item(),
        "control_tolerance": control.dataset.tolerance_upper.item(),
        "control_verdict": control.verdict,
        "control_reason": control.dataset.reason.item(),
    }
    return noisy(xr.Dataset(facts | _map(search, finding)), "lower", "upper")


def main_finding(search: Search) -> Finding | None:
    """The one whose region holds the most of the screened cases that are not within the tolerance."""
    return max(search.findings, key=lambda finding: _held(search, finding), default=None)


def _held(search: Search, finding: Finding) -> int:
    return sum(map(finding.accounts_for, search.screened)) if finding.region else 0


def _confirmed_case(search: Search, finding: Finding) -> dict[str, Any]:
    """By the inputs that the book varies. The strike is plainer than a spread's moneyness."""
    terms = []
    for name in search.space.free:
        value = finding.trial.point[name]
        if name == "moneyness":
            name, value = "strike", finding.trial.case.product.strike
        terms.append(value if isinstance(value, str) else f"{name} {value:.6g}")
    return {
        "region": str(finding.region or UNMAPPED),
        "held": _held(search, finding),
        "confirmed": ", ".join(terms),
        **{name: finding.simulation[name] for name in ("value", "lower", "upper")},
    }


def _map(search: Search, finding: Finding) -> dict[str, Any]:
    """The first screened cases, by the two inputs that bound the region most."""
    trials, outcomes = search.screened[:_MAPPED], search.outcomes[:_MAPPED]
    found: dict[str, Any] = {
        "error": ("example", [_short(trial.value - trial.reference, 2) for trial in trials]),
        "outcome": ("example", [OUTCOMES.index(each) for each in outcomes], {"codes": ", ".join(OUTCOMES)}),
    }
    conditions = finding.region.conditions if finding.region else {}
    for side, name in zip("xy", telling_axes(search.space, finding.region), strict=True):
        axis: Any = search.space.axes[name]
        low, high = conditions[name].values if name in conditions else (axis.low, axis.high)
        found |= {
            side: ("example", [_short(trial.point[name], 3) for trial in trials]),
            f"{side}_name": name,
            f"{side}_from": float(low),
            f"{side}_to": float(high),
            f"{side}_confirmed": float(finding.trial.point[name]),
        }
    return found


def _short(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}") if math.isfinite(number) else math.nan
