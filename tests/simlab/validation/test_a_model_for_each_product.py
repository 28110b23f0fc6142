import json
import math

import numpy as np
import pytest
import xarray as xr

import analytic as an
import simlab
from simlab.testing import Baseline, assert_valid
from simlab.validation import Report, validate_greeks
from simlab.validation.engine.intervals import Intervals
from tests.reference import MODELS, black

FUTURE, RATE = an.Future(80, 2), 0.03
VOLATILITIES = [0.25, 0.4, 0.25, 0.33, 0.6]
BLACKS = [black(volatility) for volatility in VOLATILITIES]
BOOK = [
    an.European(FUTURE, [70, 80], 0.1, "put"),
    an.European(FUTURE, 85, 0.5),
    an.European(FUTURE, [90, 100, 110], 1.5),
    an.European(FUTURE, 60, 1, "put"),
    an.European(FUTURE, 80, 0.25),
]


def test_each_product_is_asked_and_judged_under_its_own_model():
    asked = []

    def pricer(model, product, rate):
        asked.append(model)
        return an.price(model, product, rate)

    report = simlab.validate(pricer, tuple(BLACKS), BOOK, RATE)
    truths = np.hstack([an.black_price(each, v, RATE) for each, v in zip(BOOK, VOLATILITIES, strict=True)])
    assert asked == BLACKS
    assert report.verdict == "pass"
    assert report.dataset.estimate.values == pytest.approx(truths, abs=1e-9)
    assert report.dataset.volatility.values.tolist() == [0.25, 0.25, 0.4, 0.25, 0.25, 0.25, 0.33, 0.6]


def test_a_pricer_that_keeps_the_first_model_fails_where_it_differs():
    report = simlab.validate(lambda _, product, rate: an.price(BLACKS[0], product, rate), BLACKS, BOOK, RATE)
    assert ((report.dataset.verdict == "fail") == (report.dataset.volatility != 0.25)).all()


def test_equal_models_share_paths_and_all_share_one_alpha(monkeypatch):
    alphas, advance = {}, Intervals.advance

    def spy(self, margins, alpha, budget):
        alphas[self] = alpha
        return advance(self, margins, alpha, budget)

    monkeypatch.setattr(Intervals, "advance", spy)
    simlab.validate(an.price, BLACKS, BOOK, RATE, alpha=0.008)
    assert sorted(alphas.values()) == pytest.approx([0.001, 0.001, 0.001, 0.005])


def test_a_list_of_one_model_gives_the_bits_of_that_model():
    alone, listed = (
        simlab.validate(an.price, model, BOOK[:2], RATE, tolerance=0.05).dataset
        for model in (MODELS["skewed"], [MODELS["skewed"]] * 2)
    )
    assert alone.equals(listed)


@pytest.mark.parametrize(
    ("models", "message"),
    [(BLACKS[:1], "each of the 5 products"), ([], "a list of 0"), ([*BLACKS[:4], 0.3], r"model\[4\]")],
)
def test_a_list_that_does_not_fit_is_refused(models, message):
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.validate(an.price, models, BOOK)


def test_a_saved_report_shows_each_model_and_replays(tmp_path):
    models = [*BLACKS[:4], MODELS["skewed"]]
    report = simlab.validate(an.price, models, BOOK, RATE, tolerance=0.05)
    report.save(tmp_path)
    stored = Report(xr.load_dataset(tmp_path / "validation.nc", engine="h5netcdf"))
    assert stored.arguments()["model"] == models
    assert json.loads(stored.dataset.attrs["model"])[1]["factors"][0]["volatility"] == 0.4
    assert simlab.validate(an.price, **stored.arguments()).dataset.identical(report.dataset)
    assert "volatility 0.33" in (tmp_path / "report.html").read_text()


def test_greeks_keep_their_places_when_models_differ_in_their_numbers_of_factors():
    two = an.Model(
        [an.DeterministicFactor(volatility=0.2), an.DeterministicFactor(volatility=0.3, damping=1)]
    )
    models, products = [BLACKS[0], two, BLACKS[0]], BOOK[:3]
    tolerance = {"price": 1e-3, "delta": 1e-3, "vega": 0.05}

    def my_greeks(model, product, rate):
        return an.greeks(model, product, rate) | {"price": an.price(model, product, rate)}

    data = validate_greeks(my_greeks, models, products, RATE, tolerance=tolerance).dataset
    assert data.verdict.values.tolist() == ["pass"] * (2 * 3 + 4 + 3 * 3)
    assert data.estimate.values == pytest.approx(data.value.values, rel=1e-3)


def with_volatility(change):
    return lambda model, product, rate: an.black_price(product, change(model.volatilities[0]), rate)


@pytest.mark.parametrize(
    ("pricer", "name", "words"),
    [
        (with_volatility(lambda v: 1.03 * v), "factors.0.volatility", "every volatility too high by 3%"),
        (with_volatility(lambda v: v - 0.01), "factors.0.volatility", "every volatility too low by 0.01"),
        (with_volatility(math.sqrt), "factors.0.volatility", "under a root"),
        (
            lambda model, each, rate: an.price(model, each.rewritten(date=lambda t: t - 1 / 365), rate),
            "expiry",
            "shorter by 1.0 day",
        ),
    ],
)
def test_a_mistake_is_found_across_models(pricer, name, words):
    cause = simlab.validate(pricer, BLACKS, BOOK, RATE).diagnose()[0]
    assert cause.name == name
    assert words in cause.description


def test_assertions_and_baselines_take_a_list(tmp_path):
    wrong = with_volatility(lambda v: 0.25)
    assert_valid(an.price, BLACKS, BOOK, RATE)
    with pytest.raises(AssertionError, match="3 of 8 checks failed"):
        assert_valid(wrong, BLACKS, BOOK, RATE)
    Baseline.record(BLACKS, BOOK, RATE).save(tmp_path / "baseline.json")
    baseline = Baseline.load(tmp_path / "baseline.json")
    assert baseline.check(an.price).verdict == "pass"
    assert "3 of 8 checks failed" in repr(baseline.check(wrong))


def test_the_judge_does_not_look_at_every_reference_at_every_stage(monkeypatch):
    looks = []
    monkeypatch.setattr(Intervals, "spent", property(lambda self: looks.append(1) or self._engine.spent))
    count = 60
    simlab.validate(an.price, [black(0.2 + n / 100) for n in range(count)], [BOOK[1]] * count)
    assert count <= len(looks) <= 10 * count
