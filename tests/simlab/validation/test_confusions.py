"""Confusions that are reported against similar software: each fails, and the diagnosis names it."""

import re

import numpy as np
import pytest

import analytic as an
import simlab
from analytic.barrier.convolution import dated_prices
from analytic.rates import RateCurve
from tests.reference import heston

BLACK, HESTON = an.Model([an.DeterministicFactor(volatility=0.28)]), heston(1.5, 0.04, 0.4, -0.6, 0.05)
ALWAYS = an.Barrier(an.Spot(105), 100, 1, 101, knock="down-and-out")
DAYS = np.arange(1, 253) / 252
DAILY = ALWAYS.rewritten(dates=DAYS)
STEEP = an.Steps([0.5, 1], [0.01, 0.12])


def first_cause(pricer, model, products, rate, **settings):
    if not callable(pricer):
        return first_cause(lambda *_, rate: pricer, model, products, rate, **settings)
    report = simlab.validate(pricer, model, products, rate, stop_at_failure=True, **settings)
    assert report.verdict == "fail"
    return report.diagnose()[0]


def test_the_guide_to_barriers_on_dates_agrees_with_simulation():
    assert dated_prices(BLACK, DAILY, RateCurve(0.0025)) == pytest.approx([5.0865], abs=3e-4)
    for knock, barrier in [("up-and-out", 125), ("down-and-in", 95)]:
        option = an.Barrier(an.Spot(105, 0.03), [90, 110], 1, barrier, [0, 0.3, 0.8], "put", knock, rebate=5)
        found = simlab.price(BLACK, option, rate=STEEP, accuracy=0.005)
        assert dated_prices(BLACK, option, RateCurve(STEEP)) == pytest.approx(found.value.values, abs=0.02)


def test_continuous_for_daily_watching_is_named():
    cause = first_cause(4.142, BLACK, DAILY, 0.0025)
    assert (cause.name, cause.description[:23]) == ("watching", "continuous for discrete")


def test_daily_for_continuous_watching_is_named():
    cause = first_cause(5.0865, BLACK, ALWAYS, 0.0025)
    assert (cause.name, cause.description[:23]) == ("watching", "discrete for continuous")
    assert "252" in cause.description


@pytest.mark.parametrize(
    ("change", "name", "words"),
    [
        ({"rebate": 0}, "rebate", "left out"),
        ({"knock": "up-and-in"}, "knock", "swapped"),
        ({"barrier": 130 * np.exp(0.5826 * 0.28 / 52**0.5)}, "watching", "as if on 52 dates"),
        ({"barrier": 131}, "barrier", "too high by 0.769"),
    ],
)
def test_other_mistakes_in_a_barrier_are_named(change, name, words):
    def pricer(model, option, rate):
        return an.price(model, option.rewritten(**change), rate)

    cause = first_cause(pricer, BLACK, an.Barrier(an.Future(100, 1), [90, 100, 110], 1, 130, rebate=2), 0.03)
    assert (cause.name, words in cause.description) == (name, True)


@pytest.mark.slow
@pytest.mark.parametrize(("meant", "used"), [(None, np.arange(1, 53) / 52), (np.arange(1, 53) / 52, None)])
def test_the_watching_is_named_where_there_is_no_formula(meant, used):
    def pricer(model, option, rate):
        return simlab.price(
            model, option.rewritten(dates=used), rate=rate, accuracy=0.004, seed=7
        ).value.values

    barriers = an.Barrier(an.Spot(100), [85, 90, 95, 100, 105], 1, 120, meant)
    assert first_cause(pricer, HESTON, barriers, 0.03, tolerance=0.03).name == "watching"


@pytest.mark.slow
@pytest.mark.parametrize("model", [BLACK, HESTON])
def test_a_european_price_for_one_american_is_named(model):
    put = an.American(an.Spot(100), 105, 1, "put")
    cause = first_cause(an.price(model, put.as_european(), 0.06), model, put, 0.06)
    assert (cause.name, "European price for an American" in cause.description) == ("exercise", True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "product",
    [
        an.Asian(an.Spot(100), [90, 100, 110], [0.25, 0.5, 0.75, 1]),
        an.Barrier(an.Spot(100), [90, 100, 110], 1, 90, knock="down-and-out"),
        an.Barrier(an.Future(100, 1), [90, 100, 110], 1, 90, knock="down-and-out", rebate=10),
    ],
)
def test_a_flattened_curve_is_named(product):
    def pricer(model, option, rate):
        return an.price(model, option, RateCurve(rate).zero_rate(option.expiry))

    assert "flattened" in first_cause(pricer, BLACK, product, STEEP).description


def causes_in_units(multiples, model, product):
    def greeks(model, option, rate):
        return {
            name: np.round(an.greeks(model, option, rate)[name] * times, 5)
            for name, times in multiples.items()
        }

    tolerances = {"delta": 0.005, "gamma": 0.001, "vega": 0.3, "theta": 0.1, "rho": 0.3}
    report = simlab.validation.validate_greeks(
        greeks, model, product, 0.04, tolerance={n: tolerances[n] for n in multiples}
    )
    assert report.verdict == "fail"
    return report


CALLS = an.European(an.Spot(80, 0.01), [70, 80, 90], 0.5)


@pytest.mark.parametrize(
    ("name", "times", "words"),
    [
        ("theta", 1 / 365, "per day, of 365"),
        ("theta", 1 / 360, "per day, of 360"),
        ("theta", -1 / 252, "of 252 a year, and of the opposite sign"),
        ("theta", -1, "opposite sign"),
        ("vega", 0.01, "per point"),
        ("vega", 1 / 0.56, "variance"),
        ("rho", 1e-4, "basis point"),
        ("delta", 100, "percent"),
        ("gamma", 0.8, "per 1%"),
    ],
)
def test_a_greek_in_another_unit_is_named(name, times, words):
    (cause,) = causes_in_units({name: times}, BLACK, CALLS).diagnose()
    assert (cause.name, words in cause.description, cause.explained > 0.99) == (name, True, True)


def test_each_greek_in_another_unit_is_in_the_report_and_a_plain_error_is_not():
    asian = an.Asian(an.Spot(80), 80, [0.25, 0.5], average="geometric")
    report = causes_in_units({"delta": 1.3, "vega": 0.01, "theta": 1 / 365, "rho": 0.01}, HESTON, asian)
    assert [cause.name for cause in report.diagnose()] == ["vega", "theta", "rho"]
    assert repr(report).count("Likely cause") == 3


def on_dates(count):
    def pricer(model, option, rate):
        if option.is_settled or option.expiry == 0:
            return an.price(model, option, rate)
        dates = option.expiry * np.arange(1, count + 1) / count
        return dated_prices(model, option.rewritten(dates=dates), RateCurve(rate))

    return pricer


def test_any_number_of_dates_is_named():
    book = [
        an.Barrier(an.Spot(100), [90, 100], 0.75, 125),
        an.Barrier(an.Spot(100), [95, 105], 2, 85, knock="down-and-in"),
    ]
    cause = first_cause(on_dates(100), BLACK, book, 0.04, tolerance=0.05)
    assert cause.name == "watching"
    assert int(re.search(r"about (\d+) dates in all", cause.description)[1]) == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize("decided", [{"barrier": 106}, {"expiry": 0}])
def test_a_barrier_that_is_decided_today_hides_no_cause(decided):
    book = [ALWAYS.rewritten(strike=[95, 100]), ALWAYS.rewritten(**decided)]
    assert "on 52 dates a year" in first_cause(on_dates(52), BLACK, book, 0.04, tolerance=0.05).description


def test_a_rebate_that_is_paid_at_expiry_is_named():
    """It is then no longer discounted from the hit, and a future's paths do not depend on the rate."""

    def pricer(model, option, rate):
        return np.exp(-rate * option.expiry) * an.price(model, option, 0)

    book = [an.Barrier(an.Future(100, 1), [90, 100], 1, level, rebate=10) for level in (105, 130)]
    assert "paid at expiry" in first_cause(pricer, BLACK, book, 0.08, tolerance=0.05).description
