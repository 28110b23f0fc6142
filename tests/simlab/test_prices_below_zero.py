"""Prices and strikes at or below 0 can be described, and everything lognormal refuses them."""

import dataclasses

import numpy as np
import pytest

import analytic as an
import simlab
from analytic.products import product_types
from simlab import testing, validation
from simlab.estimators.samplers.products import sampler_for
from simlab.io.codec import decode, encode
from simlab.io.models import read_model
from simlab.simulation.factors.dynamics import FactorDynamics

BLACK = an.Model([an.DeterministicFactor(volatility=0.3)])
FEW = simlab.MonteCarlo(paths=256)
ABOVE, BELOW, FAR = an.Future(20, 1), an.Future(-37.63, 1), an.Future(22, 2)
WHY = r"must be above 0, got .* is lognormal.*normal model.*bachelier"

EUROPEANS = [
    an.European(BELOW, 20, 0.5),
    an.European(an.Spot(0), 20, 0.5),
    an.European(ABOVE, [20, 0], 0.5, "put"),
]
AMERICANS = [an.American(BELOW, 20, 0.5), an.American(ABOVE, -1, 0.5)]
SPREADS = [an.CalendarSpread(BELOW, FAR, 1, 0.5), an.CalendarSpread(ABOVE, an.Future(0, 2), 1, 0.5)]
WITH_FORMULAS = [
    *EUROPEANS,
    *AMERICANS,
    *SPREADS,
    an.Digital(ABOVE, -5, 0.5),
    an.Asian(ABOVE, 0, [0.25, 0.5]),
    an.Asian([BELOW, FAR], 20, [0.5, 1.5]),
]
PRODUCTS = [
    *WITH_FORMULAS,
    an.AmericanCalendarSpread(BELOW, FAR, 1, 0.5),
    an.Barrier(ABOVE, 20, 0.5, 0, [0.5], knock="down-and-out"),
    an.Payoff(np.sum, BELOW, [0.5]),
]


def one(model, product, rate):
    return np.ones(product.shape)


def test_the_cases_cover_every_type():
    assert {type(product) for product in PRODUCTS} == set(product_types().values())


@pytest.mark.parametrize("product", WITH_FORMULAS)
def test_they_are_stored_and_read_back(product):
    assert decode(an.products.Product, encode(product)) == product


@pytest.mark.parametrize("product", PRODUCTS)
@pytest.mark.parametrize(
    "use",
    [
        lambda product: simlab.price(BLACK, product, FEW),
        lambda product: simlab.price(BLACK, product, accuracy=0.1),
        lambda product: simlab.greeks(BLACK, product, FEW),
        lambda product: simlab.validate(one, BLACK, product),
        lambda product: simlab.validate(one, [BLACK], [product]),
        lambda product: validation.validate_greeks(one, BLACK, product, tolerance={"delta": 0.1}),
        lambda product: validation.validate_greeks(one, BLACK, product, tolerance={"price": 0.1}),
        lambda product: testing.Baseline.record(BLACK, product),
        lambda product: testing.assert_no_arbitrage(one, BLACK, product),
        lambda product: testing.assert_consistent_greeks(one, one, BLACK, product, tolerance={"delta": 1}),
    ],
)
def test_a_lognormal_model_refuses_every_product(use, product):
    with pytest.raises(an.InvalidArgument, match=WHY):
        use(product)


@pytest.mark.parametrize(
    ("use", "products"),
    [
        (lambda product: an.price(BLACK, product), WITH_FORMULAS),
        (lambda product: an.greeks(BLACK, product), WITH_FORMULAS),
        (lambda product: an.black_price(product, 0.3), EUROPEANS),
        (lambda product: an.implied_volatility(product, 1), EUROPEANS),
        (lambda product: an.european_equivalent(product, 1), AMERICANS),
        (lambda product: an.Quotes(product, 1), [*EUROPEANS, *AMERICANS, *SPREADS]),
        (lambda product: an.implied_correlation(BLACK, product, 1), SPREADS),
        (lambda product: an.frechet_prices(BLACK, product), SPREADS),
        (lambda product: validation.quantlib_pricer(dict)(BLACK, product), [*EUROPEANS, *AMERICANS]),
        (lambda product: validation.pyfeng_pricer(dict)(BLACK, product), EUROPEANS),
        (lambda future: simlab.simulate(BLACK, future, [0.5], FEW, rate=0), [BELOW, an.Spot(0)]),
        (lambda future: an.Asian(future, 20, [0.5], average="geometric"), [BELOW]),
        (lambda strike: an.Asian(ABOVE, strike, [0.5], average="geometric"), [0, -1]),
        (lambda name: simlab.hunt(one, ranges={name: (0, 1)}), ["price", "moneyness"]),
    ],
)
def test_whatever_else_is_lognormal_refuses_them(use, products):
    for product in products:
        with pytest.raises(an.InvalidArgument, match=WHY):
            use(product)


def test_a_model_files_curve_refuses_them(tmp_path):
    (tmp_path / "m.yaml").write_text("factors: [{volatility: 0.3}]\ncurve: [{price: -1, maturity: 1}]\n")
    with pytest.raises(an.InvalidArgument, match=WHY):
        read_model(tmp_path / "m.yaml")


def test_a_tolerance_in_blacks_volatility_does_not_reach_them():
    from simlab.validation.engine.tolerance import accepted_truths

    with pytest.raises(an.InvalidArgument, match="only prices above 0"):
        accepted_truths(np.ones(1), simlab.Tolerance(volatility=0.01), None, EUROPEANS[0])
    either = simlab.Tolerance(volatility=0.01, absolute=0.25)
    assert accepted_truths(np.ones(1), either, None, EUROPEANS[0]).tolist() == [[0.75], [1.25]]


def test_no_rule_of_arbitrage_is_tested_that_the_equations_break():
    call = an.European(ABOVE, 20, 0.5)
    with pytest.raises(an.InvalidArgument, match="assume prices that stay at 0 or above"):
        testing.assert_no_arbitrage(one, read_model("bachelier").build(), call)
    tested = testing.assert_no_arbitrage(
        one, read_model("cev").build(), call, properties=["bounds", "scaling"]
    )
    assert tested == ["bounds"]


class Signed(FactorDynamics):
    keeps_prices_positive = False


@pytest.mark.parametrize(
    ("product", "ceiling"),
    [(an.European(ABOVE, 10, 0.5, "put"), np.inf), (an.Digital(ABOVE, 100, 0.5), 1)],
)
def test_where_prices_may_fall_below_zero_only_the_payoff_bounds_a_price(product, ceiling):
    sampler = sampler_for(Signed(BLACK), product, an.rates.RateCurve(0), FEW)
    assert sampler.ceiling == pytest.approx(ceiling)


def test_a_geometric_average_is_refused_where_prices_may_fall_below_zero():
    option = an.Asian(ABOVE, 20, [0.5], average="geometric")
    with pytest.raises(an.InvalidArgument, match="geometric average needs prices above 0"):
        sampler_for(Signed(BLACK), option, an.rates.RateCurve(0), FEW)


def test_another_payoff_does_not_inherit_the_range():
    @dataclasses.dataclass(frozen=True, eq=False)
    class Sold(an.Digital):
        def payoff(self, prices):
            return -super().payoff(prices)

    assert Sold(ABOVE, 20, 0.5).payoff_range() == (-np.inf, np.inf)
