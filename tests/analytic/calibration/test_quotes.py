import math

import pytest

import analytic as an

FUTURE = an.Future(100, 1.1)
CALLS = an.European(FUTURE, [90, 110], 1.0)
SPREAD = an.CalendarSpread(FUTURE, an.Future(98, 1.2), -1, 1.0, "put")


def test_prices_and_volatilities_give_each_other():
    by_volatility = an.Quotes(CALLS, volatility=0.3, rate=0.05)
    assert by_volatility.price == pytest.approx(an.black_price(CALLS, 0.3, 0.05))
    assert an.Quotes(CALLS, by_volatility.price, rate=0.05).volatility == pytest.approx([0.3, 0.3])


def test_american_prices_become_european():
    put = an.American(an.Future(100, 0.5), 100, 0.5, "put")
    quotes = an.Quotes(put, 6.775281, rate=0.1)  # by finite differences, at a volatility of 0.25
    assert quotes.product == put.as_european()
    assert quotes.volatility == pytest.approx([0.25], abs=1e-6)


def test_a_quote_below_intrinsic_value_names_the_bound():
    expiry = 133 / 252
    call = an.European(an.Future(4127.83 * math.exp(0.01 * expiry), expiry), 2600, expiry)
    with pytest.raises(an.InvalidArgument, match=r"bounds 1541\.516"):
        an.Quotes(call, 1529.75, rate=0.01)


@pytest.mark.parametrize(
    ("product", "options", "message"),
    [
        (FUTURE, {"price": 1}, "product"),
        (CALLS, {}, "either price or volatility"),
        (CALLS, {"price": [15, 5], "volatility": 0.3}, "either price or volatility"),
        (CALLS, {"price": [15, 5, 1]}, "price has shape"),
        (CALLS, {"price": [15, math.nan]}, "price must be finite"),
        (CALLS, {"price": [15, 0]}, "strike 110"),
        (CALLS, {"price": [101, 5]}, "bounds 10 and 100"),
        (CALLS, {"volatility": 35}, "write 35% as 0.35"),
        (CALLS, {"volatility": 0.3, "weight": -1}, "weight"),
        (an.European(FUTURE, 90, 0), {"price": 11}, "expiry"),
        (SPREAD, {"volatility": 0.3}, "give its price"),
        (SPREAD, {"price": 98}, "bounds 0 and 98"),
    ],
)
def test_bad_quotes_are_named(product, options, message):
    with pytest.raises(an.InvalidArgument, match=message):
        an.Quotes(product, **options)
