"""Greeks on a given number of paths. Each takes the largest bump whose bias is lost in its noise."""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import AccuracyWarning, InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product, check_product
from analytic.rates import Rate, RateCurve
from simlab.estimators.greeks.bumps import GREEKS, Greek, Scenario, axes_of, check_has_greeks, parts_of
from simlab.estimators.greeks.differences import BumpedGroup, Difference
from simlab.estimators.greeks.halving import UNSETTLED, Bumps
from simlab.estimators.greeks.likelihood import sampler_of
from simlab.estimators.greeks.parts import TwoParts
from simlab.estimators.group import sharing
from simlab.estimators.multilevel.resolution import doubt_of_steps
from simlab.estimators.multilevel.tails import RARE_JUMPS, hides_jumps
from simlab.estimators.results import price_dataset
from simlab.estimators.samplers.probed_tails import LOST_MEAN
from simlab.estimators.samplers.sampler import Indices
from simlab.progress import Progress
from simlab.simulation.models import checked_dynamics
from simlab.simulation.settings import MonteCarlo

_BIAS_SHARE, _PLAIN = 0.5, 4.0  # in standard errors: a bias that is lost in noise, and one plain to see
_LIKELY_ROUNDING = 0.05  # of the bound on the fixed error
_FEWEST_STEPS = 32  # to expiry. A Greek shows the shape of the law, which a step or two would not have


class _Estimate(NamedTuple):
    columns: Floats  # the value, its standard error and the bias of its bump, by strike
    doubt: str


def greeks(
    model: AnyModel,
    product: Product,
    monte_carlo: MonteCarlo,
    rate: Rate = 0.0,
    *,
    names: Iterable[str] = GREEKS,
    progress: bool = False,
) -> xr.Dataset:
    """A Dataset of `delta`, `gamma`, `vega`, `theta` and `rho`, or those in `names`, as in `analytic.greeks`.

    Each has a `*_std_error`, and a `*_bump_bias` that bounds the bias of its finite difference. Neither
    covers the bias of the time steps, which `validate_greeks` does. Early exercise is refused.
    `progress` shows a bar, or lines in a log.
    """
    checked_dynamics(model, monte_carlo, check_product(product).expiry)
    today = Scenario(model, product, RateCurve.of(rate).given)
    check_has_greeks(model, product)
    chosen = _checked_names(names)
    if names is GREEKS and not today.dynamics.volatility_count:
        chosen.remove("vega")
    steps_per_year = max(monte_carlo.steps_per_year, _FEWEST_STEPS / product.expiry)
    monte_carlo = dataclasses.replace(monte_carlo, steps_per_year=steps_per_year)
    result = price_dataset(model, product, monte_carlo, today.rates, {})
    strike_dimensions = result.strike.dims if "strike" in result.coords else ()
    distinct = dict.fromkeys(part for name in chosen for part in parts_of(name, model, product))
    with Progress(checks.instance("progress", progress, bool)) as shown:
        found = _estimate_all([sampler_of(part, today, monte_carlo) for part in distinct], monte_carlo, shown)
    doubts: dict[str, str] = {}  # with the first Greek that each is of
    for name in chosen:
        parts, axes = parts_of(name, model, product), axes_of(name, model, product)
        for part in parts:
            if found[part].doubt:
                doubts.setdefault(found[part].doubt, name)
        by_column = np.stack([found[part].columns for part in parts], axis=-1)
        for label, values in zip((name, f"{name}_std_error", f"{name}_bump_bias"), by_column, strict=True):
            result[label] = (*strike_dimensions, *axes), values.reshape((*product.shape, *axes.values()))
    for doubt, name in doubts.items():
        warnings.warn(f"{name}_std_error may understate the error: {doubt}", AccuracyWarning, stacklevel=2)
    return result


def _checked_names(names: Iterable[str]) -> list[str]:
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not listed:
        raise InvalidArgument(f"names must hold at least one of {', '.join(GREEKS)}")
    return list(dict.fromkeys(checks.one_of("names", name, GREEKS) for name in listed))


def _estimate_all(
    differences: Sequence[Difference], monte_carlo: MonteCarlo, progress: Progress
) -> dict[Greek, _Estimate]:
    by_group = [Bumps(together, monte_carlo) for together in _sharing_paths(differences)]
    works = [bumps.group.work(monte_carlo, 0, np.ones(bumps.group.size)).total for bumps in by_group]

    def report(number: int, share: float) -> None:
        names = dict.fromkeys(each.greek.name for each in by_group[number].group.samplers)
        progress.show(", ".join(names), sum(works[:number]) + share * works[number], sum(works))

    found: dict[Greek, _Estimate] = {}
    for number, bumps in enumerate(by_group):
        found |= _estimates(bumps, monte_carlo, functools.partial(report, number))
    progress.finish(", ".join(dict.fromkeys(greek.name for greek in found)))
    return found


def _sharing_paths(differences: Sequence[Difference]) -> list[list[Difference]]:
    """All those whose bumps leave the paths as they are go together."""
    by_key: dict[Any, list[Difference]] = {}
    for each in differences:
        worlds = {term.world for term in each.terms}
        by_key.setdefault(worlds.pop() if len(worlds) == 1 else each.greek, []).append(each)
    return [[alike[n] for n in numbers] for alike in by_key.values() for numbers in sharing(alike)]


def _estimates(
    bumps: Bumps, monte_carlo: MonteCarlo, report: Callable[[float], None]
) -> dict[Greek, _Estimate]:
    """The pilots and the correction settle most bumps, before the bulk of the paths is drawn."""
    while True:
        parts = TwoParts(bumps.group, monte_carlo)
        if bumps.halve(_halvings_needed(bumps, parts)):
            continue
        parts.draw_correction()
        if bumps.halve(_halvings_needed(bumps, parts)):
            continue
        parts.narrowest.draw_up_to(monte_carlo.paths, report)
        parts.draw_correction()
        still_needed = _halvings_needed(bumps, parts)
        if not bumps.halve(still_needed):
            break
    group, means, errors = bumps.group, parts.means, parts.std_errors
    shared_doubt = _doubt_of_paths(group, monte_carlo)
    hides = hides_jumps(group, monte_carlo.paths, means - group.by_check("offsets"), errors)
    found = {}
    by_difference = group.by_difference(parts.narrowest.is_sparse[group.d])
    for difference, is_unsettled, (d, b, is_sparse) in zip(
        group.samplers, still_needed, by_difference, strict=True
    ):
        doubt = UNSETTLED if is_unsettled else shared_doubt
        if not doubt and not group.is_constant:
            doubt = RARE_JUMPS if hides[d].any() else _too_few_at(difference.today.product.strikes[is_sparse])
        found[difference.greek] = _Estimate(np.array([means[d], errors[d], np.abs(means[b])]), doubt)
    return found


def _halvings_needed(bumps: Bumps, parts: TwoParts) -> Indices:
    doubts = _PLAIN * parts.std_errors + _LIKELY_ROUNDING * bumps.group.fixed_errors(parts.means, 0)
    return bumps.halvings_needed(parts.means, doubts, _BIAS_SHARE * parts.final_errors)


def _doubt_of_paths(group: BumpedGroup, grid: MonteCarlo) -> str:
    if group.samplers[0].price.may_lose_its_mean:
        return LOST_MEAN
    if any(term.sampler.has_infinite_variance for each in group.samplers for term in each.terms):
        return "the payoff has infinite variance, as the futures price's second moment explodes before expiry"
    return "" if group.is_constant else doubt_of_steps(group, grid)


def _too_few_at(strikes: Floats) -> str:
    if not strikes.size:
        return ""
    where = "" if np.isnan(strikes).any() else f" at the strikes {strikes[:5].tolist()}"
    return f"too few paths carry it{where}; raise paths"
