"""The Samuelson correlation effect in four measures: the paper's Figures 4 and 5."""

import functools
from typing import Any

import pandas as pd
import xarray as xr

import analytic as an
import simlab
from simlab.estimators.dependence import MEASURES
from simlab.lab.panels import figure_by_cell, table_by_cell
from simlab.lab.studies._checked import check_summary, checks_of, draw_intervals, legend_with_band
from simlab.lab.studies._term_structures import VARIED, TermStructures, fixed_title
from simlab.lab.study import Figures, Tables

# Where the copula never falls below independence, sigma equals rho, so their styles must tell them apart.
_STYLES = {
    "kendall_tau": ("Kendall's τ", "-"),
    "spearman_rho": ("Spearman's ρ", "-"),
    "schweizer_wolff_sigma": ("Schweizer-Wolff's σ", (0, (3, 3))),
    "hoeffding_phi": ("Hoeffding's Φ", "-"),
}


class Dependence(TermStructures):
    """Four measures of dependence against the gap between maturities and against the horizon."""

    def compute(self, seed: int) -> xr.Dataset:
        model, pairs = self.model.build(), self.maturities()
        reports = {}
        for pair in dict.fromkeys(pairs):
            law = an.JointLaw(model, pair[0], pair)
            values = {name: getattr(law, name)() for name in MEASURES}
            options = self.options(seed, len(pairs))
            reports[pair] = simlab.validation.validate_dependence(values, model, pair[0], pair, **options)
        coords = self.coords() | {"measure": list(MEASURES)}
        return self.with_fixed(checks_of("measure", [reports[pair] for pair in pairs], coords))

    def cost(self) -> float:
        return 2 * len(self.years) * 0.4

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield "measures", figure_by_cell(data, *(functools.partial(_measures, varied) for varied in VARIED))

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        yield (
            "Formulas against simulation",
            table_by_cell(data, lambda cell: check_summary(cell, measure="measures")),
        )
        yield "The measures. The paper's formula for Hoeffding's is the square", table_by_cell(data, _values)


def _measures(varied: str, axes: Any, cell: xr.Dataset) -> None:
    structure = cell.sel(varied=varied)
    for name, (label, style) in _STYLES.items():
        found = structure.sel(measure=name)
        (line,) = axes.plot(cell.years, found.measure_analytic, linestyle=style, label=label)
        draw_intervals(axes, cell.years, found.measure_lower, found.measure_upper, color=line.get_color())
    axes.set(xlabel=VARIED[varied], ylabel="dependence of the log-returns", title=fixed_title(structure))
    axes.set_ylim(bottom=axes.get_ylim()[0] - 0.3 * (1 - axes.get_ylim()[0]))
    legend_with_band(axes, ncols=2, loc="lower left")


def _values(cell: xr.Dataset) -> pd.DataFrame:
    table = cell.measure_analytic.to_series().unstack("measure", sort=False)
    return table.assign(hoeffding_phi_squared=table.hoeffding_phi**2).round(5)
