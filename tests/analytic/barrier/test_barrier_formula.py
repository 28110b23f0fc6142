"""Barriers that are watched at every moment, by formula."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad

import analytic as an
from analytic.pricing import has_formula
from simlab.io.codec import request
from simlab.testing import assert_no_arbitrage

KNOCKS = ("up-and-out", "up-and-in", "down-and-out", "down-and-in")
HESTON = an.Model([an.StochasticFactor(kappa=1.5, theta=0.04, sigma=0.6, rho=-0.7, v0=0.04)])
STEEP = an.Steps([0.3, 1], [-0.02, 0.2])


def black(volatility, damping=0):
    return an.Model([an.DeterministicFactor(volatility=volatility, damping=damping)])


def barrier_for(knock):
    return 115 if knock.startswith("up") else 90


@pytest.mark.parametrize(
    ("kind", "knock", "barrier", "published"),
    [
        ("call", "down-and-out", 95, [9.0246, 6.7924, 4.8759]),
        ("call", "up-and-out", 105, [2.6789, 2.3580, 2.3453]),
        ("call", "down-and-in", 95, [7.7627, 4.0109, 2.0576]),
        ("call", "up-and-in", 105, [14.1112, 8.4482, 4.5910]),
        ("put", "down-and-out", 95, [2.2798, 2.2947, 2.6252]),
        ("put", "up-and-out", 105, [3.7760, 5.4932, 7.5187]),
        ("put", "down-and-in", 95, [2.9586, 6.5677, 11.9752]),
        ("put", "up-and-in", 105, [1.4653, 3.3721, 7.0846]),
    ],
)
def test_haugs_table(kind, knock, barrier, published):
    option = an.Barrier(an.Spot(100, 0.04), [90, 100, 110], 0.5, barrier, None, kind, knock, rebate=3)
    assert an.price(black(0.25), option, 0.08) == pytest.approx(published, abs=1e-4)


@pytest.mark.parametrize(("knock", "kind"), list(itertools.product(KNOCKS, ["call", "put"])))
def test_a_future_under_any_known_variance_has_blacks_price_and_no_arbitrage(knock, kind):
    model, future = black(an.Steps([0.4, 1], [0.5, 0.2]), damping=0.8), an.Future(100, 1.5)
    volatility = an.implied_volatility(call := an.European(future, 100, 1), an.price(model, call))
    option = an.Barrier(future, [80, 100, 120], 1, barrier_for(knock), None, kind, knock)
    assert an.price(model, option, STEEP) == pytest.approx(
        an.price(black(volatility), option, STEEP), abs=1e-7
    )
    assert_no_arbitrage(an.price, black(0.3), option.rewritten(rebate=200), 0.05)


@pytest.mark.parametrize("rate", [STEEP, -0.2, 0.05])
@pytest.mark.parametrize("barrier", [99.9, 80])
def test_a_rebate_is_discounted_from_the_hit(rate, barrier):
    """Against the density of the time of the hit. At -20% the closed form is complex."""
    level, curve = math.log(barrier / 100), rate if rate is STEEP else an.Steps([1], [rate])

    def discounted_density(t):
        exponent = -((level + 0.045 * t) ** 2) / (0.18 * t) - curve.integral(t)
        return -level / math.sqrt(0.18 * math.pi * t**3) * math.exp(exponent)

    expected = quad(discounted_density, 0, 1, points=[1e-6, 1e-4, 1e-2, 0.3], epsabs=1e-12, limit=200)[0]
    option = an.Barrier(an.Future(100, 1), 50, 1, barrier, None, "put", "down-and-out", rebate=1)
    assert an.price(black(0.3), option, rate) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("volatility", [0, 1e-9, 1e-4])
def test_with_no_volatility_the_carry_decides(volatility):
    option = an.Barrier(an.Spot(100), 90, 1, 105, rebate=2)
    assert an.price(black(volatility), option, 0.1) == pytest.approx(2 / 1.05)
    assert an.price(black(volatility), option, 0.01) == pytest.approx(100 - 90 * math.exp(-0.01))


@pytest.mark.parametrize("dates", [None, [0, 1]])
def test_a_barrier_that_is_hit_today_is_settled_under_any_model(dates):
    out = an.Barrier(an.Spot(94), [90, 100], 1, 95, dates, knock="down-and-out", rebate=3)
    assert an.price(HESTON, out, 0.05).tolist() == [3, 3]
    assert not any(values.any() for values in an.greeks(HESTON, out, 0.05).values())
    knocked_in, vanilla = out.rewritten(knock="down-and-in"), out.as_european()
    assert an.price(HESTON, knocked_in, 0.05) == pytest.approx(an.price(HESTON, vanilla, 0.05))
    assert an.greeks(HESTON, knocked_in)["delta"] == pytest.approx(an.greeks(HESTON, vanilla)["delta"])


@pytest.mark.parametrize(
    ("model", "dates", "rate", "cause"),
    [
        (black(0.3), [0.5, 1], 0, "on dates"),
        (HESTON, None, 0, "stochastic volatility"),
        (an.Model([an.JumpFactor(1, 0, 0.1)]), None, 0, "jumps"),
        (black(0.3, damping=1), None, 0, "damping"),
        (black(0.3), None, STEEP, "carry"),
        (black(an.Steps([0.5, 1], [0.2, 0.4])), None, 0.05, "carry"),
    ],
)
def test_where_reflection_is_not_exact_it_is_refused_by_name(model, dates, rate, cause):
    option = an.Barrier(an.Spot(100), 100, 1, 120, dates)
    assert not has_formula(option, model, rate)
    with pytest.raises(an.InvalidArgument, match=f"{cause}.* no formula"):
        an.price(model, option, rate)


@pytest.mark.parametrize("spot", [100, 90.01, 90 + 1e-4, 90 + 1e-8, 90 - 1e-4])
def test_greeks_obey_blacks_equation_right_up_to_the_barrier(spot):
    knock = "down-and-out" if spot > 90 else "up-and-out"
    option = an.Barrier(an.Spot(spot, 0.02), [85, 105], 1, 90, knock=knock, rebate=2)
    found, price = an.greeks(black(0.3), option, 0.05), an.price(black(0.3), option, 0.05)
    change = found["theta"] + 0.03 * spot * found["delta"] + 0.045 * spot**2 * found["gamma"]
    assert change == pytest.approx(0.05 * price, abs=1e-4)
    higher = an.price(black(0.3), option.rewritten(futures=[an.Spot(spot + 1e-6, 0.02)]), 0.05)
    assert found["delta"] == pytest.approx((higher - price) / 1e-6, abs=1e-5)


def test_a_program_is_sent_the_rebate_unless_the_barrier_is_of_the_kind_that_had_none():
    def sent(**terms):
        return request(black(0.3), an.Barrier(an.Spot(100), 100, 1, 120, **terms), 0)["product"]

    assert list(sent(dates=[1])) == [
        "type",
        "future",
        "strike",
        "expiry",
        "barrier",
        "dates",
        "kind",
        "knock",
    ]
    assert sent(dates=[1], rebate=2)["rebate"] == 2
    assert (sent()["dates"], sent()["rebate"]) == (None, 0)


@pytest.mark.parametrize("rebate", [-1, np.nan, "3", [1, 2]])
def test_a_bad_rebate_is_refused(rebate):
    with pytest.raises(an.InvalidArgument, match="rebate"):
        an.Barrier(an.Spot(100), 100, 1, 120, rebate=rebate)
