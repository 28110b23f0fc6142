"""The validator itself on trial."""

import functools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat
from scipy.stats import binomtest

import analytic as an
import simlab
from simlab.io.codec import ProductSpec
from simlab.lab.fields import Scheme
from simlab.lab.studies._checked import Alpha
from simlab.lab.studies._faults import RATE, Fault, planted_faults
from simlab.lab.study import Figures, ModelField, Spec, Study, Tables
from simlab.reporting.drawing import new_figure

_FAULT_TOLERANCE = 0.005
_CONTROL = "none: the correct pricer"
_EDGES = (0.99, 1.01)  # errors, in tolerances, at which a wrong verdict is likeliest
_OTHERS = (0, 0.5, 0.75, 1.25, 1.5, 2)
_OUTCOMES = ("pass", "inconclusive", "fail")


class Case(Spec):
    """A product on which verdicts are counted."""

    model: ModelField
    product: ProductSpec | None = None
    """By default a one-year call at `moneyness`."""
    moneyness: PositiveFloat = 1.0
    scheme: Scheme = "qe"
    tolerance: PositiveFloat
    budget: PositiveFloat = 5e6
    """Small, since an error on the edge of the tolerance spends all of it."""


class ValidatorPower(Study):
    """Whether planted faults are caught, how often a verdict is wrong, and how often an interval misses."""

    noisy = ("fault_error_lower", "fault_error_upper")

    cases: dict[str, Case] = Field(min_length=1)
    alpha: Alpha = 0.1
    """Large, so that wrong verdicts can be counted. The faults are judged at the default."""
    seeds: int = Field(1000, ge=1, le=100_000)
    """For each error next to the edge of the tolerance. Other errors get a tenth as many."""

    def compute(self, seed: int) -> xr.Dataset:
        return xr.merge([_judged_faults(seed), self._rates(seed)])

    def cost(self) -> float:
        return 10 + 3e-8 * self.seeds * sum(case.budget for case in self.cases.values())

    def _rates(self, seed: int) -> xr.Dataset:
        errors = np.unique([sign * size + 0.0 for sign in (-1, 1) for size in _EDGES + _OTHERS])
        runs = [self.seeds if abs(error) in _EDGES else -(-self.seeds // 10) for error in errors]
        seeds = np.split(np.random.default_rng(seed).integers(2**62, size=sum(runs)), np.cumsum(runs)[:-1])
        pairs = list(zip(errors, seeds, strict=True))
        counts = np.array([[self._count(case, *pair) for pair in pairs] for case in self.cases.values()])
        coords = {"case": list(self.cases), "error": errors, "outcome": list(_OUTCOMES)}
        data = xr.Dataset({"runs": ("error", runs), "alpha": self.alpha}, coords)
        data["share"] = xr.DataArray(counts[..., :-1], coords) / data.runs
        data["missed"] = "case", counts[..., -1].sum(axis=1) / sum(runs)
        data["missed_std_error"] = np.sqrt((data.missed * (1 - data.missed) + 1 / sum(runs)) / sum(runs))
        data["share_std_error"] = np.sqrt((data.share * (1 - data.share) + 1 / data.runs) / data.runs)
        return data.assign(
            rate_verdict=xr.where(np.maximum(_wrong(data), data.missed) <= self.alpha, "pass", "fail")
        )

    def _count(self, case: Case, error: float, seeds: Any) -> list[int]:
        """Of each outcome, and of runs with an interval that missed."""
        model, future = case.model.build(), case.model.future(1.0)
        product = (
            case.product.build() if case.product else an.European(future, case.moneyness * future.price, 1)
        )
        truth = an.price(model, product)
        judge = functools.partial(
            simlab.validate, lambda *_, rate: truth + error * case.tolerance, model, product
        )
        first = simlab.MonteCarlo(paths=4096, scheme=case.scheme)
        found, misses = [], 0
        for seed in seeds.tolist():
            report = judge(
                tolerance=case.tolerance, alpha=self.alpha, seed=seed, monte_carlo=first, budget=case.budget
            )
            found.append(report.verdict)
            lower, upper = report.dataset.lower.values, report.dataset.upper.values
            if ((np.ravel(truth) < lower) | (upper < np.ravel(truth))).any():
                misses += 1
        return [*(found.count(outcome) for outcome in _OUTCOMES), misses]

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        cases, columns = data.case.values, min(data.sizes["case"], 3)
        figure, grid = new_figure(-(-cases.size // columns), columns, squeeze=False, sharey=True)
        for axes, case in zip(grid.flat, cases, strict=False):
            _draw_power(axes, data.sel(case=case))
        for axes in grid.flat[cases.size :]:
            axes.remove()
        figure.supylabel("share of runs, with its 95% interval")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
        yield "power", figure
        figure, axes = new_figure()
        figure.set_size_inches(9, 7)
        _draw_faults(axes, data.drop_sel(fault=_CONTROL))
        yield "faults", figure

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        at_edges = _wrong(data).sel(error=np.isin(abs(data.error), _EDGES)).to_pandas()
        kinds = {error: "false fail" if abs(error) < 1 else "false pass" for error in at_edges.columns}
        yield (
            f"Share of wrong verdicts in {data.runs.max().item()} runs at alpha {data.alpha.item():g}, "
            "by the error in tolerances",
            at_edges.rename(columns=lambda error: f"{kinds[error]} at {error:+g}"),
        )
        if "missed" in data:  # results of format 1 lack it
            title = (
                f"Share of {data.runs.sum().item():,} runs in which an interval missed the formula's value"
            )
            yield title, data[["missed", "missed_std_error"]].reset_coords(drop=True).to_pandas().round(4)
        names = ["true_error", "error_lower", "error_upper", "outcome"]
        faults = pd.DataFrame({name: data[f"fault_{name}"].to_series() for name in names})
        yield f"Planted faults at a tolerance of {_FAULT_TOLERANCE}", faults.round(4)


def _judged_faults(seed: int) -> xr.Dataset:
    faults = planted_faults()
    faults.insert(0, faults[0]._replace(name=_CONTROL, pricer=an.price))
    table = pd.DataFrame([_judged(fault, seed) for fault in faults]).set_index("fault")
    return table.add_prefix("fault_").to_xarray()


def _judged(fault: Fault, seed: int) -> dict[str, Any]:
    """At the strike with the largest error. For an American the true price is that of a formula too."""
    report = simlab.validate(
        fault.pricer, fault.model, fault.product, RATE, tolerance=_FAULT_TOLERANCE, seed=seed
    )
    errors = report.dataset.value.values - np.ravel(an.price(fault.model, fault.product, RATE))
    worst = np.abs(errors).argmax()
    is_caught = report.verdict == "fail" and abs(errors[worst]) >= 2 * _FAULT_TOLERANCE
    is_as_due = report.verdict == "pass" if fault.name == _CONTROL else is_caught
    return {
        "fault": fault.name,
        "true_error": errors[worst],
        **{name: report.dataset[name].values[worst] for name in ("error_lower", "error_upper")},
        "outcome": report.verdict,
        "verdict": "pass" if is_as_due else "fail",
    }


def _wrong(data: xr.Dataset) -> xr.DataArray:
    passed, failed = (data.share.sel(outcome=outcome, drop=True) for outcome in ("pass", "fail"))
    return failed.where(abs(data.error) < 1, passed)


def _draw_power(axes: Any, data: xr.Dataset) -> None:
    axes.axvspan(-1, 1, color="0.92", label="within the tolerance")
    axes.axhline(data.alpha, color="0.3", linestyle=":", label="alpha")
    for outcome, colour in zip(_OUTCOMES, ("tab:blue", "tab:gray", "tab:red"), strict=True):
        shares, runs = data.share.sel(outcome=outcome).values, data.runs.values
        tests = (binomtest(round(share * count), count) for share, count in zip(shares, runs, strict=True))
        axes.plot(data.error, shares, ".-", color=colour, label=outcome)
        axes.fill_between(
            data.error, *np.transpose([t.proportion_ci() for t in tests]), color=colour, alpha=0.2
        )
    axes.set(xlabel="true error, in tolerances", title=data.case.item())


def _draw_faults(axes: Any, data: xr.Dataset) -> None:
    data = data.sortby(abs(data.fault_true_error))
    ends = np.sign(data.fault_true_error.values) * np.array([data.fault_error_lower, data.fault_error_upper])
    axes.axvspan(1e-3, _FAULT_TOLERANCE, color="0.92", label="within the tolerance")
    axes.hlines(data.fault, *ends.clip(1e-3), linewidth=5, alpha=0.6, label="the validator's interval")
    axes.plot(abs(data.fault_true_error), data.fault, "k.", label="true error")
    axes.set(xscale="log", xlim=(1e-3, None), xlabel="size of the error, on a future of 100")
    axes.legend(loc="lower right")
