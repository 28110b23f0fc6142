"""Prices of any products by formula, by simulation, or both."""

from typing import Any, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

import analytic as an
import simlab
from analytic.products import Product
from simlab.lab.spec.products import check_formulas
from simlab.lab.study import ModelField, MonteCarloSpec, Products, Study

_FORMULA_SECONDS = {"european": 0.001, "american": 0.005, "calendar-spread": 0.05}
_EARLY_EXERCISE_COST = 10  # times that of a European's simulation
_TITLES = {
    "analytic": "price by formula",
    "value": "simulated price",
    "std_error": "standard error",
    "lower": "lower bound",
    "lower_std_error": "standard error of the lower bound",
    "upper": "upper bound",
    "upper_std_error": "standard error of the upper bound",
}


class Pricing(Study):
    """Prices of any products by formula, by simulation, or both."""

    model: ModelField
    products: Products
    rate: float = 0.0
    analytic: bool = True
    """Whether to price by formula."""
    method: str | None = None
    """The formula, as for `analytic.price`. By default the accurate one."""
    monte_carlo: MonteCarloSpec | None = None
    """If given, the products are simulated too."""

    @model_validator(mode="after")
    def _can_be_priced(self) -> Self:
        if not self.analytic and self.monte_carlo is None:
            raise ValueError("analytic is false and there is no monte_carlo, so nothing would be priced")
        if self.analytic:
            check_formulas(self.products, self.method, "set `analytic: false`")
        return self

    def compute(self, seed: int) -> xr.Dataset:
        priced = [
            (self._prices(item.build(), seed), np.full(len(item.strike), np.nan)) for item in self.products
        ]
        variables = {
            name: (
                "option",
                np.concatenate([got.get(name, blank) for got, blank in priced]),
                {"long_name": title},
            )
            for name, title in _TITLES.items()
            if any(name in got for got, _ in priced)
        }
        rows = [
            (item.type, item.kind, item.expiry, strike) for item in self.products for strike in item.strike
        ]
        columns = zip(("type", "kind", "expiry", "strike"), *rows, strict=True)
        return xr.Dataset(variables, {name: ("option", np.array(column)) for name, *column in columns})

    def _prices(self, product: Product, seed: int) -> dict[Any, Any]:
        model, prices = self.model.build(), dict[Any, Any]()
        if self.analytic:
            prices["analytic"] = an.price(model, product, self.rate, method=self.method)
        if self.monte_carlo:
            prices |= simlab.price(model, product, self.monte_carlo.build(seed), rate=self.rate).variables
        return prices

    def cost(self) -> float:
        seconds = sum(_FORMULA_SECONDS[item.type] for item in self.products) if self.analytic else 0.0
        for item in self.products:
            if self.monte_carlo:
                repeats = _EARLY_EXERCISE_COST * len(item.strike) if "american" in item.type else 1
                seconds += repeats * self.monte_carlo.cost(item.expiry, len(self.model.factors))
        return seconds
