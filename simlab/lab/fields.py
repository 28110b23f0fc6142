"""Products and simulation settings as a study's fields, within the limits of an experiment."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, PositiveFloat

from analytic.equations.model import Equations
from analytic.model import AnyModel
from analytic.pricing import has_formula
from analytic.products import Product
from analytic.products.base import MAX_DATES
from analytic.rates import Rate, RateCurve
from simlab.estimators.american.terms import supported
from simlab.io.codec import ProductSpec, number_or_steps, spec_of
from simlab.lab import limits
from simlab.simulation.models import dynamics_of
from simlab.simulation.schemes import SCHEMES
from simlab.simulation.settings import ESTIMATORS, MonteCarlo

_PATH_STEPS_A_SECOND = 1e8  # for one factor on one core, roughly

if TYPE_CHECKING:
    Scheme = str
    RateField = Rate
    PositiveRateField = Rate
else:
    RateField = number_or_steps()
    PositiveRateField = number_or_steps(PositiveFloat)
    Scheme = Literal[tuple(SCHEMES)]

Products = Annotated[list[ProductSpec], Field(min_length=1)]


def check_rate(rate: Rate, product: Product) -> None:
    """Refuse one that overflows the discount factor or a forward."""
    rates = RateCurve.of(rate)
    rates.discount(product.expiry)
    for underlying in product.futures:
        underlying.observed_on(product.expiry, rates)


def no_formula_for(model: AnyModel, product: Product) -> str:
    """Why a study cannot price it by formula under its model."""
    if isinstance(model, Equations):
        return "a model that is given as equations has no formula"
    cause = ""
    if has_formula(product):
        cause = " under Steps or a JumpFactor" if product.early_exercise else " under this model and rate"
    return f"products of type {product.type_name} have no formula{cause}"


class MonteCarloSpec(spec_of(MonteCarlo)):  # type: ignore[misc]
    """How to simulate, as for `simlab.MonteCarlo`."""

    paths: int = Field(default=MonteCarlo.paths, ge=4, le=limits.PATHS)
    steps_per_year: float = Field(default=MonteCarlo.steps_per_year, gt=0, le=limits.STEPS_PER_YEAR)
    scheme: Scheme | None = None
    """By default the validator's in a validation, and otherwise qe."""
    seed: int = Field(default=0, ge=0)
    """Mixed with the rest of the cell's content into the seed that is used."""
    estimator: Literal[ESTIMATORS] = MonteCarlo.estimator  # type: ignore[valid-type]

    def build(self, seed: int = 0, scheme: str = MonteCarlo.scheme) -> MonteCarlo:
        """The settings, with the `seed` that was handed to `Study.compute`, and `scheme` if none is named."""
        return MonteCarlo(**self.model_copy(update={"seed": seed, "scheme": self.scheme or scheme}).__dict__)

    def cost(self, years: float, factors: int, dates: int = 1) -> float:
        """Rough CPU seconds to simulate this far. Refuses more steps than the limit."""
        steps = self.steps_per_year * years
        if steps > limits.STEPS:
            raise ValueError(f"monte_carlo asks for {steps:.3g} steps a path; the limit is {limits.STEPS:,}")
        return 0.01 + self.paths * (steps + 5 * dates) * factors / _PATH_STEPS_A_SECOND

    def check_exercise(self, model: AnyModel, product: Product) -> None:
        """Refuse early exercise that cannot be simulated. With no dates listed, each step gives one."""
        if not product.early_exercise:
            return
        supported(dynamics_of(model), product)
        listed = getattr(product, "exercise_dates", None)
        count = len(listed) if listed else self.build().steps(product.expiry)
        if count > MAX_DATES:
            name = "products" if listed else "monte_carlo"
            raise ValueError(f"{name} would have {count:,} exercise dates; the limit is {MAX_DATES:,}")
