"""Prices by simulation: on a given number of paths and steps, or to a given accuracy."""

import dataclasses
import functools
import warnings

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import AccuracyError, AccuracyWarning, InvalidArgument
from analytic.model import Model
from analytic.products import Product, check_product
from simlab.estimators.book import Book
from simlab.estimators.moments import Moments
from simlab.estimators.multilevel.driver import Aims, Multilevel
from simlab.estimators.results import price_dataset
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.products import sampler_for
from simlab.simulation.blocks import reduce_paths
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo, check_run

_FEWEST_EFFECTIVE = 10
_FIRST_STAGE = MonteCarlo(paths=4096, scheme="exact")
_BIAS_SHARE = 0.3  # of the accuracy
_MOST_WORK, _MOST_WORK_UNSEEN = 1e12, 4e8  # in steps of one factor on one path: two CPU hours, and seconds


def price(
    model: Model,
    product: Product,
    monte_carlo: MonteCarlo | None = None,
    rate: float = 0.0,
    *,
    accuracy: float | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """A Dataset of `value` and `std_error`, in the shape of the strike. Americans add `lower` and `upper`.

    With `monte_carlo` alone, the standard error covers sampling noise but not the bias of the time steps.
    With `accuracy`, paths and steps are chosen so that the root-mean-square error, bias included, is at most
    that. The Dataset then adds `bias`, a bound on it, with `paths` and `steps`; and `monte_carlo`, if given,
    sets the scheme and the first stage. `seed` replaces that of `monte_carlo`. Memory does not grow with the
    number of paths.
    """
    if monte_carlo is None and accuracy is None:
        raise InvalidArgument("give monte_carlo, or an accuracy such as accuracy=0.001")
    settings = _FIRST_STAGE if monte_carlo is None else monte_carlo
    check_run(model, settings, check_product(product).expiry)
    settings = settings if seed is None else dataclasses.replace(settings, seed=seed)
    rate = checks.finite("rate", rate)
    checks.discount_factor(rate, product.expiry)
    if accuracy is not None:
        accuracy = checks.positive("accuracy", accuracy)
        if product.early_exercise:
            raise InvalidArgument(
                "accuracy cannot be promised with early exercise, whose price is known only between two "
                "bounds; give monte_carlo instead"
            )
        found = _to_accuracy(sampler_for(model, product, rate, settings), settings, accuracy)
        return price_dataset(model, product, settings, rate, found).assign_attrs(accuracy=accuracy)
    if settings.paths < 4:
        raise InvalidArgument(f"paths must be at least 4 to give a standard error, got {settings.paths}")
    if product.early_exercise:
        from simlab.estimators.american.pricing import price_american  # late, to keep a first price quick

        return price_american(model, product, settings, rate, lambda twin: price(model, twin, settings, rate))
    found = _on_fixed_paths(sampler_for(model, product, rate, settings), settings)
    return price_dataset(model, product, settings, rate, found)


def _on_fixed_paths(sampler: PayoffSampler, monte_carlo: MonteCarlo) -> dict[str, Floats]:
    book = Book(sampler.model, [sampler])
    summarise = functools.partial(_moments, book, monte_carlo)
    work, _ = book.work(monte_carlo, 0, np.full(book.size, float(monte_carlo.paths)))
    moments = reduce_paths(summarise, Moments.merge, range(monte_carlo.paths), book.run_size, work)
    if sampler.has_infinite_variance:
        _warn("the payoff has infinite variance, as the futures price's second moment explodes before expiry")
    elif not sampler.is_constant:
        _warn_if_unreached(sampler, moments.effective_count() < min(_FEWEST_EFFECTIVE, moments.count / 20))
    mean, error = moments.estimate()
    return {"value": _not_below_zero(sampler, mean + sampler.offsets), "std_error": error}


def _moments(book: Book, monte_carlo: MonteCarlo, numbers: range) -> Moments:
    (samples,) = book.draw(monte_carlo, Run(numbers), np.ones(book.size, bool))
    return Moments.of(samples.values, samples.controls)


def _to_accuracy(sampler: PayoffSampler, monte_carlo: MonteCarlo, accuracy: float) -> dict[str, Floats]:
    book = Book(sampler.model, [sampler])
    if book.hides_rare_paths(monte_carlo, monte_carlo.paths // 4).any():  # the pilot could fit no controls
        monte_carlo = dataclasses.replace(monte_carlo, paths=4 * monte_carlo.paths)
    engine = Multilevel(book, monte_carlo)
    aim = np.full(sampler.floor.size, accuracy)
    aims = Aims(aim * (1 - _BIAS_SHARE**2), aim * _BIAS_SHARE, aim)
    while True:
        if engine.forecast(aims).total > _MOST_WORK or (now := engine.advance(aims, _MOST_WORK)) is None:
            raise AccuracyError(
                f"an accuracy of {accuracy:g} is out of reach: it needs over {_MOST_WORK:.0e} steps of one "
                "factor on one path, or is below the rounding of the simulation. Ask for less"
            )
        is_unseen = now.tails.max(axis=0) > accuracy
        is_open = np.hypot(now.noise, now.bias) + now.slack > accuracy
        is_open |= is_unseen & (engine.spent.total < _MOST_WORK_UNSEEN)
        if not is_open.any():
            break
        room = np.where(is_open, accuracy - now.slack, np.inf).clip(0)
        for_noise = room * np.sqrt(1 - np.minimum(now.bias / accuracy, _BIAS_SHARE) ** 2)
        # Tails that no number of paths would bound must not count towards a refusal.
        aims = Aims(for_noise, room * _BIAS_SHARE, np.maximum(room, now.tails.max(axis=0).clip(0, 1e100) / 8))
    _warn_if_unreached(sampler, is_unseen)
    found = {"value": _not_below_zero(sampler, now.value), "std_error": now.std_error, "bias": now.bias}
    return found | {"paths": now.paths.astype(np.int64), "steps": now.steps}


def _not_below_zero(sampler: PayoffSampler, values: Floats) -> Floats:
    return np.where(sampler.floor >= 0, np.maximum(values, 0), values)


def _warn_if_unreached(sampler: PayoffSampler, is_unreached: NDArray[np.bool_]) -> None:
    if (strikes := sampler.product.strikes[is_unreached]).size:
        where = (
            "where the payoff varies" if np.isnan(strikes).any() else f"the strikes {strikes[:5].tolist()}"
        )
        _warn(f"too few paths reach {where}; raise paths", depth=5)


def _warn(cause: str, depth: int = 4) -> None:
    warnings.warn(f"std_error understates the error: {cause}", AccuracyWarning, stacklevel=depth)
