import csv
import datetime
import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import analytic as an
from tests import quantlib
from tests.reference import MODELS, black, heston, rows

FUTURE = an.Future(100.0, 5.0)
STRIKES = np.array([50.0, 80, 100, 125, 200])
KINDS = pytest.mark.parametrize("kind", ["call", "put"])


def test_haugs_table_is_met():
    for row in rows("published/american_futures_baw_haug"):
        price = an.price(black(row.vol), an.American(an.Future(row.F, row.T), row.K, row.T, row.type), row.r)
        assert price == pytest.approx(row.baw_value, abs=row.tolerance)
        assert price == pytest.approx(row.baw_value + row.quantlib_baw_minus_value, abs=1e-4)


def test_the_integral_equation_gives_the_true_price():
    for row in rows("published/american_futures_baw_haug"):
        option = an.American(an.Future(row.F, row.T), row.K, row.T, row.type)
        price = an.price(black(row.vol), option, row.r, method="andersen-lake")
        assert price == pytest.approx(row.check_true_american_quantlib, abs=2e-5)


@KINDS
@pytest.mark.parametrize("rate", [0.0, -0.02])
def test_american_equals_european_without_interest(kind, rate):
    option = an.American(FUTURE, STRIKES, 1.0, kind)
    european = an.price(MODELS["skewed"], option.as_european(), rate)
    assert (an.price(MODELS["skewed"], option, rate) == european).all()
    assert (an.european_equivalent(option, european, rate) == european).all()


@given(
    name=st.sampled_from(sorted(MODELS)),
    kind=st.sampled_from(["call", "put"]),
    method=st.sampled_from(["barone-adesi-whaley", "andersen-lake"]),
    expiry=st.floats(0.003, 5),
    rate=st.floats(1e-12, 0.3),
)
def test_price_lies_between_its_bounds(name, kind, method, expiry, rate):
    option = an.American(FUTURE, STRIKES, expiry, kind)
    european = an.price(MODELS[name], option.as_european(), rate)
    american = an.price(MODELS[name], option, rate, method=method)
    assert (american >= np.maximum(european, option.sign * (100 - STRIKES)) - 1e-10).all()
    assert (american <= european * math.exp(rate * expiry) + 1e-10).all()


@KINDS
def test_scaling_future_and_strike_scales_the_price(kind):
    small, large = (
        an.price(MODELS["skewed"], an.American(an.Future(100 * n, 1.1), STRIKES * n, 1.0, kind), 0.05)
        for n in (1, 1e4)
    )
    assert large == pytest.approx(1e4 * small, rel=1e-9)


@KINDS
@pytest.mark.parametrize("method", ["BAW", "andersen-lake"])
def test_no_volatility_or_no_time_leaves_the_exercise_value(kind, method):
    for model, expiry in ((black(0.0), 1.0), (MODELS["skewed"], 0.0)):
        option = an.American(FUTURE, STRIKES, expiry, kind)
        assert an.price(model, option, 0.05, method=method) == pytest.approx(
            np.maximum(option.sign * (100 - STRIKES), 0)
        )


@KINDS
def test_european_equivalent_undoes_the_premium(kind):
    option = an.American(an.Future(100, 2.1), [[80.0, 95], [105, 120]], 2.0, kind)
    american = an.price(MODELS["wti_like"], option, 0.04, method="andersen-lake")
    european = an.price(MODELS["wti_like"], option.as_european(), 0.04)
    assert (american > european + 0.01).all()
    assert an.european_equivalent(option, american, 0.04) == pytest.approx(european, abs=1e-8)


def test_a_price_that_fixes_no_volatility_names_its_bound():
    put = an.American(FUTURE, [150, 100, 60], 1.0, "put")
    with pytest.warns(an.NoSolutionWarning, match="1 of 3 .* strike 150 .* exercise value 50"):
        european = an.european_equivalent(put, [50.0, 10.0, 0.0], 0.05)
    assert np.isnan(european[0])
    assert 9.8 < european[1] < 10
    assert european[2] == 0
    with pytest.warns(an.NoSolutionWarning, match="upper bound 100"):
        assert np.isnan(an.european_equivalent(an.American(FUTURE, 90, 1.0), 101.0, 0.05))


@pytest.mark.parametrize(
    ("product", "method", "message"),
    [
        (an.AmericanCalendarSpread(FUTURE, an.Future(99, 6), 1, 1.0), None, "no formula: simlab.price"),
        (an.American(FUTURE, 100, 1.0, exercise_dates=[0.5]), None, "exercise_dates"),
        (an.American(FUTURE, 100, 1.0), "carr-madan", "method must be one of"),
    ],
)
def test_what_has_no_formula_is_refused(product, method, message):
    with pytest.raises(an.InvalidArgument, match=message):
        an.price(MODELS["table1"], product, 0.05, method=method)


def test_exercise_at_expiry_alone_is_european():
    option = an.American(FUTURE, 120, 1.0, "put", exercise_dates=[1.0])
    assert an.price(black(0.2), option, 0.05) == an.price(black(0.2), option.as_european(), 0.05)


@pytest.mark.parametrize("day", ["2015-10-29", "2020-07-22"])
def test_real_quotes_convert_to_quantlibs_volatility(market_data, day):
    with (market_data / f"panels/panel_{day}.csv").open() as file:
        for row in csv.DictReader(file):
            expiry = (
                datetime.date.fromisoformat(row["expiry"]) - datetime.date.fromisoformat(day)
            ).days / 365
            future, rate = an.Future(float(row["future"]), expiry), float(row["rate"])
            option = an.American(future, float(row["strike"]), expiry, row["type"])
            european = an.european_equivalent(option, float(row["price"]), rate)
            volatility = an.implied_volatility(option.as_european(), european, rate)
            assert volatility == pytest.approx(float(row["european_vol"]), abs=0.0002)


CARRIES = [(0.05, 0.0), (0.05, 0.02), (0.02, 0.07), (0.0, 0.04), (-0.02, 0.0), (-0.02, 0.03), (0.04, -0.02)]


@KINDS
@pytest.mark.parametrize(("rate", "dividend"), CARRIES)
@pytest.mark.parametrize(("volatility", "expiry"), [(0.3, 1.0), (0.1, 4.0), (0.8, 0.2)])
def test_on_a_spot_both_methods_agree_with_quantlib(kind, rate, dividend, volatility, expiry):
    option = an.American(an.Spot(100, dividend), STRIKES, expiry, kind)
    process = quantlib.black_process(100, volatility, rate, dividend)
    true = quantlib.prices(
        option, ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())
    )
    assert an.price(black(volatility), option, rate, method="andersen-lake") == pytest.approx(true, abs=2e-4)
    found = an.price(black(volatility), option, rate)
    assert found == pytest.approx(true, abs=0.5)
    if rate > 0 and dividend > 0:  # QuantLib's engine covers no more
        theirs = quantlib.prices(option, ql.BaroneAdesiWhaleyApproximationEngine(process))
        assert found == pytest.approx(theirs, abs=2e-4)


@KINDS
@pytest.mark.parametrize(("rate", "dividend"), CARRIES)
def test_quotes_on_a_spot_convert_to_europeans(kind, rate, dividend):
    model, option = heston(2, 0.09, 0.5, -0.5, 0.09), an.American(an.Spot(100, dividend), [85, 115], 1, kind)
    american = an.price(model, option, rate, method="andersen-lake")
    european = an.price(model, option.as_european(), rate)
    assert an.european_equivalent(option, american, rate) == pytest.approx(european, abs=1e-7)
    assert an.Quotes(option, american, rate=rate).price == pytest.approx(european, abs=1e-7)


@pytest.mark.parametrize("method", ["baw", "andersen-lake"])
@pytest.mark.parametrize("volatility", [0.0, 1e-4, 0.003, 0.02])
@pytest.mark.parametrize(("rate", "dividend"), CARRIES)
@KINDS
def test_a_spot_with_little_volatility_is_exercised_at_the_best_time(
    method, volatility, rate, dividend, kind
):
    option, times = an.American(an.Spot(100, dividend), STRIKES, 2, kind), np.linspace(0, 2, 2001)[:, None]
    best = (option.sign * (100 * np.exp(-dividend * times) - STRIKES * np.exp(-rate * times))).max(
        0, initial=0
    )
    found = an.price(black(volatility), option, rate, method=method)
    assert found == pytest.approx(best, abs=60 * volatility + (0.5 if method == "baw" else 1e-4))


def test_what_the_formulas_do_not_cover_on_a_spot_is_refused():
    with pytest.raises(an.InvalidArgument, match="no damping"):
        an.price(black(0.3, 0.5), an.American(an.Spot(100), 100, 1, "put"), 0.05)
    with pytest.raises(an.InvalidArgument, match=r"two boundaries.*simlab\.price"):
        an.price(black(0.3), an.American(an.Spot(100, -0.03), 100, 1, "put"), -0.01)


def test_longstaff_and_schwartzs_puts_gain_little_from_continuous_exercise():
    """Theirs have 50 dates a year. Waiting for the next costs at most that long's interest on the strike."""
    for row in rows("published/american_longstaff_schwartz"):
        put = an.American(an.Spot(row.S, row.q), row.K, row.T, "put")
        assert an.price(black(row.vol), put.as_european(), row.r) == pytest.approx(row.european, abs=1e-3)
        gain = an.price(black(row.vol), put, row.r, method="andersen-lake") - row.check_bermudan_quantlib
        assert 0 < gain < 0.2 * row.K * row.r / 50


@pytest.mark.parametrize(("method", "error"), [("baw", 0.02), ("andersen-lake", 0.01)])
def test_ikonen_and_toivanens_heston_puts_are_met_roughly(method, error):
    """The error is the approximation's: the premium is a lognormal spot's."""
    for row in rows("published/american_heston_ikonen_toivanen"):
        model, put = (
            heston(row.kappa, row.theta, row.sigma, row.rho, row.v0),
            an.American(an.Spot(row.S, row.q), row.K, row.T, "put"),
        )
        assert an.price(model, put, row.r, method=method) == pytest.approx(row.value, abs=error)
