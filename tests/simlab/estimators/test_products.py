"""Digitals, Asians, barriers and users' payoffs, by simulation and before the validator."""

import dataclasses
import subprocess
import sys
from itertools import groupby

import numpy as np
import pytest
from scipy import stats

import analytic as an
import simlab
from tests.reference import MODELS, asian, black, heston, rows

FUTURE, DATES, SKEWED = an.Future(100, 1.1), [0.25, 0.5, 0.75, 1], MODELS["skewed"]
EXPLOSIVE = heston(0.5, 0.09, 1.5, 0.7, 0.09)


def claiming(value):
    return lambda *_, rate: value


def last(function, **terms):
    """A payoff of the last price alone."""
    return an.Payoff(lambda prices: function(prices[:, -1, 0]), **{"futures": FUTURE, "dates": [1]} | terms)


def assert_close(result, truth, cap, slack=0.0):
    assert result.std_error.max() <= cap
    assert (np.abs(result.value - truth) <= 4 * result.std_error + result.get("bias", 0) + slack).all()


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(("estimator", "accuracy"), [("conditional", 3e-4), ("plain", 1e-3)])
def test_digitals(estimator, accuracy, kind):
    digital = an.Digital(FUTURE, [70, 100, 140], 1, kind)
    mc = simlab.MonteCarlo(paths=4096, scheme="exact", estimator=estimator)
    assert_close(
        simlab.price(SKEWED, digital, mc, 0.03, accuracy=accuracy), an.price(SKEWED, digital, 0.03), accuracy
    )


def asian_cases(accuracy):
    for (model, schedule), group in groupby(rows("damped/asian"), lambda row: (row.model, row.schedule)):
        table = list(group)
        product, rate = asian(schedule, [row.strike for row in table]), table[0].rate
        arithmetic = simlab.price(MODELS[model], product, accuracy=accuracy, rate=rate)
        truths, slack = np.transpose([(row.arithmetic_call, row.accuracy) for row in table])
        assert_close(arithmetic, truths, accuracy, slack)
        geometric = dataclasses.replace(product, average="geometric")
        found = simlab.price(MODELS[model], geometric, accuracy=accuracy, rate=rate)
        assert_close(found, [row.geometric_call for row in table], accuracy)


def test_reference_asians():
    asian_cases(0.01)


@pytest.mark.slow
def test_reference_asians_closely():
    asian_cases(3e-4)


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_the_conditional_asian_agrees_with_its_plain_payoff_on_a_spot_with_past_fixings(average, kind):
    product = an.Asian(an.Spot(100, 0.06), [40, 95, 105], [0, *DATES], kind, average, past=[110, 180])
    mc = simlab.MonteCarlo(paths=4096, scheme="exact", estimator="plain", control=True)
    plain, quick = (simlab.price(SKEWED, product, each, 0.02, accuracy=0.01) for each in (mc, None))
    assert_close(plain, quick.value, 0.01, slack=4 * quick.std_error + 0.003)


def test_an_asian_that_is_surely_in_the_money_is_a_forward():
    product = an.Asian(FUTURE, 50, [0.5, 1], past=[120, 130])
    assert (
        simlab.validate(claiming(np.exp(-0.03) * 62.5), SKEWED, product, 0.03, tolerance=1e-6).verdict
        == "pass"
    )


@pytest.mark.parametrize(("way", "barrier"), [("up", 125), ("down", 85)])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_knocking_in_and_out_add_up_to_the_vanilla(way, barrier, kind):
    knocked_in, knocked_out = (
        an.Barrier(FUTURE, [90, 110], 1, barrier, DATES[:-1], kind, f"{way}-and-{end}")
        for end in ("in", "out")
    )
    first, second = (
        simlab.price(SKEWED, each, accuracy=0.02, rate=0.03) for each in (knocked_in, knocked_out)
    )
    assert min(first.value.min(), second.value.min()) > 0.05
    assert_close(first + second, an.price(SKEWED, an.European(FUTURE, [90, 110], 1, kind), 0.03), 0.04)


def lognormal_up_and_out_call(forwards, volatility, strike, barrier):
    """F P*(all below, and the last above K) - K P(the same), where P* has the future as numeraire."""
    covariance = volatility**2 * np.minimum.outer(DATES, DATES)
    upper, lower = np.log(barrier / forwards), [-10, -10, -10, np.log(strike / forwards[-1])]
    share, cash = (
        stats.multivariate_normal(way * np.diag(covariance) / 2, covariance, seed=0).cdf(
            upper, lower_limit=lower
        )
        for way in (1, -1)
    )
    return forwards[-1] * share - strike * cash


@pytest.mark.parametrize(("underlying", "carry"), [(FUTURE, 0), (an.Spot(100, 0.09), -0.06)])
def test_a_barrier_on_a_lognormal_price_has_its_exact_value(underlying, carry):
    exact = np.exp(-0.03) * lognormal_up_and_out_call(100 * np.exp(carry * np.array(DATES)), 0.3, 95, 130)
    product = an.Barrier(underlying, 95, 1, 130, DATES)
    assert_close(simlab.price(black(0.3), product, accuracy=0.002, rate=0.03), exact, 0.002, slack=1e-3)
    for error, verdict in ((0, "pass"), (0.04, "fail")):
        assert (
            simlab.validate(claiming(exact + error), black(0.3), product, 0.03, tolerance=0.02).verdict
            == verdict
        )


@pytest.mark.parametrize(
    "changes", [{"barrier": np.nan}, {"dates": [0.5, 1.05]}, {"dates": []}, {"knock": "sideways"}], ids=str
)
def test_a_bad_barrier_is_refused(changes):
    with pytest.raises(an.InvalidArgument, match=next(iter(changes))):
        an.Barrier(**{"future": FUTURE, "strike": 100, "expiry": 1, "barrier": 120, "dates": DATES} | changes)


def test_a_payoff_reads_each_contract_on_each_date():
    futures = [an.Future(100, 0.5), an.Future(90, 2)]
    spread = an.Payoff(lambda f: np.maximum(f[:, 0, 0] - f[:, 0, 1] - 8, 0) - f[:, 1, 1], futures, [0.5, 1])
    truth = np.exp(-0.03) * (an.price(SKEWED, an.CalendarSpread(*futures, 8, 0.5)) - 90)
    result = simlab.price(SKEWED, spread, accuracy=0.02, rate=0.03)
    assert result.value.shape == ()
    assert_close(result, truth, 0.02)


@pytest.mark.parametrize(("error", "verdict"), [(0, "pass"), (0.01, "fail")])
def test_a_discontinuous_payoff_gets_a_verdict(error, verdict):
    truth = an.price(SKEWED, an.Digital(FUTURE, 105, 1))
    assert (
        simlab.validate(claiming(truth + error), SKEWED, last(lambda price: price > 105)).verdict == verdict
    )


@pytest.mark.parametrize(
    ("model", "function"),
    [
        (black(0.2), lambda price: 1e9 * (price > 300)),  # worth 11, with a chance of 1e-8
        (
            black(0.2),
            lambda price: 1e9 * (price > 300) + np.tanh(price / 100 - 1) / 100,
        ),  # and masked by noise
        (black(0.2), lambda price: 1e9 * (abs(price - 100) < 1e-7)),
        (
            black(1.0),
            lambda price: (price / 100) ** 6 / 1e6,
        ),  # worth 3.3, nearly all from beyond 5 deviations
        (EXPLOSIVE, lambda price: (price / 100) ** 3 / 1e3),  # worth an infinite amount
    ],
    ids=["far", "far and masked", "narrow", "heavy", "infinite"],
)
@pytest.mark.filterwarnings("ignore:.*too few paths")
def test_what_the_paths_show_is_not_passed_where_they_miss_what_matters(model, function):
    product = last(function)
    shown = simlab.price(model, product, simlab.MonteCarlo(estimator="plain")).value.item()
    assert simlab.validate(claiming(shown), model, product, tolerance=0.05, budget=3e7).verdict != "pass"


def test_a_payoff_that_no_path_reaches_is_flagged():
    with pytest.warns(an.AccuracyWarning, match="too few paths reach where the payoff varies"):
        simlab.price(black(0.2), last(lambda price: price > 300), simlab.MonteCarlo())


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda prices: 1 / 0, "raised ZeroDivisionError"),
        (lambda prices: np.log(prices[:, 0, 0] - 100), "returned NaN"),
        (lambda prices: prices[:, 0, 0] / 0, "returned an infinite value"),
        (lambda prices: prices, "returned shape"),
        (lambda prices: 1.0, "returned shape"),
        (lambda prices: None, "returned None"),
    ],
)
def test_a_broken_payoff_is_bad_input(function, cause):
    product = an.Payoff(function, FUTURE, [1], name="mine")
    with pytest.raises(an.InvalidArgument, match=f"the payoff of 'mine' {cause}"):
        simlab.price(SKEWED, product, simlab.MonteCarlo(paths=1000))
    with pytest.raises(an.InvalidArgument, match=f"the payoff of 'mine' {cause}"):
        simlab.validate(claiming(1.0), SKEWED, product)


class Doubled(an.European):
    def payoff(self, prices):
        return 2 * super().payoff(prices)


def test_a_subclass_with_another_payoff_is_not_priced_as_its_parent():
    parent, child = (kind(FUTURE, [90, 110], 1) for kind in (an.European, Doubled))
    truth = an.price(SKEWED, parent)
    assert_close(simlab.price(SKEWED, child, accuracy=0.03), 2 * truth, 0.03)
    report = simlab.validate(claiming(truth), SKEWED, [parent, child], tolerance=0.1)
    assert report.dataset.verdict.values.tolist() == ["pass", "pass", "fail", "fail"]


def test_a_simulated_spot_grows_at_the_carry():
    mc, times = simlab.MonteCarlo(paths=50_000), np.array([0, 0.5, 2])
    prices = simlab.simulate(
        SKEWED, [an.Spot(100, 0.01), an.Future(90, 2)], times, mc, rate=0.06
    ).price.values
    assert stats.sem(prices).max() < 0.3
    expected = np.transpose([100 * np.exp(0.05 * times), [90] * 3])
    assert (np.abs(prices.mean(axis=0) - expected) <= 4 * stats.sem(prices)).all()
    with pytest.raises(an.InvalidArgument, match="give rate"):
        simlab.simulate(SKEWED, an.Spot(100), times, mc)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({}, an.InvalidArgument, "give monte_carlo, or an accuracy"),
        ({"accuracy": 0}, an.InvalidArgument, "accuracy"),
        ({"accuracy": 1e-7}, an.AccuracyError, "out of reach"),
        ({"accuracy": 1, "product": an.American(FUTURE, 100, 1)}, an.InvalidArgument, "early exercise"),
    ],
)
def test_an_accuracy_that_cannot_be_met_is_refused(arguments, error, cause):
    with pytest.raises(error, match=cause):
        simlab.price(**{"model": SKEWED, "product": an.European(FUTURE, 100, 1)} | arguments)


def test_the_error_at_an_accuracy_is_what_was_asked_for():
    model, calls = heston(1, 0.04, 2, -0.7, 0.04), an.European(FUTURE, [80, 100, 120], 1)
    errors = [simlab.price(model, calls, accuracy=0.005, seed=n).value.values for n in range(100)] - an.price(
        model, calls
    )
    assert 0.5 < np.sqrt((errors**2).mean(axis=0)).max() / 0.005 < 1 + 3 / np.sqrt(2 * 100)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
def test_memory_is_flat_with_many_dates_and_contracts():
    """ru_maxrss would not do: a child starts with its parent's peak."""
    script = """
import numpy as np, analytic as an, simlab
from tests.reference import MODELS
futures = [an.Future(100, 1 + n / 12) for n in range(36)]
product = an.Payoff(lambda prices: prices.max(axis=(1, 2)), futures, np.arange(1, 251) / 250)
simlab.price(MODELS["skewed"], product, simlab.MonteCarlo(paths=100_000))
simlab.price(MODELS["skewed"], product, accuracy=0.2)
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""
    assert 1024 * int(subprocess.check_output([sys.executable, "-c", script])) < 1e9
