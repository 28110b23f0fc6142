"""Verdicts on early exercise at the default tolerance, on published tables, and with no guide."""

import re
import weakref

import numpy as np
import pytest

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab.estimators.american.dual import Nesting
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.rule import fit_rules
from simlab.estimators.american.terms import Terms
from simlab.io.models import read_model
from simlab.simulation.models import dynamics_of
from simlab.validation.engine import gaps, margins
from simlab.validation.subjects import early_exercise
from tests.reference import MODELS, black, heston, rows

RATE, HESTON = 0.05, heston(1.5, 0.04, 0.5, -0.7, 0.04)
FUTURE, SPOT = an.Future(100, 1), an.Spot(100)
THREE_PUTS = an.American(FUTURE, [90, 100, 110], 1, "put")
FITS = ("wti-2015-10-29", "wti-2015-10-29-joint", "wti-2020-07-22", "wti-2020-07-22-joint")
slow = pytest.mark.slow


def by_finite_differences(model, option, rate):
    return an.price(model, option, rate, method="finite-difference")


def judged(claim, model, option, rate=RATE, **options):
    return simlab.validate(lambda *_, rate: claim, model, option, rate, **options).dataset


def assert_right_passes_and_wrong_fails(model, option, truth, rate=RATE, tolerance=0.005, **options):
    for tolerances, verdict in ((0, "pass"), (3, "fail"), (-3, "fail")):
        checks = judged(truth + tolerances * tolerance, model, option, rate, tolerance=tolerance, **options)
        assert (checks.verdict == verdict).all()


def test_half_year_puts_under_black_are_decided_at_the_default_tolerance():
    puts, truths = (
        an.American(an.Future(70, 0.5), [60, 70, 80], 0.5, "put"),
        np.array([2.55011, 6.78264, 13.23615]),
    )
    assert_right_passes_and_wrong_fails(black(0.35), puts, truths, rate=0.04, budget=1e8)


@pytest.mark.parametrize(
    ("model", "option"),
    [
        pytest.param(HESTON, an.American(FUTURE, 100, 1, "put"), id="a put"),
        pytest.param(HESTON, an.American(SPOT, 110, 1, "put", [0.25, 0.5]), id="a Bermudan"),
        pytest.param(MODELS["skewed"], an.American(FUTURE, 90, 0.25, "call"), id="two variances"),
        pytest.param(HESTON, THREE_PUTS, id="three puts", marks=slow),
        pytest.param(
            HESTON, an.American(FUTURE, [20, 150, 400], 1, "put"), id="far from the money", marks=slow
        ),
        pytest.param(HESTON, an.American(an.Spot(100, 0.08), [80, 120], 1), id="dividends", marks=slow),
        pytest.param(MODELS["skewed"], THREE_PUTS, id="skewed", marks=slow),
        pytest.param(MODELS["mixed"], an.American(an.Future(100, 1.5), 100, 1), id="damped", marks=slow),
    ],
)
def test_so_are_options_under_random_variances(model, option):
    assert_right_passes_and_wrong_fails(model, option, by_finite_differences(model, option, RATE))


@slow
@pytest.mark.parametrize("name", FITS)
def test_so_are_puts_under_each_fit_to_wti(name):
    model = read_model(name).build()
    truth = by_finite_differences(model, THREE_PUTS, RATE)
    assert_right_passes_and_wrong_fails(model, THREE_PUTS, truth, tolerance=0.01)


@slow
@pytest.mark.parametrize("scheme", ["qe", "qe-m", "euler"])
def test_every_scheme_gives_the_same_verdict(scheme):
    put, first = an.American(FUTURE, 100, 1, "put"), simlab.MonteCarlo(paths=16384, scheme=scheme)
    assert_right_passes_and_wrong_fails(
        HESTON, put, by_finite_differences(HESTON, put, RATE), monte_carlo=first
    )


def test_a_book_with_a_volatility_for_each_option_keeps_one_guide_at_a_time(monkeypatch):
    alive, solve = [], early_exercise.solve

    def counted(problem, resolution):
        assert sum(each() is not None for each in alive) <= 1
        guide = solve(problem, resolution)
        alive.append(weakref.ref(guide.values))
        return guide

    monkeypatch.setattr(early_exercise, "solve", counted)
    models = [black(volatility) for volatility in (0.2, 0.3, 0.4, 0.5)]
    options = [an.American(FUTURE, 105, expiry, "put") for expiry in (0.4, 0.6, 0.8, 1)]
    assert simlab.validate(by_finite_differences, models, options, RATE).verdict == "pass"
    assert len(alive) >= len(options)


def longstaff_and_schwartz(row, claim):
    option = an.American(an.Spot(row.S), row.K, row.T, "put", np.arange(1, 50 * row.T + 1) / 50)
    return judged(claim, black(row.vol), option, row.r, tolerance=0.001).verdict.item()


def quick_if(is_quick, table):
    return [pytest.param(row, marks=() if is_quick(row) else slow) for row in rows(f"published/{table}")]


@pytest.mark.parametrize(
    "row", quick_if(lambda r: r.S == 44, "american_longstaff_schwartz"), ids=lambda r: f"{r.S}-{r.vol}-{r.T}"
)
def test_longstaff_and_schwartzs_table_passes_to_its_last_digit(row):
    """At a volatility of 0.4 over two years their finite differences are too high. QuantLib's are right."""
    if (row.vol, row.T) != (0.4, 2):
        assert longstaff_and_schwartz(row, row.finite_difference) == "pass"
        return
    assert longstaff_and_schwartz(row, row.check_bermudan_quantlib) == "pass"
    if row.quantlib_minus_fd < -0.0015:  # the first row is on the edge of the tolerance
        assert longstaff_and_schwartz(row, row.finite_difference) == "fail"


@slow
@pytest.mark.parametrize(
    "row", rows("published/american_heston_ikonen_toivanen"), ids=lambda r: f"{r.S}-{r.v0}"
)
def test_ikonen_and_toivanens_table_passes_to_its_fourth_decimal(row):
    model, option = (
        heston(row.kappa, row.theta, row.sigma, row.rho, row.v0),
        an.American(an.Spot(row.S), row.K, row.T, "put"),
    )
    assert judged(row.value, model, option, row.r, tolerance=1e-4).verdict == "pass"


@slow
@pytest.mark.parametrize("model", [black(0.3), HESTON], ids=["Black", "Heston"])
def test_guided_brackets_miss_no_more_often_than_alpha(model):
    puts = an.American(FUTURE, [80, 120], 1, "put")
    truths, misses = by_finite_differences(model, puts, RATE), 0
    for seed in range(100):
        checks = judged(truths, model, puts, tolerance=0.03, alpha=0.1, seed=seed)
        assert (checks.upper - checks.lower < 0.06).all()
        misses += ((checks.lower > truths) | (checks.upper < truths)).any().item()
    assert misses <= 10


THIRD_OF_A_HESTON = heston(1.5, 0.02, 0.4, -0.7, 0.02).factors
THREE_VARIANCES, THEIR_SUM = an.Model(3 * THIRD_OF_A_HESTON), heston(1.5, 0.06, 0.4, -0.7, 0.06)


def test_three_random_variances_are_judged_by_a_fitted_rule():
    put = an.American(FUTURE, 100, 1, "put")
    truth = by_finite_differences(THEIR_SUM, put, RATE)
    assert_right_passes_and_wrong_fails(THREE_VARIANCES, put, truth, tolerance=0.12)


def test_a_verdict_that_hangs_on_the_lower_bound_spends_nothing_on_a_sharper_gap(monkeypatch):
    spread = an.AmericanCalendarSpread(an.Future(200, 1), an.Future(100, 1), 100, 1, "put")
    truth = by_finite_differences(black(0.25), an.American(FUTURE, 100, 1, "put"), RATE)
    efforts, measure = [], gaps.NestedDual.gaps

    def noted(self, rules, ceilings, effort, *rest):
        efforts.append(effort)
        return measure(self, rules, ceilings, effort, *rest)

    def greatest_effort():
        efforts.clear()
        assert judged(truth + 0.26, black(0.25), spread, tolerance=0.3).verdict == "pass"
        return max(efforts)

    monkeypatch.setattr(gaps.NestedDual, "gaps", noted)
    least = greatest_effort()
    monkeypatch.setattr(margins, "room_above", lambda claims, evidence: np.zeros(claims.values.size))
    assert greatest_effort() > least


@pytest.mark.parametrize(
    ("model", "steps", "times"), [(black(0.3), 8, 1), (HESTON, 32, 2)], ids=["Black", "Heston"]
)
def test_a_nested_gap_allows_for_the_bias_of_its_steps(model, steps, times, monkeypatch):
    terms = Terms.of(dynamics_of(model), an.American(FUTURE, 110, 1, "put"), RateCurve.of(RATE))
    (rule,) = fit_rules(Problem.of(terms, simlab.MonteCarlo(steps_per_year=8)), np.array([110.0]), 2048)
    seen, measure = [], gaps.measure_gap

    def noted(rule, nesting):
        seen.append((rule.problem.monte_carlo.steps(1), measure(rule, nesting)))
        return seen[-1][1]

    monkeypatch.setattr(gaps, "measure_gap", noted)
    limit = gaps.limit_for_the_model(rule, Nesting.for_a_rule(rule.problem, 64, 64, 0.5, 0.7), 0.001)
    ((measured_steps, samples),) = seen
    assert measured_steps == steps
    assert limit == times * gaps.upper_limit(samples, 0.001) > 0


@pytest.mark.parametrize("seed", range(4))
def test_a_gap_as_wide_as_the_tolerance_gets_more_dates_and_not_more_paths(seed):
    model, puts = black(0.15), an.American(an.Spot(100, -0.04), [90, 100, 120], 2, "put")
    checks = judged(by_finite_differences(model, puts, -0.01), model, puts, -0.01, budget=3e8, seed=seed)
    assert (checks.verdict == "pass").all()


@pytest.mark.parametrize(
    "option",
    [an.American(an.Future(2400, 1), 1400, 1), an.American(an.Spot(500), 900, 1, "put")],
    ids=["call", "put"],
)
def test_an_option_so_deep_that_no_path_crosses_its_strike_passes_on_a_small_budget(option):
    assert judged(abs(option.future.price - option.strike), black(0.15), option, budget=2e8).verdict == "pass"


def without_the_dividend(model, option, rate):
    return by_finite_differences(model, option.rewritten(futures=[SPOT]), rate)


@pytest.mark.parametrize(
    ("pricer", "cause"),
    [
        (lambda model, option, rate: an.price(model, option.as_european(), rate), "early exercise ignored"),
        (without_the_dividend, "dividend (left out|too low by 0.02)"),
    ],
    ids=["held to expiry", "no dividend"],
)
def test_a_clear_failure_still_gets_a_close_estimate_and_its_cause(pricer, cause):
    model = black(0.3)
    puts = [an.American(an.Spot(100, 0.02), [90, 100, 110], expiry, "put") for expiry in (0.25, 0.5, 1)]
    report = simlab.validate(pricer, model, puts, RATE)
    truths = np.concatenate([by_finite_differences(model, put, RATE) for put in puts])
    assert report.dataset.estimate.values == pytest.approx(truths, abs=0.005)
    assert re.search(cause, str(report.diagnose()[0]))
