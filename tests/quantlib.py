"""QuantLib's engines on our models and products. A future is a spot whose dividend yield is the rate."""

import functools
import math

import numpy as np
import QuantLib as ql

TODAY = ql.Settings.instance().evaluationDate
DAYS = ql.Actual365Fixed()


def date(years):
    assert abs(365 * years - round(365 * years)) < 1e-9, "QuantLib counts whole days"
    return TODAY + round(365 * years)


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def heston_process(model, price, rate=0.0, *scheme, dividend=None):
    (f,) = model.factors
    spot = ql.QuoteHandle(ql.SimpleQuote(price))
    paid = flat(rate if dividend is None else dividend)
    return ql.HestonProcess(flat(rate), paid, spot, f.v0, f.kappa, f.theta, f.sigma, f.rho, *scheme)


def black_process(price, volatility, rate=0.0, dividend=None):
    """`volatility` is a number or one of QuantLib's curves."""
    if isinstance(volatility, float):
        volatility = ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, DAYS)
    spot = ql.QuoteHandle(ql.SimpleQuote(price))
    paid = flat(rate if dividend is None else dividend)
    return ql.BlackScholesMertonProcess(spot, paid, flat(rate), ql.BlackVolTermStructureHandle(volatility))


def options(product, engine):
    """One for each strike of a European, an American or an Asian."""
    end = date(product.expiry)
    exercise = (
        ql.AmericanExercise(TODAY, end) if hasattr(product, "as_european") else ql.EuropeanExercise(end)
    )
    kind = ql.Option.Call if product.kind == "call" else ql.Option.Put
    build = _average(product) if hasattr(product, "average") else ql.VanillaOption
    found = [build(ql.PlainVanillaPayoff(kind, strike), exercise) for strike in product.strikes]
    for option in found:
        option.setPricingEngine(engine)
    return found


def _average(product):
    kind, fixed = (
        (ql.Average.Geometric, math.prod) if product.average == "geometric" else (ql.Average.Arithmetic, sum)
    )
    terms = kind, float(fixed(product.past)), len(product.past), list(map(date, product.dates))
    return functools.partial(ql.DiscreteAveragingAsianOption, *terms)


def prices(product, engine):
    return np.array([option.NPV() for option in options(product, engine)])


def spread_call(engine, price1, price2, strike, volatility1, volatility2, correlation):
    """For one year, on two lognormal futures."""
    payoff = ql.SpreadBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, strike))
    option = ql.BasketOption(payoff, ql.EuropeanExercise(date(1)))
    legs = black_process(price1, volatility1), black_process(price2, volatility2)
    option.setPricingEngine(getattr(ql, engine)(*legs, correlation))
    return option.NPV()
