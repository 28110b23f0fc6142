"""A hunt in words and tables, which the terminal, the page and JUnit share."""

import decimal
import math
from collections.abc import Iterator, Sequence

import pandas as pd

from simlab.hunting.probe import Trial
from simlab.hunting.results import Finding, Search, Simulation, error_seen
from simlab.hunting.space import Point
from simlab.reporting.junit import Case
from simlab.reporting.tables import counted
from simlab.validation.report.display import diagnosis, shortened

_SHARES = {0.5: "half of the cases", 0.8: "80% of the cases", 0.95: "95% of the cases", 1: "every case"}


def terms(trial: Trial) -> str:
    return _in_words(trial.point)


def _in_words(point: Point) -> str:
    words = (x if isinstance(x, str) else f"{name} {x:.6g}" for name, x in point.items())
    return ", ".join(word for word in words if word not in ("future", "dated", "rebate 0"))


def headline(search: Search, finding: Finding) -> str:
    what = f"{'No' if finding.trial.fault else 'Wrong'} {search.space.type_name} prices"
    if not finding.region:
        return f"{what}, in a region that could not be mapped"
    return f"{what} with {finding.region}" if finding.region.conditions else f"{what} across the ranges"


def evidence(search: Search, finding: Finding) -> Iterator[str]:
    yield f"Confirmed case: {terms(finding.trial)}."
    yield _outcome(finding.simulation)
    if region := finding.region:
        alike = [trial for trial in search.screened if trial.fails_like(finding.trial)]
        held = sum(region.holds(trial.point) for trial in alike)
        missed = "missed a short simulation" if finding.trial.is_simulated else "missed the formula"
        how = "got no price" if finding.trial.fault else missed
        share = f"It holds {held:,} of the {counted(len(alike), 'screened case')} that did."
        rarity = "No screened case did: a climb led there."
        fresh = f"Of {region.tried} fresh cases in that region, {region.failed} {how}"
        fresh += f", and {region.undecided} could not be judged." if region.undecided else "."
        yield f"{fresh} {share if alike else rarity}"
    yield from diagnosis(finding.causes)


def remarks(search: Search) -> Iterator[str]:
    """What a reader must know, besides the findings."""
    if search.has_stalled:
        yield "The search was cut short, since the pricer took too long over cases that it gave no price for."
    if blamed := [each for each in search.simulations if each.blames_formula]:
        first = blamed[0]
        yield (
            f"simlab's own formula is at fault in {counted(len(blamed), 'case')}, so the screen may have "
            f"missed failures. One is {terms(first.trial)}. "
            f"{_outcome(first)} Please report this."
        )
    if not search.findings and (suspects := [each for each in search.undecided if each.is_suspect]):
        tried = (each for each in search.simulations if each.trial.is_suspect and not each.clears)
        example = "".join(f" One is {terms(x.trial)}. {_outcome(x)}" for x in list(tried)[:1])
        yield f"{counted(len(suspects), 'suspect')} could be neither confirmed nor cleared.{example}"
    for trial, reason in list(search.refusals.items())[:1]:
        count = counted(len(search.refusals), "case")
        yield f"{count} could not be simulated, so nothing is known there. For {terms(trial)}: {reason}."
    for point, reason in search.illegal[:1]:
        count = counted(len(search.illegal), "more case")
        yield f"In {count} the parameters make no model, so none was tried. For {_in_words(point)}: {reason}."
    if negative := [each for each in search.searched if each.value < 0 and not each.is_suspect]:
        lowest = min(negative, key=lambda trial: trial.value)
        yield (
            f"In {counted(len(negative), 'case')} the price was negative, though within the tolerance. "
            f"The lowest is {lowest.value:.3g}, for {terms(lowest)}."
        )


def coverage(search: Search) -> str:
    screened, more = len(search.screened), len(search.searched) - len(search.screened)
    suspects = sum(trial.is_suspect for trial in search.screened)
    raced = sum(trial.is_simulated for trial in search.screened)
    text = f"Screened {counted(screened, f'{search.space.type_name} case')} "
    if raced == screened:
        text += "by a race of simulations"
    else:
        text += f"against the formulas, or in {raced:,} by simulation" if raced else "against the formulas"
    text += f", with {counted(suspects, 'suspect')}"
    if more > 0:
        text += f", and tried {more:,} more near the largest gaps"
    if not any(trial.is_suspect or trial.is_rough or trial.is_simulated for trial in search.searched):
        text += f". The largest gap was {max(trial.gap for trial in search.searched):.2g}"
    if rough := sum(trial.is_rough and not trial.is_simulated for trial in search.screened):
        text += f". In {rough:,} no formula is sharp enough, so only a gross error would show"
    if raced:
        text += f". {search.outcomes.count('within'):,} were shown to be within the tolerance"
    if search.simulations:
        verdicts = pd.Series([each.report.verdict for each in search.simulations]).value_counts()
        counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.sort_index().items())
        text += f". {'Judged' if raced else 'Simulated'} {counted(len(search.simulations), 'case')}: {counts}"
    return f"{text}. {sharpness(search)}" if raced and not search.findings else f"{text}."


def sharpness(search: Search) -> str:
    """The sizes of error that a hunt would have seen, from the intervals that its cases ended with."""
    sizes = {words: error_seen(search.screened, share) for share, words in _SHARES.items()}
    widest = {_rounded_up(size): words for words, size in sizes.items() if math.isfinite(size)}
    seen = [f"{size} in {words}" for size, words in widest.items()]
    sentences = [f"The error that would have shown is {', '.join(seen)}."] if seen else []
    if blind := sum(math.isinf(trial.error_seen) for trial in search.screened):
        sentences.append(f"In {counted(blind, 'case')} an error of any size could have gone unseen.")
    return " ".join([*sentences, "Smaller errors are not ruled out."] if seen else sentences)


def _rounded_up(size: float) -> str:
    return f"{float(decimal.Context(2, decimal.ROUND_UP).create_decimal(repr(size))):g}"


def ranges(search: Search) -> dict[str, str]:
    texts = {name: str(axis) for name, axis in search.space.axes.items()}
    if curve := search.space.curve:
        texts["rate"] = f"on a curve of {counted(len(curve.ends), 'step')}"
    return texts


def summary(searches: Sequence[Search], verdict: str) -> str:
    if verdict == "fail":
        return f"{counted(sum(len(search.findings) for search in searches), 'failure')} confirmed"
    cases = counted(sum(len(search.searched) for search in searches), "case")
    return f"No failure {'found' if verdict == 'pass' else 'confirmed'} in {cases}"


def next_step(searches: Sequence[Search], verdict: str) -> str:
    if verdict == "fail":
        return (
            "Paste the test into your suite, fix the pricer, and hunt again: one fault can hide another. "
            "If the pricer is not meant for that region, narrow the ranges."
        )
    if verdict == "pass":
        return (
            "This is a search, not a proof. It says nothing of other ranges, factors or types of product, "
            "and a narrow fault can lie between its cases."
        )
    if any(trial.is_suspect for search in searches for trial in search.undecided):
        return (
            "This is not a pass. Hunt again with a larger budget or a wider tolerance, or narrow the ranges."
        )
    if any(trial.is_simulated and not trial.trouble for search in searches for trial in search.undecided):
        return (
            "This is not a pass, since simulation is not as sharp as the tolerance in every case. Four times "
            "the effort about halves the error that would show. Or run simlab validate on the cases that "
            "matter to you."
        )
    if any(search.illegal or search.refusals for search in searches):
        return "This is not a pass. Narrow the ranges to the cases that can be simulated."
    return "This is not a pass. Run simlab validate on the cases that matter to you."


def simulations(searches: Sequence[Search]) -> pd.DataFrame:
    rows = [
        {
            "verdict": each.report.verdict,
            "case": f"{search.space.type_name}: {terms(each.trial)}",
            "value": each["value"],
            "formula": math.nan if each.trial.is_simulated else each.trial.reference,
            "truth from": each["lower"],
            "truth to": each["upper"],
        }
        for search in searches
        for each in search.simulations
    ]
    return pd.DataFrame(sorted(rows, key=lambda row: str(row["verdict"])))


def trials(searches: Sequence[Search]) -> pd.DataFrame:
    """Every case of the screen and the climbs, the worst first."""
    rows = [
        {"type": search.space.type_name, **each.point, "value": each.value, "reference": each.reference}
        | {"slack": each.slack, "tolerances": each.score, "reason": each.fault or each.trouble}
        | {"outcome": each.outcome, "error_seen": each.error_seen, "simulated": each.is_simulated}
        for search in searches
        for each in search.searched
    ]
    return pd.DataFrame(rows).sort_values("tolerances", ascending=False, kind="stable", ignore_index=True)


def junit_cases(search: Search) -> Iterator[Case]:
    """The search, and each simulated case but those that were no suspects and got no decision."""
    found = [f"{headline(search, finding)}." for finding in search.findings]
    yield Case("search", search.verdict, " ".join([*found, *remarks(search), coverage(search)]))
    for each in search.simulations:
        if each.trial.is_suspect or each.report.verdict != "inconclusive":
            yield Case(terms(each.trial), each.report.verdict, _outcome(each))


def _outcome(simulation: Simulation) -> str:
    value, lower, upper = (simulation[name] for name in ("value", "lower", "upper"))
    if simulation.report.verdict == "fail" and (reason := simulation["reason"]):
        return f"The pricer {shortened(str(reason), 400)}"
    first = simulation.trial.fault or f"gave {simulation.trial.value:.7g}"
    again = "" if simulation.is_repeated else f" Asked the same before, it {shortened(first, 400)}."
    truth = f"simulation puts the truth between {lower:.7g} and {upper:.7g}"
    trial = simulation.trial
    has_formula = not (trial.is_rough or trial.fault or trial.is_simulated)
    formula = f" simlab's formula gives {trial.reference:.7g}." if has_formula else ""
    return f"The pricer gave {value:.7g}, and {truth}.{formula}{again}"
