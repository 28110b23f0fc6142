"""A payoff that pays on each of its dates, and an average that is all fixed."""

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.io.codec import decode, encode
from simlab.testing import assert_no_arbitrage
from tests.reference import heston

BLACK = an.Model([an.DeterministicFactor(volatility=0.3)])
FUTURE, DATES = an.Future(100, 1), [0, 0.25, 0.6, 1]
STEEP = an.Steps([0.5, 1], [0.01, 0.3])


def caplets(prices):
    return np.maximum(prices[:, :, 0] - 95, 0)


def europeans(underlying):
    return [an.European(underlying, 95, date) for date in DATES]


@pytest.mark.parametrize("underlying", [FUTURE, an.Spot(100, 0.02)])
def test_each_payment_is_discounted_from_its_date(underlying):
    strip = sum(an.price(BLACK, each, STEEP) for each in europeans(underlying))
    cap = an.Payoff(caplets, underlying, DATES)
    for price, verdict in [(strip, "pass"), (strip + 0.3, "fail")]:
        assert simlab.validate(lambda *_, rate: price, BLACK, cap, STEEP, tolerance=0.15).verdict == verdict  # noqa: B023


def test_the_greeks_of_payments_are_the_sum_of_each_ones():
    found = simlab.greeks(BLACK, an.Payoff(caplets, FUTURE, DATES[1:]), simlab.MonteCarlo(paths=2**16), STEEP)
    each = [an.greeks(BLACK, option, STEEP) for option in europeans(FUTURE)[1:]]
    for name, most_error in {"delta": 0.02, "theta": 0.5, "rho": 0.3}.items():
        error = found[f"{name}_std_error"].item()
        assert error < most_error
        assert found[name].item() == pytest.approx(sum(greeks[name] for greeks in each), abs=4 * error)


def test_as_many_paths_as_dates_do_not_let_a_transposed_answer_through():
    settings, dates = simlab.MonteCarlo(paths=8), np.arange(1, 9) / 8
    with pytest.raises(an.InvalidArgument, match="by path and date"):
        simlab.price(BLACK, an.Payoff(lambda prices: caplets(prices).T, FUTURE, dates), settings)
    payoff = an.Payoff(lambda prices: prices[:, :, 0], FUTURE, dates)
    prices = np.arange(64.0).reshape(8, 8, 1)
    assert payoff.accrued_payoff(prices, dates) == pytest.approx(prices[:, :, 0] @ dates)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda prices: caplets(prices)[:, :1], "shape"),
        (lambda prices: caplets(prices)[:, 1:], "shape"),
        (lambda prices: prices, "shape"),
        (lambda prices: np.ma.masked_greater(caplets(prices), 10), "NaN"),
        (lambda prices: caplets(prices) * [1, np.nan, 1, 1], "NaN"),
    ],
)
def test_bad_payments_are_refused(function, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        simlab.price(BLACK, an.Payoff(function, FUTURE, DATES), simlab.MonteCarlo(paths=256))


@pytest.mark.parametrize(("average", "mean"), [("arithmetic", 100), ("geometric", 80)])
def test_an_average_that_is_all_past_is_its_known_cash(average, mean):
    model, asian = (
        heston(1, 0.04, 0.5, -0.5, 0.04),
        an.Asian(FUTURE, [70, 110], [], "call", average, [40, 160]),
    )
    assert an.price(model, asian, 0.05) == pytest.approx([mean - 70, 0])
    assert simlab.price(model, asian, rate=0.05, accuracy=0.01).value.values == pytest.approx([mean - 70, 0])
    assert simlab.validate(an.price, model, asian, 0.05, tolerance=1e-6).verdict == "pass"
    assert not any(greek.any() for greek in an.greeks(model, asian, 0.05).values())
    assert_no_arbitrage(an.price, model, asian, 0.05)
    assert decode(an.products.Product, encode(asian)) == asian


def test_an_average_of_nothing_is_refused():
    with pytest.raises(an.InvalidArgument, match="dates"):
        an.Asian(FUTURE, 100, [])


def test_a_report_notes_a_breach_that_is_not_watched():
    barrier = an.Barrier(FUTURE, 100, 1, 100, [1])
    assert "today is not watched" in " ".join(
        repr(simlab.validate(lambda *_, rate: 0, BLACK, barrier)).split()
    )


TWO = [FUTURE, an.Future(50, 2)]


@pytest.mark.parametrize(
    ("function", "futures", "cause"),
    [
        (lambda prices: prices[:, 0, :], TWO, "each contract"),
        (lambda prices: prices[:, -1, :] * [1, -1], TWO, "later prices"),
        (lambda prices: np.maximum(prices[:, -1] - [90, 110], 0), FUTURE, "later prices"),
    ],
)
def test_columns_that_are_no_dates_are_refused_though_they_are_as_many(function, futures, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        simlab.price(BLACK, an.Payoff(function, futures, [0.5, 1]), simlab.MonteCarlo(paths=256))


@pytest.mark.parametrize("function", [lambda p: p @ [1, -1], lambda p: p[:, :, 0] - p[:, :, 1]])
def test_as_many_contracts_as_dates_may_pay_by_date(function):
    found = simlab.price(BLACK, an.Payoff(function, TWO, [0.5, 1]), simlab.MonteCarlo(paths=2**14), 0.1)
    assert found.value == pytest.approx(50 * (np.exp(-0.05) + np.exp(-0.1)))  # the controls fit it exactly
