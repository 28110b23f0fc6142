"""Each term of the half-width, on a case that needs it. A test also shows what goes wrong with it off."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab.estimators.greeks import bumps
from simlab.estimators.greeks.bumps import Greek, Scenario
from simlab.estimators.greeks.differences import Difference
from simlab.estimators.greeks.stencil import stencil
from simlab.estimators.group import Group
from simlab.estimators.multilevel import convergence, driver, estimate, minimums, resolution, tails
from simlab.estimators.multilevel.levels import Levels, Sampling
from simlab.estimators.multilevel.pilot import Pilot
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.products import sampler_for
from simlab.estimators.samplers.sampler import Sampler, no_controls
from simlab.simulation import quantiles
from simlab.simulation.factors.dynamics import FactorDynamics
from simlab.simulation.factors.resolution import MoveVariance
from simlab.simulation.models import dynamics_of
from simlab.validation import validate_characteristic_function, validate_greeks
from simlab.validation.engine import boundary, intervals, judge
from simlab.validation.engine.reference import Evidence
from tests.reference import black, heston

FUTURE = an.Future(100, 1)
CALL, DIGITAL = an.European(FUTURE, 100, 1), an.Digital(FUTURE, 100, 1)


def judged(model, product, truth=None, *, tolerance, budget=4e10, **monte_carlo):
    """The one check on a right price."""
    truth = an.price(model, product) if truth is None else truth
    first = simlab.MonteCarlo(**{"paths": 16_384, "scheme": "exact"} | monte_carlo)
    report = simlab.validate(
        lambda *_, rate: truth, model, product, tolerance=tolerance, monte_carlo=first, budget=budget
    )
    return report.dataset.isel(check=0)


def covers(check):
    return bool(check.lower <= check.value <= check.upper)


def nothing_unresolved(group, *_):
    return np.zeros(group.size)


@pytest.mark.parametrize(
    ("model", "monte_carlo", "noise"),
    [
        (heston(0, 0, 0.5, 0, 1e-5), {"paths": 2**20}, 3e-4),
        (heston(1, 0.04, 0, 0, 0.4), {"scheme": "euler"}, 1e-9),
    ],
    ids=["by size", "by extrapolation"],
)
def test_the_remainder_covers_the_bias_of_the_steps(model, monte_carlo, noise, monkeypatch):
    check = judged(model, CALL, tolerance=5, **monte_carlo)
    assert covers(check)
    assert check.std_error < noise
    monkeypatch.setattr(convergence, "remainder", lambda size, ratio: 0 * size)
    monkeypatch.setattr(convergence, "extrapolated", lambda before, last, error: 0 * last)
    assert not covers(judged(model, CALL, tolerance=5, **monte_carlo))


@pytest.mark.parametrize("lapse", ["one level", "long steps"])
def test_a_policy_that_samples_too_little_gets_no_bound(lapse, monkeypatch):
    if lapse == "one level":
        monkeypatch.setattr(driver.Multilevel, "_first_paths_by_level", lambda self: np.full((1, 1), 256.0))
    else:
        monkeypatch.setattr(driver, "_coarsest_grid", lambda group, monte_carlo: monte_carlo)
    model = heston(30, 0.04, 0, 0, 0.4)

    def first_stage():
        sampler = sampler_for(dynamics_of(model), CALL, RateCurve(0.0), settings)
        group = Group(dynamics_of(model), [sampler])
        return intervals.Intervals(group, settings).advance(np.ones(1), 0.001, 1e9)

    settings = simlab.MonteCarlo(paths=1024, scheme="euler", steps_per_year=40)
    assert first_stage().bias == np.inf
    monkeypatch.setattr(minimums, "can_show_bias", lambda levels: True)
    assert first_stage().bias < np.inf


def test_changes_that_grow_give_no_bound(monkeypatch):
    monkeypatch.setattr(resolution, "allow_for_unresolved", nothing_unresolved)
    model = heston(0, 0, 3, -0.7, 1e-6)
    check = judged(model, DIGITAL, tolerance=0.02, budget=3e6)
    assert (check.verdict, check.bias) == ("inconclusive", np.inf)
    assert check.change_ratio > 1.5
    assert f"changes between grids ({check.changes.item()}) are not seen to converge" in check.reason.item()
    monkeypatch.setattr(convergence, "remainder", lambda size, ratio: size / 2)
    assert judged(model, DIGITAL, tolerance=0.02, budget=3e6).verdict == "fail"


@pytest.mark.parametrize("ratio", [0.25, 0.4, 0.5])
def test_the_remainder_covers_any_mixture_of_a_step_and_its_root(ratio):
    slow = np.linspace(0, 1, 101)
    before, last = (1 - slow) * 4 + slow / ratio, np.ones_like(slow)
    to_come = (1 - slow) / 3 + slow * ratio / (1 - ratio)
    assert (convergence.remainder(last, last / before) >= to_come).all()


def test_calm_paths_are_allowed_for_where_other_changes_hide_them(monkeypatch):
    """A forward-start digital. Where the variance has died, it pays with a chance of 1/2 + asin(0.7) / pi."""
    model, dead_by_then = heston(1, 1e-9, 1, -0.7, 0.04), np.exp(-2 * 0.04 / 0.5)
    product = an.Payoff(lambda prices: 1.0 * (prices[:, 1, 0] > prices[:, 0, 0]), FUTURE, [0.5, 1])
    at_least = dead_by_then * (0.5 + np.arcsin(0.7) / np.pi)
    check = judged(model, product, 0.5, tolerance=0.1)
    assert check.verdict == "inconclusive"
    assert check.upper > at_least
    assert "the variance dies faster than a step" in check.reason.item()
    monkeypatch.setattr(resolution, "allow_for_unresolved", nothing_unresolved)
    without = judged(model, product, 0.5, tolerance=0.1)
    assert without.verdict == "pass"
    assert without.upper < at_least


HEDGE = np.exp(0.5)  # of the contract half a year later, which cancels a factor whose damping is 1


def test_a_hedge_may_leave_only_the_factor_that_dies():
    model = an.Model([*heston(0, 0, 3, -0.7, 1e-6).factors, *black(0.3, 1).factors])

    def verdicts(u):
        return validate_characteristic_function(
            np.array(0j), model, u, 1, [1, 1.5], tolerance=0.05
        ).dataset.verdict

    assert abs(an.characteristic_function(model, [1e6, -1e6 * HEDGE], 1, [1, 1.5])) > 0.8
    assert (verdicts([1e6, -1e6 * HEDGE]) == "inconclusive").all()
    assert (verdicts([30, 0]) == "pass").all()


def test_changes_too_few_to_measure_give_no_bound_if_they_go_on(monkeypatch):
    """A digital on a hedged spread. It is worth 0.228, and a few paths in a thousand change on each level."""
    model = an.Model([*heston(1, 1e-6, 1, -0.7, 0.1, 3).factors, *black(0.3, 1).factors])
    drift = 0.09 * (1 - np.exp(-10)) / 4 * (1 / HEDGE - 1)
    product = an.Payoff(
        lambda prices: np.log(prices[:, 0] / 100) @ [1, -HEDGE] < drift,
        [an.Future(100, 5), an.Future(100, 5.5)],
        [5],
    )
    assert judged(model, product, 0.47, tolerance=0.1, budget=3e7).verdict == "inconclusive"
    monkeypatch.setattr(resolution, "allow_for_unresolved", nothing_unresolved)
    assert judged(model, product, 0.47, tolerance=0.1, budget=3e7).verdict == "inconclusive"
    monkeypatch.setattr(convergence._Sizes, "has_stopped", lambda self, rounding: True)
    assert judged(model, product, 0.47, tolerance=0.1, budget=3e7).verdict == "pass"


def test_a_fixed_grid_that_resolves_few_paths_is_flagged():
    model, few = heston(0.1, 0.001, 1, -0.7, 1e-4), simlab.MonteCarlo(paths=4096)
    with pytest.warns(an.AccuracyWarning, match="dies faster than a step"):
        simlab.price(model, DIGITAL, few)
    with pytest.warns(an.AccuracyWarning, match="delta.*dies faster than a step"):
        simlab.greeks(model, CALL, few, names=["delta"])


def test_a_bump_is_as_small_as_calm_paths_need(monkeypatch):
    """Rare large variances make up the mean, so a bump by the mean straddles all that most paths do."""
    model = heston(0, 0, 0.3, -0.8, 1e-5)

    def bump_bias_is_covered():
        terms = Difference(Greek("delta", (0,)), Scenario(model, CALL, 0.0), simlab.MonteCarlo()).terms
        delta, allowance = sum(term.weights * an.price(model, term.scenario.product) for term in terms)
        return abs(delta - an.greeks(model, CALL)["delta"]) <= abs(allowance)

    assert bump_bias_is_covered()
    monkeypatch.setattr(MoveVariance, "calm_variance", lambda self: self._mean)
    assert not bump_bias_is_covered()


def test_a_bump_of_time_does_not_carry_a_spots_forward_past_its_calm_paths(monkeypatch):
    """The strike is the forward. A month's carry is over a hundred times what most paths move in all."""
    model = heston(0.06, 1.2e-5, 0.73, -0.65, 3.6e-5)
    digital = an.Digital(an.Spot(100, 0.08), 100 * np.exp(-0.04), 0.5)

    def bump_bias_is_covered():
        points = stencil(Greek("theta"), Scenario(model, digital, 0.0), halvings=0, is_smooth=True)
        theta, allowance = sum(weights * an.price(model, case.product) for case, weights in points)
        return abs(theta - an.greeks(model, digital)["theta"]) <= abs(allowance)

    assert bump_bias_is_covered()
    monkeypatch.setattr(bumps, "_time_to_drift", lambda *_: np.inf)
    assert not bump_bias_is_covered()


def test_a_strike_that_no_path_reaches_has_tails(monkeypatch):
    far = an.European(FUTURE, 350, 1)
    assert covers(judged(black(0.3), far, tolerance=0.01, estimator="plain"))
    monkeypatch.setattr(tails, "FEWEST_EFFECTIVE", 0)
    assert not covers(judged(black(0.3), far, tolerance=0.01, estimator="plain"))


def test_a_large_payment_that_no_path_reaches_is_probed_for(monkeypatch):
    """The put gives the samples a variance that looks sound."""
    product = an.Payoff(lambda p: np.maximum(100 - p[:, 0, 0], 0) + 1e7 * (p[:, 0, 0] > 450), FUTURE, [1])
    truth = an.price(black(0.3), CALL) + 1e7 * an.price(black(0.3), an.Digital(FUTURE, 450, 1))
    assert covers(judged(black(0.3), product, truth, tolerance=0.5, budget=1e6))
    monkeypatch.setattr(PayoffSampler, "tails", lambda self, checks, *_: np.zeros((2, checks.size)))
    assert judged(black(0.3), product, truth, tolerance=0.5, budget=1e6).verdict == "fail"


def test_a_variance_that_survives_on_rare_paths_gets_no_controls(monkeypatch):
    """The second variance dies at once on all but one path in 450,000, and the first masks that."""
    model = an.Model([*heston(1, 1e-4, 0.01, -0.5, 1e-4).factors, *heston(0, 0, 3, 0, 2e-5).factors])
    truth = an.price(model, CALL)

    def runs():
        return [
            judged(model, CALL, truth, tolerance=0.5, budget=3e6, paths=4096, seed=seed) for seed in range(4)
        ]

    assert all(map(covers, runs()))
    monkeypatch.setattr(FactorDynamics, "surviving_share", lambda self, horizons: np.ones_like(horizons))
    assert not all(map(covers, runs()))


class Independent(Sampler):
    """Many checks, each with samples of its own from one law of mean 0."""

    COUNT = 40_000

    def __init__(self, table, mean, is_batched):
        unbounded = np.full(self.COUNT, np.inf)
        super().__init__([1.0], np.ones((1, 1)), -unbounded, unbounded)
        self.table, self.mean, self.is_batched = table, mean, is_batched

    def samples(self, checks, snapshots, paths):
        if self.is_batched:
            return no_controls(paths.draw(self.table, checks.size // 256 + 1).ravel()[: checks.size, None])
        return no_controls(paths.draw(self.table, checks.size) - self.mean)


def estimates_of(sampler, paths, batch=0):
    group = Group(dynamics_of(black(0.3)), [sampler])
    pilot = Pilot([np.empty((group.size, 0))], np.zeros(group.size), np.ones(group.size))
    levels = Levels(Sampling(group, simlab.MonteCarlo(), pilot, batch=batch))
    levels.add(np.full((1, group.size), float(paths)))
    return estimate.estimate(levels, 1.0)


def misses_too_often(found, z=2.5):
    """On the side that a positive skew hurts. The count is known to a tenth."""
    is_normal = ~found.is_sparse
    misses = (found.value < -z * found.noise * intervals.widening(found, z))[is_normal].sum()
    return misses > stats.binom.isf(0.001, is_normal.sum(), stats.norm.sf(z))


def test_skewness_widens_the_noise(monkeypatch):
    found = estimates_of(Independent(quantiles.exponential_table(), 1.0, is_batched=False), 1024)
    assert not misses_too_often(found)
    monkeypatch.setattr(boundary, "skewness_term", lambda z, skewness: 0)
    assert misses_too_often(found)


def test_few_degrees_of_freedom_widen_the_noise(monkeypatch):
    found = estimates_of(Independent(quantiles.normal_table(), 0.0, is_batched=True), 8 * 256, batch=256)
    assert not misses_too_often(found)
    monkeypatch.setattr(boundary, "student_quantile", lambda z, degrees: z)
    assert misses_too_often(found)


def test_a_level_with_no_change_seen_keeps_some_variance(monkeypatch):
    """A digital that is sampled as it pays changes on a few paths only."""
    model = heston(1, 0.09, 0.05, -0.5, 0.09)

    def variances():
        found, original = [], estimate._floored_variances
        with monkeypatch.context() as patch:
            patch.setattr(estimate, "_floored_variances", lambda *a: found.append(original(*a)) or found[-1])
            judged(model, DIGITAL, tolerance=0.2, estimator="plain", paths=1024)
        return found[0]

    assert (variances() > 0).all()
    monkeypatch.setattr(estimate, "variance_ratios", lambda group: np.inf)
    assert (variances() == 0).any()


def test_rounding_is_allowed_for(monkeypatch):
    """Under Black's model every path gives the same number, so there is no noise to hide it."""
    calls = an.European(FUTURE, np.linspace(60, 160, 11), 1)

    def all_cover():
        data = simlab.validate(an.price, black(0.3), calls).dataset
        return ((data.lower <= data.value) & (data.value <= data.upper)).all()

    assert all_cover()
    monkeypatch.setattr(PayoffSampler, "fixed_error", lambda *_: 0.0)
    assert not all_cover()


def test_an_interval_outside_certain_bounds_says_nothing():
    missed = Evidence.none(1)._replace(estimate=np.array([1.3]), lower=np.array([1.2]), upper=np.array([1.4]))
    kept = judge.within_bounds(missed, np.zeros(1), np.ones(1))
    assert (kept.lower, kept.upper) == (0, 1)


DYING = {
    "slowly fed": (heston(0.1, 0.001, 1, -0.7, 1e-4), 1, an.Digital, 0.7460),
    "damped": (heston(0.855, 0.0007, 1.16, 0.438, 0.475, 2.8), 5.14, an.Digital, 0.349),
    "delta": (heston(0.124, 0.0246, 2.78, -0.653, 1.77e-5), 0.0263, an.European, 0.725),
    "damped delta": (heston(0.443, 0.000141, 0.437, 0.0157, 0.0899, 2.23), 4.55, an.European, 0.4966),
}


@pytest.mark.parametrize(
    "name", [*list(DYING)[:1], *(pytest.param(n, marks=pytest.mark.slow) for n in list(DYING)[1:])]
)
def test_right_values_pass_where_the_variance_dies_faster_than_a_step(name):
    """The values are from a separate integration of the characteristic function."""
    model, expiry, kind, truth = DYING[name]
    subject = "price" if kind is an.Digital else "delta"
    product = kind(an.Future(100, expiry), 100, expiry)
    check = validate_greeks(
        lambda *_, rate: {subject: truth}, model, product, tolerance={subject: 0.02}
    ).dataset
    assert check.verdict == "pass"
    assert covers(check)


@pytest.mark.parametrize("scheme", ["exact", "qe", "qe-m", "euler"])
def test_a_variance_that_no_grid_resolves_gets_no_verdict_and_no_price(scheme):
    """The truth is 1/2 + asin(0.7) / pi, and every grid gives about 1/2."""
    model = heston(0, 0, 3, -0.7, 1e-6)
    check = judged(model, DIGITAL, 0.5, tolerance=0.02, scheme=scheme)
    assert check.verdict == "inconclusive"
    assert np.isnan(check.budget_needed)
    with pytest.raises(an.AccuracyError, match="the variance dies faster than any affordable step"):
        simlab.price(model, DIGITAL, simlab.MonteCarlo(paths=4096, scheme=scheme), accuracy=0.003)


def test_the_budget_that_is_advised_decides():
    model, *_ = DYING["slowly fed"]
    first = judged(model, dataclasses.replace(DIGITAL, expiry=0.1), tolerance=0.03, budget=3e6)
    assert first.verdict == "inconclusive"
    again = judged(
        model, dataclasses.replace(DIGITAL, expiry=0.1), tolerance=0.03, budget=first.budget_needed.item()
    )
    assert again.verdict == "pass"


def test_a_barrier_that_no_path_reaches_is_allowed_for_where_a_control_fits_all_the_rest(monkeypatch):
    model, barrier = black(0.2), an.Barrier(FUTURE, 30, 1, 220, [1], "call", "up-and-out")
    assert judged(model, barrier, 69.9947, tolerance=0.005).verdict == "pass"
    assert judged(model, barrier, 70, tolerance=0.002).verdict == "fail"
    monkeypatch.setattr(PayoffSampler, "has_light_tails", True)
    assert judged(model, barrier, 70, tolerance=0.002).verdict == "pass"
