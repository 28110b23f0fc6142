"""Prices of any products by formula, by simulation, or both."""

from typing import Any, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

import analytic as an
import simlab
from simlab.lab.study import ModelField, MonteCarloSpec, Products, Study

_FORMULA_SECONDS = {"european": 0.001, "american": 0.005}  # spreads take longer


class Pricing(Study):
    """Prices of any products by formula, by simulation, or both."""

    noisy = ("std_error",)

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
    def _has_work(self) -> Self:
        if not self.analytic and self.monte_carlo is None:
            raise ValueError("analytic is false and there is no monte_carlo, so nothing would be priced")
        return self

    def compute(self, seed: int) -> xr.Dataset:
        model, products = self.model.build(), [product.build() for product in self.products]
        columns: dict[str, list[Any]] = {}
        if self.analytic:
            columns["analytic"] = [an.price(model, item, self.rate, method=self.method) for item in products]
        if self.monte_carlo:
            settings = self.monte_carlo.build(seed)
            estimates = [simlab.price(model, item, settings, rate=self.rate) for item in products]
            for name in ("value", "std_error"):
                columns[name] = [estimate[name].values for estimate in estimates]
        labels = [
            (item.type, item.kind, item.expiry, strike) for item in self.products for strike in item.strike
        ]
        names = ("type", "kind", "expiry", "strike")
        return xr.Dataset(
            {name: ("option", np.concatenate(parts)) for name, parts in columns.items()},
            {name: ("option", np.array(column)) for name, *column in zip(names, *labels, strict=True)},
        )

    def cost(self) -> float:
        seconds = sum(_FORMULA_SECONDS.get(item.type, 0.1) for item in self.products) * self.analytic
        if self.monte_carlo:
            seconds += sum(
                self.monte_carlo.cost(item.expiry, len(self.model.factors)) for item in self.products
            )
        return seconds
