import mpmath
import numpy as np
import pytest

import analytic as an

FUTURE = an.Future(100, 30)


@pytest.mark.parametrize(("strike", "volatility"), [(100, 1e-7), (100, 0.3), (130, 0.02), (900, 4)])
def test_black_price_keeps_its_relative_accuracy(strike, volatility):
    with mpmath.workdps(60):
        d1 = mpmath.log(mpmath.mpf(100) / strike) / volatility + mpmath.mpf(volatility) / 2
        exact = float(100 * mpmath.ncdf(d1) - strike * mpmath.ncdf(d1 - volatility))
    assert an.black_price(an.European(FUTURE, strike, 1), volatility) == pytest.approx(
        exact, rel=1e-10, abs=0
    )


@pytest.mark.parametrize("expiry", [1 / 365, 1, 15])
@pytest.mark.parametrize(("kind", "last_strike"), [("call", 1000), ("put", 5)])
def test_round_trip_out_of_the_money(expiry, kind, last_strike):
    option = an.European(FUTURE, np.geomspace(100, last_strike, 40), expiry, kind)
    volatilities = np.geomspace(1e-3, 2.5, 30)[:, None] + np.zeros(40)
    prices = an.black_price(option, volatilities, 0.03)
    implied = an.implied_volatility(option, prices, 0.03)
    np.testing.assert_allclose(implied[prices > 1e-290], volatilities[prices > 1e-290], rtol=1e-10)


def test_round_trip_in_the_money():
    puts = an.European(FUTURE, [110, 150], 1, "put")
    np.testing.assert_allclose(an.implied_volatility(puts, an.black_price(puts, 0.25, 0.1), 0.1), 0.25)


def test_a_quote_below_intrinsic_value_names_the_bound():
    expiry = 133 / 252
    call = an.European(an.Future(4127.83 * np.exp(0.01 * expiry), expiry), 2600, expiry)
    with pytest.warns(an.NoSolutionWarning, match=r"lower bound 1541\.516"):
        volatilities = an.implied_volatility(call, [1529.75, 1600], 0.01)
    assert np.isnan(volatilities).tolist() == [True, False]


def test_a_quote_above_the_future_names_the_bound():
    with pytest.warns(an.NoSolutionWarning, match="upper bound 100"):
        assert np.isnan(an.implied_volatility(an.European(FUTURE, 90, 1), 100))


def test_a_time_value_lost_to_rounding_is_flagged():
    call = an.European(FUTURE, 10, 0.1)
    with pytest.warns(an.AccuracyWarning, match="out-of-the-money"):
        an.implied_volatility(call, an.black_price(call, 0.2))


def test_bad_arguments_are_named():
    calls = an.European(FUTURE, [90, 100], 1)
    with pytest.raises(ValueError, match="prices has shape"):
        an.implied_volatility(calls, [1, 2, 3])
    with pytest.raises(ValueError, match="volatility"):
        an.black_price(calls, -0.1)
