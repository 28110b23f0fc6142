"""Prices by simulation: on a given number of paths and steps, or to a given accuracy."""

import dataclasses
import functools
import warnings

import numpy as np
import xarray as xr

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import AccuracyError, AccuracyWarning, InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product, check_product
from analytic.products.positivity import check_prices
from analytic.rates import Rate, RateCurve
from simlab.estimators.accuracy import estimate_to
from simlab.estimators.group import Group
from simlab.estimators.multilevel.resolution import doubt_of_steps
from simlab.estimators.multilevel.tails import RARE_JUMPS, hides_jumps
from simlab.estimators.regression import Regression
from simlab.estimators.results import price_dataset
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.probed_tails import LOST_MEAN
from simlab.estimators.samplers.products import sampler_for
from simlab.estimators.samplers.sampler import Mask
from simlab.progress import Progress
from simlab.simulation.blocks import reduce_paths
from simlab.simulation.models import checked_dynamics
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo

_FIRST_STAGE = MonteCarlo(paths=4096, scheme="exact")
_FEWEST_PATHS = 4
# A strike is reached if so many paths stand apart from the rest, or in a very small run this share of them.
_FEWEST_REACHING, _SHARE_REACHING = 10, 0.05


def price(
    model: AnyModel,
    product: Product,
    monte_carlo: MonteCarlo | None = None,
    rate: Rate = 0.0,
    *,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """A Dataset of `value` and `std_error`, in the shape of the strike. Americans add `lower` and `upper`.

    With `monte_carlo` alone, the standard error covers sampling noise but not the bias of the time steps.
    With `accuracy`, paths and steps are chosen so that the root-mean-square error, bias included, is at most
    that. The Dataset then adds `bias`, a bound on it, with `paths` and `steps`; and `monte_carlo`, if given,
    sets the scheme and the first stage. `seed` replaces that of `monte_carlo`. Memory does not grow with the
    number of paths. `progress` shows a bar, or lines in a log, on the way to an `accuracy`.
    """
    if monte_carlo is None and accuracy is None:
        raise InvalidArgument("give monte_carlo, or an accuracy such as accuracy=0.001")
    if checks.instance("progress", progress, bool) and accuracy is None:
        raise InvalidArgument("progress is shown only on the way to an accuracy; give one, or leave it out")
    settings = _FIRST_STAGE if monte_carlo is None else monte_carlo
    dynamics = checked_dynamics(model, settings, check_product(product).expiry)
    check_prices(model, product)
    settings = settings if seed is None else dataclasses.replace(settings, seed=seed)
    rates = RateCurve.of(rate)
    rates.discount(product.expiry)  # refuses a rate that overflows
    if accuracy is not None:
        accuracy = checks.positive("accuracy", accuracy)
        if product.early_exercise:
            raise InvalidArgument(
                "accuracy cannot be promised with early exercise, whose price is known only between two "
                "bounds; give monte_carlo instead"
            )
        found = _to_accuracy(sampler_for(dynamics, product, rates, settings), settings, accuracy, progress)
        return price_dataset(model, product, settings, rates, found).assign_attrs(accuracy=accuracy)
    if settings.paths < _FEWEST_PATHS:
        raise InvalidArgument(
            f"paths must be at least {_FEWEST_PATHS} to give a standard error, got {settings.paths}"
        )
    if product.early_exercise:
        from simlab.estimators.american.pricing import price_american  # late, to keep a first price quick

        return price_american(
            dynamics, product, settings, rates, lambda twin: price(model, twin, settings, rate)
        )
    found = _on_fixed_paths(sampler_for(dynamics, product, rates, settings), settings)
    return price_dataset(model, product, settings, rates, found)


def _on_fixed_paths(sampler: PayoffSampler, monte_carlo: MonteCarlo) -> dict[str, Floats]:
    group = Group(sampler.dynamics, [sampler])
    summarise = functools.partial(_regression, group, monte_carlo)
    work = group.work(monte_carlo, 0, np.full(group.size, float(monte_carlo.paths)))
    found = reduce_paths(summarise, Regression.merge, range(monte_carlo.paths), group.run_size, work.total)
    mean, error = found.estimate()
    if sampler.may_lose_its_mean:
        _warn(LOST_MEAN)
    elif sampler.has_infinite_variance:
        _warn("the payoff has infinite variance, as the futures price's second moment explodes before expiry")
    elif doubt := doubt_of_steps(group, monte_carlo):
        _warn(doubt)
    elif sampler.hides_tails(mean, error, monte_carlo.paths):
        _warn("rare paths carry much of the value; raise paths, or ask for an accuracy")
    elif hides_jumps(group, monte_carlo.paths, mean, error).any():
        _warn(RARE_JUMPS)
    elif not sampler.is_constant:
        fewest = min(_FEWEST_REACHING, _SHARE_REACHING * found.count)
        _warn_if_unreached(sampler, found.standing_apart() < fewest)
    return {"value": _not_below_zero(sampler, mean + sampler.offsets), "std_error": error}


def _regression(group: Group, monte_carlo: MonteCarlo, numbers: range) -> Regression:
    (samples,) = group.draw(monte_carlo, Run(numbers), np.ones(group.size, bool))
    return Regression.of(samples.values, samples.controls)


def _to_accuracy(
    sampler: PayoffSampler, monte_carlo: MonteCarlo, accuracy: float, progress: bool
) -> dict[str, Floats]:
    if sampler.may_lose_its_mean:
        raise AccuracyError(f"no accuracy can be promised: {LOST_MEAN}")
    with Progress(progress) as shown:
        found = estimate_to(Group(sampler.dynamics, [sampler]), monte_carlo, accuracy, shown)
    _warn_if_unreached(sampler, found.tails.larger > accuracy)
    return {
        "value": _not_below_zero(sampler, found.value),
        "std_error": found.std_error,
        "bias": found.bias.bound,
        "paths": found.paths.astype(np.int64),
        "steps": found.steps,
    }


def _not_below_zero(sampler: PayoffSampler, values: Floats) -> Floats:
    return np.where(sampler.floor >= 0, np.maximum(values, 0), values)


def _warn_if_unreached(sampler: PayoffSampler, is_unreached: Mask) -> None:
    if (strikes := sampler.product.strikes[is_unreached]).size:
        where = (
            "where the payoff varies" if np.isnan(strikes).any() else f"the strikes {strikes[:5].tolist()}"
        )
        _warn(f"too few paths reach {where}; raise paths", depth=5)


def _warn(cause: str, depth: int = 4) -> None:
    warnings.warn(f"std_error understates the error: {cause}", AccuracyWarning, stacklevel=depth)
