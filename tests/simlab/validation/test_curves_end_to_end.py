"""A steep curve of rates through each of simulation's entry points, against formulas and QuantLib."""

import math

import numpy as np
import pytest

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab import testing
from simlab.validation import validate_greeks

STEEP = an.Steps([0.2, 0.6, 1], [0.02, 0.08, 0.2])
ZERO_RATE = 0.116
BLACK = an.Model([an.DeterministicFactor(volatility=0.2)])
SPOT, DATES = an.Spot(100, 0.02), [0.2, 0.4, 0.6, 0.8, 1]
AVERAGE = an.Asian(SPOT, 100, DATES, average="geometric")
PATHS = simlab.MonteCarlo(paths=40_000, seed=1)


def flattened(model, product, rate):
    return an.price(model, product, RateCurve.of(rate).zero_rate(product.expiry))


@pytest.mark.parametrize("effort", [{"monte_carlo": PATHS}, {"accuracy": 0.02, "seed": 1}])
def test_a_simulated_price(effort):
    average = an.Asian(SPOT, 100, DATES)
    found = simlab.price(BLACK, average, rate=STEEP, **effort)
    assert found.std_error < 0.05
    assert abs(found.value - an.price(BLACK, average, STEEP)) < 4 * found.std_error + 1e-4


def test_simulated_theta_and_rho():
    found = simlab.greeks(BLACK, AVERAGE, PATHS, STEEP, names=["theta", "rho"])
    truth = an.greeks(BLACK, AVERAGE, STEEP)
    for name in ("theta", "rho"):
        allowance = 4 * found[f"{name}_std_error"] + found[f"{name}_bump_bias"] + 1e-5
        assert abs(found[name] - truth[name]) < allowance < 0.05 * abs(truth[name])


@pytest.mark.parametrize(("send_curve", "verdict"), [(True, "pass"), (False, "fail")])
def test_verdicts_on_theta_and_rho(send_curve, verdict):
    tolerance = {"theta": 0.2, "rho": 0.5}
    report = validate_greeks(an.greeks, BLACK, AVERAGE, STEEP, tolerance=tolerance, send_curve=send_curve)
    assert report.dataset.verdict.values.tolist() == [verdict, verdict]


def test_a_simulated_spot_grows_along_the_curve():
    paths = simlab.simulate(BLACK, SPOT, [0.4, 1], PATHS, rate=STEEP)
    for time, interest in [(0.4, 0.02), (1, ZERO_RATE)]:
        prices = paths.price.sel(time=time).values.ravel()
        std_error = prices.std() / math.sqrt(prices.size)
        assert abs(prices.mean() - 100 * math.exp(interest - 0.02 * time)) < 4 * std_error < 0.5


def test_a_baseline_keeps_its_curve(tmp_path):
    testing.Baseline.record(BLACK, AVERAGE, rate=STEEP, tolerance=0.05).save(tmp_path / "baseline.json")
    baseline = testing.Baseline.load(tmp_path / "baseline.json")
    assert baseline.check(an.price).verdict == "pass"
    assert baseline.check(flattened).verdict == "fail"


def test_the_american_study():
    fields = {"study": "american", "model": BLACK, "rate": STEEP, "expiries": [1], "moneyness": [1.2]}
    found = simlab.run(fields | {"monte_carlo": {"paths": 20_000}}, out=None)
    put = an.American(an.Future(100, 1.01), 120, 1, "put")
    assert found.lower_std_error.item() < 0.02
    assert found.lower.item() == pytest.approx(an.price(BLACK, put, STEEP), abs=0.1)


def test_a_hunt_among_americans_is_on_the_curve():
    def at_the_first_rate(model, product, rate):
        return an.price(model, product, rate.values[0])

    jump = an.Steps([0.001, 1], [0.0, 0.3])
    options = {"products": "american", "ranges": {"rate": jump}, "examples": 4, "tolerance": 0.3}
    report = simlab.hunt(at_the_first_rate, "deterministic", **options)
    assert report.verdict == "fail"
    assert report.worst.rate == jump


def quantlib_price(product, rate):
    """By its own engines and its own curve. The dates are 73 days apart."""
    ql = pytest.importorskip("QuantLib")
    today, year = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    dates = [today + 73 * n for n in range(1, 6)]
    forwards = [0.02, 0.02, 0.08, 0.08, 0.2, 0.2] if rate is STEEP else [rate] * 6
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.02, year)),
        ql.YieldTermStructureHandle(ql.ForwardCurve([today, *dates], forwards, year)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, year)),
    )
    payoff, at_expiry = ql.PlainVanillaPayoff(ql.Option.Call, product.strike), ql.EuropeanExercise(dates[-1])
    if isinstance(product, an.Asian):
        option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, at_expiry)
        engine = ql.MCDiscreteArithmeticAPEngine(process, "ld", requiredSamples=2**15 - 1)
    else:  # "biased" is watched at its time steps alone
        option = ql.BarrierOption(ql.Barrier.DownOut, product.barrier, 0.0, payoff, at_expiry)
        engine = ql.MCBarrierEngine(process, "ld", timeSteps=5, requiredSamples=2**15 - 1, isBiased=True)
    option.setPricingEngine(engine)
    return option.NPV()


@pytest.mark.parametrize(
    "product",
    [
        an.Asian(SPOT, 100, DATES),
        an.Barrier(SPOT, 100, 1, 95, DATES, knock="down-and-out"),
    ],
    ids=lambda product: product.type_name,
)
def test_quantlibs_prices_pass_and_flattened_ones_fail(product):
    prices = iter([quantlib_price(product, STEEP), quantlib_price(product, ZERO_RATE)])
    report = simlab.validate(lambda *_, rate: next(prices), BLACK, [product] * 2, STEEP, tolerance=0.1)
    assert np.array_equal(report.dataset.verdict, ["pass", "fail"])
