"""The way to sample each product, and the merging of products that differ only in their strikes."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from analytic.model import Model
from analytic.products import CalendarSpread, European, Product, look_up, standard_type
from analytic.products.asian import Asian
from analytic.products.base import Option
from analytic.products.digital import Digital
from simlab.estimators.samplers.asian import AsianSampler
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.sampler import Indices
from simlab.estimators.samplers.vanilla import DigitalSampler, VanillaSampler
from simlab.simulation.settings import MonteCarlo

# Faster ways than the generic one: for any estimator, and for the conditional one alone.
_FASTER: dict[type, Any] = {European: VanillaSampler, CalendarSpread: VanillaSampler}
_CONDITIONAL: dict[type, Any] = _FASTER | {Digital: DigitalSampler, Asian: AsianSampler}


def sampler_for(model: Model, product: Product, rate: float, monte_carlo: MonteCarlo) -> PayoffSampler:
    """For a product with no early exercise."""
    is_conditional = monte_carlo.estimator in ("auto", "conditional") and model.has_variance(product.expiry)
    kind = look_up(_CONDITIONAL if is_conditional else _FASTER, product) or PayoffSampler
    return kind(model, product, rate, monte_carlo)


def merged(products: Sequence[tuple[Product, float]]) -> list[tuple[Product, float, Indices]]:
    """Products and their rates, fewer where they can be, each with the places of its prices among all."""
    groups: dict[Any, list[int]] = {}
    for number, (product, rate) in enumerate(products):
        can_merge = isinstance(product, Option) and standard_type(product) is type(product)
        terms = (value for name, value in vars(product).items() if name != "strike")
        groups.setdefault((type(product), rate, *terms) if can_merge else number, []).append(number)
    ends = np.cumsum([0, *(product.strikes.size for product, _ in products)])
    found = []
    for numbers in groups.values():
        product, rate = products[numbers[0]]
        if len(numbers) > 1:
            strikes: Any = {"strike": np.concatenate([products[n][0].strikes for n in numbers])}
            product = dataclasses.replace(product, **strikes)
        found.append((product, rate, np.concatenate([np.arange(ends[n], ends[n + 1]) for n in numbers])))
    return found
