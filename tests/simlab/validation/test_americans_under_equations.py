"""Early exercise under equations whose only state is the price, against trees and the factor model."""

import numpy as np
import pytest

import analytic as an
import simlab
from analytic.american import one_state
from analytic.named_models import bachelier, black
from analytic.rates import RateCurve
from simlab.estimators.american.guided import schedule
from simlab.estimators.american.guided.by_price import PriceGuidedGroup, Reach
from simlab.estimators.american.guided.samples import on_every_date
from simlab.estimators.american.terms import Terms
from simlab.io.models import read_model
from simlab.simulation.models import dynamics_of
from simlab.simulation.noise import Run
from simlab.validation.subjects import early_exercise
from tests import bachelier as reference

RATE = 0.05
NORMAL = bachelier(30)
LOGNORMAL = an.Equations(["dF = 0.3 * F * dW1"])
CEV = read_model("cev").build()
ABSORBED = an.Equations(["dF = 30 * dW1"], absorbed=["F"])
WTI = an.Future(-37.63, 1)
PUTS = an.American(WTI, [-60, -37.63, 0, 20], 1, "put")
slow = pytest.mark.slow


def by_tree(model, option, rate):
    carry = rate - option.future.dividend if option.has_spot else 0.0
    terms = option.expiry, model.parameters["volatility"], rate, option.kind, carry, option.exercise_dates
    return np.array([reference.american(option.future.price, strike, *terms) for strike in option.strikes])


def judged(values, model, option, rate=RATE, **options):
    return simlab.validate(lambda *_, **__: values, model, option, rate, **options).dataset


def assert_brackets(found, truths, slack=3e-4):
    assert (found.verdict == "pass").all(), found.reason.values
    assert (found.lower - slack <= truths).all()
    assert (truths <= found.upper + slack).all()


@pytest.mark.parametrize(
    ("option", "rate"),
    [
        (PUTS, RATE),
        (an.American(an.Future(0, 1), [-300, 0, 300], 0.5), RATE),
        pytest.param(an.American(WTI, [-60, -20], 1, "put", [0, 0.25, 0.5]), RATE, marks=slow),
        pytest.param(
            an.American(an.Spot(70.85, 0.0517), 88.5, 0.17, "put"), RATE, marks=slow
        ),  # almost exact
        pytest.param(an.American(an.Spot(20, 0.1), [-10, 0, 30], 1), RATE, marks=slow),
        pytest.param(an.American(an.Spot(-20, -0.02), [-30, 10], 1, "put"), -0.03, marks=slow),
    ],
)
def test_right_prices_pass_under_bachelier(option, rate):
    truths = by_tree(NORMAL, option, rate)
    assert_brackets(judged(truths, NORMAL, option, rate), truths)


@pytest.mark.parametrize("error", [-0.01, 0.01])
def test_twice_the_tolerance_fails(error):
    assert (judged(by_tree(NORMAL, PUTS, RATE) + error, NORMAL, PUTS).verdict == "fail").all()


@slow
@pytest.mark.parametrize("dates", [None, [0.3, 0.6]])
def test_black_written_as_equations_agrees_with_the_formula(dates):
    put = an.American(an.Spot(100, 0.02), [70, 100, 130], 1, "put", dates)
    truths = an.price(black(0.3), put, RATE, method="finite-difference")
    assert_brackets(judged(truths, LOGNORMAL, put), truths)


@slow
@pytest.mark.parametrize(
    ("model", "option"),
    [
        (CEV, an.American(an.Future(5, 1), [-1, 1, 5, 30], 1, "put")),
        # A few paths end at the strike, and carry the noise.
        (
            CEV.with_parameters({"volatility": 1.9, "beta": 0.8}),
            an.American(an.Future(87, 1.2), 199, 1.2, "put"),
        ),
        (CEV, an.American(an.Spot(100, 0.08), [70, 130], 1)),
        (ABSORBED, an.American(an.Future(20, 1), [1, 20, 60], 1, "put")),
        (
            an.Equations(["dF = (0.2 + 0.1 * tanh(3 - F / 30)) * exp(t - T) * F * (dW1 + dW2)"]),
            an.American(an.Future(100, 1.5), [90, 110], 1, "put"),
        ),
    ],
)
def test_paths_and_fine_meshes_agree_under_other_models(model, option):
    truths = one_state.Problem(model, option, RateCurve(RATE)).prices(resolution=3)
    assert_brackets(judged(truths, model, option), truths)


@slow
def test_on_a_curve_of_rates():
    put, rate = an.American(an.Spot(100), [90, 110], 1, "put"), an.Steps([0.4, 1], [-0.02, 0.08])
    truths = one_state.Problem(LOGNORMAL, put, RateCurve.of(rate)).prices(resolution=3)
    assert truths == pytest.approx(an.price(black(0.3), put, rate, method="finite-difference"), abs=2e-4)
    assert_brackets(judged(truths, LOGNORMAL, put, rate), truths)


def test_a_call_on_a_spot_with_no_dividend_is_exercised_early_only_below_a_strike_of_zero():
    def terms(strike):
        return Terms.of(dynamics_of(NORMAL), an.American(an.Spot(10), strike, 1), RateCurve(RATE))

    assert not terms([0, 40]).can_gain
    assert terms([-40, 40]).can_gain
    early = reference.american(10, -40, 1, 30, RATE, carry=RATE)
    assert early - reference.european(10, -40, 1, 30, RATE, carry=RATE) > 0.5


def test_a_spot_that_is_held_to_expiry_is_not_taken_for_its_future():
    call = an.American(an.Spot(10), [0, 40], 1)
    truths = reference.european(10, call.strikes, 1, 30, RATE, carry=RATE)
    assert_brackets(judged(truths, NORMAL, call, tolerance=0.03), truths, slack=0)


def test_with_no_volatility_the_price_is_known():
    found = judged([10, 0], bachelier(0), an.American(an.Future(-10, 1), [-20, 0], 1))
    assert_brackets(found, np.array([10, 0]), slack=1e-6)


def sampled_bounds(option, guide_at, steps=50, paths=8192):
    """The two means with their standard errors, and the group."""
    terms, seed = Terms.of(dynamics_of(NORMAL), option, RateCurve(RATE)), 1
    dates, reach = schedule.hedging_dates(terms, steps), Reach.scouted(terms, seed)
    group = PriceGuidedGroup(terms, dates, np.arange(1), reach, np.zeros(1), seed)
    with group.guided_by(guide_at):
        grid = on_every_date(simlab.MonteCarlo(), paths, seed)
        (samples,) = group.draw(grid, Run(range(paths)), np.ones(2, bool))
    return samples.values.mean(axis=1), samples.values.std(axis=1) / paths**0.5, group


def guide_under(model, option):
    problem = one_state.Problem(model, option, RateCurve(RATE))
    return lambda strike: early_exercise.solve_at_strike(problem, 1.0, strike)


@pytest.mark.parametrize("volatility", [15, 60])
def test_a_wrong_guide_widens_the_bracket_and_leaves_the_truth_inside(volatility):
    put = PUTS.rewritten(strike=-20)
    (lower, upper), errors, _ = sampled_bounds(put, guide_under(bachelier(volatility), put))
    assert errors.max() < 0.05
    assert lower - 3 * errors[0] < by_tree(NORMAL, put, RATE) < upper + 3 * errors[1]
    assert upper - lower > 0.1


def test_probes_find_a_guide_that_is_false_only_where_few_paths_go():
    put = PUTS.rewritten(strike=-20)
    right = guide_under(NORMAL, put)

    def false(strike):
        guide = right(strike)
        return guide._replace(values=guide.values + 5 * (guide.forwards > WTI.price + 100))

    sizes = [sampled_bounds(put, each, paths=256)[2].by_check("unseen_size") for each in (right, false)]
    assert sizes[0].max() < 0.2
    assert sizes[1].min() > 2


def test_the_upper_bound_covers_exercise_between_the_dates_at_a_negative_strike():
    call = an.American(an.Spot(10), -400, 1)  # exercised at once, for the interest on the strike
    (_, upper), errors, _ = sampled_bounds(call, guide_under(NORMAL, call), steps=10)
    assert errors[1] < 0.01
    assert upper > 410 - 3 * errors[1]


@pytest.mark.parametrize(
    ("model", "underlying", "has_bias"),
    [
        (NORMAL, WTI, False),
        (NORMAL, an.Spot(5), True),
        (LOGNORMAL, WTI, True),
        (ABSORBED, an.Future(5, 1), True),
    ],
)
def test_steps_are_trusted_only_where_the_variance_of_each_is_exact(model, underlying, has_bias):
    walk = dynamics_of(model).price_walk(underlying, RateCurve(RATE), np.array([0.0, 1.0]))
    assert walk.has_bias == has_bias


@slow
@pytest.mark.parametrize("model", [NORMAL, LOGNORMAL, CEV, ABSORBED])
def test_both_terms_of_the_hedge_have_a_mean_of_zero(model):
    paths, spot = 2**16, an.Spot(20, -0.3)
    walk = dynamics_of(model).price_walk(spot, RateCurve(RATE), np.linspace(0, 1, 33))
    *_, block = walk.states(on_every_date(simlab.MonteCarlo(), paths, 0), Run(range(paths), level=2))
    forwards, variances = block[-1, :, paths:]
    moves = forwards - spot.forward(1, RateCurve(RATE))
    for samples, scale in ((moves, moves.std()), (moves**2 - variances, moves.var())):
        error = samples.std() / paths**0.5
        assert abs(samples.mean()) < 3.5 * error < 0.03 * scale


@pytest.mark.parametrize(
    ("model", "option", "cause"),
    [
        (read_model("sabr").build(), an.American(an.Future(100, 1), 100, 1), "price is their one state"),
        (NORMAL, an.AmericanCalendarSpread(WTI, an.Future(20, 2), 0, 1), "spread is not judged"),
        pytest.param(
            an.Equations(["dF = F**2 * dW1"]), an.American(an.Spot(1), 1, 1), "true martingale", marks=slow
        ),
    ],
)
def test_what_has_no_bounds_is_refused_by_name(model, option, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        judged(1.0, model, option)


def test_a_price_on_fixed_paths_points_to_a_verdict():
    with pytest.raises(an.InvalidArgument, match=r"use simlab\.validate"):
        simlab.price(NORMAL, PUTS, simlab.MonteCarlo(), RATE)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("underlying", [WTI, an.Spot(-37.63, 0.15)])
@pytest.mark.parametrize(
    ("product", "formula"), [(an.European, reference.european), (an.Digital, reference.digital)]
)
def test_the_mesh_prices_as_bachelier_does(product, formula, underlying, kind):
    option = product(underlying, [-400, -37.63, 0, 20], 1, kind)
    carry = RATE - underlying.dividend if option.has_spot else 0.0
    found = one_state.Problem(NORMAL, option, RateCurve(RATE)).prices(resolution=1)
    assert found == pytest.approx(formula(-37.63, option.strikes, 1, 30, RATE, kind, carry), abs=6e-4)
