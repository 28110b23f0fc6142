"""Verdicts on a pricer's Greeks, and on its prices with them."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product
from analytic.rates import Rate, RateCurve
from simlab.estimators.greeks.bumps import GREEKS, Scenario, axes_of, check_has_greeks, parts_of
from simlab.estimators.greeks.differences import Difference
from simlab.estimators.greeks.likelihood import sampler_of
from simlab.estimators.group import sharing
from simlab.estimators.samplers.products import Merged, merged
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.models import checked_dynamics
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.claims import Claims, ask
from simlab.validation.engine.derivatives import GreekIntervals
from simlab.validation.engine.reference import References
from simlab.validation.engine.settings import ALPHA, BUDGET, TOLERANCE, Settings
from simlab.validation.engine.tolerance import Tolerance, as_tolerance
from simlab.validation.pricers.names import name_of
from simlab.validation.report.dataset import report_on
from simlab.validation.report.report import Report
from simlab.validation.subjects.models import (
    Models,
    checked_models,
    for_each,
    references_by_model,
    with_model_labels,
)
from simlab.validation.subjects.prices import (
    book_arguments,
    cache_of_one_guide,
    checked_products,
    price_references,
    rate_sent,
    with_rates,
)

NAMES = ("price", *GREEKS)
Tolerances: TypeAlias = Mapping[str, float | Tolerance]


class _Asked(NamedTuple):
    """One name for one product."""

    product: Product
    rates: RateCurve
    firsts: Indices  # by strike: the place of its first part among all checks


def validate_greeks(
    my_greeks: Callable[..., Any],
    model: Models,
    products: Product | Iterable[Product],
    rate: Rate | Sequence[Rate] = 0.0,
    *,
    tolerance: Tolerances | Sequence[Tolerances],
    alpha: float = ALPHA,
    seed: int | None = None,
    bound: str | None = None,
    monte_carlo: MonteCarlo | None = None,
    budget: float = BUDGET,
    stop_at_failure: bool = False,
    progress: bool = False,
    send_curve: bool = True,
) -> Report:
    """Judge `my_greeks(model, product, rate=rate)`, a mapping like that of `analytic.greeks`, by simulation.

    Only the names in `tolerance` are judged, as in `{"delta": 1e-3, "vega": 0.05}`; there may be one such
    mapping for each product. "price" is a name too, and `bound` applies to it alone. Each interval covers
    sampling noise and the bias of both the steps and the bump. `budget` is for each Greek of each product.
    The other arguments are those of `validate`.
    """
    settings = Settings.checked(TOLERANCE, alpha, seed, monte_carlo, budget, bound, stop_at_failure, progress)
    if not callable(my_greeks):
        raise InvalidArgument(
            f"my_greeks must be a function like analytic.greeks, got {type(my_greeks).__name__}"
        )
    products = checked_products(products)
    model = checked_models(model, len(products))
    models = for_each(model, len(products))
    pairs, tolerances = with_rates(products, rate), _checked_tolerances(tolerance, len(products))
    references = _book_references(model, pairs, tolerances, settings.monte_carlo)
    claims = []
    for number, ((product, rates), allowed) in enumerate(zip(pairs, tolerances, strict=True)):
        today, sent = Scenario(models[number], product, rates.given), rate_sent(product, rates, send_curve)
        claims += _claims(my_greeks, today, sent, number, allowed, settings)
    given: Any = tolerances[0] if isinstance(tolerance, Mapping) else tolerances
    text = "; ".join(dict.fromkeys(f"{name} {size}" for each in tolerances for name, size in each.items()))
    settings = dataclasses.replace(settings, tolerance=given)
    arguments = book_arguments(products, rate, send_curve)
    attributes = {"pricer": name_of(my_greeks), "tolerance": text}
    labelled = with_model_labels(Claims.joined(claims), model)
    return report_on(labelled, references, model, settings, arguments, **attributes)


def _checked_tolerances(tolerance: Any, count: int) -> list[dict[str, Tolerance]]:
    """For each product, in the order of `NAMES`."""
    listed = tolerance if isinstance(tolerance, list | tuple) else [tolerance] * count
    if len(listed) != count or not all(isinstance(each, Mapping) and each for each in listed):
        raise InvalidArgument(
            'tolerance must name the Greeks to judge, as in {"delta": 1e-3, "vega": 0.05}, or be one such '
            f"mapping for each of the {count} products"
        )
    found = []
    for each in listed:
        sizes = {checks.one_of("a name in tolerance", name, NAMES): as_tolerance(each[name]) for name in each}
        if any(size.volatility for name, size in sizes.items() if name != "price"):
            raise InvalidArgument("a tolerance in volatility suits prices only; give a Greek another kind")
        found.append({name: sizes[name] for name in NAMES if name in sizes})
    return found


def _claims(
    my_greeks: Callable[..., Any],
    today: Scenario,
    sent: Rate,
    number: int,
    allowed: Mapping[str, Any],
    settings: Settings,
) -> list[Claims]:
    model, product, rate, _ = today
    try:
        answer, fault = my_greeks(model, product, rate=sent), ""
    except (Exception, SystemExit) as error:
        answer, fault = {}, f"raised {type(error).__name__}: {error}"
    found = []
    for name, tolerance in allowed.items():
        axes, parts = axes_of(name, model, product), parts_of(name, model, product)
        values, own_fault = _read(answer, name, product.shape, tuple(axes.values()))
        labels = {"product": number, **product.labels(), "greek": name}
        labels = {
            key: np.repeat(label, len(parts)) if np.ndim(label) else label for key, label in labels.items()
        }
        labels["by"] = np.tile(_inputs(axes), product.strikes.size)
        own = dataclasses.replace(
            settings, tolerance=tolerance, bound=settings.bound if name == "price" else None
        )
        found.append(Claims.of(labels, (values, fault or own_fault), own, product, rate))
    return found


def _read(answer: Any, name: str, shape: tuple[int, ...], axes: tuple[int, ...]) -> tuple[Floats, str]:
    """The flat values of `name`, or else NaNs and the fault. A lone factor's vega may lack its axis."""
    if not hasattr(answer, "keys") or name not in answer:
        fault = (
            f"returned no {name!r}"
            if hasattr(answer, "keys")
            else f"returned {repr(answer)[:60]}, not a mapping"
        )
        return np.full(math.prod(shape + axes), np.nan), fault
    values, fault = ask(lambda: answer[name], shape + axes)
    if fault and axes == (1,) and not (without_axis := ask(lambda: answer[name], shape))[1]:
        return without_axis
    return values, fault and f"for {name}, {fault}"


def _inputs(axes: Mapping[str, int]) -> list[str]:
    """What each part of a Greek is by, in words."""
    noun = next(iter(axes), "")
    if len(axes) > 1:
        noun += "s"
    return [f"{noun} {', '.join(map(str, index))}".strip() for index in np.ndindex(*axes.values())]


def _book_references(
    model: AnyModel | list[AnyModel],
    products: Sequence[tuple[Product, RateCurve]],
    tolerances: Sequence[Mapping[str, Tolerance]],
    monte_carlo: MonteCarlo,
) -> References:
    sizes = []
    for own, (product, _), names in zip(for_each(model, len(products)), products, tolerances, strict=True):
        if set(names) != {"price"}:
            check_has_greeks(own, product)
        sizes.append(product.strikes.size * sum(len(parts_of(name, own, product)) for name in names))

    keeping_last = cache_of_one_guide()

    def references_of(shared: AnyModel, numbers: list[int]) -> References:
        return _references(
            shared,
            [products[n] for n in numbers],
            [tolerances[n] for n in numbers],
            monte_carlo,
            keeping_last,
        )

    return references_by_model(model, sizes, references_of)


def _references(
    model: AnyModel,
    products: Sequence[tuple[Product, RateCurve]],
    tolerances: Sequence[Mapping[str, Tolerance]],
    monte_carlo: MonteCarlo,
    keeping_last: Callable[..., Any],
) -> References:
    checked_dynamics(model, monte_carlo, max(product.expiry for product, _ in products))
    asked: dict[str, list[_Asked]] = {}
    count = 0
    for (product, rates), names in zip(products, tolerances, strict=True):
        for name in names:
            parts, strikes = len(parts_of(name, model, product)), product.strikes.size
            asked.setdefault(name, []).append(_Asked(product, rates, count + parts * np.arange(strikes)))
            count += parts * strikes
    found: list[Any] = []
    for name, listed in asked.items():
        pairs, firsts = [each[:2] for each in listed], np.concatenate([each.firsts for each in listed])
        if name == "price":
            of_prices = price_references(model, pairs, monte_carlo, keeping_last)
            found += [(firsts[places], each) for places, each in of_prices]
        else:
            found += _references_of(name, model, merged(pairs), firsts, monte_carlo)
    return found


def _references_of(
    name: str,
    model: AnyModel,
    products: Sequence[Merged],
    firsts: Indices,
    monte_carlo: MonteCarlo,
) -> References:
    """One for all the differences that can share their paths."""
    by_worlds: dict[Any, list[tuple[Difference, Indices]]] = {}
    for product, rates, strikes in products:
        parts = parts_of(name, model, product)
        for part in dict.fromkeys(parts):
            difference = sampler_of(part, Scenario(model, product, rates.given), monte_carlo)
            places = firsts[strikes] + np.flatnonzero([each == part for each in parts])[:, None]
            worlds = tuple(dict.fromkeys(term.world for term in difference.terms))
            by_worlds.setdefault(worlds, []).append((difference, places))
    found = []
    for alike in by_worlds.values():
        for group in sharing([difference for difference, _ in alike]):
            differences, by_copy = zip(*(alike[n] for n in group), strict=True)
            starts = np.cumsum([0, *(each.shape[1] for each in by_copy)])
            rows = [start + np.indices(each.shape)[1] for start, each in zip(starts, by_copy, strict=False)]
            reference = GreekIntervals(differences, np.concatenate(rows, axis=None), monte_carlo)
            found.append((np.concatenate(by_copy, axis=None), reference))
    return found
