import numpy as np
import pytest
from scipy.stats import norm

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab.estimators.multilevel import convergence
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.probed_tails import ProbedTails
from simlab.lab.studies._audit_equations import as_equations
from simlab.simulation.equations import probes, time_scales
from simlab.simulation.models import dynamics_of
from simlab.testing import Baseline
from simlab.validation import validate_characteristic_function, validate_greeks
from tests.equations import BACHELIER, CEV, INVERSE_BESSEL, SABR, cev_call, hagan, heston, normal_call
from tests.reference import MODELS, rows
from tests.reference import heston as heston_factor

FUTURE, STRIKES = an.Future(100, 1), np.array([70.0, 100, 140])
CALLS, ONE = an.European(FUTURE, STRIKES, 1), an.Future(1, 1)
PUBLISHED = {"Cai": 3e-4, "Set I ": 3e-4, "Set II": 3e-4, "Lewis": 0.05}  # with a tolerance for each
INVERSE_BESSEL_PUT, INVERSE_BESSEL_MEAN = 0.39045158, 2 * norm.cdf(1) - 1


def judged(truth, model, product, rate=0.0, **options):
    return simlab.validate(lambda *_, rate: truth, model, product, rate, **options).dataset


def is_confirmed(checks):
    return bool(
        ((checks.verdict == "pass") & (checks.lower <= checks.value) & (checks.value <= checks.upper)).all()
    )


@pytest.mark.parametrize("price", [-37.63, 0.0, 100.0])
def test_bachelier_at_any_sign_of_price_and_far_out_of_the_money(price):
    strikes = price + np.array([-60, 0, 30, 300])
    calls = an.European(an.Future(price, 1), strikes, 1)
    assert is_confirmed(judged(normal_call(price, strikes, 900), BACHELIER, calls))


@pytest.mark.parametrize("price", [0.0, 100.0])
def test_a_spot_gets_its_carry_from_a_curve(price):
    rate, times = an.Steps([0.5, 1], [0.02, 0.3]), (np.arange(10_000) + 0.5) / 10_000
    growths = np.exp(rate.integral(times) - 0.05 * times)
    forward, variance = price * np.exp(0.11), 900 * np.exp(0.22) * np.mean(growths**-2)
    truth = np.exp(-0.16) * normal_call(forward, price + 10, variance)
    assert is_confirmed(judged(truth, BACHELIER, an.European(an.Spot(price, 0.05), price + 10, 1), rate))


def test_cev_passes_where_most_paths_are_absorbed_and_blacks_formula_fails():
    model = CEV.with_parameters({"volatility": 20})
    assert is_confirmed(judged(cev_call(100, STRIKES, 400, 0.5), model, CALLS, tolerance=1))
    assert judged(an.black_price(CALLS, 0.3), CEV, CALLS, tolerance=0.1).verdict.values.tolist() == [
        "fail",
        "pass",
        "fail",
    ]


def test_products_on_other_prices_do_not_share_paths():
    book = [an.European(an.Future(price, 1), 100, 1) for price in (80, 120)]
    report = simlab.validate(
        lambda _, call, rate: cev_call(call.future.price, 100, 9, 0.5), CEV, book, tolerance=0.05
    )
    assert is_confirmed(report.dataset)


def test_heston_as_equations_agrees_with_the_formulas():
    model, book = heston_factor(1.5, 0.09, 0.4, -0.5, 0.09), [CALLS, an.Digital(an.Spot(100), 90, 0.5, "put")]
    tolerance = simlab.Tolerance(absolute=0.02, relative=0.01)
    report = simlab.validate(
        lambda _, each, rate: an.price(model, each, rate), heston(), book, 0.03, tolerance=tolerance
    )
    assert is_confirmed(report.dataset)
    values = an.characteristic_function(model, 2.0, 1.0, 1.0)
    assert validate_characteristic_function(values, heston(), 2.0, 1.0, 1.0, tolerance=0.01).verdict == "pass"
    with pytest.raises(an.InvalidArgument, match="depends on today's prices"):
        validate_characteristic_function(values, CEV, 2.0, 1.0, 1.0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["table1", "skewed"])
def test_the_papers_model_as_equations_agrees_with_both_routes(name):
    model, strip = MODELS[name], [an.Future(100, 0.5), an.Future(98, 1)]
    for product in (
        CALLS,
        an.CalendarSpread(*strip, 2, 0.5),
        an.Asian(strip, 100, [0.3, 0.6], average="geometric"),
    ):
        checks = judged(an.price(model, product), as_equations(model), product, tolerance=0.04)
        assert is_confirmed(checks)
        simulated = simlab.price(model, product, accuracy=0.002).value.values.ravel()
        assert np.abs(simulated - checks.estimate).max() < 0.04


def published(source):
    table = [row for row in rows("published/sabr") if source in row.source + " "]
    first = table[0]
    model = SABR.with_parameters({name: getattr(first, name) for name in SABR.parameters})
    calls = an.European(an.Future(first.future, first.expiry), [row.strike for row in table], first.expiry)
    return np.array([row.call for row in table]), model, calls


@pytest.mark.slow
@pytest.mark.parametrize(("source", "tolerance"), PUBLISHED.items())
def test_the_published_sabr_values_pass(source, tolerance):
    assert (judged(*published(source), tolerance=tolerance).verdict == "pass").all()


@pytest.mark.parametrize("source", ["Cai", "Set II"])
def test_hagans_formula_fails_where_it_is_known_to_be_off(source):
    values, model, calls = published(source)
    checks = simlab.validate(hagan, model, calls, tolerance=0.001).dataset
    assert (checks.verdict == "fail").all()
    assert ((checks.lower < values) & (values < checks.upper)).all()


def test_hagans_formula_passes_near_expiry_and_its_mirrored_skew_fails():
    calls = an.European(FUTURE, [90, 110], 0.1)
    assert simlab.validate(hagan, SABR, calls, tolerance=0.02).verdict == "pass"
    mirrored = hagan(SABR.with_parameters({"rho": 0.3}), calls)
    assert (judged(mirrored, SABR, calls, tolerance=0.02).verdict == "fail").all()


def test_a_strict_local_martingales_put_is_judged_and_its_call_is_not(monkeypatch):
    put, call = (an.European(ONE, 1, 1, kind) for kind in ("put", "call"))
    assert is_confirmed(judged(INVERSE_BESSEL_PUT, INVERSE_BESSEL, put, tolerance=0.03))
    for value in (
        INVERSE_BESSEL_PUT,
        INVERSE_BESSEL_PUT + INVERSE_BESSEL_MEAN - 1,
    ):  # by parity, and the truth
        check = judged(value, INVERSE_BESSEL, call, tolerance=0.03, budget=1e7)
        assert check.verdict == "inconclusive"
        assert "strict local martingale" in check.reason.item()
    with pytest.raises(an.AccuracyError, match="strict local martingale"):
        simlab.price(INVERSE_BESSEL, call, accuracy=0.01)
    with pytest.warns(an.AccuracyWarning, match="strict local martingale"):
        simlab.price(INVERSE_BESSEL, call, simlab.MonteCarlo(paths=1000))
    monkeypatch.setattr(probes, "lost_share", lambda *_: 0.0)
    monkeypatch.setattr(ProbedTails, "has_heavy_prices", True)
    assert judged(INVERSE_BESSEL_PUT, INVERSE_BESSEL, call, tolerance=0.03).verdict == "pass"


def test_an_explosion_is_inconclusive_with_its_line():
    check = judged(
        1.0, an.Equations(["dF = x * dW1", "dx = x**2 * dt + dW2"], {"x": 2}), an.European(ONE, 1, 1)
    )
    assert check.verdict == "inconclusive"
    assert "(line 2) explodes" in check.reason.item()


def test_changes_that_do_not_fall_give_no_bound(monkeypatch):
    """The variance dies at once, and the digital is worth 1/2 + asin(0.95) / pi."""
    model, digital = heston(kappa=0, theta=0, sigma=3, rho=-0.95, v=1e-9), an.Digital(FUTURE, 100, 1)
    options = {"tolerance": 0.02, "monte_carlo": simlab.MonteCarlo(paths=16384, scheme="euler")}
    check = judged(0.875, model, digital, budget=2e7, **options)  # 0.024 too low
    assert check.verdict == "inconclusive"
    assert "not seen to converge" in check.reason.item()

    def with_an_assumed_rate(changes, errors, is_refined, is_sparse, rounding, unseen):
        return convergence.by_extrapolation(changes, errors, is_refined.sum(axis=0), rounding)

    monkeypatch.setattr(convergence, "by_both", with_an_assumed_rate)
    assert judged(0.875, model, digital, **options).verdict == "pass"


def test_a_price_that_every_grid_holds_still_is_not_trusted(monkeypatch):
    """Where the variance has died, a forward-start digital pays with a chance of 1/2 + asin(0.7) / pi."""
    model = heston(kappa=1, theta=1e-9, sigma=1, rho=-0.7, v=0.04)
    product = an.Payoff(lambda prices: 1.0 * (prices[:, 1, 0] > prices[:, 0, 0]), FUTURE, [0.5, 1])
    assert judged(0.74, model, product, tolerance=0.1, budget=2e7).verdict == "inconclusive"
    monkeypatch.setattr(probes, "still_share", lambda *_: 0.0)
    assert judged(0.74, model, product, tolerance=0.1, budget=2e7).verdict == "fail"


def test_a_brief_spike_in_time_is_not_stepped_over(monkeypatch):
    def checked(height):
        model = an.Equations(f"dF = sqrt(1 + {height} * max(1 - abs(t - 0.3025) / 0.0004, 0)) * dW1")
        truth = normal_call(1, 1, 1 + height * 0.0004)
        return judged(truth, model, an.European(ONE, 1, 1), tolerance=0.06, monte_carlo=few_paths)

    few_paths = simlab.MonteCarlo(paths=1024)
    assert is_confirmed(checked(2000))
    monkeypatch.setattr(time_scales, "_scans", lambda *_: ())
    assert checked(2001).verdict == "fail"


def test_a_spike_whose_height_is_a_state_is_found_too():
    lines = ["dF = sqrt(1 + max(h - 100000 * abs(t - 0.25), 0)) * dW1", "dh = 900 * dW2"]
    for height in (900, 0):
        dynamics = dynamics_of(an.Equations(lines, {"h": height})).starting_from([ONE], RateCurve(0.0), 1.0)
        assert dynamics.longest_step < 0.01


def test_a_bump_for_theta_stays_within_a_season(monkeypatch):
    def judged_theta(level):
        model = an.Equations(f"dF = ({level} + cos(2 * pi * t)) * dW1")
        truth = {"theta": -((level + 1) ** 2) * norm.pdf(0) / (2 * (3 * (level**2 + 0.5)) ** 0.5)}
        call = an.European(an.Future(0, 3), 0, 3)
        return validate_greeks(lambda *_, rate: truth, model, call, tolerance={"theta": 0.1}).dataset

    assert is_confirmed(judged_theta(3))
    monkeypatch.setattr(time_scales, "smooth_reach", lambda *_: np.inf)
    assert judged_theta(3).verdict == "fail"


def test_theta_is_refused_where_the_equations_start_today():
    with pytest.raises(an.InvalidArgument, match="not smooth in t on both sides of today; name the other"):
        simlab.greeks(an.Equations("dF = sqrt(t) * dW1"), CALLS, simlab.MonteCarlo(), names=["theta"])


def test_a_price_that_does_not_move_has_its_payoff_at_any_sign():
    barrier = an.Barrier(an.Future(-5, 1), -7, 1, barrier=0)
    assert is_confirmed(judged(2.0, BACHELIER.with_parameters({"volatility": 0}), barrier))
    assert is_confirmed(judged(1.0, an.Equations("dF = abs(F) * dW1"), an.European(an.Future(0, 1), -1, 1)))


def test_a_cliff_that_no_path_reaches_is_allowed_for(monkeypatch):
    product = an.Payoff(
        lambda prices: prices[:, 0, 0] ** 2 + 1e9 * (prices[:, 0, 0] > 6.5), an.Future(0, 1), [1]
    )
    model, options = BACHELIER.with_parameters({"volatility": 1}), {"tolerance": 0.02, "budget": 1e7}
    assert judged(1.0, model, product, **options).verdict == "inconclusive"  # it is worth 1.04
    monkeypatch.setattr(PayoffSampler, "_allowances", lambda self, checks, means, chances: 0 * means)
    assert judged(1.0, model, product, **options).verdict == "pass"


def test_a_fixed_grid_that_is_too_coarse_is_flagged():
    with pytest.warns(an.AccuracyWarning, match="raise steps_per_year to 240"):
        simlab.price(heston(kappa=120), CALLS, simlab.MonteCarlo(paths=1024))


def test_a_price_to_an_accuracy():
    found = simlab.price(CEV, CALLS, accuracy=0.01)
    assert np.hypot(found.std_error, found.bias).max() <= 0.01
    assert np.abs(found.value - cev_call(100, STRIKES, 9, 0.5)).max() < 0.04


def test_greeks_follow_the_price_through_the_equations():
    def value(price=100, volatility=3, expiry=1):
        return np.exp(-0.05 * expiry) * cev_call(price, 110, volatility**2 * expiry, 0.5)

    truth = {
        "delta": (value(100.01) - value(99.99)) / 0.02,
        "gamma": (value(100.1) - 2 * value() + value(99.9)) / 0.01,
        "vega": (value(volatility=3.001) - value(volatility=2.999)) / 0.002,
        "theta": (value(expiry=0.999) - value(expiry=1.001)) / 0.002,
        "rho": -value(),
    }
    call, tolerance = an.European(FUTURE, 110, 1), {name: 0.03 * abs(truth[name]) for name in truth}
    assert is_confirmed(validate_greeks(lambda *_, rate: truth, CEV, call, 0.05, tolerance=tolerance).dataset)
    found = simlab.greeks(CEV, call, simlab.MonteCarlo(), 0.05)
    for name, expected in truth.items():
        assert found[f"{name}_std_error"] < tolerance[name]
        assert abs(found[name] - expected) < 4 * found[f"{name}_std_error"] + tolerance[name] / 3


def test_theta_moves_along_the_equations_own_time_and_a_model_may_have_no_vega():
    model, call = an.Equations("dF = (1 + t) * dW1"), an.European(an.Future(0, 1), 0, 1)
    found = simlab.greeks(model, call, simlab.MonteCarlo())
    assert "vega" not in found
    assert found.theta_std_error < 0.003
    assert found.theta == pytest.approx(-norm.pdf(0) / (2 * (7 / 3) ** 0.5), abs=0.01)
    with pytest.raises(an.InvalidArgument, match="has no vega"):
        simlab.greeks(model, call, simlab.MonteCarlo(), names=["vega"])


def test_a_baseline_and_a_report_keep_their_equations(tmp_path):
    Baseline.record(BACHELIER, CALLS, tolerance=0.05).save(tmp_path / "baseline.json")
    report = Baseline.load(tmp_path / "baseline.json").check(
        lambda model, calls, rate: normal_call(100, calls.strike, model.parameters["volatility"] ** 2)
    )
    assert (report.verdict, report.arguments()["model"]) == ("pass", BACHELIER)
    report.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "dF = volatility * dW1" in page
    assert "scheme milstein" in page
