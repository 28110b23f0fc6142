import math

import numpy as np
import pytest
import QuantLib as ql

import analytic as an
from analytic.rates import RateCurve
from tests import quantlib

ENDS = [73 / 365, 219 / 365, 1]
RISING, FALLING = an.Steps(ENDS, [0, 0.06, 0.15]), an.Steps(ENDS, [0.15, 0.06, 0])
HUMPED = an.Steps(ENDS, [-0.03, 0.2, -0.05])
SEASONAL = an.Steps([0.1, 0.25], [0.12, 0.01], period=0.25)
BLACK = an.Model([an.DeterministicFactor(volatility=0.25)])
HESTON = an.Model([an.StochasticFactor(kappa=1.5, theta=0.06, sigma=0.4, rho=-0.5, v0=0.05)])
SPOT, FUTURE = an.Spot(100, 0.04), an.Future(100, 1.2)
STRIKES = [85, 100, 115]
FIFTHS = [n * 73 / 365 for n in range(1, 6)]


def process(underlying, steps):
    dates = [quantlib.TODAY, *map(quantlib.date, steps.ends)]
    rates = ql.YieldTermStructureHandle(
        ql.ForwardCurve(dates, [steps.values[0], *steps.values], quantlib.DAYS)
    )
    paid = quantlib.flat(underlying.dividend) if underlying is SPOT else rates
    volatility = ql.BlackConstantVol(quantlib.TODAY, ql.NullCalendar(), 0.25, quantlib.DAYS)
    spot = ql.QuoteHandle(ql.SimpleQuote(underlying.price))
    return ql.BlackScholesMertonProcess(spot, paid, rates, ql.BlackVolTermStructureHandle(volatility))


@pytest.mark.parametrize(
    "product",
    [
        an.European(SPOT, STRIKES, 0.8),
        an.Digital(SPOT, STRIKES, 0.8),
        an.CalendarSpread(FUTURE, an.Future(95, 2), 4, 0.8),
        an.Asian(FUTURE, STRIKES, [0.4, 0.8]),
    ],
    ids=lambda product: product.type_name,
)
def test_what_reads_the_curve_on_one_date_needs_only_the_zero_rate(product):
    zero_rate = (0.06 * 0.4 + 0.15 * 0.2) / 0.8
    assert an.price(HESTON, product, RISING) == pytest.approx(an.price(HESTON, product, zero_rate), rel=1e-12)


def test_volatilities_and_correlations_are_implied_on_a_curve():
    call = an.European(SPOT, STRIKES, 1)
    prices = an.black_price(call, 0.25, RISING)
    assert prices == pytest.approx(quantlib.prices(call, ql.AnalyticEuropeanEngine(process(SPOT, RISING))))
    assert an.implied_volatility(call, prices, RISING) == pytest.approx(0.25)
    model = an.Model([*BLACK.factors, an.DeterministicFactor(volatility=0.3, damping=1)])
    spread, zero_rate = an.CalendarSpread(FUTURE, an.Future(95, 2), 4, 1), 0.084
    price = an.price(model, spread, RISING)
    expected = an.implied_correlation(model, spread, price, zero_rate)
    assert an.implied_correlation(model, spread, price, RISING) == pytest.approx(expected)
    assert an.frechet_prices(model, spread, RISING) == pytest.approx(
        an.frechet_prices(model, spread, zero_rate)
    )


def test_an_average_of_a_spot_grows_along_the_curve():
    geometric = an.Asian(SPOT, STRIKES, FIFTHS, average="geometric")
    arithmetic = an.Asian(SPOT, STRIKES, FIFTHS)
    # QuantLib's closed form for the geometric average flattens the curve, so its simulation is the reference.
    engine = ql.MCDiscreteGeometricAPEngine(process(SPOT, RISING), "ld", requiredSamples=2**15 - 1)
    assert an.price(BLACK, geometric, RISING) == pytest.approx(quantlib.prices(geometric, engine), abs=5e-3)
    engine = ql.MCDiscreteArithmeticAPEngine(process(SPOT, RISING), "ld", requiredSamples=2**15 - 1)
    expected = quantlib.prices(arithmetic, engine)
    assert an.price(BLACK, arithmetic, RISING) == pytest.approx(expected, abs=5e-3)
    assert (abs(an.price(BLACK, arithmetic, 0.084) - expected) > 0.2).all()


@pytest.mark.parametrize("steps", [RISING, FALLING, HUMPED])
@pytest.mark.parametrize("underlying", [SPOT, FUTURE])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_americans_agree_with_finite_differences(steps, underlying, kind):
    option = an.American(underlying, [90, 110], 1, kind)
    coarse, fine = (
        quantlib.prices(option, ql.FdBlackScholesVanillaEngine(process(underlying, steps), count, 400))
        for count in (365, 730)
    )
    assert an.price(BLACK, option, steps) == pytest.approx(2 * fine - coarse, abs=1e-3)


def test_an_american_is_continuous_as_the_curve_flattens():
    put = an.American(SPOT, STRIKES, 1, "put")
    flat = an.price(HESTON, put, 0.08, method="andersen-lake")
    assert an.price(HESTON, put, an.Steps([0.5, 1], [0.08, 0.08 + 1e-9])) == pytest.approx(flat, abs=1e-3)
    assert np.array_equal(an.price(HESTON, put, an.Steps([1, 2], [0.08, 0.5])), an.price(HESTON, put, 0.08))


def test_with_no_volatility_an_american_is_exercised_when_the_rate_changes():
    still = an.Model([an.DeterministicFactor(volatility=0)])
    call = an.American(FUTURE, 90, 1)
    assert an.price(still, call, HUMPED) == pytest.approx(10 * math.exp(0.03 * 0.2))


def test_american_quotes_are_converted_and_fitted_on_a_curve():
    put = an.American(SPOT, STRIKES, 1, "put")
    prices = an.price(BLACK, put, RISING)
    european = an.price(BLACK, put.as_european(), RISING)
    assert an.european_equivalent(put, prices, RISING) == pytest.approx(european, abs=1e-7)
    quotes = an.Quotes(put, prices, rate=RISING)
    assert quotes.rate == RISING
    fit = an.calibrate([quotes], "deterministic", fixed={"damping": 0}, starts=1)
    assert fit.model.volatilities == pytest.approx([0.25], abs=1e-6)


@pytest.mark.parametrize("steps", [FALLING, SEASONAL])
@pytest.mark.parametrize(
    "product",
    [
        an.European(SPOT, STRIKES, 0.9),
        an.Digital(FUTURE, STRIKES, 0.9),
        an.Asian(SPOT, STRIKES, [0.3, 0.6, 0.9], average="geometric"),
        an.Asian(SPOT, STRIKES, [0.3, 0.6, 0.9]),
        an.American(SPOT, [90, 100], 0.9, "put"),
    ],
    ids=lambda product: product.type_name,
)
def test_theta_and_rho_are_the_derivatives_of_prices(product, steps):
    rates, h = RateCurve.of(steps), 2e-3

    def after(years):
        return an.price(HESTON, product.retimed(lambda t: t - years), rates.after(years, 1).given)

    def higher(change):
        return an.price(HESTON, product, rates.shifted(change).given)

    greeks = an.greeks(HESTON, product, steps)
    accuracy = 2e-3 if product.early_exercise else 1e-4
    assert greeks["theta"] == pytest.approx(
        (4 * after(h) - after(2 * h) - 3 * after(0)) / (2 * h), rel=accuracy
    )
    assert greeks["rho"] == pytest.approx((higher(h / 10) - higher(-h / 10)) / (h / 5), rel=accuracy)
