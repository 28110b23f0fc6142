"""The diagnosis of prices that have no formula."""

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.validation.diagnosis import repricing
from simlab.validation.guide import Case
from tests.unpriced import barrier_at_expiry

HESTON = an.Model([an.StochasticFactor(kappa=1.5, theta=0.09, sigma=0.6, rho=-0.5, v0=0.06)])
BOOK = [
    an.Barrier(an.Future(100, 0.5), [85, 100, 110], 0.5, 130, [0.5], "call", "up-and-out"),
    an.Barrier(an.Future(100, 1), [85, 100, 110], 1, 80, [1], "put", "down-and-in"),
]


def price(model, option, rate):
    return np.array([barrier_at_expiry(model, option.rewritten(strike=x), rate) for x in option.strikes])


def misreading(name, value):
    return lambda model, option, rate: price(model.with_parameters({name: value}), option, rate)


def on_360_days(model, option, rate):
    future = an.Future(100, option.expiry * 365 / 360)
    return price(model, option.rewritten(futures=[future], date=lambda time: time * 365 / 360), rate)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("pricer", "phrase"),
    [
        (misreading("factors.0.rho", 0.5), "rho of the wrong sign"),
        slow(misreading("factors.0.sigma", 0.36), "sigma squared"),
        slow(misreading("factors.0.v0", 0.075), "v0 misread (0.07"),
        slow(on_360_days, "a year of 360 days for 365"),
        slow(lambda model, option, rate: price(model, option, 0), "discounting left out"),
    ],
)
def test_a_barriers_fault_is_named(pricer, phrase):
    assert phrase in str(simlab.validate(pricer, HESTON, BOOK, 0.04, stop_at_failure=True).diagnose()[0])


def test_a_fault_of_another_kind_gets_no_cause():
    def wavy(model, option, rate):
        return price(model, option, rate) + 0.3 * np.sin(option.strikes * option.expiry)

    report = simlab.validate(wavy, HESTON, BOOK, 0.04, stop_at_failure=True)
    assert (report.verdict, report.diagnose()) == ("fail", [])


def test_common_numbers_measure_a_small_change():
    case = Case(HESTON, BOOK[1], 0.04)
    changed = case._replace(model=HESTON.with_parameters({"factors.0.v0": 0.062}))
    (change,) = repricing.Repricing(repricing.CLOSE).changes([(case, changed)])
    truth = price(*changed) - price(*case)
    assert (change.std_error < 0.05 * truth).all()
    assert (abs(change.mean - truth) < 4 * change.std_error).all()


def test_repricing_stops_when_its_work_is_spent():
    case = Case(HESTON, BOOK[0], 0.0)
    limited = repricing.Repricing(repricing.ROUGH._replace(in_all=5e6))
    changes = [limited.changes([(case, case._replace(rate=n / 100))])[0].mean[0] for n in range(1, 12)]
    assert np.isfinite(changes[0])
    assert np.isnan(changes[-1])
