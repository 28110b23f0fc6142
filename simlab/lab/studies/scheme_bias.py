"""The bias of each scheme against its step."""

import dataclasses
import itertools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat

import analytic as an
import simlab
from simlab.lab import limits
from simlab.lab.fields import Scheme
from simlab.lab.panels import FEW_CELLS, figure_by_cell, table_by_cell
from simlab.lab.study import Figures, ModelField, MonteCarloSpec, Spec, Study, Tables


class Published(Spec):
    """A bias from the literature: the simulated price less the exact one."""

    scheme: Scheme
    steps_per_year: PositiveFloat
    bias: float
    std_error: NonNegativeFloat


class SchemeBias(Study):
    """The bias of a call's simulated price against the step, for each scheme, beside published figures."""

    drawn_cells = FEW_CELLS

    model: ModelField
    expiry: PositiveFloat = 1.0
    """The future matures then too."""
    moneyness: PositiveFloat = 1.0
    schemes: list[Scheme] = Field(["euler", "qe", "qe-m"], min_length=1)
    steps_per_year: list[PositiveFloat] = Field([4, 8, 16, 32, 64], min_length=1)
    paths: int = Field(200_000, ge=4, le=limits.PATHS)
    published: list[Published] = Field([])

    def compute(self, seed: int) -> xr.Dataset:
        model, future = self.model.build(), self.model.future(self.expiry)
        call = an.European(future, self.moneyness * future.price, self.expiry)
        steps = sorted({*self.steps_per_year, *(item.steps_per_year for item in self.published)})
        coords: dict[str, Any] = {"scheme": list(dict.fromkeys(self.schemes)), "steps_per_year": steps}
        exact, base = an.price(model, call), simlab.MonteCarlo(paths=self.paths, seed=seed)
        known = {(item.scheme, item.steps_per_year): (item.bias, item.std_error) for item in self.published}
        rows = []
        for scheme, count in itertools.product(*coords.values()):
            found = simlab.price(model, call, dataclasses.replace(base, scheme=scheme, steps_per_year=count))
            rows.append((found.value - exact, found.std_error, *known.get((scheme, count), (np.nan, np.nan))))
        names = ("bias", "bias_std_error", "published", "published_std_error")
        columns = np.array(rows, dtype=float).T.reshape(len(names), -1, len(steps))
        variables = {name: (list(coords), column) for name, column in zip(names, columns, strict=True)}
        return xr.Dataset(variables, coords).assign(exact=exact)

    def cost(self) -> float:
        runs = (MonteCarloSpec(paths=self.paths, steps_per_year=count) for count in self.steps_per_year)
        return len(self.schemes) * sum(run.cost(self.expiry, self.model.build().factor_count) for run in runs)

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield "bias", figure_by_cell(data, _sizes)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        yield "Simulated less exact price, beside published figures", table_by_cell(data, _beside).round(3)
        yield "Simulated less exact price, by steps a year", table_by_cell(data, _biases).round(4)


def _sizes(axes: Any, cell: xr.Dataset) -> None:
    steps, noise = 1 / cell.steps_per_year, 2 * cell.bias_std_error.min("scheme")
    for scheme in cell.scheme.values:
        found = cell.sel(scheme=scheme)
        (line,) = axes.loglog(steps, abs(found.bias), ".-", label=scheme)
        axes.loglog(steps, abs(found.published), "o", color=line.get_color(), fillstyle="none", ms=8)
    axes.fill_between(steps, noise.min() / 10, noise, color="0.9", label="within 2 standard errors of 0")
    if cell.published.notnull().any():
        axes.plot([], [], "ko", fillstyle="none", ms=8, label="published")
    axes.set(xlabel="step (years)", ylabel=f"size of the bias, on a price of {cell.exact.item():.4g}")
    axes.set_xticks(
        steps, [f"1/{count:g}" if count > 1 else f"{1 / count:g}" for count in cell.steps_per_year.values]
    )
    axes.set_xticks([], minor=True)
    axes.set_ylim(noise.min() / 10, 8 * axes.get_ylim()[1])
    axes.legend(fontsize="small", loc="upper left", ncols=2)


def _beside(cell: xr.Dataset) -> pd.DataFrame:
    names = ["bias", "bias_std_error", "published", "published_std_error"]
    return cell[names].to_dataframe(["scheme", "steps_per_year"])[names].dropna()


def _biases(cell: xr.Dataset) -> pd.DataFrame:
    table = cell.bias.to_series().unstack("scheme", sort=False)
    return table.assign(std_error=cell.bias_std_error.max("scheme").values)
