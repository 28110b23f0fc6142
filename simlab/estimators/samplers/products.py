"""The way to sample each product, and the merging of products that differ only in their strikes."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.products import CalendarSpread, European, Product, look_up, standard_type
from analytic.products.asian import Asian
from analytic.products.barrier import Barrier
from analytic.products.base import Option
from analytic.products.digital import Digital
from analytic.rates import RateCurve
from simlab.estimators.samplers.asian import AsianSampler
from simlab.estimators.samplers.barriers import clearance
from simlab.estimators.samplers.barriers.continuous import ContinuousBarrierSampler, watch_of
from simlab.estimators.samplers.barriers.dated import DatedBarrierSampler
from simlab.estimators.samplers.barriers.integrated import IntegratedBarrierSampler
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
_MANY_DATES = 8  # with fewer, a barrier does as well to share the paths of other products


class Merged(NamedTuple):
    product: Product
    rates: RateCurve
    places: Indices  # of its prices among all


def sampler_for(
    dynamics: Dynamics, product: Product, rates: RateCurve, monte_carlo: MonteCarlo
) -> PayoffSampler:
    """For a product with no early exercise."""
    if standard_type(product) is Barrier:
        assert isinstance(product, Barrier)
        return _barrier_sampler(dynamics, product, rates, monte_carlo)
    return sampler_on_dates(dynamics, product, rates, monte_carlo)


def sampler_on_dates(
    dynamics: Dynamics, product: Product, rates: RateCurve, monte_carlo: MonteCarlo
) -> PayoffSampler:
    """One that reads snapshots, so that bumped copies of the product can read the same."""
    if dynamics.starting_from(product.futures, rates, product.expiry).tail_law is not None:
        table = _BY_PROBES
    else:
        table = _CONDITIONAL if may_condition(dynamics, product, monte_carlo) else _FASTER
    kind = look_up(table, product) or PayoffSampler
    return kind(dynamics, product, rates, monte_carlo)


def _barrier_sampler(
    dynamics: Dynamics, product: Barrier, rates: RateCurve, monte_carlo: MonteCarlo
) -> PayoffSampler:
    if product.is_settled:
        paid_today = product.rewritten(expiry=0.0, dates=(0.0,))
        left = paid_today if product.knocks_out else product.as_european()
        return sampler_on_dates(dynamics, left, rates, monte_carlo)
    if product.dates is None and product.expiry == 0:
        return PayoffSampler(dynamics, product.rewritten(dates=(0.0,)), rates, monte_carlo)
    dynamics = dynamics.starting_from(product.futures, rates, product.expiry)
    may_integrate = clearance.may_integrate(dynamics, product, monte_carlo)
    kind: type[PayoffSampler] = PayoffSampler
    if product.dates is None:
        pays_most_at_barrier = product.is_up == (product.kind == "call")  # otherwise a control does better
        has_bias = watch_of(dynamics, product, rates, monte_carlo).has_bias
        if may_integrate and has_bias and pays_most_at_barrier:
            kind = IntegratedBarrierSampler
        else:
            kind = ContinuousBarrierSampler
    elif may_integrate and len(product.dates) >= _MANY_DATES:
        kind = DatedBarrierSampler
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
