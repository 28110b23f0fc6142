"""Verdicts on a pricer."""

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product, check_product
from analytic.products.barrier import UNWATCHED_BREACH, Barrier
from analytic.products.positivity import check_prices
from analytic.rates import Rate, RateCurve
from analytic.steps import Steps
from simlab.estimators.american.terms import Terms
from simlab.estimators.samplers.products import merged, sampler_for
from simlab.simulation.models import checked_dynamics
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.claims import Claims, ask
from simlab.validation.engine.intervals import shared_references
from simlab.validation.engine.reference import References
from simlab.validation.engine.settings import ALPHA, BUDGET, Settings
from simlab.validation.engine.tolerance import Tolerance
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

Pricer: TypeAlias = Callable[..., Any]


def validate(
    pricer: Pricer,
    model: Models,
    products: Product | Iterable[Product],
    rate: Rate | Sequence[Rate] = 0.0,
    *,
    tolerance: float | Tolerance = 0.005,
    alpha: float = ALPHA,
    seed: int | None = None,
    bound: str | None = None,
    monte_carlo: MonteCarlo | None = None,
    budget: float = BUDGET,
    stop_at_failure: bool = False,
    progress: bool = False,
    send_curve: bool = True,
) -> Report:
    """Judge `pricer(model, product, rate=rate)` against simulation, with one check for each strike.

    A check passes once its error is known to be within `tolerance`, and fails once it is known not to be.
    The chance of any wrong verdict is at most `alpha`. With `bound` "lower" or "upper" the pricer claims
    only to be such a bound. `monte_carlo` gives the scheme and the size of the first stage; later stages add
    paths or steps, up to a `budget` for each product, in steps of one factor on one path. `seed` replaces
    that of `monte_carlo`. `rate` is a number or `Steps` of forward rates. It and `model` may each be a list,
    with one for each product. Without `send_curve` the pricer gets the zero rate to expiry, though the truth
    is taken on the whole curve. With `stop_at_failure`, one failure leaves the hard checks undecided.
    `progress` shows a bar, or lines in a log. Ctrl-C raises a `KeyboardInterrupt` whose `report` has the
    verdicts so far. docs/validation.md says what is guaranteed.
    """
    settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget, bound, stop_at_failure, progress)
    products = checked_products(products)
    model = checked_models(model, len(products))
    references = book_references(model, with_rates(products, rate), settings.monte_carlo)
    claims = price_claims(pricer, model, products, rate, settings, send_curve)
    arguments = book_arguments(products, rate, send_curve)
    return report_on(
        claims, references, model, settings, arguments, pricer=name_of(pricer), **_notes(products)
    )


def _notes(products: list[Product]) -> dict[str, str]:
    breached = [
        n for n, each in enumerate(products) if isinstance(each, Barrier) and each.is_breached_unwatched
    ]
    if not breached:
        return {}
    others = f" and {len(breached) - 1} more" if len(breached) > 1 else ""
    return {"notes": UNWATCHED_BREACH.format(f"product {breached[0]}{others}")}


def checked_products(products: Any) -> list[Product]:
    if not isinstance(products, Iterable) or isinstance(products, str):
        return [check_product(products, "products")]
    listed = [check_product(product, f"products[{n}]") for n, product in enumerate(products)]
    if not listed:
        raise InvalidArgument("products must hold at least one product")
    return listed


def with_rates(products: list[Product], rate: Any) -> list[tuple[Product, RateCurve]]:
    rates: list[Any]
    if isinstance(rate, Steps):
        rates = [rate] * len(products)
    elif isinstance(rate, list | tuple) and any(isinstance(each, Steps) for each in rate):
        rates = list(rate)
    else:
        numbers = checks.finite_array("rate", rate)
        rates = [numbers.item()] * len(products) if numbers.ndim == 0 else numbers.tolist()
    if len(rates) != len(products) or any(isinstance(each, list) for each in rates):
        raise InvalidArgument(f"rate must be a number, or one for each of the {len(products)} products")
    return [(product, RateCurve.of(each)) for product, each in zip(products, rates, strict=True)]


def rate_sent(product: Product, rates: RateCurve, send_curve: bool) -> Rate:
    """What a pricer is handed."""
    if checks.instance("send_curve", send_curve, bool):
        return rates.given
    return rates.zero_rate(product.expiry)


def book_arguments(products: list[Product], rate: Any, send_curve: bool) -> dict[str, Any]:
    """For a report, so that its replay hands a pricer what this run did."""
    arguments = {"products": products, "rate": rate}
    if not send_curve:
        arguments["send_curve"] = False
    return arguments


def price_claims(
    pricer: Pricer,
    model: AnyModel | list[AnyModel],
    products: list[Product],
    rate: Any,
    settings: Settings,
    send_curve: bool = True,
) -> Claims:
    if not callable(pricer):
        raise InvalidArgument(f"pricer must be a function like analytic.price, got {type(pricer).__name__}")

    models = for_each(model, len(products))

    def claims(number: int, product: Product, rates: RateCurve) -> Claims:
        labels = {"product": number, **product.labels()}
        sent = rate_sent(product, rates, send_curve)
        answer = ask(lambda: pricer(models[number], product, rate=sent), product.shape)
        return Claims.of(labels, answer, settings, product, rates.given)

    parts = [claims(number, *pair) for number, pair in enumerate(with_rates(products, rate))]
    return with_model_labels(Claims.joined(parts), model)


def book_references(
    model: AnyModel | list[AnyModel], products: Sequence[tuple[Product, RateCurve]], monte_carlo: MonteCarlo
) -> References:
    """For products with their rates, under one model or under one each."""

    keeping_last = cache_of_one_guide()

    def references_of(shared: AnyModel, numbers: list[int]) -> References:
        return price_references(shared, [products[n] for n in numbers], monte_carlo, keeping_last)

    return references_by_model(model, [product.strikes.size for product, _ in products], references_of)


def cache_of_one_guide() -> Callable[..., Any]:
    """It calls a function, unless the last call was the same. A book's guides would not all fit in memory."""
    return functools.lru_cache(maxsize=1)(operator.call)


def price_references(
    model: AnyModel,
    products: Sequence[tuple[Product, RateCurve]],
    monte_carlo: MonteCarlo,
    keeping_last: Callable[..., Any],
) -> References:
    """For products with their rates. All that are held to expiry share their paths."""
    dynamics = checked_dynamics(model, monte_carlo, max(product.expiry for product, _ in products))
    early, samplers, places = [], [], []
    for product, rates, among_all in merged(products):
        check_prices(model, product)
        if product.early_exercise:
            terms = Terms.of(dynamics, product, rates)
            if terms.can_gain:
                early.append((among_all, terms))
                continue
            product = terms.held
        samplers.append(sampler_for(dynamics, product, rates, monte_carlo))
        places.append(among_all)
    held: list[Any] = []
    for started in dict.fromkeys(sampler.dynamics for sampler in samplers):
        own = [number for number, sampler in enumerate(samplers) if sampler.dynamics == started]
        held += shared_references(started, [samplers[n] for n in own], [places[n] for n in own], monte_carlo)
    if not early:
        return held
    from simlab.validation.subjects.early_exercise import brackets  # late: it brings kernels of its own

    return [*held, *brackets(early, monte_carlo, keeping_last)]
