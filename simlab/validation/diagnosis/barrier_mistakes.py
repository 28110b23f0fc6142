"""Mistakes in how a barrier is watched, and in what a hit does. They leave other products as they are."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from analytic.barrier.convolution import dated_prices
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.products import standard_type
from analytic.products.barrier import Barrier
from analytic.products.base import MAX_DATES
from analytic.rates import RateCurve
from analytic.transform.covariance import expected_covariance
from simlab.validation.diagnosis.mistake import (
    LOGARITHM,
    Mispricing,
    Mistake,
    Sizes,
    exact,
    off_by_share,
    sized,
)
from simlab.validation.guide import Case, formula_prices

_DATES_A_YEAR = (252, 365, 52, 12, 4)
_SHIFT = 0.5826  # in deviations of a step: -zeta(1/2) / sqrt(2 pi) (Broadie, Glasserman and Kou 1997)
_SHIFTS = Sizes(0.05, _SHIFT)  # in deviations of the whole period


def in_barrier() -> Iterator[Mistake]:
    def rewritten(name: str, phrase: str, change: Callable[[Barrier], Barrier]) -> Mistake:
        return exact(name, phrase, _of_barriers(lambda case: case._replace(product=change(case.product))))

    yield rewritten(
        "watching",
        "continuous for discrete watching: a barrier watched at every moment, not on its dates",
        lambda barrier: barrier.rewritten(dates=None),
    )
    for count in _DATES_A_YEAR:
        yield _discrete(f"on {count} dates a year", functools.partial(_on_even_dates, a_year=count))
    yield _discrete("at expiry alone", functools.partial(_on_even_dates, a_year=0))
    for count in _DATES_A_YEAR:
        yield _discrete(f"as if on {count} dates a year", functools.partial(_shifted_away, a_year=count))
    yield exact(
        "watching",
        "continuous for discrete watching, with the barrier shifted to make up for it",
        _of_barriers(_shifted_for_its_dates),
    )
    yield rewritten("watching", "today's breach of the barrier taken for a hit", _watched_today)
    yield rewritten("rebate", "the rebate left out", lambda barrier: barrier.rewritten(rebate=0.0))
    yield exact("rebate", "a knock-out's rebate paid at expiry, not at the hit", _of_barriers(_paid_late))
    yield rewritten("knock", "knock-ins and knock-outs swapped", _knocked_the_other_way)
    yield exact(
        "barrier",
        "the barrier ignored",
        _of_barriers(lambda case: case._replace(product=case.product.as_european())),
    )
    yield sized("barrier", off_by_share("a barrier"), _moved, LOGARITHM)
    yield _on_some_dates("dates in all", period=lambda case: case.product.expiry)
    yield _on_some_dates("dates a year", period=lambda case: 1.0)


def _of_barriers(change: Callable[[Case], Case | Mispricing]) -> Callable[[Case], Case | Mispricing]:
    return lambda case: change(case) if standard_type(case.product) is Barrier else case


def _discrete(when: str, change: Callable[[Case], Case | Mispricing]) -> Mistake:
    return exact("watching", _watched(when), lambda case: change(case) if _is_still_watched(case) else case)


def _on_some_dates(unit: str, period: Callable[[Case], float]) -> Mistake:
    """Their number in a period is fitted, through the shift that stands for them."""

    def describe(shift: float) -> str:
        return _watched(f"as if on about {(_SHIFT / shift) ** 2:.0f} {unit}")

    def change(case: Case, shift: float) -> Case:
        if shift <= 0:
            raise InvalidArgument("fewer dates bring no barrier nearer")
        return _shifted_away(case, (_SHIFT / shift) ** 2 / period(case)) if _is_still_watched(case) else case

    return sized("watching", describe, change, _SHIFTS)


def _watched(when: str) -> str:
    return f"discrete for continuous watching: a barrier watched {when}, not at every moment"


def _is_still_watched(case: Case) -> bool:
    """At every moment. One that is hit today, or expires today, is the same however it is watched."""
    product = case.product
    is_continuous = standard_type(product) is Barrier and product.dates is None
    return is_continuous and product.expiry > 0 and not product.is_settled


def _on_even_dates(case: Case, a_year: int) -> Case | Mispricing:
    """Where the barrier has a formula, nothing is simulated, so its twin on dates needs one too."""
    expiry = case.product.expiry
    count = int(np.clip(round(a_year * expiry), 1, MAX_DATES))
    dated = case.product.rewritten(dates=expiry * np.arange(1, count + 1) / count)
    if np.isfinite(continuous := formula_prices(case)).all():
        prices = dated_prices(case.model, dated, RateCurve.of(case.rate))
        if prices is not None:
            return Mispricing(case, offset=prices - continuous)
    return case._replace(product=dated)


def _shifted_away(case: Case, a_year: float) -> Case:
    """As pricers make a continuous formula serve for dates. They do so under Black's model alone."""
    model, product, expiry = case.model, case.product, case.product.expiry
    if not (isinstance(model, Model) and model.has_fixed_variances):
        raise InvalidArgument("a shift of the barrier needs a volatility that is known")
    variance = expected_covariance(model, expiry, [product.future.maturity_on(expiry)]).item()
    shift = _SHIFT * math.sqrt(variance / (a_year * expiry))
    return _moved(case, shift if product.is_up else -shift)


def _shifted_for_its_dates(case: Case) -> Case:
    product = case.product
    if product.dates is None or product.expiry == 0:
        return case
    continuous = case._replace(product=product.rewritten(dates=None))
    return _shifted_away(continuous, len(product.dates) / product.expiry)


def _moved(case: Case, logarithm: float) -> Case:
    if standard_type(case.product) is not Barrier:
        return case
    return case._replace(product=case.product.rewritten(barrier=case.product.barrier * math.exp(logarithm)))


def _paid_late(case: Case) -> Case | Mispricing:
    """The knock-in pays its rebate at expiry on just the other paths. NaN where there is no formula."""
    product = case.product
    if not product.may_pay_early:
        return case
    knock_in = _knocked_the_other_way(product)
    with_rebate, without = (
        formula_prices(case._replace(product=knock_in.rewritten(rebate=each))) for each in (product.rebate, 0)
    )
    on_every_path = product.rebate * RateCurve.of(case.rate).discount(product.expiry)
    bare = case._replace(product=product.rewritten(rebate=0.0))
    return Mispricing(bare, offset=on_every_path - (with_rebate - without))


def _watched_today(barrier: Barrier) -> Barrier:
    return (
        barrier.rewritten(dates=(0.0, *(barrier.dates or ()))) if barrier.is_breached_unwatched else barrier
    )


def _knocked_the_other_way(barrier: Barrier) -> Barrier:
    side = "up" if barrier.is_up else "down"
    return barrier.rewritten(knock=f"{side}-and-{'in' if barrier.knocks_out else 'out'}")
