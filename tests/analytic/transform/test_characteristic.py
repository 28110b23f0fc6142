from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analytic as an
from analytic.transform.asymptotic import advance_at_high_frequency
from analytic.transform.characteristic import log_characteristic
from analytic.transform.moments import log_moment
from analytic.transform.series import advance_by_series
from tests.reference import MODELS, heston, rows
from tests.reference.riccati import solve_riccati


def test_reference_values():
    for row in rows("damped/cf"):
        maturities = (row.maturity1, row.maturity2)
        value = an.characteristic_function(MODELS[row.model], (row.u1, row.u2), row.horizon, maturities)
        assert abs(value - complex(row.real, row.imag)) < row.accuracy, row


def rates(top):
    return st.one_of(st.just(0.0), st.floats(1e-12, 1e-2), st.floats(0.05, top))


@given(
    kappa=rates(15),
    sigma=rates(4),
    damping=rates(8),
    rho=st.floats(-0.99, 0.99),
    horizon=st.floats(1 / 365, 15),
    frequency=st.floats(-60, 60),
    place=st.floats(-0.9, 0.9),
)
def test_agrees_with_an_ode_solver_across_the_strip(kappa, sigma, damping, rho, horizon, frequency, place):
    model = heston(kappa, 0.09, sigma, rho, 0.05, damping)
    lower, upper = np.clip(an.moment_strip(model, horizon, horizon), -4, 5)
    u = [frequency - 1j * ((lower + upper) / 2 + place * (upper - lower) / 2)]
    exact = solve_riccati(model, u, horizon, [horizon])
    assert abs(log_characteristic(model, u, horizon, [horizon]) - exact) < 2e-12 * max(1, abs(exact))


@pytest.mark.parametrize("damping", [0, 1e-9, 0.3, 200])
def test_logarithm_stays_on_its_branch(damping):
    model, u = heston(1, 0.16, 2, -0.8, 0.16, damping), np.array([0.5, 5, 20, 80])
    exact = [solve_riccati(model, [x], 10, [10]) for x in u]
    np.testing.assert_allclose(log_characteristic(model, [u], 10, [10]), exact, rtol=1e-11, atol=1e-13)


def test_any_number_of_legs_broadcast():
    model, maturities = MODELS["mixed"], (1, 1.5, 3)
    values = an.characteristic_function(model, ([[1], [2]], [0, -1, 3], 0.5 - 0.2j), 1, maturities)
    assert values.shape == (2, 3)
    assert abs(values[1, 2] - np.exp(solve_riccati(model, (2, 3, 0.5 - 0.2j), 1, maturities))) < 1e-12


@pytest.mark.parametrize("damping", [0, 0.05])
def test_futures_are_martingales_even_where_that_solution_is_unstable(damping):
    assert an.characteristic_function(heston(0.1, 0.1, 3, 0.9, 0.1, damping), -1j, 15, 15.3) == 1


def test_clewlow_strickland_closed_form():
    (u1, u2), horizon, (t1, t2), vol, lam = (3 - 1j, -2), 0.7, (0.8, 1.5), 0.3, 2.0
    drift = 1j * (u1 * np.exp(-2 * lam * t1) + u2 * np.exp(-2 * lam * t2))
    square = (u1 * np.exp(-lam * t1) + u2 * np.exp(-lam * t2)) ** 2
    exact = np.exp(-(vol**2) / (4 * lam) * np.expm1(2 * lam * horizon) * (drift + square))
    model = an.Model([an.DeterministicFactor(volatility=vol, damping=lam)])
    assert abs(an.characteristic_function(model, (u1, u2), horizon, (t1, t2)) - exact) < 1e-14


@pytest.mark.parametrize("name", ["sigma", "kappa", "damping"])
@pytest.mark.parametrize("size", [1e-300, 1e-40, 1e-12, 1e-8, 1e-5, 1e-2])
def test_zero_is_a_continuous_limit(name, size):
    factor = MODELS["skewed"].factors[0]
    at_zero, near_zero = (
        an.characteristic_function(an.Model([replace(factor, **{name: value})]), [1, 5 - 1j], 2, 2.5)
        for value in (0, size)
    )
    assert np.abs(near_zero - at_zero).max() < 10 * size + 1e-14


@pytest.mark.parametrize("name", MODELS)
def test_kummer_form_agrees_even_at_whole_b(name):
    arguments = (MODELS[name], ([1, 12 - 1j], [0.5, -9]), 1, (1.01, 1.09))
    if name == "mixed":
        with pytest.raises(ValueError, match="sigma and damping above 0"):
            an.kummer_characteristic_function(*arguments)
    else:
        kummer = an.kummer_characteristic_function(*arguments)
        assert np.abs(kummer - an.characteristic_function(*arguments)).max() < 1e-13


@pytest.mark.parametrize("damping", [0, 1e-13])
def test_strip_ends_at_hestons_explosion_time(damping):
    kappa, sigma, rho, horizon = 0.5, 1.0, 0.4, 3.0
    for power in an.moment_strip(heston(kappa, 0.04, sigma, rho, 0.04, damping), horizon, horizon):
        pull = rho * sigma * power - kappa
        root = np.sqrt(sigma**2 * power * (power - 1) - pull**2)
        assert 2 * np.arctan2(root, pull) / root == pytest.approx(horizon, rel=1e-8)


def test_moments_are_finite_just_inside_the_strip_only():
    lower, upper = an.moment_strip(MODELS["wti_like"], 1, 1.1)
    powers = [lower - 1e-6, lower + 1e-6, upper - 1e-6, upper + 1e-6]
    assert np.isinf(log_moment(MODELS["wti_like"], [powers], 1, [1.1])).tolist() == [True, False, False, True]
    assert an.moment_strip(an.Model([an.DeterministicFactor(volatility=1)]), 1, 1) == (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("u", "horizon", "maturities", "cause"),
    [
        ((1, 2), 1, (1,), "u has 2 entries"),
        ((np.nan,), 1, (1,), "u must be finite"),
        (([1, 2], [1, 2, 3]), 1, (1, 2), "broadcast"),
        ((1,), 2, (1,), "horizon"),
        ((3 - 9j,), 1, (1,), "strip of finite moments"),
    ],
)
def test_bad_arguments_are_named(u, horizon, maturities, cause):
    with pytest.raises(ValueError, match=cause):
        an.characteristic_function(MODELS["wti_like"], u, horizon, maturities)


def test_a_hopelessly_stiff_case_is_refused():
    with pytest.raises(an.AccuracyError, match="too many steps"):
        an.characteristic_function(heston(1e9, 0.1, 1, -0.5, 0.1, 1), 1, 1, 1)


def test_the_exponent_keeps_its_digits_where_d_falls_by_many_orders():
    """It is smooth in u, so its high differences show its rounding."""
    u = 5e12 * np.linspace(1, 1.01, 32)
    values = an.characteristic_function(heston(0, 0, 1.66, -0.09, 0.008, 2.85), u, 10.3, 10.3)
    assert np.abs(np.diff(values, 6)).max() < 1e-12


@pytest.mark.parametrize(
    "factor",
    [
        (15, 0.01, 4, 0.6, 0.01, 0.07),
        (0, 0.04, 0.5, 0, 0.02, 2.2),
        (0.01, 0.001, 3, 0.917, 0.01, 0.67),
        (3, 0.01, 2, -0.7, 0.01, 0),
    ],
)
@pytest.mark.parametrize("frequency", [1.0, 3e3, 2e4])
def test_the_expansion_for_high_frequencies_agrees_with_the_series(factor, frequency):
    u, totals = frequency * np.linspace(1, 3, 40) - 0.5j, np.zeros((2, 40), complex)
    states = np.array([[u, (u * u + 1j * u) / 2, 0 * u]] * 2)
    assert advance_by_series(np.array(factor, float), 1.5, states[0], totals[0], np.array([10**7]))
    assert advance_at_high_frequency(np.array(factor, float), 1.5, states[1], totals[1], np.array([10**7]))
    np.testing.assert_allclose(totals[1], totals[0], rtol=1e-12)
    np.testing.assert_allclose(states[1, 2], states[0, 2], rtol=1e-11)


def test_a_variance_that_dies_for_good_under_strong_damping_is_priced():
    """The function then decays only past a frequency of 1e7. Simulation gives 0.444 +- 0.003."""
    model, call = heston(0, 0.04, 0.5, 0, 0.02, 2.2), an.European(an.Future(100, 5), 100, 5)
    assert an.price(model, call) == pytest.approx(0.44241, abs=1e-5)


@pytest.mark.parametrize(
    "model", [*MODELS.values(), heston(0.5, 0.2, 3, -0.8, 0.1), heston(2, 0.1, 0, 0, 0.3, 1)]
)
@pytest.mark.parametrize("u", [[1, -2, 0.5, 3, 1], [9, 12 - 0.5j, -30, 2 - 0.3j, 4], [0, 0, 5, 0, 0]])
def test_on_several_dates_it_agrees_with_an_ode_solver(model, u):
    dates, maturities = [1.5, 0.2, 0.7, 0.7, 0], [2, 0.2, 0.8, 3, 1]
    found = an.characteristic_function(model, u, dates, maturities)
    assert found == pytest.approx(np.exp(solve_riccati(model, u, dates, maturities)), abs=1e-11)


def test_on_several_dates_bad_dates_and_exploded_moments_are_refused():
    for dates, message in (([1, 3], "after"), ([1], "one for each"), ([-1, 1], "at least 0")):
        with pytest.raises(an.InvalidArgument, match=message):
            an.characteristic_function(MODELS["skewed"], [1, 1], dates, [2, 2])
    with pytest.raises(an.InvalidArgument, match="explodes"):
        an.characteristic_function(heston(1, 0.1, 2, 0.5, 0.1), [-3j, -3j], [1, 2], [2, 2])
