"""How a seasonal variance makes the correlation of two contracts seasonal."""

import dataclasses
import functools
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat, model_validator

import analytic as an
import simlab
from analytic.arrays import Floats
from analytic.model import Factor
from analytic.transform.covariance import expected_covariance
from simlab.lab.fields import RateField
from simlab.lab.panels import figure_by_cell, table_by_cell
from simlab.lab.studies._checked import Checked, check_summary, checks_of, draw_intervals, legend_with_band
from simlab.lab.studies._implied import with_implied_correlations
from simlab.lab.study import Figures, Tables
from simlab.reporting.drawing import room_for_legend

_MONTH = 1 / 12
_STYLES = {"seasonal": {"color": "C0", "marker": "."}, "averaged": {"color": "0.4", "linestyle": "--"}}
_LABELS = {"seasonal": "with the seasons", "averaged": "with each parameter's mean"}


class SeasonalCorrelation(Checked):
    """Correlation and implied correlation month by month, with a model's steps and with their means."""

    rate: RateField = 0.0
    months: int = Field(24, ge=1, le=120)
    """A calendar spread expires at the end of each, as its near contract matures."""
    gap: PositiveFloat = 0.5
    """Years from the near contract's maturity to the far one's."""

    @model_validator(mode="after")
    def _has_seasons(self) -> Self:
        if not self.model.build().has_steps:
            raise ValueError("model has no seasons: give a parameter as {ends: [...], values: [...]}")
        return self

    def compute(self, seed: int) -> xr.Dataset:
        seasonal = self.model.build()
        averaged = an.Model(_averaged(factor, self.months * _MONTH) for factor in seasonal.factors)
        cases = [self._by_month(model, seed) for model in (seasonal, averaged)]
        return xr.concat(cases, "parameters").assign_coords(parameters=list(_STYLES))

    def _by_month(self, model: an.Model, seed: int) -> xr.Dataset:
        months = np.arange(1, self.months + 1)
        legs = [(self.model.future(end), self.model.future(end + self.gap)) for end in months * _MONTH]
        calls = [an.CalendarSpread(near, far, [near.price - far.price], near.maturity) for near, far in legs]
        report = simlab.validate(an.price, model, calls, self.rate, **self.options(seed, len(_STYLES)))
        checks = checks_of("price", report, {"month": months})
        (near, both), (_, far) = np.stack([_last_months_covariance(model, call) for call in calls], axis=-1)
        return with_implied_correlations(checks, model, calls, self.rate).assign(
            monthly_volatility=("month", np.sqrt(near / _MONTH)),
            monthly_correlation=("month", both / np.sqrt(near * far)),
        )

    def cost(self) -> float:
        return len(_STYLES) * self.months * (0.05 + min(0.05 * (0.01 / self.tolerance) ** 2, 100))

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield "seasons", figure_by_cell(data, _volatility, _correlation, _implied_correlation)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        summary = functools.partial(check_summary, price="spread prices")
        yield "Formula against simulation", table_by_cell(data, summary)
        yield "By month of expiry, with the seasons and with their means", table_by_cell(data, _values)


def _averaged(factor: Factor, horizon: float) -> Factor:
    """Each stepped parameter at its mean over a period, or if it has none, up to `horizon`."""
    means: dict[str, Any] = {}
    for name, steps in factor.steps.items():
        span = steps.period or horizon
        means[name] = steps.integral(span) / span
    return dataclasses.replace(factor, **means)


def _last_months_covariance(model: an.Model, call: an.CalendarSpread) -> Floats:
    """What the two contracts' returns accumulate in the month before the expiry, on average."""
    maturities = call.near.maturity, call.far.maturity
    before = expected_covariance(model, call.expiry - _MONTH, maturities)
    return expected_covariance(model, call.expiry, maturities) - before


def _draw(axes: Any, values: xr.DataArray, title: str, label: str) -> None:
    for case, style in _STYLES.items():
        axes.plot(values.month, values.sel(parameters=case), lw=1.2, label=_LABELS[case], **style)
    axes.set(xlabel="month of expiry", ylabel=label, title=title)
    axes.set_xticks(values.month[2 :: 3 * (1 + values.month.size // 37)])
    room_for_legend(axes, below=0.3)


def _volatility(axes: Any, cell: xr.Dataset) -> None:
    _draw(axes, cell.monthly_volatility, "the near contract, in that month", "volatility")
    axes.legend(fontsize="small", loc="lower right")


def _correlation(axes: Any, cell: xr.Dataset) -> None:
    _draw(axes, cell.monthly_correlation, "the two contracts, in that month", "correlation")
    axes.legend(fontsize="small", loc="lower right")


def _implied_correlation(axes: Any, cell: xr.Dataset) -> None:
    for case, style in _STYLES.items():
        found = cell.sel(parameters=case)
        ends = found.correlation_lower, found.correlation_upper
        draw_intervals(axes, cell.month, *ends, color=style["color"], capsize=2)
    _draw(axes, cell.correlation, "their spread option, at the money", "implied correlation")
    legend_with_band(axes, loc="lower right")


def _values(cell: xr.Dataset) -> pd.DataFrame:
    titles = {"monthly_correlation": "correlation in the month", "correlation": "implied correlation"}
    columns = {
        f"{title}: {case}": cell[name].sel(parameters=case).to_series()
        for name, title in titles.items()
        for case in _STYLES
    }
    return pd.DataFrame(columns).round(4)
