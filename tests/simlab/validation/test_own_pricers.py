"""Every analytic pricer, before the validator, on drawn models and products."""

import warnings

import pytest
from hypothesis import given, reject, settings

import analytic as an
from simlab import testing
from tests.reference import MODELS, rows

LOOSE = {"tolerance": 0.05, "budget": 1e8, "alpha": 1e-5}
FEWER = settings(max_examples=settings().max_examples // 3)


def check(model, product, rate, method=None, **options):
    """The interval must hold the price, and be narrow even where the budget leaves the verdict open."""
    with warnings.catch_warnings(action="error", category=an.AccuracyWarning):
        try:
            prices = an.price(model, product, rate, method=method)
        except (an.AccuracyError, an.AccuracyWarning):
            if method is None:
                raise
            reject()  # the other methods may decline, so long as they say so
    report = testing.assert_valid(
        lambda *_, rate: prices, model, product, rate, allow_inconclusive=True, **LOOSE | options
    )
    assert report.dataset.std_error.max() < 0.1
    return report.dataset


def check_exact(model, product, rate, method=None):
    data, stated = check(model, product, rate, method), 1e-5 if method == "single-integral" else 1e-6
    assert ((data.error_lower < stated) & (data.error_upper > -stated)).all()


@pytest.mark.parametrize("method", [None, "pi1-pi2", "carr-madan"])
@given(testing.models(), testing.europeans(max_expiry=2), testing.rates())
def test_europeans(method, model, option, rate):
    check_exact(model, option, rate, method)


@given(testing.models(), testing.calendar_spreads(max_expiry=1), testing.rates())
def test_spreads(model, spread, rate):
    check_exact(model, spread, rate)


@pytest.mark.parametrize("method", ["hurd-zhou", "single-integral"])
@FEWER
@given(testing.models("ordinary"), testing.calendar_spreads(max_expiry=1, max_strikes=1), testing.rates())
def test_the_papers_spread_formulas(method, model, spread, rate):
    check_exact(model, spread, rate, method)


@given(testing.models(), testing.calendar_spreads(max_expiry=1), testing.rates())
def test_the_caldana_fusai_bound(model, spread, rate):
    assert check(model, spread, rate, "caldana-fusai", bound="lower").error_lower.max() < 1e-6


@pytest.mark.parametrize("method", ["margrabe", "kirk", "bjerksund-stensland"])
@FEWER
@given(testing.models(), testing.calendar_spreads(max_expiry=1), testing.rates())
def test_desk_formulas_where_they_are_exact(method, model, spread, rate):
    steady = (
        an.DeterministicFactor(volatility=f.as_stochastic().v0 ** 0.5, damping=f.damping)
        for f in model.factors
    )
    check_exact(an.Model(steady), an.CalendarSpread(spread.near, spread.far, 0, spread.expiry), rate, method)


@pytest.mark.parametrize("method", ["baw", "andersen-lake"])
@FEWER
@given(testing.models("ordinary"), testing.americans(max_expiry=0.25, max_strikes=1), testing.rates())
def test_american_approximations(method, model, option, rate):
    assert abs(check(model, option, rate, method, tolerance=0.1).error).max() < 0.2


@given(testing.models(), testing.europeans() | testing.americans(), testing.rates())
def test_vanillas_allow_no_arbitrage(model, option, rate):
    testing.assert_no_arbitrage(an.price, model, option, rate)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("tolerance", [0.05, pytest.param(0.01, marks=pytest.mark.slow)])
def test_simulation_agrees_with_the_damped_reference_prices(name, tolerance):
    smiles = {}
    for row in rows("damped/european"):
        if row.model == name:
            smiles.setdefault((row.future, row.maturity, row.expiry, row.rate), []).append(row)
    for (future, maturity, expiry, rate), smile in smiles.items():
        call = an.European(an.Future(future, maturity), [row.strike for row in smile], expiry)
        prices = [row.call for row in smile]
        testing.assert_valid(
            lambda *_, rate, prices=prices: prices,
            MODELS[name],
            call,
            rate,
            tolerance=tolerance * max(1, expiry),
        )
