"""Where kappa theta is far below sigma^2, a law has a very narrow peak and its transform hardly decays."""

import numpy as np
import pytest

import analytic as an
from analytic import work
from analytic.transform.characteristic import log_characteristic


def model(*factors):
    names = ("kappa", "theta", "sigma", "rho", "v0", "damping")
    return an.Model([an.StochasticFactor(**dict(zip(names, factor, strict=True))) for factor in factors])


WILD = model((0, 0, 8, -0.7, 0.04, 1))
SPREAD = an.CalendarSpread(an.Future(100, 1), an.Future(98, 1.5), 2, 1)
ASIAN = an.Asian(an.Future(100, 1), 100, [0.5, 0.75, 1])
LIMITED = {
    **{
        method: lambda method=method: an.price(WILD, SPREAD, method=method)
        for method in ("exact", "caldana-fusai", "single-integral")
    },
    **{
        method: lambda method=method: an.price(WILD, an.European(SPREAD.near, 100, 1), method=method)
        for method in ("pi1-pi2", "carr-madan")
    },
    "asian": lambda: an.price(WILD, ASIAN),
    "greeks": lambda: an.greeks(WILD, SPREAD),
    "frechet": lambda: an.frechet_prices(WILD, SPREAD),
    "copula": lambda: an.JointLaw(WILD, 1, [1, 1.5]).copula(0.3, 0.6),
    "tau": lambda: an.JointLaw(WILD, 1, [1, 1.5]).kendall_tau(),
}


@pytest.mark.parametrize("formula", LIMITED)
def test_a_formula_has_a_budget_and_refuses_beyond_it(formula, monkeypatch):
    """Only the budgets that the formulas open for themselves are cut."""
    budget = work.Budget
    monkeypatch.setattr(work, "Budget", lambda most: budget(most // 2000))
    with pytest.raises(an.AccuracyError, match=r"too much work.*variance can die out"):
        LIMITED[formula]()
    assert work.current() is None


def test_greeks_that_cannot_be_afforded_are_refused_after_one_price():
    with work.limited():
        an.price(WILD, ASIAN, method="lower-bound")
        one_price = work.FOR_A_PRICE - work.left()
    with work.limited(5 * one_price):
        with pytest.raises(an.AccuracyError, match="too much work"):
            an.greeks(WILD, ASIAN, method="lower-bound")
        assert work.left() == 4 * one_price


def test_a_spread_is_priced_well_within_the_budget():
    with work.limited(work.FOR_A_PRICE // 2):
        price = an.price(WILD, SPREAD)
    bound = an.price(WILD, SPREAD, method="caldana-fusai")
    assert bound - 1e-7 <= price < bound + 0.01


@pytest.mark.parametrize(
    "factor", [(0, 0, 8, -0.99, 0.01, 5), (20, 0, 8, 0.99, 0.01, 0.02), (1, 1e-6, 8, 0.5, 0, 0)]
)
def test_no_frequency_costs_much(factor):
    frequencies = np.geomspace(1, 1e15, 50)
    with work.limited(12_000 + 1000 * len(frequencies)):
        exponents = log_characteristic(model(factor), [frequencies, frequencies], [7, 15], [15, 15])
    assert (np.diff(exponents.real) < 0).all()


def test_a_large_request_is_not_taken_for_a_hard_one():
    ordinary = model((1, 0.09, 0.5, -0.5, 0.09, 0.3))
    spent = []
    for strikes in (2, np.linspace(1, 5, 100)):
        with work.limited():
            an.price(ordinary, an.CalendarSpread(SPREAD.near, SPREAD.far, strikes, 1))
            spent.append(work.FOR_A_PRICE - work.left())
    assert spent[0] == spent[1] > 0


def chance_above_the_money(model, expiry, maturity, power):
    """By Gil-Pelaez's formula, with Gauss's rule in the logarithm of the frequency."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    u = np.exp(np.arange(-25, 52)[:, None] + nodes / 2)
    values = an.characteristic_function(model, u - 1j * power, expiry, maturity)
    assert np.abs(values[-1]).max() < 1e-12
    return 0.5 + (values.imag @ weights).sum() / (2 * np.pi)


@pytest.mark.parametrize(
    ("factor", "expiry", "maturity"),
    [
        ((0, 0, 3, -0.7, 1e-6, 0), 1, 1),
        ((0.855, 0.0007, 1.16, 0.438, 0.475, 2.8), 5.14, 5.14),
        ((0.124, 0.0246, 2.78, -0.653, 1.77e-5, 0), 0.0263, 0.0263),
        ((0, 0, 1.13, -0.74, 0.0005, 3.95), 3.32, 3.32),
        ((0, 0, 1.66, -0.09, 0.008, 2.85), 10.3, 10.3),  # a peak of width 1e-15
        ((0.094, 0, 9.9, 0.27, 0.03, 5.9), 0.0125, 4),  # a deviation of 1e-12
        ((1.86, 0, 2.36, 0.54, 0.337, 5.12), 0.236, 6.8),  # and of 1e-16
    ],
)
def test_digitals_and_deltas_at_the_money(factor, expiry, maturity):
    future, dying = an.Future(100, maturity), model(factor)
    digital = an.price(dying, an.Digital(future, 100, expiry))
    delta = an.greeks(dying, an.European(future, 100, expiry))["delta"]
    expected = [chance_above_the_money(dying, expiry, maturity, power) for power in (0, 1)]
    assert [digital, delta] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("factor", "expiry", "strike"),
    [((0, 0, 1.66, -0.09, 0.008, 2.85), 10.3, 90), ((0.374, 1.58e-6, 5.19, 0.99, 0, 0.03), 0.00366, 110)],
)
def test_a_digitals_gamma_away_from_the_peak(factor, expiry, strike):
    def digital(price):
        return an.Digital(an.Future(price, expiry), strike, expiry)

    below, at, above = (an.price(model(factor), digital(price)) for price in (99.9, 100, 100.1))
    gamma = an.greeks(model(factor), digital(100))["gamma"]
    assert gamma == pytest.approx((below - 2 * at + above) / 0.1**2, rel=2e-3, abs=1e-9)
