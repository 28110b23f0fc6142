import functools
import math

import numpy as np
import pytest
from scipy.stats import norm

import analytic as an
from analytic import pricing
from analytic.rates import RateCurve
from analytic.sensitivities.differences import by_differences
from tests.reference import MODELS, asian, black, heston, rows

FUTURE, SPOT, RATE = an.Future(100, 1.1), an.Spot(100, 0.01), 0.03
NAMES = ["delta", "gamma", "vega", "theta", "rho"]
FROM_NO_VARIANCE = heston(2, 0.1, 1, -0.7, 0, 1.0)


def assert_close(found, expected, tolerance):
    """Each Greek, relative to its largest value."""
    for name, values in expected.items():
        error = np.abs(np.ravel(found[name]) - np.ravel(values)).max()
        assert error <= tolerance * np.abs(values).max(), name


def test_reference_values():
    for row in rows("damped/greeks"):
        call = an.European(an.Future(row.future, row.maturity), row.strike, row.expiry)
        found = an.greeks(MODELS[row.model], call, row.rate)
        assert [
            found["delta"],
            found["gamma"],
            found["vega"][0],
            found["theta"],
            found["rho"],
        ] == pytest.approx(
            [row.delta, row.gamma, row.first_vega, row.theta, -row.expiry * row.call], abs=1e-7
        )


def black_scholes(product, volatility):
    """For a European or a Digital on `SPOT`."""
    s, q, k, t, w = SPOT.price, SPOT.dividend, product.strike, product.expiry, product.sign
    deviation, discount = volatility * math.sqrt(t), math.exp(-RATE * t)
    d1 = (np.log(s / k) + (RATE - q) * t) / deviation + deviation / 2
    d2 = d1 - deviation
    cash = discount * norm.cdf(w * d2)
    if isinstance(product, an.Digital):
        value, delta = cash, w * discount * norm.pdf(d2) / (s * deviation)
        gamma = -delta * d1 / (s * deviation)
    else:
        delta = w * math.exp(-q * t) * norm.cdf(w * d1)
        value, gamma = s * delta - w * k * cash, math.exp(-q * t) * norm.pdf(d1) / (s * deviation)
    theta = RATE * value - (RATE - q) * s * delta - (volatility * s) ** 2 * gamma / 2
    return dict(
        zip(
            NAMES, [delta, gamma, volatility * t * s * s * gamma, theta, t * (s * delta - value)], strict=True
        )
    )


@pytest.mark.parametrize("expiry", [1 / 365, 1, 15])
@pytest.mark.parametrize("model", [black(0.3), heston(0, 0.09, 1e-12, 0, 0.09)])
@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("product_type", [an.European, an.Digital])
def test_black_and_scholes_are_met_with_relative_accuracy_in_the_wings(product_type, kind, model, expiry):
    strikes = 100 * np.exp(
        0.3 * math.sqrt(expiry) * np.array([-20, -9, -6, -5, -4, -1, 0, 1, 4, 5, 6, 9, 20])
    )
    product = product_type(SPOT, strikes, expiry, kind)
    found = an.greeks(model, product, RATE)
    for name, expected in black_scholes(product, 0.3).items():
        np.testing.assert_allclose(found[name].ravel(), expected, rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("expiry", [1 / 365, 1])
@pytest.mark.parametrize("model", [MODELS["wti_like"], MODELS["mixed"], FROM_NO_VARIANCE])
@pytest.mark.parametrize("underlying", [FUTURE, SPOT])
def test_the_transforms_derivatives_are_those_of_the_price(underlying, model, expiry):
    strikes = 100 * np.exp(math.sqrt(expiry) * np.array([-0.5, -0.01, 0, 0.1, 0.5]))
    for product in (
        an.European(underlying, strikes, expiry),
        an.Digital(underlying, strikes, expiry, "put"),
        an.Asian(underlying, strikes, np.linspace(0, expiry, 4), average="geometric", past=[100, 100]),
    ):
        bumped = by_differences(
            model, product, RateCurve.of(RATE), functools.partial(pricing.repricer, method=None)
        )
        assert_close(an.greeks(model, product, RATE), {name: x.T for name, x in bumped.items()}, 1e-4)


def test_a_spread_at_strike_zero_has_margrabes_greeks():
    dampings, volatilities, prices, maturities = np.array([[0.1, 2], [0.3, 0.4], [100, 98], [1, 1.25]])
    model = an.Model(
        an.DeterministicFactor(volatility=v, damping=d) for v, d in zip(volatilities, dampings, strict=True)
    )
    spread = an.CalendarSpread(*map(an.Future, prices, maturities), 0, 1)
    loadings = np.diff(np.exp(-np.outer(dampings, maturities)))[:, 0] ** 2
    variances = volatilities**2 * loadings * np.expm1(2 * dampings) / (2 * dampings)
    deviation, discount = math.sqrt(variances.sum()), math.exp(-RATE)
    d1 = math.log(100 / 98) / deviation + deviation / 2
    delta = discount * np.array([norm.cdf(d1), -norm.cdf(d1 - deviation)])
    curvature = discount * 100 * norm.pdf(d1) / deviation
    expected = {
        "delta": delta,
        "gamma": curvature * np.outer([1, -1] / prices, [1, -1] / prices),
        "vega": curvature * variances / volatilities,
        "theta": RATE * delta @ prices - curvature * volatilities**2 @ loadings / 2,
        "rho": -delta @ prices,
    }
    assert_close(an.greeks(model, spread, RATE), expected, 1e-5)


def test_a_spreads_greeks_obey_the_pricing_equation():
    volatilities, dampings, prices, maturities = np.array([[0.3, 0.4], [0.1, 2], [100, 98], [0.26, 0.34]])
    model = an.Model(
        an.DeterministicFactor(volatility=v, damping=d) for v, d in zip(volatilities, dampings, strict=True)
    )
    spread = an.CalendarSpread(*map(an.Future, prices, maturities), [-1, 2, 4], 0.25, "put")
    found, moves = (
        an.greeks(model, spread, RATE),
        volatilities * np.exp(-np.outer(maturities, dampings)) * prices[:, None],
    )
    diffusion = (found["gamma"] * (moves @ moves.T)).sum(axis=(1, 2)) / 2
    assert found["theta"] == pytest.approx(RATE * an.price(model, spread, RATE) - diffusion, abs=1e-4)


@pytest.mark.parametrize("underlying", [FUTURE, SPOT])
def test_an_average_of_one_fixing_has_a_europeans_greeks(underlying):
    average, vanilla = an.Asian(underlying, [80, 100, 125], [1]), an.European(underlying, [80, 100, 125], 1)
    assert_close(an.greeks(MODELS["skewed"], average, RATE), an.greeks(MODELS["skewed"], vanilla, RATE), 1e-5)


def test_an_average_that_is_sure_to_be_exercised_is_a_forward():
    found = an.greeks(MODELS["table1"], asian("month_with_roll", 20, past=[100] * 9), RATE)
    assert found["delta"] == pytest.approx(math.exp(-RATE * 83 / 252) * np.array([14, 7]) / 30)
    assert np.abs(found["gamma"]).max() < 1e-9
    assert found["vega"].tolist() == [0, 0]


def test_an_american_has_the_greeks_of_its_formula_on_both_sides_of_the_boundary():
    put = an.American(SPOT, [80, 100, 130, 150, 250], 1, "put")
    found, value = (f(black(0.3), put, RATE, method="andersen-lake") for f in (an.greeks, an.price))
    drift = (RATE - SPOT.dividend) * 100 * found["delta"] + 30**2 * found["gamma"] / 2 + found["theta"]
    assert drift[:-1] == pytest.approx(RATE * value[:-1], abs=2e-3)
    assert np.hstack([found[name][-1] for name in NAMES]) == pytest.approx([-1, 0, 0, 0, 0], abs=1e-8)
    just_exercised = an.greeks(MODELS["skewed"], an.American(an.Future(100, 1), 170, 1, "put"), RATE)
    assert np.hstack([just_exercised[name] for name in NAMES]) == pytest.approx([-1, 0, 0, 0, 0, 0], abs=1e-4)


@pytest.mark.parametrize("strike", [100.0, [[90, 100, 110]]])
def test_shapes(strike):
    shape, model = np.shape(strike), MODELS["mixed"]
    for product, contracts in (
        (an.European(FUTURE, strike, 1), ()),
        (an.American(FUTURE, strike, 1), ()),
        (an.Asian([FUTURE], strike, [0.5, 1]), ()),
        (asian("year_strip", strike, average="geometric"), (12,)),
    ):
        found = an.greeks(model, product, RATE)
        assert {name: np.shape(values) for name, values in found.items()} == {
            "delta": shape + contracts,
            "gamma": shape + 2 * contracts,
            "vega": (*shape, 3),
            "theta": shape,
            "rho": shape,
        }


def test_with_no_variance_only_the_kink_is_in_doubt():
    found = an.greeks(black(0.0), an.European(FUTURE, [90, 110], 1), RATE)
    assert found["delta"] == pytest.approx([math.exp(-RATE), 0])
    assert found["theta"] == pytest.approx([10 * RATE * math.exp(-RATE), 0])
    with pytest.warns(an.AccuracyWarning, match="at strike 100 may be out"):
        an.greeks(MODELS["skewed"], an.European(FUTURE, [90, 100], 0), RATE)


@pytest.mark.parametrize("product_type", [an.European, an.Digital])
@pytest.mark.parametrize(
    "model",
    [
        heston(0, 0.3, 3, 0.23, 0.18),
        pytest.param(heston(0, 0.4, 0.55, -0.92, 0.014, 2.3), marks=pytest.mark.slow),
    ],
)
def test_a_variance_that_dies_for_good_has_greeks(model, product_type):
    """Theta's multiplier is then all rounding, and the characteristic function hardly decays."""
    product = product_type(an.Future(100, 9), [90, 104], 9)
    bumped = by_differences(
        model, product, RateCurve.of(RATE), functools.partial(pricing.repricer, method=None)
    )
    for name, found in an.greeks(model, product, RATE).items():
        assert found.ravel() == pytest.approx(bumped[name].ravel(), rel=1e-4, abs=1e-6), name
