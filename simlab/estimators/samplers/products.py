"""The way to sample each product, and the merging of products that differ only in their strikes."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.products import CalendarSpread, European, Product, look_up, standard_type
from analytic.products.asian import Asian
from analytic.products.base import Option
from analytic.products.digital import Digital
from analytic.rates import RateCurve
from simlab.estimators.samplers.asian import AsianSampler
from simlab.estimators.samplers.parity import ParitySampler
from simlab.estimators.samplers.payoff import PayoffSampler, may_condition
from simlab.estimators.samplers.sampler import Indices
from simlab.estimators.samplers.vanilla import DigitalSampler, VanillaSampler
from simlab.simulation.dynamics import Dynamics
from simlab.simulation.settings import MonteCarlo

# Faster ways than the generic one: for any estimator, and for the conditional one alone.
_FASTER: dict[type, Any] = {European: VanillaSampler, CalendarSpread: VanillaSampler}
_CONDITIONAL: dict[type, Any] = _FASTER | {Digital: DigitalSampler, Asian: AsianSampler}
_BY_PROBES: dict[type, Any] = {European: ParitySampler}  # in their place, where no moment is bounded


class Merged(NamedTuple):
    product: Product
    rates: RateCurve
    places: Indices  # of its prices among all


def sampler_for(
    dynamics: Dynamics, product: Product, rates: RateCurve, monte_carlo: MonteCarlo
) -> PayoffSampler:
    """For a product with no early exercise."""
    if dynamics.starting_from(product.futures, rates, product.expiry).tail_law is not None:
        table = _BY_PROBES
    else:
        table = _CONDITIONAL if may_condition(dynamics, product, monte_carlo) else _FASTER
    kind = look_up(table, product) or PayoffSampler
    return kind(dynamics, product, rates, monte_carlo)


def merged(products: Sequence[tuple[Product, RateCurve]]) -> list[Merged]:
    """Products and their rates, fewer where they can be."""
    alike: dict[Any, list[int]] = {}
    for number, (product, rates) in enumerate(products):
        can_merge = isinstance(product, Option) and standard_type(product) is type(product)
        terms = (value for name, value in vars(product).items() if name != "strike")
        key = (type(product), rates, *terms) if can_merge else number
        alike.setdefault(key, []).append(number)
    ends = np.cumsum([0, *(product.strikes.size for product, _ in products)])
    found = []
    for numbers in alike.values():
        product, rates = products[numbers[0]]
        if len(numbers) > 1:
            strikes: Any = {"strike": np.concatenate([products[n][0].strikes for n in numbers])}
            product = dataclasses.replace(product, **strikes)
        places = np.concatenate([np.arange(ends[n], ends[n + 1]) for n in numbers])
        found.append(Merged(product, rates, places))
    return found
