"""Which engine prices what, from QuantLib 1.44's source.

An engine checks little of what it is handed. A Heston engine takes a Bates model and drops its jumps, a
geometric average's engine takes an arithmetic one, and `MCEuropeanEngine` takes an American. Each then gives
the price of something else, so only what is listed here is asked.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from analytic import American, Asian, Barrier
from analytic.rates import RateCurve
from simlab.validation.pricers.peers import forms
from simlab.validation.pricers.peers.forms import Form, Inexpressible


class _Engines(NamedTuple):
    names: str  # a pattern for their classes, less the word Engine
    forms: tuple[type, ...]
    products: tuple[str, ...]  # as `_product_words` gives them
    reads_curve: bool = True  # or else only the zero rate to expiry


_BLACK, _HESTON, _JUMPS = (forms.Black,), (forms.Heston,), (forms.Bates, forms.Merton)
_EUROPEAN, _AT_EXPIRY = ("european",), ("european", "digital")
_VANILLAS = ("european", "digital", "american", "bermudan")
_ARITHMETIC, _GEOMETRIC = ("arithmetic asian",), ("geometric asian",)
_SPREAD = ("calendar-spread",)
_MC = "MC(PR|LD)?"  # with pseudo-random numbers or those of low discrepancy, or the function that picks one

_TABLE = (
    _Engines("AnalyticEuropean|Integral", _BLACK, _AT_EXPIRY),
    _Engines(f"{_MC}European", _BLACK, _EUROPEAN),
    _Engines("FdBlackScholesVanilla", _BLACK, _VANILLAS),
    _Engines(r"Binomial\w+Vanilla", _BLACK, ("european", "american", "bermudan"), reads_curve=False),
    _Engines(r"\w+Approximation|Qd\w+American", _BLACK, ("american",), reads_curve=False),
    _Engines(f"{_MC}American", _BLACK, ("american",)),
    _Engines(r"AnalyticBarrier|Binomial\w+(?<!Double)Barrier", _BLACK, ("barrier",), reads_curve=False),
    _Engines("FdBlackScholesBarrier", _BLACK, ("barrier",)),
    _Engines(f"{_MC}Barrier", _BLACK, ("barrier", "barrier on dates")),
    _Engines("AnalyticDiscreteGeometricAveragePriceAsian", _BLACK, _GEOMETRIC, reads_curve=False),
    _Engines(f"{_MC}DiscreteGeometricAP", _BLACK, _GEOMETRIC),
    _Engines(f"(Choi|TurnbullWakeman|FdBlackScholes)Asian|{_MC}DiscreteArithmeticAP", _BLACK, _ARITHMETIC),
    _Engines(f"(Analytic|COS|ExponentialFitting|{_MC}European)Heston", _HESTON, _EUROPEAN),
    _Engines("AnalyticPDFHeston", _HESTON, _AT_EXPIRY),
    _Engines("FdHestonVanilla", _HESTON, _VANILLAS),
    _Engines("FdHestonBarrier", _HESTON, ("barrier",)),
    _Engines(
        f"(AnalyticDiscreteGeometricAveragePriceAsian|{_MC}DiscreteGeometricAP)Heston", _HESTON, _GEOMETRIC
    ),
    _Engines(f"{_MC}DiscreteArithmeticAPHeston", _HESTON, _ARITHMETIC),
    _Engines("AnalyticPTDHeston", (forms.Heston, forms.PiecewiseHeston), _EUROPEAN),
    _Engines("Bates", _JUMPS, _EUROPEAN),
    _Engines("FdBatesVanilla", _JUMPS, _VANILLAS),
    _Engines(
        rf"Kirk|\w+Spread|(Choi|DengLiZhou|{_MC}European)Basket|Fd(2d|ndim)BlackScholesVanilla",
        (forms.LognormalPair,),
        _SPREAD,
    ),
    # These add dividends or random rates only through the user's own arguments.
    _Engines("(AnalyticDividend|CashDividend|Quanto)European|AnalyticBSMHullWhite", _BLACK, _EUROPEAN),
    _Engines("AnalyticHestonHullWhite|AnalyticH1HW", _HESTON, _EUROPEAN),
    _Engines("FdHestonHullWhiteVanilla", _HESTON, _VANILLAS),
)


def prices_spreads(name: str) -> bool:
    entry = _entry(name)
    return entry is not None and entry.products == _SPREAD


def check(name: str, options: Mapping[str, Any], form: Form, option: Any, rates: RateCurve) -> None:
    """Refuse what the engine of this class, built with these `options`, would take for something else."""
    entry, product = _entry(name), _product_words(option)
    if entry is None or product not in entry.products:
        raise Inexpressible(f"a product of type {product}")
    if not isinstance(form, entry.forms):
        raise Inexpressible(form.words)
    if not entry.reads_curve and _reads_rates_on_the_way(option) and not rates.is_flat_until(option.expiry):
        raise Inexpressible("a curve of rates for this product, as it reads only the zero rate to expiry")
    if product == "barrier on dates" and not _watches_those_dates(options, option):
        raise Inexpressible(
            "a barrier on dates, unless they are evenly spaced up to the expiry, "
            "and it is given isBiased=True and their count as timeSteps"
        )


def _entry(name: str) -> _Engines | None:
    return next((each for each in _TABLE if re.fullmatch(f"({each.names})Engine", name)), None)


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
