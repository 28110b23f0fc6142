"""A hunt on the validator itself: right answers are put before it, over the whole legal range."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat
from scipy import stats

import simlab
from simlab.lab.studies._audit_barriers import draw_barrier_case
from simlab.lab.studies._audit_cases import Case, draw_case
from simlab.lab.studies._audit_equations import draw_equations_case
from simlab.lab.studies._checked import Alpha
from simlab.lab.study import Figures, Study, Tables
from simlab.reporting.drawing import new_figure
from simlab.validation.engine.settings import ALPHA, FIRST_PATHS

_FORMULA_ERROR = 1e-3  # of the tolerance. An interval that misses by less has not been shown to miss
_FALSE_ALARM = 1e-3  # the chance that a cell fails although its intervals miss no more often than alpha
_OUTCOMES = ("pass", "inconclusive", "fail")
_FEWEST_FOR_A_SHARE = 10  # cases, for a point of the figure
_DRAWS = {"factors": draw_case, "equations": draw_equations_case, "barriers": draw_barrier_case}
_SCHEMES = {"milstein": "exact"}  # under equations, any but Euler's stands for Milstein's
_CASE_SEEDS = 2**48  # they must be whole as floats too


class Finding(NamedTuple):
    """Of one case. Where it has several checks, the numbers are those of the worst."""

    case_seed: int
    product: str
    subject: str
    scheme: str
    outcome: str
    missed: bool
    truth: float
    lower: float
    upper: float
    reach: float  # the error of the estimate, over the interval's longer side. Beyond 1 is a miss
    lives: float  # the expiry, over the life of the variance
    why_open: str


class ValidatorAudit(Study):
    """How often an interval misses a formula's exact value, and how often a right answer is left open."""

    noisy = (*Finding._fields, "refused")
    drawn_cells = 1000

    models: Literal["factors", "equations", "barriers"] = "factors"
    """With `barriers`, those in which a barrier that is watched at every moment has an exact formula."""
    cases: int = Field(500, ge=1, le=1_000_000)
    alpha: Alpha = ALPHA
    """For each case."""
    price_tolerance: float = Field(0.02, gt=0, lt=1)
    """As a share of the true value, or of the size that such a price has at the money. Early exercise is
    held to a fifth of it."""
    greek_tolerance: float = Field(0.1, gt=0, lt=1)
    """Likewise."""
    budget: PositiveFloat = 5e8
    """For each case, in steps of one factor on one path."""
    least_decided: float = Field(0.9, ge=0, le=1)
    """The share of cases that must be decided."""

    def compute(self, seed: int) -> xr.Dataset:
        random, refused = np.random.default_rng(seed), 0
        findings: list[Finding] = []
        while len(findings) < self.cases:
            case_seed = int(random.integers(_CASE_SEEDS))
            if (case := _DRAWS[self.models](case_seed)) is None:
                refused += 1
            else:
                findings.append(self.finding(case, case_seed))
        data = pd.DataFrame(findings).rename_axis("case").to_xarray()
        data["missed"] = data.missed.astype(np.int64)
        most_missed = stats.binom.isf(_FALSE_ALARM, self.cases, self.alpha)
        decided = (data.outcome != "inconclusive").sum()
        fewest_decided = stats.binom.ppf(_FALSE_ALARM, self.cases, self.least_decided)
        return data.assign(
            refused=refused,
            coverage_verdict="pass" if data.missed.sum() <= most_missed else "fail",
            decided_verdict="pass" if decided >= fewest_decided else "fail",
        )

    def finding(self, case: Case, seed: int) -> Finding:
        checks, truth = self.judge(case, seed).dataset, case.truth.ravel()
        lower, estimate, upper = checks.lower.values, checks.estimate.values, checks.upper.values
        doubt = _FORMULA_ERROR * np.abs(checks.tolerance_upper.values) + case.error
        with np.errstate(invalid="ignore"):
            half_widths = np.maximum(upper - estimate, estimate - lower) + doubt
            reach = np.nan_to_num(np.abs(truth - estimate) / half_widths)
        worst = int(reach.argmax())
        return Finding(
            case_seed=seed,
            product=case.kind,
            subject=case.subject,
            scheme=case.scheme,
            outcome=max(checks.verdict.values.tolist(), key=_OUTCOMES.index),
            missed=bool(((truth < lower - doubt) | (upper + doubt < truth)).any()),
            truth=truth[worst],
            lower=lower[worst],
            upper=upper[worst],
            reach=reach[worst],
            lives=case.lives,
            why_open=_cause(max(checks.reason.values.tolist(), key=len)),
        )

    def judge(self, case: Case, seed: int) -> simlab.validation.Report:
        share = self.price_tolerance if case.subject == "price" else self.greek_tolerance
        share *= case.share_of_tolerance
        tolerance = simlab.Tolerance(absolute=share * case.size, relative=share)
        return simlab.validation.validate_greeks(
            lambda *_, rate: {case.subject: case.truth},
            case.market.model,
            case.product,
            case.market.rate,
            tolerance={case.subject: tolerance},
            alpha=self.alpha,
            monte_carlo=simlab.MonteCarlo(
                paths=FIRST_PATHS, scheme=_SCHEMES.get(case.scheme, case.scheme), seed=seed
            ),
            budget=self.budget,
        )

    def size(self) -> int:
        return self.cases * len(Finding._fields)

    def cost(self) -> float:
        return self.cases * (0.1 + 5e-10 * self.budget)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        cases = _cases(data)
        yield (
            "Cases by scheme",
            pd.concat([_counts(cases, "scheme"), _counts(cases.assign(scheme="all"), "scheme")]),
        )
        yield "By product", _counts(cases, "product")
        yield "By price or Greek", _counts(cases, "subject")
        left_open = cases[cases.outcome == "inconclusive"]
        yield (
            "Why cases were left open",
            left_open.why_open.value_counts().rename_axis("reason").to_frame("cases"),
        )
        if cases.missed.any():
            columns = ["case_seed", "product", "subject", "scheme", "truth", "lower", "upper"]
            yield "Intervals that missed", cases[cases.missed == 1][columns].reset_index(drop=True)
        yield "Cases drawn again, as a formula refused", pd.DataFrame({"cases": [int(data.refused.sum())]})

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        cases = _cases(data).query("lives > 0")  # a variance that is not random lives for ever
        if cases.empty:
            return
        figure, (reaches, decided) = new_figure(1, 2, sharex=True)
        for scheme, own in cases.groupby("scheme"):
            reaches.plot(own.lives, own.reach, ".", ms=3, label=scheme)
            decades = own.groupby(10 ** np.log10(own.lives).round()).outcome
            decided.plot(decades.agg(_share_decided)[decades.size() >= _FEWEST_FOR_A_SHARE], "o-", ms=4)
        reaches.axhline(1, color="0.3", linestyle=":", label="the interval's end")
        reaches.set(xscale="log", ylabel="error of the estimate, over the interval's longer side")
        decided.set(ylim=(0, 1.05), ylabel="share decided")
        figure.supxlabel("expiry, over the life of the first factor's variance", fontsize="medium")
        figure.legend(loc="outside upper center", ncols=5, frameon=False, markerscale=3)
        yield "audit", figure


def _cause(reason: str) -> str:
    """Without its figures, so that like reasons can be counted."""
    first = reason.partition(";")[0]
    before, _, rest = first.partition(" (")
    return before + rest.partition(")")[2]


def _cases(data: xr.Dataset) -> pd.DataFrame:
    """Of all cells that finished."""
    table = pd.DataFrame({name: data[name].values.ravel() for name in Finding._fields})
    return table[table.outcome != ""].astype({"missed": int, "case_seed": np.int64})


def _share_decided(outcomes: Any) -> float:
    return float((outcomes != "inconclusive").mean())


def _counts(cases: pd.DataFrame, by: str) -> pd.DataFrame:
    groups = cases.groupby(by)
    return pd.DataFrame(
        {
            "cases": groups.size(),
            "intervals that missed": groups.missed.sum(),
            "wrong verdicts": groups.outcome.agg(lambda outcomes: (outcomes == "fail").sum()),
            "decided, %": (100 * groups.outcome.agg(_share_decided)).round(1),
        }
    )
