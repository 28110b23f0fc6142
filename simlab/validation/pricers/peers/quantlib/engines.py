"""Which engine prices what, from QuantLib 1.44's source.

An engine checks little of what it is handed. A Heston engine takes a Bates model and drops its jumps, a
geometric average's engine takes an arithmetic one, and `MCEuropeanEngine` takes an American. Each then gives
the price of something else, so a listed engine is asked only what is listed. Any other engine is tried.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from analytic import American, Asian, Barrier
from analytic.american.calls import carry_of
from analytic.rates import RateCurve
from simlab.validation.pricers.peers.forms import Form, Inexpressible, WithJumps


class _Engines(NamedTuple):
    names: str  # a pattern for their classes, less the word Engine
    products: tuple[str, ...]  # as `_descriptions` gives them
    reads_curve: bool = True  # or else only the zero rate to expiry
    reads_jumps: bool = False


_HELD = "american that is best held to expiry"
_EUROPEAN, _AT_EXPIRY = ("european",), ("european", "digital")
_EARLY = ("american", "bermudan")
_VANILLAS = (*_AT_EXPIRY, *_EARLY)
_ARITHMETIC, _GEOMETRIC = ("arithmetic asian",), ("geometric asian",)
_SPREAD = ("calendar-spread",)
_MC = "MC(PR|LD)?"  # with pseudo-random numbers or those of low discrepancy, or the function that picks one

_REGRESSION = _Engines(f"{_MC}American", _EARLY)
_TABLE = (
    _Engines("AnalyticEuropean|Integral|AnalyticPDFHeston", _AT_EXPIRY),
    _Engines(f"{_MC}European(Heston|GJRGARCH)?", ("european", _HELD)),
    _Engines("Fd(BlackScholes|Heston|HestonHullWhite)Vanilla", _VANILLAS),
    _Engines(r"Binomial\w+Vanilla", ("european", *_EARLY), reads_curve=False),
    _Engines(r"\w+Approximation|Qd\w+American", ("american",), reads_curve=False),
    _REGRESSION,
    _Engines(r"AnalyticBarrier|Binomial\w+(?<!Double)Barrier", ("barrier",), reads_curve=False),
    _Engines("Fd(BlackScholes|Heston)Barrier", ("barrier",)),
    _Engines(f"{_MC}Barrier", ("barrier", "barrier on dates")),
    _Engines("AnalyticDiscreteGeometricAveragePriceAsian", _GEOMETRIC, reads_curve=False),
    _Engines(
        f"AnalyticDiscreteGeometricAveragePriceAsianHeston|{_MC}DiscreteGeometricAP(Heston)?", _GEOMETRIC
    ),
    _Engines(f"(Choi|TurnbullWakeman|FdBlackScholes)Asian|{_MC}DiscreteArithmeticAP(Heston)?", _ARITHMETIC),
    _Engines("(Analytic|COS|ExponentialFitting|AnalyticPTD)Heston", _EUROPEAN),
    _Engines("Bates", _EUROPEAN, reads_jumps=True),
    _Engines("FdBatesVanilla", _VANILLAS, reads_jumps=True),
    _Engines(
        rf"Kirk|\w+Spread|(Choi|DengLiZhou|{_MC}European)Basket|Fd(2d|ndim)BlackScholesVanilla", _SPREAD
    ),
    # These add dividends or random rates only through the user's own arguments.
    _Engines(
        "(AnalyticDividend|CashDividend|Quanto)European|Analytic((BSM|Heston)HullWhite|H1HW)", _EUROPEAN
    ),
    # These take our instruments for other contracts. With no date to shout on, a shout is a European.
    _Engines("FdBlackScholesShout", _EUROPEAN),
    _Engines(rf"AnalyticDigitalAmerican(KO)?|{_MC}Digital|Fd\w+Rebate|\w+Lookback|Stulz", ()),
)
# Nothing shows which average such an engine takes, on which dates it watches, or how it reads a curve.
# `pricer.py` tries whether it reads jumps, and a digital's cash.
_UNLISTED = _Engines("", (*_VANILLAS, "barrier", *_SPREAD), reads_curve=False, reads_jumps=True)


def is_listed(engine: Any) -> bool:
    return _entry(type(engine)) is not _UNLISTED


def prices_spreads(maker: Any) -> bool:
    return _entry(getattr(maker, "func", maker)).products == _SPREAD  # a partial has a func


def check(engine: Any, options: Mapping[str, Any], form: Form, option: Any, rates: RateCurve) -> None:
    """Refuse what the engine, built with these `options`, would take for something else."""
    entry, descriptions = _entry(type(engine)), _descriptions(option, rates)
    product = _product_words(option)
    if descriptions.isdisjoint(entry.products):
        raise Inexpressible(f"a product of type {product}")
    if isinstance(form, WithJumps) and not entry.reads_jumps:
        raise Inexpressible(form.words)
    if not entry.reads_curve and _reads_rates_on_the_way(option) and not rates.is_flat_until(option.expiry):
        raise Inexpressible("a curve of rates for this product, as it may read only the zero rate to expiry")
    if product == "barrier on dates" and not _watches_those_dates(options, option):
        raise Inexpressible(
            "a barrier on dates, unless they are evenly spaced up to the expiry, "
            "and it is given isBiased=True and their count as timeSteps"
        )
    is_exercised_on_dates = product == "bermudan" and _HELD not in descriptions
    if entry is _REGRESSION and is_exercised_on_dates and _adds_dates(options, option):
        raise Inexpressible("a bermudan with timeSteps between its dates, as it may exercise at every step")


def _entry(maker: Any) -> _Engines:
    """Of one of QuantLib's classes or functions, or of a class that descends from one."""
    for each in getattr(maker, "__mro__", [maker]):
        if str(getattr(each, "__module__", "")).partition(".")[0] != "QuantLib":
            continue
        for entry in _TABLE:
            if re.fullmatch(f"({entry.names})Engine", getattr(each, "__name__", "")):
                return entry
    return _UNLISTED


def _descriptions(option: Any, rates: RateCurve) -> set[str]:
    """Each product whose price is the option's."""
    found = {_product_words(option)}
    if isinstance(option, American) and carry_of(option, rates).is_held_to_expiry:
        found.add(_HELD)
    if isinstance(option, American) and option.exercise_dates == (option.expiry,):
        found.add("european")
    return found


def _adds_dates(options: Mapping[str, Any], option: American) -> bool:
    import QuantLib as ql

    dates = [date for date in option.exercise_dates or () if date > 0]
    steps = options.get("timeSteps")
    return bool(steps) and len(ql.TimeGrid(dates, steps)) > 1 + len(dates)


def _product_words(option: Any) -> str:
    match option:
        case American() if option.exercise_dates:
            return "bermudan"
        case Barrier() if not option.is_watched_continuously:
            return "barrier on dates"
        case Asian():
            return f"{option.average} asian"
    return option.type_name


def _reads_rates_on_the_way(option: Any) -> bool:
    """Whether cash may come before the expiry, or the payoff reads a spot's growth before then."""
    if option.early_exercise:
        return True
    if isinstance(option, Barrier):
        return option.has_spot or (option.knocks_out and option.rebate > 0)
    return option.has_spot and len(option.observation_dates) > 1


def _watches_those_dates(options: Mapping[str, Any], option: Any) -> bool:
    """A "biased" simulation watches the ends of its steps alone. A breach today is refused anyway."""
    dates = [date for date in option.dates if date > 0]
    if not options.get("isBiased") or options.get("timeSteps") != len(dates):
        return False
    ends = np.linspace(0, option.expiry, len(dates) + 1)[1:]
    return bool(np.allclose(dates, ends, rtol=0, atol=1e-12))
