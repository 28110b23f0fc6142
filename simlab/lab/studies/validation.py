"""A pricer before the validator."""

import functools
from typing import Any, Literal, Self

import xarray as xr
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

import analytic as an
import simlab
from simlab.lab.spec.products import check_formulas
from simlab.lab.studies._checked import Alpha
from simlab.lab.study import Figures, ModelField, MonteCarloSpec, Pricer, Products, Spec, Study, Tables
from simlab.validation import display, plots
from simlab.validation.settings import ALPHA, BUDGET, FIRST_PATHS
from simlab.validation.tolerance import Tolerance, accepted_truths, as_tolerance

_LEADING = ("verdict", "error", "error_std_error")  # what reports and default plots take first


class ToleranceSpec(Spec):
    """A price is right if it is within any one of these."""

    absolute: NonNegativeFloat = 0.0
    relative: NonNegativeFloat = 0.0
    volatility: NonNegativeFloat = 0.0


class Validation(Study):
    """Any pricer's prices, judged against simulation."""

    noisy = (
        *("bias", "lower", "upper", "error_lower", "error_upper", "detectable_error"),
        *("paths", "steps", "looks", "budget_needed", "reason"),
    )

    model: ModelField
    products: Products
    rate: float = 0.0
    pricer: Pricer | None = None
    """`package.module:function`, which is imported and run. By default `analytic.price`."""
    method: str | None = None
    """For `analytic.price`."""
    tolerance: PositiveFloat | ToleranceSpec = 0.005
    alpha: Alpha = ALPHA
    """The chance of any wrong verdict in one cell."""
    bound: Literal["lower", "upper"] | None = None
    """If the pricer claims only to be a bound."""
    monte_carlo: MonteCarloSpec = MonteCarloSpec(paths=FIRST_PATHS)
    """The scheme, and the size of the first look."""
    budget: PositiveFloat = BUDGET
    """For each product, in steps of one factor on one path."""

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if self.pricer is None:
            check_formulas(self.products, self.method, "name a `pricer`")
        elif self.method is not None:
            raise ValueError("method is for analytic.price, and cannot go with a pricer")
        for product in (item.build() for item in self.products):
            accepted_truths(0 * product.strikes, self._tolerance(), self.bound, product, self.rate)
        return self

    def _tolerance(self) -> Tolerance:
        given: Any = self.tolerance
        return as_tolerance(Tolerance(**vars(given)) if isinstance(given, ToleranceSpec) else given)

    def compute(self, seed: int) -> xr.Dataset:
        data = simlab.validate(
            self.pricer.load() if self.pricer else functools.partial(an.price, method=self.method),
            self.model.build(),
            [item.build() for item in self.products],
            self.rate,
            tolerance=self._tolerance(),
            alpha=self.alpha,
            bound=self.bound,
            monte_carlo=self.monte_carlo.build(seed),
            budget=self.budget,
        ).dataset
        data = data.assign(error_std_error=data.std_error).drop_attrs(deep=False)
        return data[list(dict.fromkeys([*_LEADING, *data.data_vars]))]

    def cost(self) -> float:
        effort = 3 + min((0.02 / (self._tolerance().absolute or 0.005)) ** 2, 1000)
        first = sum(self.monte_carlo.cost(item.expiry, len(self.model.factors)) for item in self.products)
        return first * max(effort * FIRST_PATHS / self.monte_carlo.paths, 2)

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield "errors", plots.plot(data)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        yield "Checks", display.table(data)
