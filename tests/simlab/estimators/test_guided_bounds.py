"""The two bounds that a guide gives: they hold the price whatever the guide, and each safeguard is needed."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.stats import norm

import analytic as an
import simlab
from analytic.american.grid.problem import Problem
from analytic.rates import RateCurve
from simlab.estimators.american.guided import samples, schedule
from simlab.estimators.american.guided.guide import Axis
from simlab.estimators.american.guided.samples import GuidedGroup, on_every_date, scouted_deviation
from simlab.estimators.american.guided.schedule import hedging_dates
from simlab.estimators.american.terms import Terms
from simlab.estimators.multilevel import convergence
from simlab.simulation.models import dynamics_of
from simlab.simulation.noise import Run
from simlab.validation.engine.intervals import Intervals
from simlab.validation.subjects import early_exercise
from tests.reference import MODELS, black, heston
from tests.simlab.estimators.test_american_bounds import by_tree, exercise_times, random_case

RATE = 0.08
HESTON = heston(1.5, 0.04, 0.5, -0.7, 0.04)
PUT = an.American(an.Future(100, 1), [90, 110], 1, "put")


def truth_of(model, option, rate=RATE):
    return an.price(model, option, rate, method="finite-difference")


def guide_of(model, option, rate=RATE):
    return early_exercise.solve(Problem(model, option, RateCurve.of(rate)), 0.5)


def bounds(model, option, guide, rate=RATE, steps=50, paths=2048, seed=1):
    """The evidence on each bound, after one stage."""
    terms, size = Terms.of(dynamics_of(model), option, RateCurve.of(rate)), option.strikes.size
    dates, deviation = hedging_dates(terms, steps), scouted_deviation(terms, seed)
    group = GuidedGroup(terms, dates, np.arange(size), deviation, np.full(size, 0.005), seed)
    intervals = Intervals(group, on_every_date(simlab.MonteCarlo(scheme="exact"), paths, seed))
    with group.guided_by(guide):
        found = intervals.advance(np.ones(2 * size), 0.001, math.inf)
    return found.of(np.arange(size)), found.of(size + np.arange(size))


def with_values(change):
    def wrong(model, option):
        guide = guide_of(model, option)
        return guide._replace(values=np.broadcast_to(change(guide.values), guide.values.shape))

    return wrong


def noise_like(values):
    return np.random.default_rng(0).normal(size=values.shape)


def wilder(model):
    (factor,) = model.factors
    if isinstance(factor, an.DeterministicFactor):
        return black(2 * factor.volatility)
    return heston(0.3, 0.2, 1.0, 0.6, 0.1)


WRONG_GUIDES = {
    "of another model": lambda model, option: guide_of(wilder(model), option),
    "of another rate": lambda model, option: guide_of(model, option, rate=0.4),
    "of a call": lambda model, option: guide_of(model, dataclasses.replace(option, kind="call")),
    "a tenth too low": with_values(lambda values: 0.9 * values),
    "a tenth too high": with_values(lambda values: 1.1 * values),
    "backwards in time": with_values(lambda values: values[::-1]),
    "rough": with_values(lambda values: values + 1e-4 * noise_like(values)),
    "nothing": with_values(lambda values: 0.0),
    "not a number": with_values(lambda values: np.nan),
}


@pytest.mark.parametrize("name", WRONG_GUIDES)
@pytest.mark.parametrize("model", [black(0.25), HESTON], ids=["Black", "Heston"])
def test_a_wrong_guide_widens_the_bracket_and_leaves_the_truth_inside(model, name):
    truth = truth_of(model, PUT)
    low, high = bounds(model, PUT, WRONG_GUIDES[name](model, PUT))
    assert (low.estimate - 4 * low.std_error < truth).all()
    assert (truth < high.estimate + 4 * high.std_error).all()
    assert np.maximum(low.std_error, high.std_error).max() < 0.6
    assert (high.estimate - low.estimate).max() > 0.05


@pytest.mark.parametrize("model", [black(0.25), HESTON], ids=["Black", "Heston"])
def test_the_right_guide_closes_it(model):
    low, high = bounds(model, PUT, guide_of(model, PUT))
    assert (low.lower < truth_of(model, PUT)).all()
    assert (truth_of(model, PUT) < high.upper).all()
    assert (high.estimate - low.estimate).max() < 0.03
    assert np.maximum(low.std_error, high.std_error).max() < 0.005


@pytest.mark.parametrize("name", ["of another model", "a tenth too low", "nothing", "rough"])
@pytest.mark.parametrize(("error", "wrong"), [(0, "fail"), (0.015, "pass"), (-0.015, "pass")])
def test_a_wrong_guide_gives_no_wrong_verdict(name, error, wrong, monkeypatch):
    model, guide = black(0.25), WRONG_GUIDES[name](black(0.25), PUT)
    claim = truth_of(model, PUT) + error
    monkeypatch.setattr(early_exercise, "solve", lambda problem, resolution: guide)
    checks = simlab.validate(lambda *_, rate: claim, model, PUT, RATE, budget=3e7).dataset
    assert (checks.steps > 1).all()  # the guide was followed
    assert wrong not in checks.verdict


@pytest.mark.parametrize("seed", range(16))
def test_the_bounds_hold_a_trees_price_on_any_curve(seed):
    option, volatility, rate = random_case(seed)
    truth, by_its_steps = by_tree(option, volatility, rate, exercise_times(option)), 0.01
    checks = simlab.validate(lambda *_, rate: truth, black(volatility), option, rate, tolerance=0.04).dataset
    assert (checks.verdict == "pass").all()
    assert ((checks.lower - by_its_steps < truth) & (truth < checks.upper + by_its_steps)).all()


@pytest.mark.parametrize(
    ("option", "rates"),
    [
        (an.American(an.Spot(100), 130, 1, "put"), [-0.1, 0.3]),
        (an.American(an.Spot(100, 0.1), 70, 1), [0.4, -0.1]),
    ],
    ids=["put", "call"],
)
def test_the_upper_bound_covers_exercise_between_the_dates(option, rates, monkeypatch):
    """The best time is that at which the rate changes."""
    model, rate = black(0.1), an.Steps([0.33, 1], rates)
    truth, guide = truth_of(model, option, rate), guide_of(model, option, rate)
    assert bounds(model, option, guide, rate, steps=20)[1].upper > truth
    monkeypatch.setattr(schedule, "_paid_at_most", lambda terms, dates, pays, strike: pays)
    assert bounds(model, option, guide, rate, steps=20)[1].upper < truth


def test_both_bounds_cover_the_bias_of_the_steps():
    low, high = bounds(HESTON, PUT, guide_of(HESTON, PUT))
    for each in (low, high):
        assert ((each.bias > 0) & (each.bias < 0.01)).all()
        assert (each.change_ratio < convergence.SLOWEST_RATIO).all()
        assert (each.half_width > each.bias + 3 * each.std_error).all()


def test_a_strike_that_few_paths_cross_has_tails(monkeypatch):
    """The samples look normal, but are about a guide that knows of no value so far out."""
    model, option = black(0.2), an.American(an.Future(1e6, 1), 4.2e5, 1, "put")
    guide = with_values(lambda values: 0.0)(model, option)
    truth = truth_of(model, option)
    assert bounds(model, option, guide)[1].upper > truth
    monkeypatch.setattr(GuidedGroup, "_probed_sizes", lambda group: 0.0)
    assert bounds(model, option, guide)[1].upper < truth


def test_a_guide_that_is_false_only_where_few_paths_go_is_found_by_probes(monkeypatch):
    """It solves the equation, but counts on losing 6 at a price that one path in 3,000 reaches."""
    model, option = black(0.25), an.American(an.Future(100, 1), 100, 1, "put", [0.75])
    guide, truth = guide_of(model, option), truth_of(model, option)
    is_before = guide.dates < 0.7
    deviations = 0.25 * np.sqrt(0.7 - guide.dates[is_before, None])
    level = -(0.25**2) * 0.7 / 2 - 0.25 * 0.7**0.5 * norm.isf(1 / 3000)
    guide.values[is_before] -= 0.06 * norm.cdf((level - np.log(guide.forwards)) / deviations + deviations / 2)

    def misses():
        return sum(bounds(model, option, guide, steps=400, seed=seed)[1].upper < truth for seed in range(16))

    assert misses() == 0
    monkeypatch.setattr(GuidedGroup, "_probed_sizes", lambda group: 0.0)
    assert misses() > 0


def test_an_option_that_is_exercised_at_once_does_not_look_sparse():
    model, option = black(0.2), an.American(an.Spot(100), 130, 1, "put")
    _, high = bounds(model, option, guide_of(model, option), steps=1000)
    assert high.tails < 0.001
    assert high.upper == pytest.approx(30, abs=0.005)


@pytest.mark.parametrize("name", ["skewed", "mixed", "wti_like"])
def test_a_walks_surprises_have_the_moments_that_it_states(name):
    """Hedges have a mean of 0 only if they do."""
    dates, paths = np.array([0, 0.2, 0.45]), 2**16
    walk = dynamics_of(MODELS[name]).walk(0.6, dates)
    grid = simlab.MonteCarlo(scheme="exact", steps_per_year=200, estimator="plain")
    *_, (state, following) = walk.states(grid, Run(range(paths), 0))
    ones_and_variances = np.vstack([np.ones(paths), state[1:]])
    surprises = following - walk.means[1] @ ones_and_variances
    surprises[0] -= state[0]
    products = surprises[:, None] * surprises - walk.covariances[1] @ ones_and_variances
    for centred in (surprises, products.reshape(-1, paths)):
        for weights in ones_and_variances:
            weighted = weights * centred
            assert (abs(weighted.mean(axis=1)) < 4.5 * weighted.std(axis=1) / paths**0.5).all()
    assert (products.std(axis=2).diagonal() / paths**0.5 < 0.03 * surprises.var(axis=1)).all()


def test_the_nearest_nodes_are_found_with_no_search():
    nodes = np.sinh(np.linspace(0, 9, 200)) ** 2
    axis, places = Axis.of(nodes), np.geomspace(nodes[1], nodes[-2], 5000)
    starts = axis.starts[(places.view(np.int64) - axis.least_bits) >> axis.shift]
    assert (nodes[starts] <= places).all()
    assert (places <= nodes[starts + 3]).all()


def test_a_group_draws_only_while_it_is_guided():
    terms = Terms.of(dynamics_of(black(0.2)), PUT, RateCurve.of(RATE))
    group = GuidedGroup(terms, hedging_dates(terms, 10), np.arange(2), 0.2, np.ones(2), seed=0)
    with pytest.raises(AssertionError, match="guided_by"):
        next(
            group.draw(
                samples.on_every_date(simlab.MonteCarlo(), 256, 0), Run(range(256), 0), np.ones(4, bool)
            )
        )
