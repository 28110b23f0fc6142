"""An element with no answer is NaN, and NaN passes through every conversion without stopping the rest."""

import numpy as np
import pytest

import analytic as an
from tests.reference import MODELS

FUTURE = an.Future(100, 1)
PUTS = an.American(FUTURE, [100, 250], 1, "put")
SPREAD = an.CalendarSpread(FUTURE, an.Future(98, 2), [2, 3], 1)
CONVERSIONS = {
    "black_price": lambda values: an.black_price(PUTS.as_european(), values, 0.05),
    "implied_volatility": lambda values: an.implied_volatility(PUTS.as_european(), values, 0.05),
    "european_equivalent": lambda values: an.european_equivalent(PUTS, values, 0.05),
    "implied_correlation": lambda values: an.implied_correlation(MODELS["table1"], SPREAD, values, 0.05),
}


def test_american_quotes_go_through_to_a_volatility_and_a_nan():
    with pytest.warns(an.NoSolutionWarning, match="1 of 2"):
        european = an.european_equivalent(PUTS, [11.5, 150], 0.05)
    volatilities = an.implied_volatility(PUTS.as_european(), european, 0.05)
    np.testing.assert_allclose(volatilities, [0.3007, np.nan], atol=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CONVERSIONS)
def test_nan_stays_nan_and_leaves_its_neighbour_alone(name):
    first, second = CONVERSIONS[name]([9.0, np.nan])
    assert np.isnan(second)
    assert first == CONVERSIONS[name]([[9.0, np.nan], [8.0, np.nan]])[0, 0] > 0


@pytest.mark.parametrize("name", list(CONVERSIONS)[1:])
@pytest.mark.parametrize("price", [-1.0, np.inf, -np.inf])
def test_an_impossible_price_is_one_nan_with_a_warning(name, price):
    with pytest.warns(an.NoSolutionWarning, match="1 of 2"):
        assert np.isnan(CONVERSIONS[name]([9.0, price])).tolist() == [False, True]
