"""Hunts and diagnoses under a user's equations."""

import math

import pytest

import analytic as an
import simlab
from simlab.lab.studies._equation_prices import sabr_time_value
from tests.unpriced import NORMAL, SABR, bachelier, hagan, planted

AROUND_ZERO = {"price": (-20, 20), "strike": (-20, 20), "expiry": (0.5, 2), "volatility": (10, 30)}
SMILES = [an.European(an.Future(100, expiry), [85, 100, 115], expiry) for expiry in (0.25, 0.5)]


def words(report):
    return " ".join(str(report).split())


@pytest.mark.slow
def test_a_fault_below_zero_is_found_and_replayed(tmp_path):
    pricer = planted(bachelier, 0.05, lambda model, option: option.future.price < -10)
    report = simlab.hunt(pricer, model=NORMAL, ranges=AROUND_ZERO, examples=32)
    assert (report.verdict, report.region) == ("fail", "price under -10")
    exec(report.test, names := {"faulty": pricer})
    with pytest.raises(AssertionError, match="Verdict: fail"):
        names["test_european_1"]()
    report.save(tmp_path)
    assert "dF = volatility * dW1" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("answer", [0.0, math.nan])
def test_a_case_whose_paths_are_nan_is_reported_and_blames_no_pricer(answer):
    model = an.Equations(["dF = volatility * sqrt(F - floor) * dW1"], {"volatility": 3, "floor": 0})
    ranges = {"floor": (98, 99), "expiry": 1, "moneyness": 0.5, "kind": "put"}
    report = simlab.hunt(lambda *case, rate: answer, model=model, ranges=ranges, examples=2, tolerance=100)
    assert (report.verdict, report.shares["undecided"], report.error_seen(0.5)) == (
        "inconclusive",
        1,
        math.inf,
    )
    assert "2 cases could not be simulated" in words(report)
    assert "line 1" in words(report)
    assert report.plot().axes


def test_parameters_that_make_no_model_together_are_no_pass():
    model = an.Equations(["dF = 10 * sqrt(1 - x**2 - y**2) * dW1"], {"x": 0, "y": 0})

    def pricer(model, option, rate):
        x, y = model.parameters.values()
        return bachelier(
            NORMAL.with_parameters({"volatility": 10 * math.sqrt(1 - x * x - y * y)}), option, rate
        )

    ranges = {"x": (0.3, 0.79), "y": (0.3, 0.79), "expiry": 1, "moneyness": 1}
    report = simlab.hunt(pricer, model=model, ranges=ranges, examples=32, tolerance=2)
    assert report.verdict == "inconclusive"
    assert 0.8 < report.shares["within"] < 1
    assert "the parameters make no model" in words(report)


def misreading(name, change):
    def pricer(model, option, rate):
        return hagan(model.with_parameters({name: change(model.parameters[name])}), option, rate)

    return pricer


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pricer", "phrase"),
    [
        (misreading("rho", lambda x: -x), "rho of the wrong sign"),
        (misreading("nu", lambda x: x * x), "nu squared"),
        (misreading("nu", lambda x: 1.4 * x), "nu misread (0.5"),
        (lambda model, option, rate: hagan(model, option, 0), "discounting left out"),
    ],
)
def test_a_fault_under_sabr_is_named(pricer, phrase):
    assert phrase in str(simlab.validate(pricer, SABR, SMILES, 0.04, stop_at_failure=True).diagnose()[0])


def uncorrelated_sabr(model, option, rate):
    """Exact. Hagan's formula would not do: its own errors of a cent are found too, and move the region."""
    a, beta, nu = (model.parameters[name] for name in ("a", "beta", "nu"))
    future, strike, expiry = option.future.price, option.strike, option.expiry
    value = max(option.sign * (future - strike), 0) + sabr_time_value(future, strike, expiry, a, beta, nu)
    return math.exp(-rate * expiry) * value


@pytest.mark.slow
def test_five_cents_in_a_twentieth_of_sabrs_ranges_are_found_and_mapped():
    def is_inside(model, option):
        return model.parameters["nu"] > 0.6 and model.parameters["a"] > 3.5

    ranges = {"nu": (0.1, 0.75), "a": (1.7, 4), "rho": 0, "expiry": (0.1, 1), "moneyness": (0.85, 1.15)}
    report = simlab.hunt(planted(uncorrelated_sabr, -0.05, is_inside), model=SABR, ranges=ranges)
    assert report.verdict == "fail"
    conditions = report.searches[0].findings[0].region.conditions
    assert set(conditions) == {"nu", "a"}
    assert conditions["nu"].values == pytest.approx([0.6, 0.75], abs=0.04)
    assert conditions["a"].values == pytest.approx([3.5, 4], abs=0.1)
