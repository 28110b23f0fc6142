"""One table of tests that every scheme faces, then what is particular to each."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import analytic as an
import simlab
from simlab.simulation.factors.variance_law import sample_variances
from simlab.simulation.models import dynamics_of
from simlab.simulation.noise import Run
from simlab.simulation.schemes import SCHEMES
from simlab.simulation.step_moments import step_moments
from tests.reference import MODELS, heston, rows

every_scheme = pytest.mark.parametrize("scheme", SCHEMES)


def call(strike, expiry, maturity=None):
    return an.European(an.Future(100, maturity or expiry), strike, expiry)


def gap_and_error(model, product, **settings):
    result = simlab.price(model, product, simlab.MonteCarlo(seed=3, **settings))
    return result.value.values - an.price(model, product), result.std_error.values


@every_scheme
@pytest.mark.parametrize("name", MODELS)
def test_prices_converge(scheme, name):
    steps = 4000 if scheme == "euler" else 200
    product = call([80, 100, 125], 0.25, 0.4)
    gap, error = gap_and_error(MODELS[name], product, scheme=scheme, paths=50_000, steps_per_year=steps)
    assert error.max() < 0.006
    assert (np.abs(gap) < 4 * error).all()


@every_scheme
def test_deterministic_factors_are_exact_in_one_step(scheme):
    model = an.Model(an.DeterministicFactor(volatility=0.3, damping=damping) for damping in (0, 2))
    gap, error = gap_and_error(model, call([60, 100], 2, 2.5), scheme=scheme, paths=100, steps_per_year=0.1)
    assert np.abs(gap).max() < 1e-12
    assert error.max() < 1e-12


@every_scheme
@pytest.mark.parametrize("name", ["sigma", "kappa", "damping"])
def test_paths_are_continuous_at_zero(scheme, name):
    def prices(value):
        model = an.Model([replace(MODELS["table1"].factors[0], rho=-0.5, **{name: value})])
        mc = simlab.MonteCarlo(paths=200, steps_per_year=12, scheme=scheme)
        return simlab.simulate(model, an.Future(100, 1), 0.25, mc).price.values

    for size in (1e-200, 1e-12, 1e-8, 1e-4):
        np.testing.assert_allclose(prices(size), prices(0), rtol=10 * size + 1e-13)


@every_scheme
def test_a_variance_absorbed_at_zero_stays_there(scheme):
    mc = simlab.MonteCarlo(paths=2000, scheme=scheme)
    paths = simlab.simulate(heston(0, 0, 1, -0.5, 0.04), an.Future(100, 2), [1, 2], mc).compute()
    absorbed = paths.isel(path=paths.variance.values[:, 0, 0] == 0)
    assert absorbed.sizes["path"] > 1500
    assert (absorbed.variance == 0).all()
    np.testing.assert_array_equal(absorbed.price[:, 0], absorbed.price[:, 1])


@every_scheme
def test_a_levels_two_grids_follow_the_same_paths(scheme):
    mc = simlab.MonteCarlo(scheme=scheme)
    paths = dynamics_of(MODELS["skewed"]).paths([an.Future(100, 1)], mc, Run(range(4096), level=1))
    paths.advance(0.5)
    paths.draw_hidden()
    assert 0.99 < np.corrcoef(paths.prices().reshape(2, -1))[0, 1] < 1


@every_scheme
def test_branches_start_at_their_parents_and_then_part(scheme):
    paths = dynamics_of(MODELS["mixed"]).paths(
        [an.Future(100, 1)], simlab.MonteCarlo(scheme=scheme), Run(range(600))
    )
    paths.advance(0.5)
    paths.draw_hidden()
    parents = np.repeat([3, 599], 200)
    children = paths.branch(parents, 0, stream=1)
    np.testing.assert_array_equal(children.prices(), paths.prices()[:, parents])
    children.advance(1)
    assert np.unique(children.prices()).size == parents.size


@pytest.mark.parametrize("sigma", [0, 1e-12, 1e-8, 1e-4, 1e-2])
@pytest.mark.parametrize("scheme", ["qe", "exact"])
def test_prices_hold_at_small_sigma(scheme, sigma):
    model = heston(2, 0.04, sigma, -0.7, 0.16, damping=1)
    gap, error = gap_and_error(model, call(100, 1), scheme=scheme, paths=200_000, steps_per_year=12)
    assert error < 0.01
    assert abs(gap) < 4 * error + 1e-12  # at sigma = 0 only rounding is left


@pytest.mark.parametrize("name", ["skewed", "wti_like"])
def test_qe_variance_has_the_exact_law(name):
    mc = simlab.MonteCarlo(paths=50_000, steps_per_year=365)
    ours = simlab.simulate(MODELS[name], an.Future(100, 1), 0.5, mc).variance.values[:, 0]
    exact = sample_variances(MODELS[name], 0.5, 50_000)
    for level in (0.01, 0.05, 0.1, 0.3):  # QE lumps the smallest variances at 0
        assert np.abs((ours < level).mean(axis=0) - (exact < level).mean(axis=0)).max() < 4 * 0.0032


@pytest.mark.parametrize("steps_per_year", [2, 50])
@pytest.mark.parametrize(
    ("kappa", "theta", "sigma", "v0"),
    [
        *((2, 0.09, sigma, 0.04) for sigma in (1e-3, 0.3, 0.8485, 0.8486, 2, 10)),  # d passes 1 at 0.84853
        (2, 0.09, 0.3, 0),
        (2, 0.09, 2, 0),
        (0, 0.09, 0.5, 0.2),
        (2, 0, 0.5, 0.2),
    ],
)
def test_the_exact_scheme_has_the_exact_law_at_any_step(kappa, theta, sigma, v0, steps_per_year):
    model, paths = heston(kappa, theta, sigma, -0.5, v0), 100_000
    mc = simlab.MonteCarlo(paths=paths, steps_per_year=steps_per_year, scheme="exact")
    ours = simlab.simulate(model, an.Future(100, 1), 0.5, mc).variance.values.ravel()
    exact = sample_variances(model, 0.5, paths).ravel()
    levels = np.maximum(np.quantile(exact, [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999]), 1e-12)[:, None]
    found, expected = (ours < levels).mean(axis=1), (exact < levels).mean(axis=1)
    assert (np.abs(found - expected) < 4.2 * np.sqrt(2 * expected * (1 - expected) / paths)).all()


@pytest.mark.parametrize(
    "model",
    [heston(2, 0.09, 10, -0.5, 0.09), heston(2, 0.09, 1, -0.5, 0), heston(0, 0, 0.5, 0.3, 0.09, damping=1)],
    ids=["sigma 10", "v0 0", "kappa theta 0"],
)
def test_the_exact_scheme_prices_at_the_edges(model):
    product = call([90, 100, 110], 0.25)
    gap, error = gap_and_error(model, product, scheme="exact", paths=100_000, steps_per_year=1000)
    assert error.max() < 0.02
    assert (np.abs(gap) < 4 * error).all()


def test_exact_grids_draw_together_where_the_feller_condition_is_badly_broken():
    def distance(level):
        mc = simlab.MonteCarlo(scheme="exact", steps_per_year=8)
        paths = dynamics_of(heston(0.5, 0.04, 2, -0.9, 0.04)).paths(
            [an.Future(1, 1)], mc, Run(range(16384), level=level)
        )
        paths.advance(1)
        return np.abs(np.diff(paths.prices().reshape(2, -1), axis=0)).mean()

    assert 3 < distance(2) / distance(3) < 5


def test_exact_sampling_is_noncentral_chi_square():
    f = MODELS["wti_like"].factors[1]
    scale = f.sigma**2 * -np.expm1(-f.kappa * 0.1) / (4 * f.kappa)
    law = stats.ncx2(4 * f.kappa * f.theta / f.sigma**2, f.v0 * np.exp(-f.kappa * 0.1) / scale, scale=scale)
    samples = sample_variances(an.Model([f]), 0.1, 100_000)
    assert stats.kstest(samples[:, 0], law.cdf).pvalue > 1e-4
    np.testing.assert_array_equal(sample_variances(an.Model([f]), 0.1, 10), samples[:10])
    np.testing.assert_allclose(sample_variances(heston(1, 0.04, 1e-12, 0, 0.04), 1, 5), 0.04, rtol=1e-9)


@pytest.mark.parametrize(("scheme", "is_martingale"), [("euler", True), ("qe-m", True), ("qe", False)])
def test_every_contract_is_a_martingale_at_a_coarse_step(scheme, is_martingale):
    mc = simlab.MonteCarlo(scheme=scheme, steps_per_year=0.5)
    futures = [an.Future(1, 4), an.Future(1, 6)]
    paths = dynamics_of(heston(0.5, 0.16, 1, -0.9, 0.16, damping=0.1)).paths(
        futures, mc, Run(range(2_000_000))
    )
    paths.advance(4)
    error = paths.prices().std(axis=1) / np.sqrt(paths.count)
    assert error.max() < 7e-4
    assert (np.abs(paths.prices().mean(axis=1) - 1) < 4 * error).all() == is_martingale


def test_qe_m_refuses_a_step_that_it_cannot_correct():
    # One long step from a high variance: the exponential law's tail outweighs the step's own convexity.
    mc = simlab.MonteCarlo(scheme="qe-m", steps_per_year=0.5, paths=100)
    with pytest.raises(an.AccuracyError, match="steps_per_year"):
        simlab.price(heston(1, 0.01, 1, 0.95, 4), call(100, 2), mc)


def biases_beside_andersens(*schemes):
    """Our bias, his, and the standard error of their difference, for each of his rows."""
    for row in rows("published/bias_andersen2008"):
        if row.scheme in schemes:
            model = heston(row.kappa, row.theta, row.sigma, row.rho, row.v0)
            settings = {"scheme": row.scheme.removesuffix("_ft"), "steps_per_year": 1 / row.dt}
            gap, error = gap_and_error(model, call(row.K, row.T), **settings)
            assert error < 0.1
            yield gap, -row.exact_minus_mc, np.hypot(error, row.std_error)


def test_euler_has_andersens_bias():
    for ours, his, error in biases_beside_andersens("euler_ft"):
        assert abs(ours - his) < 4 * error


def test_qe_has_less_bias_than_andersens_overall():
    ours, his, _ = np.abs(list(biases_beside_andersens("qe", "qe_m"))).T
    assert ours.sum() < his.sum()


@pytest.mark.parametrize("scheme", ["qe", "qe-m"])
def test_qe_bias_is_of_second_order(scheme):
    (coarse, _), (fine, error) = (
        gap_and_error(MODELS["skewed"], call(100, 1), scheme=scheme, paths=1e6, steps_per_year=n)
        for n in (2, 4)
    )
    assert error < 6e-4
    assert 3 < coarse / fine < 5


def test_full_truncation_bias_falls_with_the_step():
    model = heston(0.1, 0.1, 0.5, -0.5, 0.1)
    (coarse, error), (fine, _) = (
        gap_and_error(model, call(100, 10), scheme="euler", paths=100_000, steps_per_year=steps)
        for steps in (2, 48)
    )
    assert error < 0.04
    assert coarse > 10 * error
    assert abs(fine) < coarse / 4


def test_unstable_euler_steps_are_flagged():
    with pytest.warns(an.AccuracyWarning, match="unstable"):
        gap_and_error(MODELS["wti_like"], call(100, 1), scheme="euler", paths=1000, steps_per_year=2)


@pytest.mark.parametrize(("kappa", "damping"), [(0, 0), (2, 1), (2, 2), (1e-9, 30), (400, 0.3)])
def test_step_moments_match_quadrature(kappa, damping):
    step, v, theta = 0.5, 0.2, 0.05
    moments = step_moments(heston(kappa, theta, 1, 0, v, damping).factors[0], step)

    def damped(rate, function, end=step):
        return quad(lambda s: np.exp(-rate * (end - s)) * function(s), 0, end, epsabs=0, epsrel=1e-12)[0]

    def mean(s):
        return theta + (v - theta) * np.exp(-kappa * s)

    expected = [
        mean(step),
        damped(2 * kappa, mean),
        damped(2 * damping, mean),
        damped(kappa + damping, mean),
        damped(kappa + 2 * damping, lambda s: damped(2 * kappa, mean, s)),
    ]
    np.testing.assert_allclose([level + slope * v for level, slope in moments[:5]], expected, rtol=1e-10)
