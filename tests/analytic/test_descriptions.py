import dataclasses
import pickle

import numpy as np
import pytest

import analytic as an
from analytic.products import look_up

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
        (lambda: an.Future(np.inf, 1), "price"),
        (lambda: an.European(100, 100, 0.1), "future"),
        (lambda: an.European(NEAR, [100, np.nan], 0.1), "strike"),
        (lambda: an.European(NEAR, [], 0.1), "strike"),
        (lambda: an.European(NEAR, 100, 0.4), "expiry"),
        (lambda: an.European(NEAR, 100, 0.1, "straddle"), "kind"),
        (lambda: an.CalendarSpread(FAR, NEAR, -2, 0.4), "expiry"),
        (lambda: an.American(NEAR, 100, 0.2, exercise_dates=[0.25]), "exercise_dates"),
        (lambda: an.Spot(100, "2%"), "dividend"),
        (lambda: an.Asian([FAR, NEAR], 100, [0.1]), "order of maturity"),
        (lambda: an.Asian([an.Spot(100), NEAR], 100, [0.1]), "one underlying"),
        (lambda: an.Asian(NEAR, 100, [0.2, 0.1]), "dates"),
        (lambda: an.Asian(NEAR, 100, [0.2, 0.4]), "last maturity"),
        (lambda: an.Asian(NEAR, 100, np.linspace(0, 0.3, 5001)), "limit is 5000"),
        (lambda: an.Payoff(3, NEAR, [0.1]), "function"),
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


class Capped(an.European):
    def payoff(self, prices):
        return np.minimum(super().payoff(prices), 5)


@dataclasses.dataclass(frozen=True, eq=False)
class Booked(an.European):
    kind: str = "put"
    trade: str = "A1"


def test_a_subclass_keeps_its_parents_ways_only_while_it_pays_the_same():
    table, forwards = {an.European: "formula"}, np.array([[100.0]])
    assert look_up(table, Booked(NEAR, 90, 0.2)) == "formula"
    assert Booked(NEAR, 90, 0.2).labels()["trade"] == "A1"
    capped = Capped(NEAR, 90, 0.2)
    assert look_up(table, capped) is None
    assert capped.bounds(forwards) == (-np.inf, np.inf)
    assert capped.type_name == "Capped"


def test_a_spot_is_the_future_that_matures_on_each_date():
    spot = an.Spot(100, dividend=0.02)
    assert an.European(spot, 90, 2).on_futures(0.05).future.price == pytest.approx(100 * np.exp(0.06))
    forwards, maturities = an.Asian(spot, 90, [0, 1]).fixings(0.05)
    np.testing.assert_allclose([forwards, maturities], [[100, 100 * np.exp(0.03)], [0, 1]])
    with pytest.raises(an.InvalidArgument, match="before expiry"):
        an.American(spot, 90, 2).on_futures(0.05)


def test_an_average_rolls_along_its_strip_and_counts_past_fixings():
    prices = np.array([[[10, 99], [20, 99], [np.nan, 40.0]]])
    asian = an.Asian([NEAR, FAR], [10, 30], [0.1, 0.3, 0.4], past=[10])
    assert asian.payoff(prices).tolist() == [[10], [0]]
    geometric = dataclasses.replace(asian, average="geometric", kind="put")
    np.testing.assert_allclose(geometric.payoff(prices), [[0], [30 - 80_000**0.25]])
