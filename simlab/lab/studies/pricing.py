"""Prices of any products by formula, by simulation, or both."""

from typing import Any, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

import analytic as an
import simlab
from analytic.pricing import check_formula, has_formula
from analytic.products import Product
from analytic.products.positivity import check_prices
from simlab.io.models import AnyModelField
from simlab.lab.fields import RateField, check_rate, no_formula_for
from simlab.lab.study import MonteCarloSpec, Products, Study
from simlab.validation.engine.claims import joined_labels

_FORMULA_SECONDS = 0.002  # for each date observed
_SEVERAL_CONTRACTS_COST = 25  # times that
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

    model: AnyModelField
    products: Products
    rate: RateField = 0.0
    analytic: bool = True
    """Whether to price by formula. With `monte_carlo`, a product that has none is left blank."""
    method: str | None = None
    """The formula, as for `analytic.price`. By default the accurate one."""
    monte_carlo: MonteCarloSpec | None = None
    """If given, the products are simulated too."""

    @model_validator(mode="after")
    def _can_be_priced(self) -> Self:
        if not self.analytic and self.monte_carlo is None:
            raise ValueError("analytic is false and there is no monte_carlo, so nothing would be priced")
        for product in (item.build() for item in self.products):
            check_prices(self.model.build(), product)
            check_rate(self.rate, product)
            if self._by_formula(product):
                check_formula(product, self.method)
            elif self.monte_carlo is None:
                raise ValueError(f"{no_formula_for(self.model.build(), product)}; add monte_carlo")
            if self.monte_carlo:
                self.monte_carlo.check_exercise(self.model.build(), product)
        return self

    def _by_formula(self, product: Product) -> bool:
        return self.analytic and has_formula(product, self.model.build(), self.rate)

    def compute(self, seed: int) -> xr.Dataset:
        products = [item.build() for item in self.products]
        priced = [(self._prices(item, seed), np.full(item.strikes.size, np.nan)) for item in products]
        variables = {
            name: (
                "option",
                np.concatenate([np.ravel(got.get(name, blank)) for got, blank in priced]),
                {"long_name": title},
            )
            for name, title in _TITLES.items()
            if any(name in got for got, _ in priced)
        }
        labels = joined_labels([(product.labels(), product.strikes.size) for product in products])
        del labels["maturity"], labels["far_maturity"]
        return xr.Dataset(variables, {name: ("option", column) for name, column in labels.items()})

    def _prices(self, product: Product, seed: int) -> dict[Any, Any]:
        model, prices = self.model.build(), dict[Any, Any]()
        if self._by_formula(product):
            prices["analytic"] = an.price(model, product, self.rate, method=self.method)
        if self.monte_carlo:
            prices |= simlab.price(model, product, self.monte_carlo.build(seed), rate=self.rate).variables
        return prices

    def size(self) -> int:
        by_formula = 1 if self.analytic else 0
        simulated = 2 if self.monte_carlo else 0  # a value and its standard error
        return (by_formula + simulated) * sum(item.build().strikes.size for item in self.products)

    def cost(self) -> float:
        seconds = 0.0
        for item in (item.build() for item in self.products):
            dates = len(item.observation_dates)
            if self._by_formula(item):
                seconds += _FORMULA_SECONDS * dates * (_SEVERAL_CONTRACTS_COST if item.futures[1:] else 1)
            if self.monte_carlo:
                repeats = _EARLY_EXERCISE_COST * item.strikes.size if item.early_exercise else 1
                seconds += repeats * self.monte_carlo.cost(
                    item.expiry, self.model.build().factor_count, dates
                )
        return seconds
