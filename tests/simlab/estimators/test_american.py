import dataclasses

import numpy as np
import pytest
import QuantLib as ql

import analytic as an
import simlab
from tests import quantlib
from tests.reference import MODELS, black, heston, rows

PUT = an.American(an.Future(100, 1), 100, 1, "put")
QUICK = simlab.MonteCarlo(paths=50_000, steps_per_year=24)
PATHS = [100_000, pytest.param(1_000_000, marks=pytest.mark.slow)]


def assert_brackets(found, truth, slack=1e-4):
    """`slack` is the reference's own error."""
    lower = found.lower - 4 * found.lower_std_error
    upper = found.upper + 4 * found.upper_std_error + found.grid_allowance
    assert lower - slack <= truth <= upper + slack


def on_a_spot(model, row, monte_carlo, dates=None):
    option = an.American(an.Spot(row.S, row.q), row.K, row.T, row.type, dates)
    return simlab.price(model, option, monte_carlo, row.r)


@pytest.mark.parametrize(
    "row", rows("published/american_longstaff_schwartz"), ids=lambda r: f"{r.S}-{r.vol}-{r.T}"
)
def test_longstaff_and_schwartzs_table(row):
    found = on_a_spot(black(row.vol), row, QUICK, np.arange(1, 50 * row.T + 1) / 50)
    assert_brackets(found, row.check_bermudan_quantlib, 5e-4)
    assert found.std_error < 0.005
    assert found.upper - found.lower < 0.005 * found.value


@pytest.mark.parametrize(
    "row", rows("published/american_heston_ikonen_toivanen"), ids=lambda r: f"{r.S}-{r.v0}"
)
def test_ikonen_and_toivanens_table(row):
    model = heston(row.kappa, row.theta, row.sigma, row.rho, row.v0)
    found = on_a_spot(model, row, simlab.MonteCarlo(paths=100_000, steps_per_year=200))
    assert_brackets(found, row.value)
    assert found.std_error < 0.001
    assert found.value == pytest.approx(row.value, abs=0.003)


@pytest.mark.parametrize(
    "row", rows("published/american_futures_baw_haug"), ids=lambda r: f"{r.type}-{r.F}-{r.vol}-{r.T}"
)
def test_true_prices_of_haugs_options(row):
    option = an.American(an.Future(row.F, row.T), row.K, row.T, row.type)
    found = simlab.price(
        black(row.vol), option, simlab.MonteCarlo(paths=20_000, steps_per_year=40 / row.T), row.r
    )
    assert_brackets(found, row.check_true_american_quantlib)
    assert found.std_error < 0.005
    assert found.upper - found.lower < 0.005 * found.value


def by_finite_differences_under_heston(model, option, rate):
    dividend = getattr(option.future, "dividend", None)
    process = quantlib.heston_process(model, option.future.price, rate, dividend=dividend)
    return quantlib.prices(option, ql.FdHestonVanillaEngine(ql.HestonModel(process), 200, 400, 80)).item()


def by_finite_differences_on_a_volatility_curve(model, option, rate):
    (f,), times = model.factors, np.arange(1, 366) / 365
    variances = (
        f.volatility**2 * np.exp(-2 * f.damping * option.future.maturity) * np.expm1(2 * f.damping * times)
    )
    volatilities = np.sqrt(variances / (2 * f.damping * times))
    curve = ql.BlackVarianceCurve(
        quantlib.TODAY, [quantlib.date(t) for t in times], volatilities, quantlib.DAYS
    )
    process = quantlib.black_process(option.future.price, curve, rate)
    return quantlib.prices(option, ql.FdBlackScholesVanillaEngine(process, 1460, 1000)).item()


@pytest.mark.parametrize("paths", PATHS)
@pytest.mark.parametrize("kind", ["put", "call"])
@pytest.mark.parametrize(
    ("model", "engine"),
    [
        (heston(1.5, 0.09, 0.6, -0.5, 0.1), by_finite_differences_under_heston),
        (black(0.5, 1.2), by_finite_differences_on_a_volatility_curve),
    ],
    ids=["heston", "damped"],
)
def test_quantlibs_finite_differences_are_met(model, engine, kind, paths):
    option = dataclasses.replace(PUT, kind=kind)
    found, truth = (
        simlab.price(model, option, simlab.MonteCarlo(paths=paths), 0.05),
        engine(model, option, 0.05),
    )
    assert_brackets(found, truth, 1e-3)
    assert found.std_error < 0.0006 * truth
    assert found.value == pytest.approx(truth, rel=0.002)
    assert found.upper - found.lower < 0.005 * truth


@pytest.mark.parametrize("scheme", ["euler", "qe", "qe-m"])
@pytest.mark.parametrize("paths", PATHS)
def test_the_bracket_is_tight_on_two_skewed_factors(scheme, paths):
    found = simlab.price(MODELS["skewed"], PUT, simlab.MonteCarlo(paths=paths, scheme=scheme), 0.05)
    assert 0 < found.upper - found.lower < 0.005 * found.value
    assert found.premium > 50 * found.premium_std_error


@pytest.mark.parametrize("rate", [0, -0.02])
def test_without_interest_it_is_the_european(rate):
    found, european = (simlab.price(MODELS["skewed"], o, QUICK, rate) for o in (PUT, PUT.as_european()))
    assert found.lower == found.upper == european.value


@pytest.mark.filterwarnings("ignore:std_error understates")
@pytest.mark.parametrize("paths", [4, 10, 100])
@pytest.mark.parametrize("strike", [1, 45, 60])
def test_few_paths_in_the_money_force_no_exercise(paths, strike):
    put, model = dataclasses.replace(PUT, strike=strike), black(0.2)
    found = simlab.price(model, put, dataclasses.replace(QUICK, paths=paths), 0.05)
    european = an.price(model, put.as_european(), 0.05)
    assert european - 1e-12 <= found.lower <= found.upper < european + 0.05


@pytest.mark.parametrize("kind", ["put", "call"])
def test_the_boundary_is_in_the_money_and_closes_on_the_strike(kind):
    option = dataclasses.replace(PUT, kind=kind)
    depth = option.sign * (simlab.price(MODELS["skewed"], option, QUICK, 0.08).boundary.dropna("date") - 100)
    assert depth.size > 12
    assert depth[-1] == 0
    assert (depth[:-1] > 0).all()
    assert depth[0] > 1.5 * depth[-2]


def test_deep_in_the_money_it_is_exercised_today():
    found = simlab.price(black(0.1), dataclasses.replace(PUT, strike=160), QUICK, 0.1)
    assert found.lower == found.upper == pytest.approx(60, abs=1e-12)


@pytest.mark.parametrize("scale", [1e-3, 1e4])
def test_scaling_future_and_strike_scales_the_price(scale):
    scaled = an.American(an.Future(100 * scale, 1), 100 * scale, 1, "put")
    plain, found = (simlab.price(MODELS["skewed"], option, QUICK, 0.05) for option in (PUT, scaled))
    np.testing.assert_allclose(
        [found.lower, found.upper], [scale * plain.lower, scale * plain.upper], rtol=1e-7
    )


def test_more_exercise_dates_are_worth_more():
    options = (dataclasses.replace(PUT, exercise_dates=np.arange(1, n + 1) / n) for n in (1, 2, 12))
    premiums = [simlab.price(black(0.3), option, QUICK, 0.08).premium.item() for option in options]
    assert premiums[0] == 0
    assert np.diff(premiums).min() > 0.04


def test_a_spread_of_equal_maturities_is_an_american_on_one_future():
    spread = an.AmericanCalendarSpread(an.Future(160, 1), an.Future(60, 1), 100, 1, "put")
    found = simlab.price(black(0.3), spread, simlab.MonteCarlo(paths=200_000), 0.06)
    assert_brackets(found, an.price(black(0.3), PUT, 0.06, method="andersen-lake"))
    assert max(found.std_error, found.upper - found.lower) < 0.03


def test_a_calendar_spread_has_a_premium_and_a_tight_bracket():
    spread = an.AmericanCalendarSpread(an.Future(100, 1), an.Future(98, 1.5), [-2, 2], 1)
    found = simlab.price(MODELS["skewed"], spread, QUICK, 0.08)
    most = an.price(MODELS["skewed"], spread.as_european())
    assert (found.premium > 20 * found.premium_std_error).all()
    assert ((found.lower < found.upper) & (found.upper < np.minimum(1.005 * found.lower, most))).all()


@pytest.mark.filterwarnings("ignore:std_error understates")
@pytest.mark.parametrize(
    ("option", "volatility", "rate", "monte_carlo", "truth"),  # the truths are from QuantLib's QdFp engine
    [
        (
            an.American(an.Future(322, 5), 3000, 5),
            0.25,
            0.01,
            simlab.MonteCarlo(paths=1000, seed=10),
            0.00373162,
        ),
        (an.American(an.Future(100, 1), 350, 1), 0.3, 0.05, simlab.MonteCarlo(), 0.000170882),
    ],
)
def test_a_bracket_that_no_path_informs_holds_the_truth(option, volatility, rate, monte_carlo, truth):
    found = simlab.price(black(volatility), option, monte_carlo, rate)
    assert found.lower < truth < found.upper < 1.06 * truth
    report = simlab.validate(lambda *_, rate: truth, black(volatility), option, rate, tolerance=0.1 * truth)
    assert report.verdict == "pass"
    assert report.dataset.lower < truth < report.dataset.upper


def by_finite_differences_on_a_spot(volatility, option, rate):
    process = quantlib.black_process(option.future.price, volatility, rate, option.future.dividend)
    coarse, fine = (
        quantlib.prices(option, ql.FdBlackScholesVanillaEngine(process, n, 1000)) for n in (400, 800)
    )
    return 2 * fine - coarse


@pytest.mark.parametrize(
    ("kind", "rate", "dividend", "volatility"),
    [
        ("call", 0.0, 0.06, 0.3),
        ("call", -0.04, 0.0, 0.2),
        ("put", 0.0, -0.05, 0.2),
        ("put", -0.01, -0.05, 0.1),  # exercised between two boundaries
        ("call", 0.08, 0.05, 0.3),
        ("put", 0.04, 0.07, 0.3),
        ("put", 0.15, 0.0, 0.05),
    ],
)
def test_a_spots_carry_gives_a_premium_at_any_rate(kind, rate, dividend, volatility):
    option = an.American(an.Spot(100, dividend), [90, 100, 110], 2, kind)
    found = simlab.price(black(volatility), option, simlab.MonteCarlo(paths=20_000, steps_per_year=24), rate)
    for n, truth in enumerate(by_finite_differences_on_a_spot(volatility, option, rate)):
        assert_brackets(found.isel(strike=n), truth, 1e-3)
    assert found.premium.max() > 20 * found.premium_std_error.max()
    assert (found.upper - found.lower).where(found.premium > 0.01).max() < 0.05
    assert found.std_error.max() < 0.025


@pytest.mark.parametrize(("kind", "rate", "dividend"), [("call", 0.05, 0), ("put", -0.01, 0.02)])
def test_on_a_spot_that_gains_nothing_it_is_the_european(kind, rate, dividend):
    found = simlab.price(black(0.3), an.American(an.Spot(100, dividend), 100, 1, kind), QUICK, rate)
    twin = an.European(an.Future(100 * np.exp(rate - dividend), 1), 100, 1, kind)
    assert (
        found.lower == found.upper + found.grid_allowance == pytest.approx(an.price(black(0.3), twin, rate))
    )


def test_a_dividend_too_small_for_any_path_to_be_exercised_leaves_a_tight_bracket():
    found = simlab.price(black(0.3), an.American(an.Spot(100, 0.01), 100, 1), QUICK, 0.05)
    assert 0 < found.upper + found.grid_allowance - found.lower < 1e-5


def test_a_spots_boundary_is_where_the_option_is_worth_its_payoff():
    put = an.American(an.Spot(100), 100, 1, "put")
    critical = simlab.price(black(0.2), put, simlab.MonteCarlo(paths=50_000), 0.1).boundary.sel(date=0).item()
    inside, outside = (dataclasses.replace(put, future=an.Spot(critical + shift)) for shift in (-2.5, 1))
    assert by_finite_differences_on_a_spot(0.2, inside, 0.1) == pytest.approx(102.5 - critical, abs=1e-3)
    assert by_finite_differences_on_a_spot(0.2, outside, 0.1) > 99 - critical + 1e-2


@pytest.mark.parametrize(
    ("kind", "rate", "dividend"),
    [("put", 0.05, 0.02), pytest.param("call", 0.0, 0.04, marks=pytest.mark.slow)],
)
def test_quantlibs_heston_american_with_a_dividend_is_validated(kind, rate, dividend):
    model, option = heston(1.5, 0.04, 0.3, -0.7, 0.04), an.American(an.Spot(100, dividend), 100, 1, kind)
    truth = by_finite_differences_under_heston(model, option, rate)
    european = an.price(model, option.as_european().on_futures(rate), rate)
    for claim, verdict in ((truth, "pass"), (european, "fail"), (truth + 0.3, "fail")):
        report = simlab.validate(lambda *_, rate, claim=claim: claim, model, option, rate, tolerance=0.15)
        assert report.verdict == verdict
        assert report.dataset.lower < truth < report.dataset.upper


class Capped(an.American):
    def payoff(self, prices):
        return np.minimum(super().payoff(prices), 5)


@pytest.mark.parametrize(
    ("model", "option", "cause"),
    [
        (black(0.3, 0.5), an.American(an.Spot(100), 100, 1, "put"), "damping of 0"),
        (black(0.3), Capped(an.Future(100, 1), 100, 1), "Capped has a payoff of its own"),
    ],
)
@pytest.mark.parametrize("rate", [0, 0.05])
def test_what_is_not_supported_is_refused(model, option, cause, rate):
    with pytest.raises(an.InvalidArgument, match=cause):
        simlab.price(model, option, QUICK, rate)
    with pytest.raises(an.InvalidArgument, match=cause):
        simlab.validate(lambda *_, rate: 1.0, model, option, rate)


def test_a_table_of_americans_is_judged_row_by_row():
    table = [
        an.American(an.Future(100, expiry), strike, expiry, kind)
        for expiry in (0.02, 0.25)
        for strike in (90, 100, 110)
        for kind in ("put", "call")
    ]
    truths = np.array([an.price(black(0.3), option, 0.05, method="andersen-lake") for option in table])
    claims = dict(zip(table, truths + 0.1 * (np.arange(12) == 7), strict=True))
    data = simlab.validate(
        lambda _, option, rate: claims[option], black(0.3), table, 0.05, tolerance=0.03
    ).dataset
    assert data.verdict.values.tolist() == ["pass"] * 7 + ["fail"] + ["pass"] * 4
    assert ((data.lower - 2e-5 < truths) & (truths < data.upper + 2e-5)).all()
    assert (data.steps[:6] == 1).all()  # a week's interest is within the tolerance, so no rule is fitted


@pytest.mark.slow
def test_brackets_miss_the_truth_no_more_often_than_alpha():
    put = an.American(an.Future(100, 1), [80, 120], 1, "put")
    truths, misses = an.price(black(0.3), put, 0.08, method="andersen-lake"), 0
    for seed in range(40):
        report = simlab.validate(
            lambda *_, rate: truths, black(0.3), put, 0.08, tolerance=0.15, alpha=0.1, seed=seed
        )
        assert report.verdict != "inconclusive"
        misses += ((report.dataset.lower > truths) | (report.dataset.upper < truths)).any().item()
    assert misses <= 4
