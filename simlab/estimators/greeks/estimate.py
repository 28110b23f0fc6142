"""Greeks on a given number of paths. Each takes the largest bump whose bias is lost in its noise."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import AccuracyWarning, InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product, check_product
from analytic.rates import Rate, RateCurve
from simlab.estimators.greeks.bumps import GREEKS, Greek, Scenario, axes_of, check_has_greeks, parts_of
from simlab.estimators.greeks.differences import BumpedGroup
from simlab.estimators.greeks.halving import UNSETTLED, Bumps
from simlab.estimators.moments import Moments
from simlab.estimators.multilevel.levels import BY_PATH, Levels, Sampling
from simlab.estimators.multilevel.pilot import Pilot, run_pilot
from simlab.estimators.multilevel.resolution import doubt_of_steps
from simlab.estimators.multilevel.tails import RARE_JUMPS, hides_jumps
from simlab.estimators.results import price_dataset
from simlab.estimators.samplers.probed_tails import LOST_MEAN
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.models import checked_dynamics
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

_PILOT_PATHS = 2048
_BIAS_SHARE, _PLAIN = 0.5, 4.0  # in standard errors: a bias that is lost in noise, and one plain to see
_LIKELY_ROUNDING = 0.05  # of the bound on the fixed error
_FEWEST_STEPS = 32  # to expiry. A Greek shows the shape of the law, which a step or two would not have
_FEWEST_EFFECTIVE = 4  # samples, for a standard error that is itself known to about a quarter
_KNOWN_WIDTH = 4  # in fixed errors. Bounds that close leave nothing for paths to find


class _Columns(NamedTuple):
    """By strike."""

    value: Floats
    std_error: Floats
    bump_bias: Floats


def greeks(
    model: AnyModel,
    product: Product,
    monte_carlo: MonteCarlo,
    rate: Rate = 0.0,
    *,
    names: Iterable[str] = GREEKS,
) -> xr.Dataset:
    """A Dataset of `delta`, `gamma`, `vega`, `theta` and `rho`, or those in `names`, as in `analytic.greeks`.

    Each has a `*_std_error`, and a `*_bump_bias` that bounds the bias of its finite difference. Neither
    covers the bias of the time steps, which `validate_greeks` does. Early exercise is refused.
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
    doubts: dict[str, str] = {}  # with the first Greek that each is of
    for name in chosen:
        parts, axes = parts_of(name, model, product), axes_of(name, model, product)
        found: dict[Greek, _Columns] = {}
        for together in _sharing_paths(parts, today):
            columns, doubt = _estimates(together, today, monte_carlo)
            found |= dict(zip(together, columns, strict=True))
            if doubt:
                doubts.setdefault(doubt, name)
        by_column = np.stack([found[part] for part in parts], axis=-1)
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


def _sharing_paths(parts: Sequence[Greek], today: Scenario) -> list[list[Greek]]:
    distinct = list(dict.fromkeys(parts))
    if parts[0].moves_paths or not today.dynamics.is_proportional:
        return [[part] for part in distinct]
    return [distinct]


def _estimates(
    parts: Sequence[Greek], today: Scenario, monte_carlo: MonteCarlo
) -> tuple[list[_Columns], str]:
    """By part; and any cause for doubt. Pilot paths settle most bumps at little cost."""
    bumps = Bumps.of(parts, today, monte_carlo)
    while True:
        group = bumps.group
        pilot_paths = LANES if group.is_constant else _PILOT_PATHS
        paths = LANES if group.is_constant else LANES * math.ceil(monte_carlo.paths / LANES)
        pilot = run_pilot(group, monte_carlo, pilot_paths)
        centres = pilot.centres + group.by_check("offsets")
        pilot_errors, expected_errors = (np.sqrt(pilot.variances / count) for count in (pilot_paths, paths))
        if bumps.halve(_halvings_needed(bumps, centres, pilot_errors, expected_errors)):
            continue
        samples = _sample(group, monte_carlo, pilot, paths)
        means = centres + samples.mean
        still_needed = _halvings_needed(bumps, means, samples.std_error, samples.std_error)
        if not bumps.halve(still_needed):
            break
    by_part = (
        np.split(each, len(parts)) for each in (means[group.d], samples.std_error[group.d], means[group.b])
    )
    columns = [_Columns(value, error, np.abs(bias)) for value, error, bias in zip(*by_part, strict=True)]
    return columns, UNSETTLED if still_needed.any() else _doubt(group, monte_carlo, today.product, samples)


def _halvings_needed(bumps: Bumps, means: Floats, errors: Floats, final_errors: Floats) -> Indices:
    doubts = _PLAIN * errors + _LIKELY_ROUNDING * bumps.group.fixed_errors(means, 0)
    return bumps.halvings_needed(means, doubts, _BIAS_SHARE * final_errors[bumps.group.d])


def _sample(group: BumpedGroup, monte_carlo: MonteCarlo, pilot: Pilot, paths: int) -> Moments:
    """About the pilot's centres."""
    levels = Levels(Sampling(group, monte_carlo, pilot))
    levels.add(np.full((1, group.size), float(paths)))
    return Moments.of_sums(levels.sums[BY_PATH, :, 0])


def _doubt(group: BumpedGroup, grid: MonteCarlo, product: Product, samples: Moments) -> str:
    if group.samplers[0].price.may_lose_its_mean:
        return LOST_MEAN
    if any(term.sampler.has_infinite_variance for term in group.samplers[0].terms):
        return "the payoff has infinite variance, as the futures price's second moment explodes before expiry"
    if group.is_constant:
        return ""
    if doubt := doubt_of_steps(group, grid):
        return doubt
    if hides_jumps(group, grid.paths, samples.mean, samples.std_error)[group.d].any():
        return RARE_JUMPS
    widths = group.by_check("ceiling") - group.by_check("floor")
    is_open = widths > _KNOWN_WIDTH * group.fixed_errors(samples.mean, 0)
    is_sparse = (samples.effective_size < _FEWEST_EFFECTIVE) & is_open
    by_strike = is_sparse[group.d].reshape(-1, product.strikes.size).any(axis=0)
    if (strikes := product.strikes[by_strike]).size:
        where = "" if np.isnan(strikes).any() else f" at the strikes {strikes[:5].tolist()}"
        return f"too few paths carry it{where}; raise paths"
    return ""
