import math

import numpy as np
import pytest
import QuantLib as ql

import analytic as an
from analytic.american.grid import mesh, prices
from analytic.american.grid.guide import Tabulation
from analytic.american.grid.problem import Problem
from analytic.american.grid.reading import Reading
from analytic.errors import AccuracyError, AccuracyWarning, InvalidArgument
from analytic.rates import RateCurve
from analytic.sensitivities.differences import postponed
from tests import quantlib
from tests.reference import MODELS, black, heston, rows

METHOD = "finite-difference"
FUTURE, STRIKES = an.Future(100, 1.1), np.array([80.0, 100, 115])
HESTON = heston(1.5, 0.04, 0.5, -0.7, 0.04)
STEEP = an.Steps([73 / 365, 219 / 365, 1], [-0.04, 0.2, 0.02])
KINDS = pytest.mark.parametrize("kind", ["call", "put"])


def price(model, option, rate):
    return an.price(model, option, rate, method=METHOD)


@pytest.mark.parametrize("every", [13, pytest.param(1, marks=pytest.mark.slow)])
def test_the_table_of_longstaff_and_schwartz_is_met(every):
    for row in rows("published/american_longstaff_schwartz")[::every]:
        dates = np.arange(1, 50 * row.T + 1) / 50
        found = price(black(row.vol), an.American(an.Spot(row.S), row.K, row.T, "put", dates), row.r)
        assert found == pytest.approx(row.check_bermudan_quantlib, abs=2e-4)
        assert found == pytest.approx(row.finite_difference, abs=abs(row.quantlib_minus_fd) + 2e-4)


@pytest.mark.parametrize("v0", [0.0625, pytest.param(0.25, marks=pytest.mark.slow)])
def test_the_table_of_ikonen_and_toivanen_is_met(v0):
    table = [row for row in rows("published/american_heston_ikonen_toivanen") if row.v0 == v0]
    spots = np.array([row.S for row in table])
    puts = an.American(an.Spot(1), 10 / spots, 0.25, "put")
    found = spots * price(heston(5, 0.16, 0.9, 0.1, v0), puts, 0.1)
    assert found == pytest.approx([row.value for row in table], abs=1e-4)


@pytest.mark.parametrize(
    ("volatility", "option", "rate", "right"),
    [
        (0.35, an.American(an.Future(70, 0.5), [60, 70, 80], 0.5, "put"), 0.04, [2.55011, 6.78264, 13.23615]),
        (0.0, an.American(an.Spot(90), 100, 1, "put", [0.5, 1]), 0.05, 7.53099),
        (1e-5, an.American(an.Spot(90), 100, 1, "put", [0.5, 1]), 0.05, 7.53099),
        (0.25, an.American(an.Spot(100), 100, 1, "put", [7 / 365]), 0.05, 7.45894),
        (0.25, an.American(an.Spot(50), 100, 1, "put", [0]), 0.05, 50),
        (0.25, an.American(an.Spot(90), 100, 0, "put"), 0.05, 10),
        (0.3, an.American(FUTURE, [1e-6, 1, 1e4, 1e9], 1, "put"), 0.05, [0, 0, 1e4 - 100, 1e9 - 100]),
        (0.3, an.American(FUTURE, [1e-6, 1, 1e4, 1e9], 1), 0.05, [100, 99, 0, 0]),
        (1e-5, an.American(an.Spot(100), 100, 2, "put"), 0.05, 0),
        # The perpetual put, which one of such a volatility is within weeks.
        (0.01, an.American(an.Spot(100), 100, 1, "put"), 0.05, 100 / 1001 * (1000 / 1001) ** 1000),
    ],
)
def test_known_prices(volatility, option, rate, right):
    assert price(black(volatility), option, rate) == pytest.approx(right, abs=1e-4, rel=0)


@KINDS
@pytest.mark.parametrize("expiry", [1 / 365, 10])
def test_the_integral_equation_agrees(kind, expiry):
    option = an.American(an.Spot(100, 0.04), STRIKES, expiry, kind)
    right = an.price(black(0.3), option, 0.06, method="andersen-lake")
    assert price(black(0.3), option, 0.06) == pytest.approx(right, abs=2e-4)


def test_prices_beside_the_exercise_boundary():
    for strike in np.arange(133, 134.1, 0.5):
        put = an.American(an.Spot(100), strike, 1, "put")
        right = an.price(black(0.25), put, 0.05, method="andersen-lake")
        assert price(black(0.25), put, 0.05) == pytest.approx(right, abs=2e-4)


@pytest.mark.parametrize(("rate", "dividend"), [(0.1, 0.05), (-0.05, -0.02), (0.03, 0.03)])
def test_with_no_volatility_the_best_time_is_found(rate, dividend):
    times = np.linspace(0, 20, 20001)[:, None]
    gains = 100 * np.exp(-dividend * times) - STRIKES * np.exp(-rate * times)
    call = an.American(an.Spot(100, dividend), STRIKES, 20)
    assert price(black(0), call, rate) == pytest.approx(gains.max(axis=0).clip(0), abs=1e-7)


@pytest.mark.parametrize(
    ("kind", "rate", "dividend"), [("put", STEEP, 0.03), ("call", STEEP, 0.06), ("put", -0.02, -0.06)]
)
def test_quantlib_agrees_on_a_steep_curve_and_between_two_boundaries(kind, rate, dividend):
    rates, times = RateCurve.of(rate), (0, *STEEP.ends)
    curve = ql.DiscountCurve(list(map(quantlib.date, times)), list(map(rates.discount, times)), quantlib.DAYS)
    flat = quantlib.black_process(100, 0.2, dividend=dividend)
    process = ql.BlackScholesMertonProcess(
        flat.stateVariable(), flat.dividendYield(), ql.YieldTermStructureHandle(curve), flat.blackVolatility()
    )
    option = an.American(an.Spot(100, dividend), [100, 350 if dividend < 0 else 110], 1, kind)
    coarse, fine = (
        quantlib.prices(option, ql.FdBlackScholesVanillaEngine(process, count, 1000)) for count in (365, 730)
    )
    assert price(black(0.2), option, rate) == pytest.approx(2 * fine - coarse, abs=5e-4)


@pytest.mark.parametrize("name", ["skewed", "mixed"])
def test_the_mesh_alone_gives_the_exact_european(name):
    problem = Problem(MODELS[name], an.American(FUTURE, STRIKES, 1), RateCurve.of(STEEP))
    first = mesh.Mesh.of(problem, problem.dates, 1.5)
    coarse, fine = (Reading(problem, each).europeans() for each in (first, first.halved()))
    assert fine + (fine - coarse) / 3 == pytest.approx(prices.european_prices(problem), abs=2e-3)


def test_a_single_date_gives_the_european():
    put = an.American(FUTURE, STRIKES, 1, "put", [1])
    assert np.array_equal(price(HESTON, put, 0.05), an.price(HESTON, put.as_european(), 0.05))


def test_two_variances_that_add_up_to_one():
    """Square-root processes of one kappa and sigma add, and their sum keeps a correlation that they share."""
    parts = an.Model(heston(2, theta, 1, -0.5, v0).factors[0] for theta, v0 in [(0.03, 0.07), (0.06, 0.02)])
    put = an.American(an.Spot(100), [80, 100], 1, "put")
    assert price(parts, put, 0.05) == pytest.approx(
        price(heston(2, 0.09, 1, -0.5, 0.09), put, 0.05), abs=5e-3
    )


def test_a_variance_that_is_hardly_random_is_priced_as_a_known_one():
    put = an.American(FUTURE, STRIKES, 1, "put")
    known, nearly = (price(heston(2, 0.04, sigma, -0.5, 0.2, 0.8), put, 0.08) for sigma in (0, 1e-6))
    assert nearly == pytest.approx(known, abs=1e-3)


def test_too_little_work_is_warned_of(monkeypatch):
    monkeypatch.setattr(prices, "MOST_WORK", 0)
    with pytest.warns(AccuracyWarning, match="strike 115 may be out by"):
        price(HESTON, an.American(an.Spot(100), STRIKES, 1, "put"), 0.05)


def test_edges_that_are_too_near_are_warned_of(monkeypatch):
    monkeypatch.setattr(prices, "MOST_WORK", 10**6)
    monkeypatch.setattr(mesh, "_TAIL", 1.0)
    with pytest.warns(AccuracyWarning, match="may be out by"):
        price(black(0.3), an.American(FUTURE, 100, 1, "put"), 0.05)


@pytest.mark.parametrize("function", [an.price, an.greeks])
@pytest.mark.parametrize(
    ("model", "option", "error", "cause"),
    [
        (an.Model(HESTON.factors * 3), an.American(FUTURE, 100, 1), InvalidArgument, "2 random variances"),
        (black(0.3, 1), an.American(an.Spot(100), 100, 1), InvalidArgument, "no damping"),
        (
            HESTON,
            an.AmericanCalendarSpread(FUTURE, an.Future(99, 2), 1, 1),
            InvalidArgument,
            "CalendarSpread",
        ),
        (HESTON, an.American(FUTURE, 1e-60, 1), InvalidArgument, "each strike within"),
        (
            MODELS["skewed"],
            an.American(FUTURE, 100, 1, "put", np.linspace(0, 1, 2000)),
            AccuracyError,
            "fewer",
        ),
    ],
)
def test_refusals_name_the_cause(function, model, option, error, cause):
    with pytest.raises(error, match=cause):
        function(model, option, 0.05, method=METHOD)


@KINDS
def test_greeks_are_those_of_the_integral_equation(kind):
    option = an.American(an.Spot(100, 0.05), [30, 90, 110, 300], 1, kind)
    right = an.greeks(black(0.3), option, 0.06, method="andersen-lake")
    for name, found in an.greeks(black(0.3), option, 0.06, method=METHOD).items():
        assert found == pytest.approx(right[name], rel=2e-3, abs=1e-5), name


@pytest.mark.parametrize("dates", [pytest.param(None, marks=pytest.mark.slow), [0, 0.25]])
def test_greeks_are_the_slopes_of_prices(dates):
    model = an.Model([*heston(1.5, 0.04, 0.5, -0.7, 0.04, 0.5).factors, *black(0.15, 1).factors])
    put, rates, h = an.American(FUTURE, 105, 0.5, "put", dates), RateCurve.of(STEEP), 1e-3

    def slope(moved):
        return (price(*moved(h)) - price(*moved(-h))) / (2 * h)

    def vega(n):
        return slope(lambda h: (model.with_volatility(n, model.volatilities[n] + h), put, rates))

    found = an.greeks(model, put, STEEP, method=METHOD)
    delta = slope(lambda h: (model, put.rewritten(futures=[FUTURE.with_price(100 + h)]), rates))
    assert found["delta"] == pytest.approx(delta, rel=1e-3)
    assert found["vega"] == pytest.approx([vega(0), vega(1)], rel=1e-3)
    assert found["rho"] == pytest.approx(slope(lambda h: (model, put, rates.shifted(h))), rel=5e-3)
    theta = slope(lambda h: (model, postponed(put, -h), rates.after(h, 1)))
    assert found["theta"] == pytest.approx(theta, rel=2e-3)


def test_the_guide_holds_the_value_before_and_after_a_date_of_exercise():
    put = an.American(an.Spot(100, 0.01), 100, 1, "put", [0.3, 0.6])
    guide = Tabulation(Problem(HESTON, put, RateCurve.of(0.05)), resolution=0.6).solve()
    row, column = 10, guide.forwards.searchsorted(0.8)
    spot = an.Spot(guide.forwards[column] * math.exp(-0.04 * 0.7), 0.01)
    rest = an.American(spot, 1, 0.7, "put", [0.3])
    held = price(heston(1.5, 0.04, 0.5, -0.7, guide.variances[0][row]), rest, 0.05)
    before, after = guide.values[guide.dates == 0.3, row, column] / math.exp(-0.05 * 0.3)
    assert after == pytest.approx(held, abs=5e-5)
    assert before == pytest.approx(1 - spot.price, abs=1e-6)
    assert before > after + 0.001


@pytest.mark.slow
@KINDS
def test_a_fit_to_wti_is_priced_with_no_warning(kind):
    model = an.Model(
        heston(4.6, 0.049, 4, -0.21, 0.114).factors + heston(4.5, 0.4, 4, -0.81, 0.054, 0.92).factors
    )
    option = an.American(FUTURE, STRIKES, 1, kind)
    european, found = an.price(model, option.as_european(), 0.05), price(model, option, 0.05)
    assert (european + 0.02 < found).all()
    assert (found < european * math.exp(0.05)).all()
