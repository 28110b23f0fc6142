"""Implied correlation smiles and their term structures: the paper's Figures 6 and 7."""

import functools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat

import analytic as an
import simlab
from simlab.lab.fields import RateField
from simlab.lab.panels import figure_by_cell, table_by_cell
from simlab.lab.studies._checked import check_summary, checks_of, draw_intervals, legend_with_band
from simlab.lab.studies._implied import with_implied_correlations
from simlab.lab.studies._term_structures import VARIED, TermStructures, fixed_title
from simlab.lab.study import Figures, Tables
from simlab.reporting.drawing import room_for_legend

_VAGUE = 0.02  # a wider interval says too little about the correlation to be worth its ink


class ImpliedCorrelation(TermStructures):
    """Implied correlation of calendar spread calls, by strike, by gap between maturities and by expiry."""

    tolerance: PositiveFloat = 0.005
    """For the check of the prices."""
    rate: RateField = 0.0
    shifts: list[float] = Field([-10, -5, -2.5, 0, 2.5, 5, 10], min_length=1)
    """Of the strike from today's spread. 0 is always among them."""

    def compute(self, seed: int) -> xr.Dataset:
        model, shifts = self.model.build(), np.array(sorted({0.0, *self.shifts}))
        legs = [(self.model.future(near), self.model.future(far)) for near, far in self.maturities()]
        calls = [an.CalendarSpread(a, b, a.price - b.price + shifts, a.maturity) for a, b in legs]
        coords = self.coords() | {"shift": shifts}
        data = checks_of(
            "price", simlab.validate(an.price, model, calls, self.rate, **self.options(seed)), coords
        )
        return self.with_fixed(with_implied_correlations(data, model, calls, self.rate))

    def cost(self) -> float:
        return 2 * len(self.years) * (0.4 + min(0.5 * (0.005 / self.tolerance) ** 2, 100))

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        for varied in VARIED:
            draws = (functools.partial(draw, varied) for draw in (_smiles, _term_structure))
            yield f"by-{varied}", figure_by_cell(data, *draws)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        summary = functools.partial(check_summary, price="spread prices")
        yield "Formula against simulation", table_by_cell(data, summary)
        yield "Implied correlation, by shift of the strike", table_by_cell(data, _values)


def _draw(axes: Any, x: xr.DataArray, found: xr.Dataset, label: str) -> None:
    (line,) = axes.plot(x, found.correlation, lw=1, label=label)
    lower = found.correlation_lower.where(found.correlation_upper - found.correlation_lower < _VAGUE)
    draw_intervals(axes, x, lower, found.correlation_upper, color=line.get_color())
    axes.ticklabel_format(axis="y", useOffset=False)


def _smiles(varied: str, axes: Any, cell: xr.Dataset) -> None:
    structure = cell.sel(varied=varied)
    for years in cell.years.values:
        _draw(axes, cell["shift"], structure.sel(years=years), f"{varied} {years:.2g}")
    axes.set(xlabel="strike less today's spread", ylabel="implied correlation", title=fixed_title(structure))
    room_for_legend(axes, below=0.35)
    legend_with_band(axes, ncols=2, loc="lower center")


def _term_structure(varied: str, axes: Any, cell: xr.Dataset) -> None:
    _draw(axes, cell.years, cell.sel(varied=varied, shift=0.0), "formula")
    axes.set(xlabel=VARIED[varied], ylabel="implied correlation", title="at the money")
    legend_with_band(axes)


def _values(cell: xr.Dataset) -> pd.DataFrame:
    return cell.correlation.to_series().unstack("shift").round(5)
