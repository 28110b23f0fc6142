"""One start of SV2F beside QuantLib's Heston calibration, on the same 35 synthetic quotes."""

import numpy as np
import QuantLib as ql

import analytic as an
from tests.benchmarks.harness import slower, timed
from tests.quantlib import flat, heston_process
from tests.reference import MODELS, heston

DAYS = (61, 182, 365, 730, 1460)
STRIKES = np.array([60.0, 80, 90, 100, 110, 120, 150])


def surface():
    """Volatilities of `wti_like`, with noise of the size that real fits leave."""
    noise = np.random.default_rng(0).normal(0, 0.005, (len(DAYS), STRIKES.size))
    options = [an.European(an.Future(100, (days + 5) / 365), STRIKES, days / 365) for days in DAYS]
    exact = [an.implied_volatility(option, an.price(MODELS["wti_like"], option)) for option in options]
    return options, exact + noise


def ours(options, volatilities):
    quotes = [
        an.Quotes(option, volatility=smile) for option, smile in zip(options, volatilities, strict=True)
    ]
    return an.calibrate(quotes, "sv2f", starts=1).errors["vol_rmse"]


def quantlib(volatilities):
    curve, variance = flat(0.0), float(np.median(volatilities)) ** 2
    model = ql.HestonModel(heston_process(heston(1.7, variance, 0.8, -0.2, variance), 100))
    engine, in_volatility = ql.AnalyticHestonEngine(model), ql.BlackCalibrationHelper.ImpliedVolError
    helpers = []
    for days, smile in zip(DAYS, volatilities, strict=True):
        for strike, volatility in zip(STRIKES, smile, strict=True):
            terms = ql.Period(days, ql.Days), ql.NullCalendar(), 100.0, strike
            quote = ql.QuoteHandle(ql.SimpleQuote(volatility))
            helpers.append(ql.HestonModelHelper(*terms, quote, curve, curve, in_volatility))
            helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
    return np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers]))


def rows():
    options, volatilities = surface()
    (our_time, our_error), (their_time, their_error) = (
        timed(lambda: ours(options, volatilities)),
        timed(lambda: quantlib(volatilities)),
    )
    own = our_time, f"RMSE {100 * our_error:.2f} volatility points"
    peer = their_time, f"RMSE {100 * their_error:.2f}"
    work, beside = "One start of SV2F on 35 quotes", "QuantLib's Levenberg-Marquardt Heston"
    yield slower(work, beside, own, peer, 5)
