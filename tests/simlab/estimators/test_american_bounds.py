"""Early exercise on curves of rates, in its corners, and under a model that tells nothing of itself."""

import dataclasses

import numpy as np
import pytest
import QuantLib as ql

import analytic as an
import simlab
import simlab.testing
from analytic.rates import RateCurve
from simlab.estimators.american.bounds import Limits
from simlab.estimators.american.ceilings import grid_allowance, unseen_gains
from simlab.estimators.american.terms import Terms
from simlab.simulation.dynamics import Dynamics
from simlab.simulation.factors.dynamics import FactorDynamics
from simlab.simulation.models import dynamics_of
from tests import quantlib
from tests.reference import black, heston

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

STEPS = 600  # of the tree, over a year
FIFTHS = [n / 5 for n in range(1, 6)]
HESTON = heston(1.5, 0.04, 0.3, -0.7, 0.04)
ENDS = [0.2, 0.6, 1]
RISING, HUMPED = an.Steps(ENDS, [-0.06, 0.02, 0.12]), an.Steps(ENDS, [-0.05, 0.2, -0.05])


def by_tree(option, volatility, rate, dates, steps=STEPS):
    """With exercise on `dates` and at the expiry, a year away. A tree is itself a model of a martingale."""
    times, rates = np.linspace(0, 1, steps + 1), RateCurve.of(rate)
    discounts = np.exp(-rates.integral(times))
    forwards = np.array([option.future.forward(time, rates) for time in times])
    move, open_steps = volatility / steps**0.5, {steps, *np.rint(np.multiply(dates, steps)).tolist()}
    values = np.zeros((option.strikes.size, steps + 2))
    for n in range(steps, -1, -1):
        values = (values[:, 1:] + values[:, :-1]) / 2
        if n in open_steps:
            prices = forwards[n] * np.exp(move * np.arange(-n, n + 1, 2)) / np.cosh(move) ** n
            values = np.maximum(values, discounts[n] * option.intrinsic(prices))
    return values[:, 0]


def random_case(seed):
    """Forward rates change sign and cross the dividend yield."""
    rng = np.random.default_rng(seed)
    ends = np.sort(rng.choice(np.arange(1, 61), rng.integers(1, 6), replace=False)) / 60
    rate = an.Steps(ends, rng.uniform(-0.15, 0.2, ends.size))
    underlying = an.Spot(100, rng.choice([0, rng.uniform(-0.1, 0.15)])) if seed % 4 else an.Future(100, 1)
    dates = None if seed % 3 else rng.integers(0, 20, 3) / 20
    option = an.American(underlying, [50, 80, 100, 125, 200], 1, rng.choice(["put", "call"]).item(), dates)
    return option, rng.uniform(0.03, 0.4), rate


def terms_of(option, volatility, rate):
    return Terms.of(dynamics_of(black(volatility)), option, RateCurve.of(rate))


def exercise_times(option):
    return option.exercise_dates or np.linspace(0, 1, STEPS + 1)


def claiming(value):
    return lambda *_, rate: value


@pytest.mark.parametrize("seed", range(48))
def test_bounds_that_need_no_paths_hold_on_any_curve(seed):
    option, volatility, rate = random_case(seed)
    terms, rounding = terms_of(option, volatility, rate), 1e-9
    truth, european = (by_tree(option, volatility, rate, dates) for dates in (exercise_times(option), []))
    limits = Limits(terms)
    assert (limits.floor <= truth + 1e-4).all()  # the floor's best time may lie between the tree's
    assert (truth <= limits.ceiling(european) + rounding).all()
    if not terms.can_gain:
        assert truth == pytest.approx(european, abs=rounding)
    if terms.needs_a_rule:
        after_today = by_tree(option, volatility, rate, [time for time in exercise_times(option) if time])
        assert (after_today - european <= unseen_gains(terms, option.strikes, 1.0) + rounding).all()
    if option.exercise_dates is None:
        for count in (1, 3, 12):
            dates = np.linspace(0, 1, count + 1)
            on_dates = by_tree(option, volatility, rate, dates[1:])
            assert (truth <= on_dates + grid_allowance(terms, dates).of(on_dates) + rounding).all()


@pytest.mark.parametrize("seed", range(24))
def test_with_no_volatility_the_best_date_is_found_at_once(seed):
    option, _, rate = random_case(seed)
    truth = by_tree(option, 0, rate, exercise_times(option))
    data = simlab.validate(claiming(truth), black(0), option, rate, tolerance=1e-4).dataset
    assert (data.verdict == "pass").all()
    assert (data.looks == 1).all()


def test_with_no_volatility_the_best_time_may_lie_inside_a_piece_of_the_curve():
    call = an.American(an.Spot(100, 0.1), 40, 5)
    best = np.log(0.3 * 40 / (0.1 * 100)) / 0.2
    truth = 100 * np.exp(-0.1 * best) - 40 * np.exp(-0.3 * best)
    found = simlab.price(black(0), call, simlab.MonteCarlo(paths=100, steps_per_year=1), 0.3)
    assert found.lower == found.upper + found.grid_allowance == pytest.approx(truth, abs=1e-10)


@pytest.mark.filterwarnings("ignore:std_error understates")
@pytest.mark.parametrize("seed", range(8))
def test_simulated_bounds_hold_a_trees_price_on_any_curve(seed):
    option, volatility, rate = random_case(seed)
    option = dataclasses.replace(option, strike=[90, 115])
    truth = by_tree(option, volatility, rate, exercise_times(option))
    found = simlab.price(black(volatility), option, simlab.MonteCarlo(paths=16_384, steps_per_year=20), rate)
    trees_error = 0.006
    assert (found.lower - 4 * found.lower_std_error < truth + trees_error).all()
    assert (found.upper + 4 * found.upper_std_error + found.grid_allowance > truth - trees_error).all()
    assert found.std_error.max() < 0.03
    assert (found.upper - found.lower).max() < 0.06


def by_quantlib(option, steps):
    dates = [quantlib.TODAY, *map(quantlib.date, steps.ends)]
    rates = ql.ForwardCurve(dates, [steps.values[0], *steps.values], quantlib.DAYS)
    flat = quantlib.black_process(option.future.price, 0.25, 0.0, option.future.dividend)
    process = ql.BlackScholesMertonProcess(
        flat.stateVariable(), flat.dividendYield(), ql.YieldTermStructureHandle(rates), flat.blackVolatility()
    )
    exercise = ql.AmericanExercise(quantlib.TODAY, quantlib.date(1))
    if option.exercise_dates:
        exercise = ql.BermudanExercise([quantlib.date(date) for date in option.exercise_dates])
    kind = ql.Option.Call if option.kind == "call" else ql.Option.Put
    contract = ql.VanillaOption(ql.PlainVanillaPayoff(kind, option.strike), exercise)
    contract.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 1460, 600))
    return contract.NPV()


@pytest.mark.parametrize(("dates", "tolerance"), [(FIFTHS, 0.04), (None, 0.25)], ids=["bermudan", "american"])
@pytest.mark.parametrize(("kind", "strike", "steps"), [("put", 115, RISING), ("call", 80, HUMPED)])
def test_quantlibs_price_on_a_steep_curve_passes_and_the_flattened_one_fails(
    dates, tolerance, kind, strike, steps
):
    option = an.American(an.Spot(100, 0.04), strike, 1, kind, dates)
    right = by_quantlib(option, steps)
    flattened = by_quantlib(option, an.Steps([1], [RateCurve(steps).zero_rate(1)]))
    twice = dataclasses.replace(option, strike=[strike, strike])
    data = simlab.validate(
        claiming([right, flattened]), black(0.25), twice, steps, tolerance=tolerance
    ).dataset
    assert data.verdict.values.tolist() == ["pass", "fail"]
    assert data.lower[0] < right < data.upper[0]


def test_a_baseline_is_recorded_on_the_whole_curve():
    option = an.American(an.Spot(100, 0.04), 115, 1, "put", FIFTHS)
    baseline = simlab.testing.Baseline.record(black(0.25), option, RISING, tolerance=0.1)
    right = by_quantlib(option, RISING)
    assert [baseline.check(claiming(right + error)).verdict for error in (0, -0.3)] == ["pass", "fail"]


def test_a_spread_takes_a_curve():
    """With equal maturities it is an option on one future."""
    spread = an.AmericanCalendarSpread(an.Future(160, 1), an.Future(60, 1), 115, 1, "put", FIFTHS)
    truth = by_tree(an.American(an.Future(100, 1), 115, 1, "put"), 0.25, HUMPED, FIFTHS, 2000).item()
    data = simlab.validate(claiming(truth), black(0.25), spread, HUMPED, tolerance=0.05).dataset
    assert data.verdict == "pass"
    assert data.lower < truth < data.upper


def put(spot, dates=None, strike=100, dividend=0.0):
    return an.American(an.Spot(spot, dividend), strike, 1, "put", dates)


CORNERS = {
    "one date, at expiry": (black(0.25), put(80, [1]), 18.2645),
    "one date, before expiry": (black(0.25), put(100, [0.5]), None),
    "today only, and exercised": (HESTON, put(80, [0]), 20),
    "today only, and held": (black(0.25), put(100, [0]), 7.45894),
    "a date in the next few days": (black(0.25), put(100, [7 / 365, 1]), 7.459),
    "likewise, under Heston": (HESTON, put(100, [2 / 365, 1]), 5.48481),
    "no volatility": (black(0), put(90, [0.5, 1]), 7.53099),
    "hardly any": (black(1e-4), put(90, [0.5, 1]), 7.53099),
    "so deep that every path exercises": (black(0.2), put(30, [0.25, 0.5], dividend=0.02), 68.9074),
    "so far out that no path exercises": (black(0.2), put(100, strike=45), 3.15e-5),
    "so far out that few do": (black(0.2), put(100, strike=55), 0.002365),
}


@pytest.mark.parametrize("name", CORNERS)
def test_corners_are_decided_on_a_small_budget(name):
    model, option, truth = CORNERS[name]
    truth = truth or by_tree(option, 0.25, 0.05, option.exercise_dates, 4000).item()
    for claim, verdict in ((truth, "pass"), (truth + 0.02, "fail")):
        assert simlab.validate(claiming(claim), model, option, 0.05, budget=1e9).verdict == verdict


@pytest.mark.parametrize("name", ["a date in the next few days", "no volatility", "today only, and held"])
def test_corners_are_priced_closely(name):
    model, option, truth = CORNERS[name]
    found = simlab.price(model, option, simlab.MonteCarlo(), 0.05)
    assert truth - 1e-4 < found.lower <= found.upper < truth + 0.003


def test_a_premium_that_is_alike_on_every_path_is_bounded_by_its_tails():
    """The best date is neither the first nor the last, so the ceiling is far above the price."""
    call = an.American(an.Spot(100, 0.1), 40, 5, "call", [0.5, 1, 2])
    truth = 100 * np.exp(-0.1) - 40 * np.exp(-0.3)
    assert simlab.validate(claiming(truth), black(1e-3), call, 0.3, budget=1e8).verdict == "pass"


def test_exercise_too_rare_to_be_seen_still_counts_in_the_upper_bound():
    """A run seldom sees a path that is exercised, and at this rate each gains much."""
    option = put(100, [0.05], strike=78)
    premium = np.diff([by_tree(option, 0.4, 1.0, dates, 2000) for dates in ([], [0.05])], axis=0).item()
    for seed in range(4):
        found = simlab.price(black(0.4), option, simlab.MonteCarlo(paths=500, seed=seed), 1.0)
        assert found.upper - (found.lower - found.premium) > premium > 1e-4


SPREAD = an.AmericanCalendarSpread(an.Future(200, 1), an.Future(100, 1), 100, 1, "put")


@pytest.mark.parametrize(("has_guide", "tolerance"), [(True, 1e-5), (False, 1e-3)])
def test_no_budget_is_advised_where_no_grid_of_dates_is_fine_enough(has_guide, tolerance, monkeypatch):
    if not has_guide:
        monkeypatch.setattr(FactorDynamics, "walk", Dynamics.walk)
    model, option = black(0.25), put(100)
    truth = an.price(model, option, 0.05, method="andersen-lake")
    data = simlab.validate(claiming(truth), model, option, 0.05, tolerance=tolerance, budget=1e8).dataset
    assert data.verdict == "inconclusive"
    assert np.isnan(data.budget_needed)
    assert "no grid" in data.reason.item()


@pytest.mark.parametrize("budget", [1e3, 1e5, 3e6])
@pytest.mark.parametrize(
    ("option", "truth", "tolerance"),
    [(put(100), 7.97448, 0.002), (SPREAD, 9.57, 0.05)],
    ids=["guide", "none"],
)
def test_the_budget_that_is_advised_is_larger_and_leads_to_a_verdict(option, truth, tolerance, budget):
    def judged(budget):
        return simlab.validate(claiming(truth), black(0.25), option, 0.05, tolerance=tolerance, budget=budget)

    report = judged(budget)
    assert report.verdict == "inconclusive"
    for _ in range(3):  # before any paths, only the first stage can be foreseen
        assert report.dataset.budget_needed > budget
        budget = report.dataset.budget_needed.item()
        if (report := judged(budget)).verdict != "inconclusive":
            break
    assert report.verdict == "pass"


@dataclasses.dataclass(frozen=True)
class Reticent(Dynamics):
    """Only what every model must give."""

    inner: an.Model

    @property
    def model(self):
        return self.inner

    def paths(self, futures, monte_carlo, run):
        return dynamics_of(self.inner).paths(futures, monte_carlo, run)

    def stepping(self, monte_carlo):
        return dynamics_of(self.inner).stepping(monte_carlo)

    def unresolved_share(self, *arguments):
        return dynamics_of(self.inner).unresolved_share(*arguments)

    def surviving_share(self, horizons):
        return dynamics_of(self.inner).surviving_share(horizons)


def test_a_model_with_no_state_law_is_refused_only_where_exercise_needs_a_rule():
    dynamics, rates = Reticent(black(0.25)), RateCurve(0.05)
    with pytest.raises(an.InvalidArgument, match="no state variables"):
        Terms.of(dynamics, put(100), rates)
    with pytest.raises(an.InvalidArgument, match="all contracts move alike"):
        Terms.of(Reticent(black(0.25, 0.5)), an.American(an.Spot(100), 100, 1), rates)
    for option, can_gain in (
        (an.American(an.Spot(100), 100, 1), False),
        (put(80, [1]), False),
        (put(80, [0]), True),
    ):
        terms = Terms.of(dynamics, option, rates)
        assert terms.can_gain == can_gain
        assert not terms.needs_a_rule
