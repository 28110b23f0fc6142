import dataclasses

import numpy as np
import pytest
import xarray as xr

import analytic as an
import simlab
from simlab.io.models import read_model
from simlab.validation import Report, validate_greeks
from tests.reference import MODELS, black, heston

MODEL, RATE = heston(2, 0.09, 0.5, -0.6, 0.08, damping=0.3), 0.04
FUTURE = an.Future(100, 0.55)
CALLS = an.European(FUTURE, [85, 100, 115], 0.5)
TOLERANCE = {"delta": 2e-3, "gamma": 2e-4, "vega": 0.1, "theta": 0.1, "rho": 0.02}
WTI = read_model("wti-2020-07-22-joint").build()


def with_prices(model, product, rate):
    return {"price": an.price(model, product, rate)} | (
        {} if product.early_exercise else an.greeks(model, product, rate)
    )


def assert_passes_and_covers(report):
    data = report.dataset
    assert report.verdict == "pass", report
    assert ((data.lower - 1e-9 <= data.value) & (data.value <= data.upper + 1e-9)).all()


def test_the_formulas_pass():
    report = validate_greeks(an.greeks, MODEL, CALLS, RATE, tolerance=TOLERANCE)
    assert_passes_and_covers(report)
    assert report.dataset.greek.values.tolist() == [name for name in TOLERANCE for _ in range(3)]


def scaled(name, factor):
    return name, lambda: an.greeks(MODEL, CALLS, RATE)[name] * factor


def bumped(bump, volatilities=None):
    def price(future):
        moved = dataclasses.replace(CALLS, future=an.Future(future, FUTURE.maturity))
        return (
            an.price(MODEL, moved, RATE)
            if volatilities is None
            else an.black_price(moved, volatilities, RATE)
        )

    return np.array([price(100 + change) for change in (-bump, 0, bump)])


def blacks_delta():
    down, _, up = bumped(0.01, an.implied_volatility(CALLS, an.price(MODEL, CALLS, RATE), RATE))
    return (up - down) / 0.02


FAULTS = {
    "delta undiscounted": scaled("delta", np.exp(RATE * CALLS.expiry)),
    "Black's delta at the implied volatility": ("delta", blacks_delta),
    "vega by variance": scaled("vega", 1 / (2 * np.sqrt(0.08))),
    "vega per point": scaled("vega", 0.01),
    "theta per day": scaled("theta", 1 / 365),
    "theta with the wrong sign": scaled("theta", -1),
    "delta by a bump too large": ("delta", lambda: [-1, 0, 1] @ bumped(10) / 20),
    "gamma by a bump too large": ("gamma", lambda: [1, -2, 1] @ bumped(10) / 100),
    "delta by a bump to one side": ("delta", lambda: [0, -1, 1] @ bumped(1)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_usual_faults_are_caught(fault):
    name, values = FAULTS[fault]
    tolerance = {name: TOLERANCE[name]}
    report = validate_greeks(
        lambda *_, rate: {name: values()}, MODEL, CALLS, RATE, tolerance=tolerance, stop_at_failure=True
    )
    data, truth = report.dataset, np.ravel(an.greeks(MODEL, CALLS, RATE)[name])
    assert report.verdict == "fail"
    assert not data.reason.where(data.verdict == "fail", "").values.any()  # and not for want of a number
    assert ((data.lower < truth) & (truth < data.upper)).all()


def test_the_bump_shrinks_until_a_tight_tolerance_is_met():
    digital, exact = (
        an.Digital(FUTURE, [85, 100, 115], 0.5),
        an.greeks(black(0.3), an.Digital(FUTURE, [85, 100, 115], 0.5)),
    )
    for error, verdict in ((0, "pass"), (3e-8, "fail")):
        claim = {"gamma": exact["gamma"] + error}
        report = validate_greeks(
            lambda *_, rate, claim=claim: claim, black(0.3), digital, tolerance={"gamma": 1e-8}
        )
        assert set(report.dataset.verdict.values) == {verdict}


def test_a_mixed_book_has_one_report_that_can_be_run_again(tmp_path):
    model = an.Model(
        [an.DeterministicFactor(volatility=0.3, damping=1), an.DeterministicFactor(volatility=0.2)]
    )
    products = [
        an.European(FUTURE, 90, 0.5),
        an.CalendarSpread(FUTURE, an.Future(98, 0.8), [1, 3], 0.5),
        an.American(FUTURE, 100, 0.5),
        an.European(FUTURE, [100, 110], 0.5),
    ]
    tolerances = [
        {"vega": 0.01, "price": 0.005},
        {"gamma": simlab.Tolerance(relative=0.02)},
        {"price": 0.2},
        {"vega": 0.01},
    ]
    report = validate_greeks(with_prices, model, products, [0.03, 0.02, 0, 0.03], tolerance=tolerances)
    assert_passes_and_covers(report)
    assert report.dataset.greek.values.tolist() == [
        "price",
        *["vega"] * 2,
        *["gamma"] * 8,
        "price",
        *["vega"] * 4,
    ]
    assert report.dataset.by.values[:5].tolist() == [
        "",
        "factor 0",
        "factor 1",
        "contracts 0, 0",
        "contracts 0, 1",
    ]
    report.save(tmp_path)
    assert "validate_greeks" in (tmp_path / "report.html").read_text()
    stored = Report(xr.load_dataset(next(tmp_path.glob("*.nc"))))
    np.testing.assert_array_equal(
        validate_greeks(with_prices, **stored.arguments()).dataset.upper, report.dataset.upper
    )


def test_both_halves_of_a_gamma_are_judged():
    model, spread = black(0.3, 1), an.CalendarSpread(FUTURE, an.Future(98, 0.8), 2, 0.5)
    upper_half = {"gamma": np.triu(an.greeks(model, spread)["gamma"])}
    report = validate_greeks(lambda *_, rate: upper_half, model, spread, tolerance={"gamma": 0.02})
    assert report.dataset.verdict.values.tolist() == ["pass", "pass", "fail", "pass"]


def test_vega_is_0_where_v0_is():
    report = validate_greeks(an.greeks, heston(2, 0.09, 0.5, -0.6, 0), CALLS, tolerance={"vega": 1e-9})
    assert_passes_and_covers(report)


def test_a_payoff_that_no_path_reaches_does_not_pass():
    lottery = an.Payoff(lambda prices: 1e9 * (prices[:, 0, 0] > 400), FUTURE, [0.5])
    claims = {"delta": 0.0, "vega": 0.0}
    report = validate_greeks(
        lambda *_, rate: claims, black(0.3), lottery, tolerance=dict.fromkeys(claims, 1e-3), budget=1e7
    )
    assert set(report.dataset.verdict.values) == {"inconclusive"}


def test_a_delta_that_does_not_exist_is_inconclusive():
    option = an.Barrier(FUTURE, 100, 0.5, 100, [0], knock="down-and-out")
    report = validate_greeks(lambda *_, rate: {"delta": 0.5}, black(0.3), option, tolerance={"delta": 0.01})
    assert report.verdict == "inconclusive"
    assert "no derivative" in report.dataset.reason.item()


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: [0.5] * 3, "not a mapping"),
        (lambda: {"gamma": [0.5] * 3}, "returned no 'delta'"),
        (lambda: {"delta": 0.5}, "for delta, returned shape ()"),
        (lambda: {"delta": [np.nan] * 3}, "returned nan"),
    ],
)
def test_no_number_is_a_failure(answer, reason):
    report = validate_greeks(lambda *_, rate: answer(), black(0.3), CALLS, tolerance={"delta": 1.0})
    assert set(report.dataset.verdict.values) == {"fail"}
    assert reason in report.dataset.reason.values[0]


@pytest.mark.parametrize(
    ("product", "tolerance", "cause"),
    [
        (CALLS, 0.01, "must name the Greeks"),
        (CALLS, {}, "must name the Greeks"),
        (CALLS, [{"delta": 1}] * 2, "each of the 1 products"),
        (CALLS, {"detla": 1}, "detla"),
        (CALLS, {"delta": 0}, "above 0"),
        (CALLS, {"vega": simlab.Tolerance(absolute=1, volatility=0.01)}, "prices only"),
        (an.American(FUTURE, 100, 0.5), {"delta": 1}, "early exercise"),
    ],
)
def test_bad_arguments_are_refused(product, tolerance, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        validate_greeks(an.greeks, MODEL, product, tolerance=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "product"),
    [
        (WTI, CALLS),
        (WTI, an.Digital(FUTURE, [99, 100, 102], 1 / 365)),
        (heston(2, 0.09, 0.3, -0.999, 0.09), CALLS),
        (MODELS["skewed"], an.CalendarSpread(FUTURE, an.Future(99, 0.7), [0, 2], 0.5)),
        (MODEL, an.Asian(an.Spot(100, 0.02), [90, 100], np.arange(1, 7) / 12)),
    ],
    ids=["wti", "a day", "rho near -1", "spread", "asian"],
)
def test_hard_cases_pass_at_a_fiftieth_of_each_greek(model, product):
    tolerance = {name: np.abs(size).max() / 50 for name, size in an.greeks(model, product, RATE).items()}
    assert_passes_and_covers(validate_greeks(an.greeks, model, product, RATE, tolerance=tolerance))


@pytest.mark.slow
@pytest.mark.parametrize("is_payoff", [False, True], ids=["digital", "payoff"])
@pytest.mark.parametrize("name", ["delta", "gamma", "vega", "theta"])
def test_intervals_miss_the_truth_no_more_often_than_alpha(name, is_payoff):
    model, strike = WTI, 110
    if is_payoff and name in ("vega", "theta"):  # these take minutes under WTI's sigma of 4
        model, strike = heston(1, 0.09, 0.8, -0.5, 0.09), 115
    digital = an.Digital(FUTURE, strike, 0.25)
    product = an.Payoff(lambda prices: prices[:, 0, 0] > strike, FUTURE, [0.25]) if is_payoff else digital
    truths, misses = an.greeks(model, digital, RATE), 0
    tolerance = {name: np.abs(truths[name]).max() * (0.5 if is_payoff else 0.1)}
    for seed in range(40):
        report = validate_greeks(
            lambda *_, rate: truths, model, product, RATE, tolerance=tolerance, alpha=0.2, seed=seed
        )
        assert report.verdict != "inconclusive"
        misses += ((report.dataset.error_lower > 0) | (report.dataset.error_upper < 0)).any().item()
    assert misses <= 8
