"""What every entry point does with a Spot, with a subclass, and with a product that has no formula."""

import math

import numpy as np
import pytest

import analytic as an
from tests.reference import MODELS, heston

MODEL, NEAR, FAR = heston(2, 0.09, 0.5, -0.5, 0.09, 0.3), an.Future(100, 1), an.Future(98, 2)
ON_ONE, ON_TWO = (NEAR, 100, 1), (NEAR, FAR, 2, 1)
ENTRY_POINTS = [
    *((kind, ON_ONE, lambda p: an.price(MODEL, p, 0.03)) for kind in (an.European, an.Digital, an.American)),
    (an.CalendarSpread, ON_TWO, lambda p: an.price(MODEL, p)),
    (an.Asian, (NEAR, 100, [0.5, 1]), lambda p: an.price(MODEL, p)),
    *(
        (kind, ON_ONE, lambda p: an.greeks(MODEL, p)["delta"])
        for kind in (an.European, an.Digital, an.American, an.Asian)
    ),
    (an.European, ON_ONE, lambda p: an.black_price(p, 0.3)),
    (an.European, ON_ONE, lambda p: an.implied_volatility(p, 10)),
    (an.American, ON_ONE, lambda p: an.european_equivalent(p, 10, 0.03)),
    (an.CalendarSpread, ON_TWO, lambda p: an.implied_correlation(MODELS["table1"], p, 5)),
    (an.CalendarSpread, ON_TWO, lambda p: an.frechet_prices(MODELS["table1"], p)),
    *((kind, ON_ONE, lambda p: an.Quotes(p, 10).price) for kind in (an.European, an.American)),
    (an.CalendarSpread, ON_TWO, lambda p: an.Quotes(p, 5).price),
]


@pytest.mark.parametrize(("kind", "terms", "call"), ENTRY_POINTS)
def test_a_subclass_gets_its_parents_formula_only_if_it_pays_the_same(kind, terms, call):
    class Doubled(kind):
        def payoff(self, prices):
            return 2 * super().payoff(prices)

    class Booked(kind):
        desk = "crude"

    with pytest.raises(an.InvalidArgument, match=r"Doubled has a payoff of its own.*simlab\.price"):
        call(Doubled(*terms))
    assert np.array_equal(call(Booked(*terms)), call(kind(*terms)))


@pytest.mark.parametrize("entry", [an.price, an.greeks])
@pytest.mark.parametrize("product", [an.Payoff(np.sum, NEAR, [1]), an.AmericanCalendarSpread(*ON_TWO)])
def test_a_product_with_no_formula_names_the_simulator(entry, product):
    with pytest.raises(an.InvalidArgument, match=rf"{type(product).__name__} has no formula: simlab\.price"):
        entry(MODEL, product)


@pytest.mark.parametrize(
    ("kind", "call"),
    [
        (an.European, lambda p: an.price(MODEL, p, 0.05)),
        (an.European, lambda p: an.price(MODEL, p, 0.05, method="carr-madan")),
        (an.Digital, lambda p: an.price(MODEL, p, 0.05)),
        (an.European, lambda p: an.black_price(p, 0.3, 0.05)),
        (an.European, lambda p: an.implied_volatility(p, [20, 10], 0.05)),
        (an.European, lambda p: an.Quotes(p, [20, 10], rate=0.05).volatility),
        (an.European, lambda p: an.Quotes(p, volatility=0.3, rate=0.05).price),
    ],
)
def test_a_spot_is_the_future_that_matures_at_expiry(kind, call):
    on_spot, on_future = (
        call(kind(underlying, [90, 110], 2))
        for underlying in (an.Spot(100, 0.02), an.Future(100 * math.exp(0.06), 2))
    )
    assert on_spot == pytest.approx(on_future, rel=1e-12)
