"""The law of the instantaneous correlation: the paper's section 2.3 and its Figure 1."""

import dataclasses
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import PositiveFloat, model_validator

import analytic as an
import simlab
from analytic.arrays import Floats
from simlab.lab.panels import figure_by_cell, table_by_cell
from simlab.lab.studies._checked import Checked, checks_of, noisy
from simlab.lab.study import Figures, MonteCarloSpec, Tables
from simlab.simulation.factors.variance_law import sample_variances
from simlab.validation.subjects.correlation import validate_mean_correlation

_CASES = ("as given", "with sigma = 0")
_BINS, _POINTS_PER_BIN = 60, 4


class CorrelationDensity(Checked):
    """The histogram of the instantaneous correlation over its exact density, and its mean."""

    tolerance: PositiveFloat = 0.0005
    """For the check of the mean."""
    time: PositiveFloat = 1.0
    maturities: tuple[PositiveFloat, PositiveFloat] = (1.0, 2.0)
    monte_carlo: MonteCarloSpec = MonteCarloSpec(paths=1_000_000)
    published: tuple[float, float] | None = None
    """Means to show beside ours: as given, and without volatility of variance."""

    @model_validator(mode="after")
    def _has_a_density(self) -> Self:
        if self.model.build().has_steps:
            raise ValueError(
                "model has Steps, and the exact density is for constant parameters: the study "
                "seasonal-correlation takes them"
            )
        an.InstantaneousCorrelation(self.model.build(), self.time, self.maturities).pdf(0.5)
        if self.monte_carlo.paths > 10**8:
            raise ValueError("monte_carlo asks for more than 1e8 samples, which are held in memory")
        return self

    def compute(self, seed: int) -> xr.Dataset:
        model = self.model.build()
        calm = an.Model(dataclasses.replace(factor.as_stochastic(), sigma=0.0) for factor in model.factors)
        laws = [an.InstantaneousCorrelation(each, self.time, self.maturities) for each in (model, calm)]
        reports = [
            validate_mean_correlation(law.mean(), each, self.time, self.maturities, **self.options(seed, 2))
            for law, each in zip(laws, (model, calm), strict=True)
        ]
        mc, future = self.monte_carlo.build(seed), self.model.future(self.time)
        stepped = simlab.simulate(model, future, self.time, mc).variance.values[:, 0]
        exact = sample_variances(model, self.time, mc.paths, seed)
        data = checks_of("mean", reports, {"variances": list(_CASES)}).assign(
            deviation=("variances", [law.std() for law in laws]),
            published=("variances", list(self.published or (np.nan, np.nan))),
        )
        samples = {mc.scheme: laws[0].at(stepped), "exact": laws[0].at(exact)}
        return data.merge(_histograms(laws[0], samples))

    def cost(self) -> float:
        return 1 + self.monte_carlo.cost(self.time, self.model.build().factor_count)

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield "density", figure_by_cell(data, _density)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        yield "Mean of the instantaneous correlation", table_by_cell(data, _means)
        yield "The samples behind the histogram", table_by_cell(data, _samples)


def _histograms(law: an.InstantaneousCorrelation, samples: dict[str, Floats]) -> xr.Dataset:
    lowest = max(np.floor(20 * (law.mean() - 4.5 * law.std())) / 20, 0)
    edges = np.linspace(lowest, 1, _BINS + 1)
    points = np.linspace(lowest, 1, _BINS * _POINTS_PER_BIN + 1)
    rho, width = np.array(list(samples.values())), edges[1] - edges[0]
    shares = np.array([np.histogram(row, edges)[0] for row in rho]) / rho.shape[1]
    variables = {
        "density": ("rho", law.pdf(points)),
        "histogram": (("sampler", "bin"), shares / width),
        "histogram_std_error": (
            ("sampler", "bin"),
            np.sqrt((shares + 1 / rho.shape[1]) / rho.shape[1]) / width,
        ),
        "sample_mean": ("sampler", rho.mean(axis=1)),
        "sample_mean_std_error": ("sampler", rho.std(axis=1) / np.sqrt(rho.shape[1])),
        "sample_deviation": ("sampler", rho.std(axis=1)),
        "samples": rho.shape[1],
    }
    coords = {"rho": points, "bin": edges[:-1] + width / 2, "sampler": list(samples)}
    return noisy(xr.Dataset(variables, coords), "sample_deviation")


def _density(axes: Any, cell: xr.Dataset) -> None:
    stepped = cell.isel(sampler=int(np.argmax(cell.sampler.values != "exact")))
    label = f"{cell.samples.item():,} samples ({stepped.sampler.item()})"
    axes.bar(cell.bin, stepped.histogram, np.diff(cell.bin)[0], color="#a6c4e0", ec="white", label=label)
    axes.plot(cell.rho, cell.density, "k", label="exact density")
    for case, style in zip(_CASES, ("-", "--"), strict=True):
        mean, published = (cell[name].sel(variances=case).item() for name in ("mean_analytic", "published"))
        beside = "" if np.isnan(published) else f" (published {published:g})"
        axes.axvline(mean, color="C3", linestyle=style, lw=1, label=f"mean {case}: {mean:.5f}{beside}")
    axes.set(xlabel="instantaneous correlation", ylabel="probability density")
    axes.margins(y=0.35)
    axes.legend(loc="upper left", fontsize="small")


def _means(cell: xr.Dataset) -> pd.DataFrame:
    columns = {
        "published": cell.published,
        "quadrature": cell.mean_analytic.to_series().map("{:.7f}".format),
        "simulated": cell.mean_estimate.round(5),
        "std_error": cell.mean_std_error.round(6),
        "verdict": cell.mean_verdict,
        "standard deviation": cell.deviation.round(7),
    }
    return pd.DataFrame(columns, cell.variances.to_index())


def _samples(cell: xr.Dataset) -> pd.DataFrame:
    columns = {
        "mean": cell.sample_mean.round(5),
        "std_error": cell.sample_mean_std_error.round(6),
        "standard deviation": cell.sample_deviation.round(5),
    }
    return pd.DataFrame(columns, cell.sampler.to_index())
