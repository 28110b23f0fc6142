import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import analytic as an
from tests import quantlib
from tests.reference import MODELS, heston, rows

ACCURACY = {None: 1e-10, "pi1-pi2": 1e-8, "carr-madan": 1e-6}
methods = pytest.mark.parametrize("method", ACCURACY)


def option(strike, expiry, kind="call", future=100.0):
    return an.European(an.Future(future, expiry), strike, expiry, kind)


def spot_price(model, row, method=None):
    future = row.S * np.exp((row.r - row.q) * row.T)
    return an.price(model, option(row.K, row.T, row.type, future), row.r, method=method)


def heston_of(row):
    return heston(row.kappa, row.theta, row.sigma, row.rho, row.v0)


@methods
def test_damped_reference_prices(method):
    for row in rows("damped/european"):
        call = an.European(an.Future(row.future, row.maturity), row.strike, row.expiry)
        assert (
            abs(an.price(MODELS[row.model], call, row.rate, method=method) - row.call) < ACCURACY[method]
        ), row


def test_lewis_prices_to_six_digits_even_at_1e_13():
    for row in rows("published/heston_lewis"):
        error = abs(spot_price(heston_of(row), row) - row.value)
        assert error < min(1e-11, 1e-6 * row.value), row


@methods
def test_heston_literature(method):
    for row in rows("published/heston_literature"):
        misprint = 1.6e-8 if row.case == "fang_oosterlee_T1" else 0
        error = spot_price(heston_of(row), row, method) - (row.value - misprint)
        assert abs(error) < row.printed_unit + ACCURACY[method], row


def test_double_heston():
    for row in rows("published/double_heston_gauthier_possamai"):
        names = ("kappa", "theta", "sigma", "rho", "v0")
        model = an.Model(an.StochasticFactor(**{n: getattr(row, f"{n}_{j}") for n in names}) for j in (1, 2))
        assert spot_price(model, row) == pytest.approx(row.value, abs=row.tolerance)
        assert spot_price(model, row) == pytest.approx(row.check_quadrature, abs=1e-8)


@methods
def test_short_expiry_needs_a_long_integral(method):
    call = option(100, 0.02, future=100 * np.exp(0.05 * 0.02))
    price = an.price(heston(1.5, 0.04, 0.3, -0.7, 0.04), call, 0.05, method=method)
    assert price == pytest.approx(1.177516, abs=1e-6)


def test_far_wing_is_tiny_and_positive():
    call = option(150, 0.1, future=100 * np.exp(0.005))
    assert 0 < an.price(heston(1.5, 0.04, 0.5, -0.7, 0.04), call, 0.05) < 1e-12


@methods
def test_long_expiry_keeps_its_branch(method):
    price = an.price(heston(1, 0.16, 2, -0.8, 0.16), option(200, 10), method=method)
    assert price == pytest.approx(4.952115, abs=1e-6)


@pytest.mark.parametrize("damping", [0, 0.05])
def test_contours_avoid_exploded_moments(damping):
    model, calls = heston(0.5, 0.09, 1.5, 0.7, 0.09, damping), option([50, 100, 300], 10)
    assert an.moment_strip(model, 10, 10)[1] < 1.05
    for method, accuracy in ACCURACY.items():
        np.testing.assert_allclose(
            an.price(model, calls, method=method), an.price(model, calls), atol=accuracy
        )


@pytest.mark.parametrize("sigma", [0, 1e-12, 1e-8, 1e-4])
def test_small_sigma_tends_to_black(sigma):
    puts = option([50, 100, 160], 2, "put")
    volatility = 0.2 * np.sqrt(-np.expm1(-4) / 4)
    prices = an.price(heston(2, 0.04, sigma, -0.7, 0.04, 1), puts, 0.03)
    assert np.abs(prices - an.black_price(puts, volatility, 0.03)).max() < 5 * sigma + 1e-12


@given(
    kappa=st.floats(0.1, 10),
    sigma=st.floats(0.1, 3),
    rho=st.floats(-0.9, 0.9),
    v0=st.floats(0.02, 1),
    days=st.integers(1, 15 * 365),
    deviations=st.floats(-3, 3),
)
def test_agrees_with_quantlib(kappa, sigma, rho, v0, days, deviations):
    strike = 100 * np.exp(deviations * 0.2 * np.sqrt(days / 365))
    model, call = heston(kappa, 0.06, sigma, rho, v0), option(strike, days / 365)
    method = ql.AnalyticHestonEngine.AngledContour, ql.FourierIntegration.expSinh(1e-13)  # its most accurate
    engine = ql.AnalyticHestonEngine(ql.HestonModel(quantlib.heston_process(model, 100)), *method)
    assert an.price(model, call) == pytest.approx(quantlib.prices(call, engine).item(), abs=1e-9)


@methods
def test_no_variance_gives_the_intrinsic_value(method):
    assert an.price(MODELS["skewed"], option([90, 110], 0), method=method).tolist() == [10, 0]
    assert an.price(heston(1, 0, 0.5, 0, 0), option([90, 110], 1, "put"), method=method).tolist() == [0, 10]


def test_results_have_the_shape_of_the_strike():
    assert isinstance(an.price(MODELS["mixed"], option(100, 1)), float)
    assert an.price(MODELS["mixed"], option([[90, 100, 110]] * 2, 1)).shape == (2, 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "carr_madam"}, "did you mean 'carr-madan'"),
        ({"rate": np.nan}, "rate"),
        ({"model": "heston"}, "model"),
        ({"product": 100}, "product"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        an.price(**{"model": MODELS["mixed"], "product": option(100, 1), **arguments})
