"""Paths under stepped parameters and jumps, and what those models say of themselves to a verdict."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.stats import poisson

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab.estimators.group import Group
from simlab.estimators.samplers.products import sampler_for
from simlab.simulation.dynamics import Move
from simlab.simulation.factors import arrivals
from simlab.simulation.models import dynamics_of
from simlab.simulation.noise import Noise, Run
from simlab.simulation.schemes import SCHEMES
from tests.reference import WIDER_MODELS, heston, rows

PATHS = 2**17


def is_near(samples, mean, largest_error):
    error = samples.std(axis=-1) / np.sqrt(samples.shape[-1])
    return (np.abs(samples.mean(axis=-1) - mean) <= 4 * error).all() and (error < largest_error).all()


def one_year_calls(name):
    found = [row for row in rows("damped/wider") if row.model == name and row.expiry == 1]
    calls = an.European(an.Future(100, found[0].maturity), [row.strike for row in found], 1)
    return calls, np.array([row.call for row in found])


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", WIDER_MODELS)
def test_every_scheme_gives_the_reference_prices(name, scheme):
    calls, values = one_year_calls(name)
    settings = simlab.MonteCarlo(paths=30_000, scheme=scheme, steps_per_year=400 if scheme == "euler" else 52)
    found = simlab.price(WIDER_MODELS[name], calls, settings, 0.03)
    assert (abs(found.value - values) < 4 * found.std_error).all()
    assert found.std_error.max() < 0.015


@pytest.mark.parametrize("estimator", ["plain", "antithetic"])
@pytest.mark.parametrize("name", ["spikes", "seasonal"])
def test_so_does_every_estimator(name, estimator):
    calls, values = one_year_calls(name)
    found = simlab.price(WIDER_MODELS[name], calls, simlab.MonteCarlo(estimator=estimator), 0.03)
    assert (abs(found.value - values) < 4 * found.std_error).all()
    assert found.std_error.max() < 0.12


@pytest.mark.parametrize("mean", [0.02, 3, 400])
def test_the_number_of_jumps_is_poisson(mean):
    counts, _ = arrivals.draw(Noise(Run(range(PATHS)), 0, False), 0, mean, 0.0)
    levels = np.unique(poisson.ppf([0.001, 0.2, 0.5, 0.99, 0.999], mean))
    assert is_near(counts <= levels[:, None], poisson.cdf(levels, mean), 0.0015)


@pytest.mark.parametrize("net", [0, 256])
@pytest.mark.parametrize(("mean", "fading"), [(0.3, 0.5), (4, 6), (30, 2)])
def test_the_weights_of_jumps_follow_campbells_theorem(mean, fading, net):
    sums, squares = arrivals.draw(Noise(Run(range(PATHS), net=net), 0, False), 0, mean, fading)
    cumulants = [mean * -np.expm1(-n * fading) / (n * fading) for n in (1, 2, 3)]
    surprises = sums - cumulants[0]
    scales = np.sqrt(cumulants[1]) ** np.array([[1], [2], [2], [3]])
    found = np.array([sums, squares, surprises**2, surprises**3]) / scales
    assert is_near(found, np.array(cumulants)[[0, 1, 1, 2]] / scales.ravel(), 0.04)


def test_a_net_holds_each_number_of_jumps_in_proportion():
    counts, _ = arrivals.draw(Noise(Run(range(4096), net=4096), 0, False), 0, 0.7, 0.0)
    levels = np.arange(8)
    assert np.abs((counts <= levels[:, None]).sum(axis=1) - 4096 * poisson.cdf(levels, 0.7)).max() < 2


@pytest.mark.parametrize("jumping", [0.3, 3, 3.01, 100.5, 255])
def test_nets_differ_in_how_many_of_their_paths_jump(jumping):
    """If they did not, an estimate would show no error, although each net rounds to whole paths."""
    counts, _ = arrivals.draw(Noise(Run(range(PATHS), net=256), 0, False), 0, -np.log1p(-jumping / 256), 0.0)
    by_net = (counts > 0).reshape(-1, 256).sum(axis=1)
    assert is_near(by_net, jumping, 0.03)
    assert by_net.var() > 0.2


@pytest.mark.parametrize("damping", [0, 0.7, 6])
def test_futures_keep_their_mean_at_every_maturity(damping):
    model = an.Model([an.JumpFactor(2, 0.3, 0.3, damping)])
    futures = [an.Future(100, maturity) for maturity in (1, 1.1, 1.5, 4)]
    paths = simlab.simulate(model, futures, [0.3, 0.9, 1], simlab.MonteCarlo(paths=PATHS))
    assert is_near(paths.price.transpose(..., "path").values, 100, 0.3)


@pytest.mark.parametrize("damping", [0, 1e-9, 2, 500])
@pytest.mark.parametrize(("mean", "deviation"), [(0.25, 0.3), (-40, 0), (5, 3)])
def test_the_drift_is_the_integral_that_defines_it(mean, deviation, damping):
    def rate(age):
        x = np.exp(-damping * (age + 0.001))
        return 3 * np.expm1(x * mean + (x * deviation) ** 2 / 2)

    law = dynamics_of(an.Model([an.JumpFactor(3, mean, deviation, damping)])).jump_law
    expected = -quad(rate, 0, 2, points=[0.01, 0.1], epsabs=0, epsrel=1e-13)[0]
    assert law.drift(Move(0.0, 2.0, (2.001,))) == pytest.approx(expected, rel=1e-11)


def test_a_path_depends_on_its_number_alone():
    def prices(count):
        settings = simlab.MonteCarlo(paths=count)
        return simlab.simulate(WIDER_MODELS["spikes"], an.Future(100, 3), [1, 3], settings).price.values

    assert np.array_equal(prices(10), prices(9000)[:10])


def test_simulated_variances_follow_the_steps():
    model = an.Model(
        [
            an.DeterministicFactor(volatility=an.Steps([0.5, 1], [0.1, 0.3], 1)),
            an.StochasticFactor(kappa=2, theta=an.Steps([0.5, 1], [0.04, 0.2]), sigma=0, rho=0, v0=0.04),
        ]
    )
    found = simlab.simulate(model, an.Future(100, 2), [0, 0.4, 0.7, 1.2], simlab.MonteCarlo(paths=1))
    reverted = [0.04, 0.04, *(0.2 - 0.16 * np.exp(-2 * np.array([0.2, 0.7])))]
    assert pytest.approx(np.array([[0.01, 0.01, 0.09, 0.01], reverted])) == found.variance.values[0].T


@pytest.mark.parametrize("shift", [-1e-9, -1e-13, 0, 1e-13, 1e-9, 0.3])
def test_prices_are_continuous_across_an_end(shift):
    steps, expiry = an.Steps([0.5, 1], [0.1, 0.6]), 0.5 + shift
    call = an.European(an.Future(100, 1), 100, expiry)
    variance = 0.01 * min(expiry, 0.5) + 0.36 * max(shift, 0)
    found = simlab.price(
        an.Model([an.DeterministicFactor(volatility=steps)]), call, simlab.MonteCarlo(paths=4)
    )
    assert found.value.item() == pytest.approx(an.black_price(call, np.sqrt(variance / expiry)), abs=1e-9)


def test_the_steps_that_are_counted_are_those_that_are_taken(monkeypatch):
    weekly = an.Steps([1 / 52, 2 / 52], [0.04, 0.09], 2 / 52)
    dynamics = dynamics_of(heston(1, weekly, 0.3, -0.5, 0.04))
    grid, taken = simlab.MonteCarlo(steps_per_year=8, scheme="exact"), []
    (factor,) = dynamics.factors
    monkeypatch.setattr(factor, "advance", lambda stretch, _: taken.append((stretch.steps, stretch.step)))
    dynamics.paths([an.Future(1, 1)], grid, Run(range(256), level=2)).advance(1.0)
    sampler = sampler_for(dynamics, an.European(an.Future(1, 1), 1, 1), RateCurve.of(0), grid)
    group, (steps, lengths) = Group(dynamics, [sampler]), np.transpose(taken)
    assert len(taken) == 52
    assert group.steps(grid, 2).item() == steps.sum()
    assert group.longest_step(grid, 2, 0, 1) == lengths.max()


@pytest.mark.parametrize("power", [-1.5, 2, 3])
def test_moment_bounds_follow_the_steps(power):
    sigmas, rhos, thetas = [0.9, 0.3], [-0.6, 0.5], [0.02, 0.2]
    model = heston(1.5, *(an.Steps([0.4, 1], each) for each in (thetas, sigmas, rhos)), 0.05, 0.8)

    def slopes(left, state, piece):
        x = np.exp(-0.8 * (left + 0.1))
        pull = 1.5 - rhos[piece] * sigmas[piece] * power * x
        source = (power**2 - power) / 2 * x**2
        return source - pull * state[0] + (sigmas[piece] * state[0]) ** 2 / 2, 1.5 * thetas[piece] * state[0]

    state = (0, 0)
    for piece, span in ((1, (0, 0.6)), (0, (0.6, 1))):
        state = solve_ivp(slopes, span, state, args=(piece,), rtol=1e-10, atol=1e-12).y[:, -1]
    bound = dynamics_of(model).log_moment_bounds(np.array([[power]]), 1.0, [1.1]).item()
    assert 1 <= bound / (0.05 * state[0] + state[1]) < 1.05


@pytest.mark.parametrize("power", [-3, 1, 2, 60, 5000])
def test_moment_bounds_cover_jumps(power):
    def rate(age):
        x = np.exp(-6 * (age + 0.05))
        with np.errstate(over="ignore"):
            moments = np.expm1([p * x * 0.25 + (p * x * 0.3) ** 2 / 2 for p in (power, 1)])
        return 4 * (moments[0] - power * moments[1])

    dynamics = dynamics_of(an.Model(WIDER_MODELS["spikes"].factors[1:]))
    bound = dynamics.log_moment_bounds(np.array([[float(power)]]), 1.0, [1.05]).item()
    exact = quad(rate, 0, 1, points=[1e-3])[0] if power < 100 else np.inf
    assert exact <= bound
    assert bound < exact + 1e-8 or power > 10


def test_a_variance_that_dies_in_a_later_piece_is_unresolved():
    def unresolved(sigma):
        dynamics = dynamics_of(heston(0, 0, sigma, -0.7, 1e-4))
        return dynamics.unresolved_share(Move(0.0, 1.0, (1.0,)), 0.01, np.zeros(1)).item()

    assert unresolved(an.Steps([1e-4, 1], [0, 1])) > 0.9 * unresolved(1) > 0.8
    assert unresolved(an.Steps([1, 2], [1e-3, 1])) < 1e-12


def test_jumps_and_their_drift_carry_calm_paths_to_far_strikes():
    def unresolved(*jumps, distance=0.29, move=Move(0.0, 1.0, (1.0,))):  # noqa: B008
        model = an.Model([*heston(0, 0, 1, -0.7, 1e-4).factors, an.JumpFactor(*jumps)])
        return dynamics_of(model).unresolved_share(move, 0.01, np.array([distance])).item()

    assert unresolved(0, 0, 0) < 0.01
    assert unresolved(1, -0.35, 0) > 0.9
    assert 0.09 < unresolved(0.1, -0.35, 0) < 0.11  # those that jump
    assert 0.35 < unresolved(1, -0.35, 0.2) < 0.38  # those that do not: the rest are smoothed
    assert unresolved(1, -0.35, 0.2, distance=0.8) < 0.01
    assert unresolved(1, -0.35, 0.2, distance=0.8, move=Move(0.0, 0.5, (1.0,), whole_end=1.0)) > 0.2


def test_survivors_and_the_longest_step_answer_for_the_worst_piece():
    dynamics = dynamics_of(heston(an.Steps([0.5, 1], [0.1, 50]), 0, an.Steps([0.5, 1], [0.01, 2]), 0, 1e-4))
    assert dynamics.stepping(simlab.MonteCarlo()).longest_step == 1 / 50
    early, late = dynamics.surviving_share(np.array([0.5, 1.0]))
    assert early == 1
    assert late <= 1e-4 / 4


@pytest.mark.parametrize("name", ["bates", "spikes", "stepped_heston", "seasonal"])
def test_controls_have_mean_zero(name):
    run = Run(range(2**15), is_multilevel=True)
    paths = dynamics_of(WIDER_MODELS[name]).paths([an.Future(1, 3)], simlab.MonteCarlo(scheme="exact"), run)
    paths.advance(2.6)
    controls = paths.controls(is_conditional=True)
    assert len(controls) >= 2
    assert is_near(controls, 0, 0.02)


@pytest.mark.parametrize("name", ["spikes", "stepped_heston", "seasonal"])
def test_hedges_know_the_mean_of_the_next_variance(name):
    dynamics, settings = dynamics_of(WIDER_MODELS[name]), simlab.MonteCarlo(scheme="exact", steps_per_year=1)
    paths, dates = (
        dynamics.paths([an.Future(1, 2)], settings, Run(range(2**15))),
        np.array([0, 0.1, 0.9, 1.3]),
    )
    for date, outlook in zip(dates[1:], dynamics.state_law.outlooks(dates, settings), strict=True):
        expected = outlook.following[:, :1] + outlook.following[:, 1:] * paths.variances()
        paths.advance(date)
        assert is_near(np.round(paths.variances() - expected, 12), 0, 0.002)


@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        (an.JumpFactor(1e7, 0, 1e-4), "1e.07 jumps"),
        (an.JumpFactor(1, -200, 0), "logarithm of the price"),
        (
            heston(1, an.Steps(np.arange(1, 601) / 600, np.arange(600) / 1e4), 1, 0, 0.1).factors[0],
            "600 diff",
        ),
    ],
)
def test_what_is_past_a_limit_is_refused(factor, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        simlab.price(an.Model([factor]), an.European(an.Future(100, 1), 100, 1), accuracy=1)
