"""A curve of rates, from an assertion, a hunt or an experiment down to the verdict."""

import pytest

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab import testing

STEEP = an.Steps([0.25, 0.5, 1], [0.02, 0.08, 0.2])
BLACK = an.Model([an.DeterministicFactor(volatility=0.2)])
AVERAGE = an.Asian(an.Spot(100, 0.02), [90, 100, 110], [0.25, 0.5, 1], average="geometric")


def flattened(model, product, rate):
    return an.price(model, product, RateCurve.of(rate).zero_rate(product.expiry))


def at_the_first_rate(model, product, rate):
    return an.price(model, product, rate.values[0])


def test_a_flattened_curve_fails_and_is_named_from_the_stored_arguments():
    testing.assert_valid(an.price, BLACK, AVERAGE, STEEP, tolerance=0.05)
    report = simlab.validate(flattened, BLACK, AVERAGE, STEEP, tolerance=0.05)
    assert report.verdict == "fail"
    assert "flattened at the zero rate" in report.diagnose()[0].description
    assert simlab.validate(flattened, **report.arguments()).dataset.lower.equals(report.dataset.lower)


def test_each_product_is_diagnosed_on_its_own_rate():
    report = simlab.validate(flattened, BLACK, [AVERAGE, AVERAGE], [0.05, STEEP], tolerance=0.05)
    assert "flattened at the zero rate" in report.diagnose()[0].description


def test_greeks_are_held_to_the_curve():
    tolerance = {"theta": 1e-3, "rho": 1e-3}
    soon = an.Steps([0.01, 1], [0.2, 0.0])  # a bump of time must not step over the first change
    for steps in (STEEP, soon):
        testing.assert_consistent_greeks(an.greeks, an.price, BLACK, AVERAGE, steps, tolerance=tolerance)
    with pytest.raises(AssertionError, match="theta"):
        testing.assert_consistent_greeks(an.greeks, flattened, BLACK, AVERAGE, STEEP, tolerance=tolerance)


def test_a_hunt_on_a_curve_gives_a_test_that_has_it():
    report = simlab.hunt(
        at_the_first_rate, "deterministic", ranges={"rate": STEEP}, examples=40, tolerance=0.1
    )
    assert report.worst.rate == STEEP
    assert "the first forward rate" in report.diagnose()[0].description
    source = {}
    exec(report.test, source)
    with pytest.raises(AssertionError, match=r"rate=Steps\(ends=\(0.25, 0.5, 1.0\)"):
        source["test_european_1"]()


def test_an_experiment_judges_on_the_curve():
    fields = {"study": "validation", "model": BLACK, "products": AVERAGE, "rate": STEEP, "tolerance": 0.05}
    assert (simlab.run(fields, out=None).verdict == "pass").all()
    assert (simlab.run(fields | {"pricer": flattened}, out=None).verdict == "fail").all()
