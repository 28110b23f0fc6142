import dataclasses
import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analytic as an
from analytic.spread.methods import METHODS
from simlab import testing
from tests import quantlib
from tests.reference import MODELS, black, heston, lognormal_pair, rows

NEAR, FAR = an.Future(100, 0.25), an.Future(98, 0.75)
SMILE = an.CalendarSpread(NEAR, FAR, [-8, -3, 0, 2, 7, 12], 0.25)
DETERMINISTIC = an.Model(
    [an.DeterministicFactor(volatility=0.3, damping=0.1), an.DeterministicFactor(volatility=0.4, damping=2)]
)


def smiles(table, *fields):
    """The rows of a table, grouped by everything but the strike."""
    groups = itertools.groupby(rows(table), lambda row: tuple(getattr(row, field) for field in fields))
    return [pytest.param(list(group), id="-".join(map(str, key))) for key, group in groups]


@pytest.mark.parametrize("smile", smiles("damped/spread", "model", "horizon", "maturity1", "maturity2"))
def test_damped_reference_prices_and_bounds(smile):
    first = smile[0]
    legs = an.Future(first.future1, first.maturity1), an.Future(first.future2, first.maturity2)
    call = an.CalendarSpread(*legs, [row.strike for row in smile], first.horizon)
    exact, bound = (
        an.price(MODELS[first.model], call, first.rate, method=m) for m in (None, "caldana-fusai")
    )
    for row, price, lower in zip(smile, exact, bound, strict=True):
        assert price == pytest.approx(row.call, abs=max(1e-7, row.accuracy))
        if row.caldana_fusai != "":
            assert lower == pytest.approx(row.caldana_fusai, abs=max(1e-7, row.accuracy))


@pytest.mark.parametrize("method", ["exact", "hurd-zhou", "single-integral"])
@pytest.mark.parametrize("smile", smiles("published/spread_gbm_exact", "case", "type", "rho", "T", "S2"))
def test_published_lognormal_prices_through_a_custom_model(smile, method):
    row = smile[0]
    near, far = (
        an.Future(s * np.exp((row.r - q) * row.T), row.T) for s, q in ((row.S1, row.q1), (row.S2, row.q2))
    )
    option = an.CalendarSpread(near, far, [each.K for each in smile], row.T, row.type)
    prices = an.price(lognormal_pair(row.vol1, row.vol2, row.rho), option, row.r, method=method)
    quadrature = [each.value + each.quadrature_minus_value for each in smile]
    np.testing.assert_allclose(prices, quadrature, atol=1e-6, rtol=0)


@pytest.mark.parametrize("method", ["hurd-zhou", "single-integral"])
@pytest.mark.parametrize("name", ["table1", "mixed"])
def test_the_papers_other_formulas_give_the_price(name, method):
    prices = an.price(MODELS[name], SMILE, 0.03, method=method)
    np.testing.assert_allclose(prices, an.price(MODELS[name], SMILE, 0.03), atol=1e-6, rtol=0)


def test_the_caldana_fusai_bound_is_not_the_price():
    call = an.CalendarSpread(an.Future(100, 1.01), an.Future(98, 1.01 + 1 / 12), 12, 1)
    assert an.price(MODELS["table1"], call) == pytest.approx(0.0389, abs=5e-5)
    assert an.price(MODELS["table1"], call, method="caldana-fusai") == pytest.approx(0.0152, abs=5e-5)


@pytest.mark.parametrize("method", ["margrabe", "kirk", "bjerksund-stensland"])
def test_desk_formulas_are_exact_for_a_lognormal_exchange_option(method):
    exchange = dataclasses.replace(SMILE, strike=0)
    assert an.price(DETERMINISTIC, exchange, method=method) == pytest.approx(
        an.price(DETERMINISTIC, exchange), abs=1e-8
    )


@pytest.mark.parametrize(
    ("method", "engine"), [("kirk", "KirkEngine"), ("bjerksund-stensland", "BjerksundStenslandSpreadEngine")]
)
def test_desk_formulas_equal_quantlibs(method, engine):
    call = an.CalendarSpread(an.Future(100, 1), an.Future(96, 1), [-4, 2, 10], 1)
    expected = [quantlib.spread_call(engine, 100, 96, strike, 0.3, 0.2, 0.7) for strike in call.strikes]
    np.testing.assert_allclose(
        an.price(lognormal_pair(0.3, 0.2, 0.7), call, method=method), expected, atol=1e-6
    )


@pytest.mark.parametrize("method", ["exact", "caldana-fusai", "kirk"])
def test_a_call_at_any_strike_is_the_put_on_the_reversed_spread(method):
    # Between -F2 and 0 the approximations have formulas of their own, which differ each way round.
    strikes = np.array([-1.5 * 98, -98, -5, 0] if method == "exact" else [-1.5 * 98, -98, 0])
    call, put = (
        an.CalendarSpread(NEAR, FAR, strikes, 0.25),
        an.CalendarSpread(FAR, NEAR, -strikes, 0.25, "put"),
    )
    calls, puts = (an.price(MODELS["skewed"], option, 0.03, method=method) for option in (call, put))
    np.testing.assert_allclose(calls, puts, atol=1e-7, rtol=0)


def test_equal_maturities_give_an_option_on_one_future():
    spread = an.CalendarSpread(an.Future(100, 1), an.Future(60, 1), [30, 40, 55], 1)
    vanilla = an.European(an.Future(40, 1), spread.strike, 1)
    np.testing.assert_allclose(
        an.price(MODELS["skewed"], spread), an.price(MODELS["skewed"], vanilla), atol=1e-7
    )


@pytest.mark.parametrize("method", METHODS)
def test_legs_that_are_one_and_the_same_leave_nothing(method):
    model = an.Model([an.DeterministicFactor(volatility=0.2)])
    spread = an.CalendarSpread(an.Future(100, 1), an.Future(100, 1.5), 0, 1)
    assert an.price(model, spread, method=method) == pytest.approx(0, abs=1e-5)


def test_the_cliff_at_the_edge_of_a_one_factor_law_is_not_missed():
    expiry = 91 / 365
    call = an.CalendarSpread(an.Future(100, 1 + expiry), an.Future(100, 2 + expiry), 3, expiry)
    assert an.price(heston(3.4, 0.04, 2, 0.1, 0.05, damping=1.1), call) == pytest.approx(0.1354542, abs=1e-7)


def test_with_no_time_left_the_price_is_the_payoff():
    assert an.price(MODELS["skewed"], dataclasses.replace(SMILE, expiry=0)).tolist() == [10, 5, 2, 0, 0, 0]


def test_hurd_zhou_refuses_where_its_moments_explode():
    call = an.CalendarSpread(an.Future(100, 10), an.Future(98, 11), 2, 10)
    with pytest.raises(an.AccuracyError, match="use 'exact'"):
        an.price(heston(0.1, 0.2, 2, 0.8, 0.2, damping=0.02), call, method="hurd-zhou")


def test_a_custom_model_must_make_the_futures_martingales():
    drifting = an.CustomModel(lambda u, horizon, maturities: np.exp(-0.02 * (u[0] ** 2 + u[1] ** 2)))
    with pytest.raises(an.InvalidArgument, match="characteristic_function"):
        an.price(drifting, SMILE)


@given(testing.models(), testing.calendar_spreads(max_expiry=2), testing.rates())
def test_no_arbitrage(model, spread, rate):
    properties = ("bounds", "parity", "monotonicity", "convexity")
    testing.assert_no_arbitrage(an.price, model, spread, rate, tolerance=2e-7, properties=properties)


@given(testing.models(max_factors=3), testing.calendar_spreads(), st.booleans())
def test_the_bound_is_below_the_price_and_meets_it_at_zero(model, spread, is_from_above):
    # The exact method takes a shortcut at 0 itself, so 0 is approached from one side.
    spread = dataclasses.replace(spread, strike=[1e-9 if is_from_above else -1e-9, *spread.strikes])
    with warnings.catch_warnings(action="error"):
        shortfall = an.price(model, spread) - an.price(model, spread, method="caldana-fusai")
    assert shortfall.min() > -2e-7
    assert shortfall[0] < 2e-7


def test_the_caldana_fusai_bound_can_be_poor_at_the_money():
    model, call = black(0.4, 0.2), an.CalendarSpread(an.Future(100, 1), an.Future(110, 1.5), -10, 1)
    assert an.price(model, call) == pytest.approx(0.301804, abs=1e-6)
    assert an.price(model, call, method="caldana-fusai") == pytest.approx(0.098509, abs=1e-6)
