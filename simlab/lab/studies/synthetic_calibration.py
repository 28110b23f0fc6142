"""Calibration to a synthetic surface: one generated from a known model, which the fit should recover."""

from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat, model_validator

import analytic as an
from analytic.calibration.fit import MOST_STARTS
from analytic.products.base import Kind
from simlab.calibration import dataset, figures, tables
from simlab.lab.study import Figures, ModelField, Study, Tables
from simlab.market.quotes.grid import PAPER_EXPIRIES, PAPER_MONEYNESS

_OPTION_LEAD = 5 / 365  # a listed option expires about this long before its future


class SyntheticCalibration(Study):
    """Calibration to a synthetic surface: one generated from a known model, which the fit should recover."""

    noisy = ("model_price", "model_vol", "error", "fitted", "remarks", "worst_error")

    model: ModelField
    """The model that generates the quotes. The fit is not told its parameters."""
    factors: str = "sv2f"
    """What is fitted: sv2f, cs2f, sv1f, heston, merton, bates, or a mix such as sv2f+cs1f or sv1f+jump."""
    expiries: list[PositiveFloat] = Field(list(PAPER_EXPIRIES), min_length=1)
    moneyness: list[PositiveFloat] = Field(list(PAPER_MONEYNESS), min_length=1)
    objective: Literal["volatility", "price"] = "volatility"
    starts: int = Field(12, ge=1, le=MOST_STARTS)
    tolerance: PositiveFloat = 0.01
    """In volatility points, for the worst quote."""

    @model_validator(mode="after")
    def _can_be_recovered(self) -> Self:
        if self.model.build().has_steps:
            raise ValueError("model has Steps, and calibrate fits only constant parameters")
        return self

    def compute(self, seed: int) -> xr.Dataset:
        quotes = [item for expiry in self.expiries for item in self._quotes(expiry)]
        options = {"factors": self.factors, "objective": self.objective, "starts": self.starts}
        data = dataset.as_dataset(dataset.fit_quotes(quotes, (), None, seed=seed, **options), ())
        worst = 100 * abs(data.model_vol - data.market_vol).max(skipna=False).item()
        truth = dataset.parameter_array(self.model.build())
        data = xr.merge([data, truth.rename("generating")], join="outer")
        return data.assign(worst_error=worst, verdict="pass" if worst <= self.tolerance else "fail")

    def _quotes(self, expiry: float) -> list[an.Quotes]:
        future, levels = self.model.future(expiry + _OPTION_LEAD), np.array(self.moneyness)
        sides: dict[Kind, Any] = {"put": levels[levels < 1], "call": levels[levels >= 1]}
        options = [
            an.European(future, future.price * side, expiry, kind)
            for kind, side in sides.items()
            if side.size
        ]
        return [an.Quotes(option, an.price(self.model.build(), option)) for option in options]

    def cost(self) -> float:
        return 0.004 * self.starts * len(self.expiries) * len(self.moneyness)

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield from figures.figures(data, source="synthetic quotes")

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        both = data[["generating", "fitted"]].isel(fit=0, drop=True).to_dataframe(["factor", "parameter"])
        worst = f"the worst error is {data.worst_error.item():.2g} volatility points"
        yield (
            f"Recovery of a synthetic surface: {worst}",
            both[["generating", "fitted"]].dropna(how="all").round(5),
        )
        yield from ((heading, table) for heading, table in tables.tables(data) if heading != "Parameters")
