"""The Samuelson correlation effect in a history of futures prices, beside the model's."""

import datetime
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field
from scipy.stats import kendalltau

import analytic as an
from analytic.arrays import Floats
from simlab.io.tables.format import TableFormat
from simlab.lab.study import DataFile, Figures, ModelField, Study, Tables
from simlab.market.history import contract_returns, read_history
from simlab.reporting.drawing import new_figure

_LEAST_PERIODS = 20
_RESAMPLES = 200
_MEASURES = {"correlation": "correlation", "kendall_tau": "Kendall's tau"}


class RealisedCorrelation(Study):
    """Realised correlation and Kendall's tau against the gap between two maturities, beside the model's."""

    noisy = ("realised_std_error",)

    model: ModelField
    history: DataFile
    """A table with a column `date` and the nearby futures `CL01`, `CL02`, ..."""
    nearby: int = Field(3, ge=1, le=72)
    """The near contract's place on the curve when a period begins."""
    gaps: list[Annotated[int, Field(ge=1, le=72)]] = Field([1, 2, 3, 6, 9, 12, 18, 24], min_length=1)
    """Months from the near contract to the far one."""
    days: int = Field(21, ge=1)
    """Trading days in each period. Periods do not overlap."""
    start: datetime.date = datetime.date.min
    end: datetime.date = datetime.date.max
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    sheet: str | None = None

    def compute(self, seed: int) -> xr.Dataset:
        form = TableFormat(sheet=self.sheet, decimal=self.decimal, date_order=self.date_order)
        with self.history.local() as path:
            prices, faults = read_history(path, form)
        gaps = sorted(set(self.gaps))
        places = [self.nearby, *(self.nearby + gap for gap in gaps)]
        periods = contract_returns(prices.loc[self.start : self.end], places, self.days)
        usable = periods.dropna()
        if len(usable) < _LEAST_PERIODS:
            raise an.InvalidArgument(
                f"history gives {len(usable)} usable periods of {self.days} days, and {_LEAST_PERIODS} are "
                "needed: lower days, widen start and end, or raise nearby if that contract expires too soon"
            )
        returns = usable[places].to_numpy()
        horizon, maturity = usable.horizon.mean(), usable.maturity.mean()
        laws = [an.JointLaw(self.model.build(), horizon, (maturity, maturity + gap / 12)) for gap in gaps]
        dims = ("gap", "measure")
        return xr.Dataset(
            {
                "realised": (dims, _measures(returns)),
                "realised_std_error": (dims, _bootstrap_error(returns, seed)),
                "in_model": (dims, [(law.pearson_correlation(), law.kendall_tau()) for law in laws]),
                "periods": len(usable),
                "periods_left_out": len(periods) - len(usable),
                "faults": "\n".join(faults),
            },
            {"gap": ("gap", gaps, {"units": "months"}), "measure": list(_MEASURES)},
        )

    def cost(self) -> float:
        return 2 + 0.5 * len(self.gaps)

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        figure, panels = new_figure(1, 2)
        for axes, (measure, label) in zip(panels, _MEASURES.items(), strict=True):
            part = data.sel(measure=measure)
            errors = 2 * part.realised_std_error
            axes.errorbar(part.gap, part.realised, errors, fmt="ko", label="realised, ± 2 standard errors")
            axes.plot(part.gap, part.in_model, ".-", label="model")
            axes.set(xlabel="gap between the maturities (months)", ylabel=f"{label} of log-returns")
            axes.legend()
        yield "realised-correlation", figure

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        used = f"{data.periods.item()} periods ({data.periods_left_out.item()} more lack a price)"
        values = data[["realised", "realised_std_error", "in_model"]].to_dataframe(["measure", "gap"])
        yield f"Dependence over {used}", values[["realised", "realised_std_error", "in_model"]].round(4)
        if faults := data.faults.item().splitlines():
            yield "Cells that could not be read", pd.DataFrame({"fault": faults})


def _measures(returns: Floats) -> Floats:
    """Of the first column with each of the others."""
    near, *others = returns.T
    return np.array([(np.corrcoef(near, far)[0, 1], kendalltau(near, far).statistic) for far in others])


def _bootstrap_error(returns: Floats, seed: int) -> Floats:
    """Resampled in blocks, since volatile periods come in runs."""
    count = len(returns)
    block = round(count ** (1 / 3))
    starts = np.random.default_rng(seed).integers(count, size=(_RESAMPLES, -(-count // block), 1))
    samples = (starts + np.arange(block)).reshape(_RESAMPLES, -1)[:, :count] % count
    return np.std([_measures(returns[sample]) for sample in samples], axis=0, ddof=1)
