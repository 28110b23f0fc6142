"""Each product and model that an adapter maps, on a case whose value is known, and what it must refuse.

No expiry is a whole number of days, so each case also tries QuantLib's clock.
"""

import dataclasses
import math

import numpy as np
import pytest
from scipy.special import ndtr

import analytic as an
import simlab
from simlab.validation import pyfeng_pricer, quantlib_pricer
from simlab.validation.pricers.names import limits_of

ql, pf = pytest.importorskip("QuantLib"), pytest.importorskip("pyfeng")

FACTOR = an.StochasticFactor(kappa=1.5, theta=0.06, sigma=0.5, rho=-0.7, v0=0.04)
STILL, JUMPS = an.DeterministicFactor(volatility=0.3), an.JumpFactor(intensity=2, mean=-0.1, deviation=0.2)
BLACK, HESTON = an.Model([STILL]), an.Model([FACTOR])
BATES, MERTON = an.Model([JUMPS, FACTOR]), an.Model([STILL, JUMPS])
TWO_FACTORS = an.Model(
    [an.DeterministicFactor(volatility=an.Steps([0.3, 1], [0.4, 0.2]), damping=1.5), STILL]
)
EXPIRY, SPOT, FUTURE = 0.777, an.Spot(100, 0.01), an.Future(100, 1)
DATES = [EXPIRY * n / 4 for n in range(1, 5)]
CURVE = an.Steps([0.3123, 1], [0.0, 0.15])
PUT = an.European(SPOT, [95, 105], EXPIRY, "put")
AMERICAN = an.American(SPOT, 105, EXPIRY, "put")
BARRIER = an.Barrier(SPOT, 105, EXPIRY, 85, kind="put", knock="down-and-out", rebate=2)
ARITHMETIC = an.Asian(SPOT, [95, 105], DATES, "put", past=[90, 97])
GEOMETRIC = dataclasses.replace(ARITHMETIC, average="geometric")
SPREAD = an.CalendarSpread(an.Future(100, 0.8), an.Future(97, 1.3), [-2, 0, 5], EXPIRY, "put")
SAMPLES = {"traits": "pr", "requiredSamples": 10, "seed": 1}
ADAPTIVE = (1e-10, 100_000)


def engine(name, *arguments, **options):
    return quantlib_pricer(getattr(ql, f"{name}Engine"), *arguments, **options)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(
    ("pricer", "model", "error"),
    [(engine("AnalyticEuropean"), BLACK, 1e-12), (engine("FdHestonVanilla", 50, 200, 40), HESTON, 1e-3)],
    ids=["Black", "Heston"],
)
def test_digitals(pricer, model, error, kind):
    digital = an.Digital(SPOT, 104, EXPIRY, kind)
    assert pricer(model, digital, CURVE) == pytest.approx(an.price(model, digital, CURVE), abs=error)


@pytest.mark.parametrize(
    ("knock", "barrier", "call", "put"),
    [
        ("down-and-out", 95, 6.7924, 2.2947),
        ("up-and-out", 105, 2.3580, 5.4932),
        ("down-and-in", 95, 4.0109, 6.5677),
        ("up-and-in", 105, 8.4482, 3.3721),
    ],
)
def test_barriers_with_rebates(knock, barrier, call, put):
    """Haug (2007), The Complete Guide to Option Pricing Formulas, Table 4-13."""
    model = an.Model([an.DeterministicFactor(volatility=0.25)])
    for kind, published in (("call", call), ("put", put)):
        option = an.Barrier(an.Spot(100, 0.04), 100, 0.5, barrier, kind=kind, knock=knock, rebate=3)
        assert engine("AnalyticBarrier")(model, option, 0.08) == pytest.approx(published, abs=1e-4)


def test_a_barrier_under_heston_with_a_still_variance_is_blacks():
    model = an.Model([an.StochasticFactor(kappa=1, theta=0.09, sigma=1e-3, rho=0, v0=0.09)])
    price = engine("FdHestonBarrier", 400, 200, 5)(model, BARRIER, 0.05)
    assert price == pytest.approx(an.price(BLACK, BARRIER, 0.05), abs=5e-3)


def test_a_grid_pays_a_rebate_on_the_whole_curve():
    # The strike is out of reach, so this is the rebate, discounted from each moment at which it may be paid.
    times, distance = np.linspace(0, EXPIRY, 2001), math.log(0.85)
    deviations = 0.3 * np.sqrt(times[1:])
    hit_by = (
        ndtr(distance / deviations + deviations / 2) + ndtr(distance / deviations - deviations / 2) / 0.85
    )
    discounts = np.exp(-CURVE.integral((times[:-1] + times[1:]) / 2))
    expected = 10 * discounts @ np.diff(hit_by, prepend=0)
    option = an.Barrier(FUTURE, 80, EXPIRY, 85, kind="put", knock="down-and-out", rebate=10)
    assert engine("FdBlackScholesBarrier", 4000, 400)(BLACK, option, CURVE) == pytest.approx(
        expected, abs=3e-3
    )


@pytest.mark.slow
def test_a_barrier_on_the_dates_that_a_biased_simulation_watches():
    option = dataclasses.replace(BARRIER, dates=DATES)
    pricer = engine("MCBarrier", "ld", timeSteps=4, isBiased=True, requiredSamples=2**16)
    assert simlab.validate(pricer, BLACK, option, 0.05, tolerance=0.01).verdict == "pass"


@pytest.mark.parametrize("dates", [DATES, [0, *DATES[1:]]], ids=["later", "from today"])
@pytest.mark.parametrize(
    ("pricer", "model", "option", "rate"),
    [
        (engine("AnalyticDiscreteGeometricAveragePriceAsian"), BLACK, GEOMETRIC, 0.05),
        (engine("AnalyticDiscreteGeometricAveragePriceAsianHeston", 400.0), HESTON, GEOMETRIC, CURVE),
        (engine("ChoiAsian"), BLACK, ARITHMETIC, CURVE),
    ],
    ids=["geometric", "Heston", "arithmetic"],
)
def test_asians_with_past_fixings(pricer, model, option, rate, dates):
    option = dataclasses.replace(option, dates=dates)
    assert pricer(model, option, rate) == pytest.approx(an.price(model, option, rate), abs=2e-4)


def test_a_geometric_asian_on_the_one_contract_of_a_strip_that_it_fixes_on():
    """Clewlow and Strickland (1998), Implementing Derivatives Models, pages 118 to 123: 5.3425606635."""
    pricer, dates = engine("AnalyticDiscreteGeometricAveragePriceAsian"), np.arange(1, 11) / 10
    model = an.Model([an.DeterministicFactor(volatility=0.2)])
    option = an.Asian(an.Spot(100, 0.03), 100, dates, average="geometric")
    assert pricer(model, option, 0.06) == pytest.approx(5.3425606635, abs=1e-9)
    option = dataclasses.replace(option, futures=[an.Future(90, 0.05), FUTURE])
    assert pricer(model, option, CURVE) == pytest.approx(an.price(model, option, CURVE), abs=1e-9)


@pytest.mark.parametrize(
    "pricer", [engine("PearsonSpread"), engine("ChoiBasket"), pyfeng_pricer(pf.BsmBasketChoi2018)], ids=str
)
def test_spreads(pricer):
    assert pricer(TWO_FACTORS, SPREAD, CURVE) == pytest.approx(an.price(TWO_FACTORS, SPREAD, CURVE), abs=1e-6)
    assert "damping" not in limits_of(pricer)


@pytest.mark.parametrize("pricer", [engine("Kirk"), pyfeng_pricer(pf.BsmSpreadKirk)], ids=str)
def test_kirks_formula_is_exact_at_a_strike_of_zero(pricer):
    option = dataclasses.replace(SPREAD, strike=0, kind="call")
    assert pricer(TWO_FACTORS, option, 0.05) == pytest.approx(an.price(TWO_FACTORS, option, 0.05), abs=1e-7)


@pytest.mark.parametrize("expiry", [0.004, EXPIRY])
def test_bates(expiry):
    put = dataclasses.replace(PUT, expiry=expiry)
    assert engine("Bates", *ADAPTIVE)(BATES, put, CURVE) == pytest.approx(
        an.price(BATES, put, CURVE), abs=1e-7
    )


def test_merton_is_a_poisson_mixture_of_black_prices():
    growth, expected = math.exp(JUMPS.mean + JUMPS.deviation**2 / 2), 0
    mean_count = JUMPS.intensity * EXPIRY
    for count in range(30):
        future = an.Future(100 * growth**count * math.exp(-mean_count * (growth - 1)), 1)
        volatility = math.sqrt(STILL.volatility**2 + count * JUMPS.deviation**2 / EXPIRY)
        model = an.Model([an.DeterministicFactor(volatility=volatility)])
        chance = math.exp(-mean_count) * mean_count**count / math.factorial(count)
        expected += chance * an.price(model, an.European(future, 105, EXPIRY), 0.05)
    assert engine("Bates")(MERTON, an.European(FUTURE, 105, EXPIRY), 0.05) == pytest.approx(
        expected, abs=1e-8
    )


@pytest.mark.parametrize(
    "expiry", [0.002, 0.2, 0.3, 0.3001, 1.777]
)  # before, on and after the end of a piece
def test_piecewise_heston(expiry):
    factor = an.StochasticFactor(
        kappa=an.Steps([0.001, 1], [6, 1.5]),
        theta=an.Steps([0.3, 0.5], [0.02, 0.2], period=0.5),
        sigma=an.Steps([0.45, 1], [0.3, 0.8]),
        rho=an.Steps([0.3, 1], [-0.7, 0.4]),
        v0=0.04,
    )
    put, pricer = dataclasses.replace(PUT, strike=100, expiry=expiry), engine("AnalyticPTDHeston", *ADAPTIVE)
    for model in (an.Model([factor]), HESTON):
        assert pricer(model, put, CURVE) == pytest.approx(an.price(model, put, CURVE), abs=1e-6)


BERMUDAN = dataclasses.replace(AMERICAN, exercise_dates=DATES)
DATED = dataclasses.replace(BARRIER, dates=DATES)
BIASED = SAMPLES | {"isBiased": True, "timeSteps": 4}
STRIP = dataclasses.replace(ARITHMETIC, futures=[an.Future(100, 0.5), an.Future(90, 1)])


@pytest.mark.parametrize(
    ("pricer", "model", "product", "what"),
    [
        (engine("AnalyticHeston"), BATES, PUT, "a JumpFactor with a StochasticFactor"),
        (quantlib_pricer(lambda model: ql.COSHestonEngine(model)), MERTON, PUT, "a JumpFactor with a Det"),
        (engine("FdHestonBarrier"), BATES, BARRIER, "a JumpFactor"),
        (engine("Bates"), an.Model([FACTOR, dataclasses.replace(JUMPS, damping=1)]), PUT, "damping"),
        (
            engine("Bates"),
            an.Model([FACTOR, dataclasses.replace(JUMPS, deviation=0)]),
            PUT,
            "a deviation of 0",
        ),
        (engine("AnalyticEuropean"), an.Model([TWO_FACTORS.factors[0]]), PUT, "damping"),
        (engine("MCEuropean", timeSteps=1, **SAMPLES), BLACK, AMERICAN, "a product of type american"),
        (engine("MCAmerican", timeSteps=8, **SAMPLES), BLACK, BERMUDAN, "a bermudan with timeSteps between"),
        (engine("FdBlackScholesShout"), BLACK, AMERICAN, "a product of type american"),
        (engine("AnalyticDigitalAmerican"), BLACK, AMERICAN, "a product of type american"),
        (engine("AnalyticContinuousFixedLookback"), BLACK, PUT, "a product of type european"),
        (engine("FdBlackScholesRebate"), BLACK, BARRIER, "a product of type barrier"),
        (engine("AnalyticBarrier"), BLACK, DATED, "a product of type barrier on dates"),
        (engine("MCBarrier", timeSteps=4, **SAMPLES), BLACK, DATED, "a barrier on dates, unless"),
        (engine("MCBarrier", **BIASED | {"timeSteps": 8}), BLACK, DATED, "a barrier on dates, unless"),
        (
            engine("MCBarrier", **BIASED),
            BLACK,
            dataclasses.replace(DATED, dates=[0.1, *DATES[1:]]),
            "a barrier on dates, unless",
        ),
        (engine("AnalyticBarrier"), BLACK, dataclasses.replace(BARRIER, barrier=100), "a barrier that is br"),
        (engine("AnalyticDiscreteGeometricAveragePriceAsian"), BLACK, ARITHMETIC, "a product of type arith"),
        (engine("MCDiscreteArithmeticAP", **SAMPLES), BLACK, GEOMETRIC, "a product of type geometric asian"),
        (engine("MCDiscreteArithmeticAS", **SAMPLES), BLACK, ARITHMETIC, "a product of type arithmetic"),
        (
            engine("ChoiAsian"),
            BLACK,
            dataclasses.replace(ARITHMETIC, dates=[]),
            "an option that expires today",
        ),
        (engine("ChoiAsian"), BLACK, STRIP, "an average over several contracts"),
        (engine("ChoiAsian"), BLACK, an.Asian(SPOT, 100, [0.5**0.5, 1]), "dates that fall on no common grid"),
        (
            engine("AnalyticDiscreteGeometricAveragePriceAsian"),
            BLACK,
            dataclasses.replace(GEOMETRIC, past=[100] * 200),
            "200 past fixings",
        ),
        (engine("Kirk"), HESTON, SPREAD, "a spread under a StochasticFactor"),
        (engine("Stulz"), TWO_FACTORS, SPREAD, "a product of type calendar-spread"),
        (pyfeng_pricer(pf.BsmMax2), TWO_FACTORS, SPREAD, "a product of type calendar-spread"),
        (pyfeng_pricer(pf.AmerLi2010QdPlus), BLACK, PUT, "a product of type european"),
        (pyfeng_pricer(pf.HestonUncorrBallRoma1994), HESTON, PUT, "a rho other than 0"),
    ],
)
def test_what_would_be_priced_as_something_else_is_refused(pricer, model, product, what):
    with pytest.raises(an.InvalidArgument, match=f"cannot express {what}"):
        pricer(model, product, 0.05)


@pytest.mark.parametrize(
    ("name", "product"),
    [
        ("QdFpAmerican", AMERICAN),
        ("BaroneAdesiWhaleyApproximation", AMERICAN),
        ("AnalyticBarrier", dataclasses.replace(BARRIER, rebate=0)),
        ("AnalyticBarrier", dataclasses.replace(BARRIER, future=FUTURE)),
        ("AnalyticDiscreteGeometricAveragePriceAsian", GEOMETRIC),
    ],
)
def test_an_engine_that_would_flatten_a_curve_is_refused_where_that_matters(name, product):
    with pytest.raises(an.InvalidArgument, match="cannot express a curve of rates"):
        engine(name)(BLACK, product, CURVE)


def test_a_barrier_on_a_future_that_pays_only_at_expiry_reads_only_the_zero_rate():
    option = dataclasses.replace(BARRIER, future=FUTURE, knock="down-and-in")
    expected = an.price(BLACK, option, 0) * math.exp(-CURVE.integral(EXPIRY))
    assert engine("AnalyticBarrier")(BLACK, option, CURVE) == pytest.approx(expected, abs=1e-10)
