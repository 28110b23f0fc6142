"""A pricer before the validator."""

import functools
from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import PositiveFloat, model_validator

import analytic as an
import simlab
from analytic.pricing import check_formula, has_formula
from analytic.products.positivity import check_prices
from simlab.io.codec import Function, spec_of
from simlab.io.models import AnyModelField
from simlab.lab.fields import RateField, check_rate, no_formula_for
from simlab.lab.inputs import Answers, CommandField
from simlab.lab.studies._checked import Alpha
from simlab.lab.study import Figures, MonteCarloSpec, Products, Study, Tables
from simlab.validation.engine.settings import ALPHA, BUDGET, FIRST_PATHS, SCHEME, TOLERANCE
from simlab.validation.engine.tolerance import Tolerance, accepted_truths, as_tolerance
from simlab.validation.report import display, plots

_LEADING = ("verdict", "error", "error_std_error")  # what reports and default plots take first
_COLUMNS = 20  # of a report, besides the labels


ToleranceSpec: Any = spec_of(Tolerance)


class Validation(Study):
    """Any pricer's prices, judged against simulation."""

    noisy = (
        *(
            "bias",
            "changes",
            "change_ratio",
            "lower",
            "upper",
            "error_lower",
            "error_upper",
            "detectable_error",
        ),
        *("paths", "steps", "looks", "budget_needed", "reason", "likely_cause"),
    )

    model: AnyModelField
    products: Products
    rate: RateField = 0.0
    pricer: Function | None = None
    """`package.module:function` or `file.py:function`, which is run. By default `analytic.price`."""
    command: CommandField | None = None
    """A program to run as the pricer."""
    method: str | None = None
    """For `analytic.price`."""
    tolerance: PositiveFloat | ToleranceSpec = TOLERANCE
    alpha: Alpha = ALPHA
    """The chance of any wrong verdict in one cell."""
    bound: Literal["lower", "upper"] | None = None
    """If the pricer claims only to be a bound."""
    monte_carlo: MonteCarloSpec = MonteCarloSpec(paths=FIRST_PATHS)
    """The scheme, and the size of the first stage."""
    budget: PositiveFloat = BUDGET
    """For each product, in steps of one factor on one path."""

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if self.pricer is not None and self.command:
            raise ValueError("command cannot go with a pricer; give one of them")
        if self.judged() is not None and self.method is not None:
            raise ValueError("method is for analytic.price, and cannot go with a pricer")
        for product in (item.build() for item in self.products):
            check_prices(self.model.build(), product)
            if self.judged() is None:
                if not has_formula(product, self.model.build(), self.rate):
                    raise ValueError(f"{no_formula_for(self.model.build(), product)}; name a pricer")
                check_formula(product, self.method)
            check_rate(self.rate, product)
            self.monte_carlo.check_exercise(self.model.build(), product)
            accepted_truths(np.zeros(product.strikes.size), self._tolerance(), self.bound, product, self.rate)
        return self

    def _tolerance(self) -> Tolerance:
        return as_tolerance(self.tolerance if isinstance(self.tolerance, float) else self.tolerance.build())

    def judged(self) -> Any:
        return self.command.build() if self.command else self.pricer

    def asked(self) -> Self:
        if not callable(pricer := self.judged()):
            return self
        answers = Answers.of(pricer, self.model.build(), (item.build() for item in self.products), self.rate)
        return self.model_copy(update={"pricer": answers, "command": None})

    def compute(self, seed: int) -> xr.Dataset:
        answers, products = self.asked().pricer, [item.build() for item in self.products]
        report = simlab.validate(
            answers.as_pricer(products) if answers else functools.partial(an.price, method=self.method),
            self.model.build(),
            products,
            self.rate,
            tolerance=self._tolerance(),
            alpha=self.alpha,
            bound=self.bound,
            monte_carlo=self.monte_carlo.build(seed, SCHEME),
            budget=self.budget,
        )
        data = report.dataset
        if report.verdict == "fail" and (causes := " Or: ".join(map(str, report.diagnose()))):
            data = data.assign(likely_cause=xr.where(data.verdict == "fail", causes, ""))
        if answers:
            faults = np.array(answers.faults)[data["product"]]
            data["reason"] = data.reason.copy(data=np.where(faults == "", data.reason, faults))
        data = data.assign(error_std_error=data.std_error).drop_attrs(deep=False)
        return data[list(dict.fromkeys([*_LEADING, *data.data_vars]))]

    def size(self) -> int:
        return _COLUMNS * sum(item.build().strikes.size for item in self.products)

    def cost(self) -> float:
        effort = 3 + min((0.02 / (self._tolerance().absolute or TOLERANCE)) ** 2, 1000)
        products, factors = (item.build() for item in self.products), self.model.build().factor_count
        first = sum(self.monte_carlo.cost(p.expiry, factors, len(p.observation_dates)) for p in products)
        return first * max(effort * FIRST_PATHS / self.monte_carlo.paths, 2)

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield "errors", plots.plot(data)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        yield "Checks", display.table(data)
