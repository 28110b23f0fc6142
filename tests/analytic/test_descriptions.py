import dataclasses
import pickle

import numpy as np
import pytest

import analytic as an

NEAR, FAR = an.Future(100, 0.3), an.Future(98, 0.5)
FACTOR = an.StochasticFactor(kappa=1, theta=0.1, sigma=0.3, rho=0, v0=0.1)


@pytest.mark.parametrize("name", ["kappa", "theta", "sigma", "rho", "v0", "damping"])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "0.1", None, True, [0.1]])
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(an.InvalidArgument, match=name):
        dataclasses.replace(FACTOR, **{name: value})


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: an.Model([]), "factors"),
        (lambda: an.Model(FACTOR), "factors"),
        (lambda: an.Model([FACTOR, 3]), r"factors\[1\]"),
        (lambda: an.DeterministicFactor(volatility=-1), "volatility"),
        (lambda: an.Future(0, 1), "price"),
        (lambda: an.European(100, 100, 0.1), "future"),
        (lambda: an.European(NEAR, [100, 0], 0.1), "strike"),
        (lambda: an.European(NEAR, [], 0.1), "strike"),
        (lambda: an.European(NEAR, 100, 0.4), "expiry"),
        (lambda: an.European(NEAR, 100, 0.1, "straddle"), "kind"),
        (lambda: an.CalendarSpread(FAR, NEAR, -2, 0.4), "expiry"),
        (lambda: an.American(NEAR, 100, 0.2, exercise_dates=[0.25]), "exercise_dates"),
    ],
)
def test_a_bad_description_is_named(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


def test_descriptions_are_frozen_values():
    strikes = np.array([90.0, 100.0])
    call = an.European(NEAR, strikes, 0.1 + 0.2, "Call")
    strikes[0] = 1
    assert {call} == {an.European(NEAR, [90, 100], 0.3), pickle.loads(pickle.dumps(call))}
    assert call != an.American(NEAR, [90, 100], 0.3)
    with pytest.raises(ValueError, match="read-only"):
        call.strike[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        call.expiry = 1


def test_exercise_dates_are_ordered_and_end_at_expiry():
    assert an.American(NEAR, 100, 0.3, exercise_dates=[0.2, 0.1]).exercise_dates == (0.1, 0.2, 0.3)
