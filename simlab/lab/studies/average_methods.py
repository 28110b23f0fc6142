"""The formulas for an arithmetic average against simulation, by strike and by the length of the period."""

import warnings
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat

import analytic as an
import simlab
from analytic.average.methods import METHODS
from simlab.lab.fields import RateField
from simlab.lab.panels import FEW_CELLS, figure_by_cell, table_by_cell
from simlab.lab.studies._checked import rounded
from simlab.lab.study import Figures, ModelField, Study, Tables
from simlab.reporting.tables import counted

_PRICE = 100.0
_TITLES = {"conditional": "conditional (default)", "lower-bound": "lower-bound; dashed, less the default"}


class AverageMethods(Study):
    """Each formula's error on calls on the average of the first nearby contract, with a flat curve at 100."""

    drawn_cells = FEW_CELLS

    model: ModelField
    rate: RateField = 0.0
    start: NonNegativeFloat = 1 / 12
    """Years until the averaging begins."""
    months: list[Annotated[int, Field(ge=1, le=60)]] = Field([1, 3, 6, 12], min_length=1)
    """The lengths of the period. Contracts mature monthly."""
    fixings_a_month: int = Field(2, ge=1, le=16)
    strikes: list[PositiveFloat] = Field([70, 80, 90, 100, 110, 120, 130], min_length=1)
    accuracy: PositiveFloat = 0.005
    """Of the simulation, as a root-mean-square error."""

    def compute(self, seed: int) -> xr.Dataset:
        model, months = self.model.build(), sorted(set(self.months))
        periods = [self._period(model, self._call(length), seed + length) for length in months]
        return xr.concat(periods, pd.Index(months, name="period"))

    def _call(self, months: int) -> an.Asian:
        strip = [an.Future(_PRICE, self.start + n / 12) for n in range(1, months + 1)]
        dates = self.start + np.arange(1, months * self.fixings_a_month + 1) / (12 * self.fixings_a_month)
        return an.Asian(tuple(strip), sorted(set(self.strikes)), tuple(dates))

    def _period(self, model: an.Model, call: an.Asian, seed: int) -> xr.Dataset:
        prices, remarks = zip(*(self._by_formula(model, call, name) for name in METHODS), strict=True)
        first_stage = simlab.MonteCarlo(paths=4096, scheme="exact", seed=seed)
        found = simlab.price(model, call, first_stage, self.rate, accuracy=self.accuracy)
        variables = {
            "price": (("formula", "strike"), np.array(prices)),
            "remark": ("formula", list(remarks)),
            "simulated": ("strike", found.value.values),
            "simulated_std_error": ("strike", found.std_error.values),
        }
        return xr.Dataset(variables, {"formula": list(METHODS), "strike": call.strikes})

    def _by_formula(self, model: an.Model, call: an.Asian, method: str) -> tuple[Any, str]:
        """A method's warning or refusal is a result."""
        with warnings.catch_warnings(record=True, action="always", category=an.AccuracyWarning) as heard:
            try:
                prices = an.price(model, call, self.rate, method=method)
            except an.AccuracyError as error:
                return np.full(call.shape, np.nan), str(error)
        return prices, str(heard[0].message) if heard else ""

    def cost(self) -> float:
        return 5.0 * (0.005 / self.accuracy) ** 2

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield "errors", figure_by_cell(data, *(partial(_draw_errors, formula=name) for name in METHODS))

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        yield "The largest error over the strikes, by months of averaging", table_by_cell(data, _largest)


def _draw_errors(axes: Any, cell: xr.Dataset, formula: str) -> None:
    for n, months in enumerate(cell.period.values.tolist()):
        period = cell.sel(period=months)
        prices, shifted = period.price.sel(formula=formula), cell.strike * (1 + 0.003 * n)  # to part the bars
        style = {"color": f"C{n}", "lw": 1, "label": counted(months, "month"), "markersize": 3}
        marks, bars = "o-" if formula == "turnbull-wakeman" else "o", 2 * period.simulated_std_error
        axes.errorbar(shifted, prices - period.simulated, bars, fmt=marks, **style)
        if formula == "lower-bound":
            axes.plot(shifted, prices - period.price.sel(formula="conditional"), "--", color=f"C{n}", lw=1)
    axes.axhline(0, color="0.4", lw=0.8)
    axes.set(xlabel="strike", ylabel="less simulation, ± 2 s.e.", title=_TITLES.get(formula, formula))
    if axes.get_subplotspec().is_last_col():
        axes.legend(fontsize="small")


def _largest(cell: xr.Dataset) -> pd.DataFrame:
    table = abs(cell.price - cell.simulated).max("strike").to_pandas()
    table["standard error"] = cell.simulated_std_error.max("strike")
    remarks = cell.remark.to_pandas().agg(lambda row: "; ".join(filter(None, row)), axis=1)
    return table.map(rounded).assign(remark=remarks)
