"""Each product as one of QuantLib's instruments."""

import math
from typing import Any

from analytic import American, Asian, Barrier, CalendarSpread, Digital
from analytic.products.underlyings import Underlyings
from simlab.validation.pricers.peers.forms import Inexpressible
from simlab.validation.pricers.peers.quantlib.clock import Clock

_KNOCKS = {"up-and-out": "UpOut", "up-and-in": "UpIn", "down-and-out": "DownOut", "down-and-in": "DownIn"}


def underlyings_of(option: Any) -> Underlyings:
    if not isinstance(option, Asian):
        return option.futures
    fixed = set(option.fixed_contracts())
    if len(fixed) > 1:
        raise Inexpressible("an average over several contracts")
    return (option.futures[min(fixed, default=0)],)


def dates_of(option: Any) -> tuple[float, ...]:
    """Those that the instrument names, which must be whole days. The last is the expiry."""
    if isinstance(option, Asian):
        return option.observation_dates
    return getattr(option, "exercise_dates", None) or (option.expiry,)


def instrument(option: Any, strike: float, clock: Clock) -> Any:
    import QuantLib as ql

    payoff = ql.PlainVanillaPayoff(_kind(option), strike)
    at_expiry = ql.EuropeanExercise(clock.date(option.expiry))
    match option:
        case Digital():
            return digital(option, strike, clock)
        case American():
            return ql.VanillaOption(payoff, _early_exercise(option, clock))
        case Barrier():
            return _barrier(option, payoff, at_expiry)
        case Asian():
            return _asian(option, payoff, at_expiry, clock)
        case CalendarSpread():
            return ql.BasketOption(ql.SpreadBasketPayoff(payoff), at_expiry)
    return ql.VanillaOption(payoff, at_expiry)


def digital(option: Digital, strike: float, clock: Clock, cash: float = 1.0) -> Any:
    import QuantLib as ql

    payoff = ql.CashOrNothingPayoff(_kind(option), strike, cash)
    return ql.VanillaOption(payoff, ql.EuropeanExercise(clock.date(option.expiry)))


def _kind(option: Any) -> int:
    import QuantLib as ql

    return ql.Option.Call if option.kind == "call" else ql.Option.Put


def _early_exercise(option: American, clock: Clock) -> Any:
    import QuantLib as ql

    if option.exercise_dates:
        return ql.BermudanExercise([clock.date(date) for date in option.exercise_dates])
    return ql.AmericanExercise(clock.today, clock.date(option.expiry))


def _barrier(option: Barrier, payoff: Any, exercise: Any) -> Any:
    """Its rebate is ours: a knock-out's is paid when hit, and a knock-in's at expiry."""
    import QuantLib as ql

    if option.is_breached:
        raise Inexpressible("a barrier that is breached today")
    knock = getattr(ql.Barrier, _KNOCKS[option.knock])
    return ql.BarrierOption(knock, option.barrier, option.rebate, payoff, exercise)


def _asian(option: Asian, payoff: Any, exercise: Any, clock: Clock) -> Any:
    """It takes the past fixings as their count, with their sum or their product."""
    import QuantLib as ql

    if option.average == "arithmetic":
        average, running = ql.Average.Arithmetic, math.fsum(option.past)
    else:
        average, running = ql.Average.Geometric, math.prod(option.past)
        if not 0 < running < math.inf:
            raise Inexpressible(f"{len(option.past)} past fixings, whose product is beyond a float's range")
    dates = [clock.date(date) for date in option.dates]
    return ql.DiscreteAveragingAsianOption(average, running, len(option.past), dates, payoff, exercise)
