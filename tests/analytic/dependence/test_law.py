import functools
import itertools

import numpy as np
import pytest
from hypothesis import assume, given, reject
from hypothesis import strategies as st
from scipy import integrate, stats

import analytic as an
from analytic.inversion import table
from simlab import testing
from tests.reference import MODELS, heston, lognormal_pair, rows

LEVELS = np.array([0.02, 0.3, 0.5, 0.9])
DETERMINISTIC = an.Model(an.DeterministicFactor(volatility=0.3, damping=damping) for damping in (0.1, 2))


@functools.cache
def law_of(model, horizon=0.25, near=0.25, far=0.75):
    return an.JointLaw(MODELS[model], horizon, (near, far))


def measures(law):
    return [law.kendall_tau(), law.spearman_rho(), law.schweizer_wolff_sigma(), law.hoeffding_phi()]


def gaussian_cdf(z1, z2, correlation):
    """Plackett's (1954) integral over the correlation."""

    def density(angle):
        return np.exp(-(z1**2 + z2**2 - 2 * z1 * z2 * np.sin(angle)) / (2 * np.cos(angle) ** 2)) / (2 * np.pi)

    return stats.norm.cdf(z1) * stats.norm.cdf(z2) + integrate.quad_vec(density, 0, np.arcsin(correlation))[0]


@pytest.mark.parametrize("row", rows("damped/copula"), ids=lambda row: f"{row.model}-{row.maturity2}")
def test_reference_copula(row):
    law = law_of(row.model, row.horizon, row.maturity1, row.maturity2)
    assert law.copula(row.v1, row.v2) == pytest.approx(row.copula, abs=1e-7 + row.accuracy)


@pytest.mark.parametrize("row", rows("damped/concordance"), ids=lambda row: f"{row.model}-{row.maturity2}")
def test_reference_concordance(row):
    law = law_of(row.model, row.horizon, row.maturity1, row.maturity2)
    assert law.kendall_tau() == pytest.approx(row.kendall_tau, abs=1e-5)
    assert law.spearman_rho() == pytest.approx(row.spearman_rho, abs=1e-5)
    assert max(law.error_estimate().values()) < 2e-5


@pytest.mark.parametrize(
    ("model", "maturities"),
    [(DETERMINISTIC, (0.25, 2)), (DETERMINISTIC, (0.26, 0.34)), (lognormal_pair(0.4, 0.2, -0.6), (1, 1))],
    ids=["apart", "one month", "negative"],
)
def test_a_gaussian_law_has_its_closed_forms(model, maturities):
    law = an.JointLaw(model, 0.25, maturities)
    r = law.pearson_correlation()
    rho = 6 / np.pi * np.arcsin(r / 2)
    z = np.linspace(-6, 6, 601)
    excess = gaussian_cdf(z[:, None], z, r) - np.outer(stats.norm.cdf(z), stats.norm.cdf(z))
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    phi = np.sqrt(90 * weights @ excess**2 @ weights)
    np.testing.assert_allclose(measures(law), [2 / np.pi * np.arcsin(r), rho, abs(rho), phi], atol=1e-5)

    scores = stats.norm.ppf(LEVELS)
    expected = gaussian_cdf(scores[:, None], scores, r)
    np.testing.assert_allclose(law.copula(LEVELS[:, None], LEVELS), expected, atol=1e-7)
    on_ridge = np.exp(scores**2 * abs(r) / (1 + abs(r))) / np.sqrt(1 - r * r)
    np.testing.assert_allclose(
        law.copula_density(LEVELS, LEVELS if r > 0 else 1 - LEVELS), on_ridge, rtol=1e-5
    )


def test_pearsons_correlation_of_deterministic_factors():
    dampings, maturities = np.array([0.1, 2]), np.array([0.25, 2])
    loadings = np.exp(-np.outer(maturities, dampings)) * np.sqrt(np.expm1(2 * dampings * 0.25) / dampings)
    expected = loadings[0] @ loadings[1] / np.linalg.norm(loadings, axis=1).prod()
    assert an.JointLaw(DETERMINISTIC, 0.25, maturities).pearson_correlation() == pytest.approx(
        expected, abs=1e-9
    )


@pytest.mark.parametrize(
    ("model", "maturities"),
    [
        (an.Model([an.DeterministicFactor(volatility=0.3, damping=1)]), (1, 2)),
        (MODELS["skewed"], (1, 1)),
        (heston(1, 0.1, 0.5, -0.5, 0.1), (1, 2)),
    ],
    ids=["one deterministic factor", "equal maturities", "no damping"],
)
def test_a_singular_law_is_comonotone_and_has_no_density(model, maturities):
    law = an.JointLaw(model, 0.5, maturities)
    assert law.singular
    assert measures(law) == [1, 1, 1, 1]
    np.testing.assert_allclose(law.copula(LEVELS[:, None], LEVELS), np.minimum.outer(LEVELS, LEVELS))
    with pytest.raises(an.AccuracyError, match="lies on a line"):
        law.pdf(0, 0)


def test_one_stochastic_factor_nears_the_singular_law_as_its_variance_steadies():
    taus = [
        an.JointLaw(heston(1, 0.1, sigma, -0.5, 0.1, 1), 0.5, (0.5, 1)).kendall_tau()
        for sigma in (0.4, 0.04, 0.004)
    ]
    shortfalls = 1 - np.array(taus)
    np.testing.assert_allclose(shortfalls[:-1] / shortfalls[1:], 10, rtol=0.2)


def test_densities_are_the_slopes_of_distribution_functions():
    law, x, step = law_of("skewed"), np.array([-0.3, 0.0, 0.2]), 1e-3
    corners = sum(a * b * law.cdf(x + a * step, 0.7 * x + b * step) for a in (-1, 1) for b in (-1, 1))
    np.testing.assert_allclose(law.pdf(x, 0.7 * x), corners / (2 * step) ** 2, rtol=2e-3)
    for leg in law.marginals:
        np.testing.assert_allclose(
            leg.pdf(x), (leg.cdf(x + step) - leg.cdf(x - step)) / (2 * step), rtol=1e-4
        )
        np.testing.assert_allclose(leg.cdf(leg.quantile(LEVELS)), LEVELS, atol=1e-9)


def test_a_margin_is_the_slope_of_put_prices():
    strikes, future = np.array([80.0, 100, 115]), an.Future(100, 0.75)
    down, up = (
        an.price(MODELS["skewed"], an.European(future, strikes + h, 0.25, "put")) for h in (-1e-3, 1e-3)
    )
    np.testing.assert_allclose(
        law_of("skewed").marginals[1].cdf(np.log(strikes / 100)), (up - down) / 2e-3, atol=1e-6
    )


def test_the_grid_equals_the_pointwise_law():
    law = law_of("table1")
    grid = law.grid(points=32)
    some = slice(None, None, 5)
    x1, x2 = grid.x1[some, None], grid.x2[some]
    np.testing.assert_allclose(grid.cdf[some, some], law.cdf(x1, x2), atol=1e-6)
    np.testing.assert_allclose(grid.pdf[some, some], law.pdf(x1, x2), atol=1e-4)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda law: law.copula(1.2, 0.5), "v1"),
        (lambda law: law.cdf(0, np.nan), "x2"),
        (lambda law: law.copula_density(0.5, 1), "v2"),
        (lambda law: law.cdf([0, 1], [0, 1, 2]), "x1"),
        (lambda law: an.JointLaw(MODELS["table1"], 1, (0.5, 2)), "horizon"),
        (lambda law: an.JointLaw(MODELS["table1"], 1, (1, 2, 3)), "maturities"),
    ],
)
def test_bad_arguments_are_named(call, named):
    with pytest.raises(an.InvalidArgument, match=named):
        call(law_of("table1"))


@given(
    testing.models(),
    testing.calendar_spreads(max_expiry=2),
    st.lists(st.integers(1, 99), min_size=2, max_size=4),
)
def test_it_is_a_copula(model, spread, percents):
    assume(any(f.v0 + f.kappa * f.theta for f in (factor.as_stochastic() for factor in model.factors)))
    law = an.JointLaw(model, spread.expiry, (spread.near.maturity, spread.far.maturity))
    v = np.array([0, *sorted(percents), 99.9999, 100]) / 100
    try:
        copula = law.copula(v[:, None], v)
    except an.AccuracyError:
        # The documented limit: where every variance can die for good, the law has nearly an atom.
        if all(
            f.kappa * f.theta < 1e-3 * f.sigma**2 for f in (each.as_stochastic() for each in model.factors)
        ):
            reject()
        raise
    assert np.diff(np.diff(copula, axis=0), axis=1).min() > -4e-7
    assert (np.maximum(v[:, None] + v - 1, 0) <= copula + 1e-15).all()
    assert (copula <= np.minimum.outer(v, v)).all()
    np.testing.assert_allclose([copula[-2], copula[:, -2]], [v, v], atol=1.1e-6)


@pytest.mark.slow
def test_the_copula_at_the_medians_by_a_plain_double_fourier_sum():
    """Gil-Pelaez in X1 - 1.02 X2, integrated over X2. It settles the one corrected reference row."""
    law, slope, steps = law_of("skewed", 1, 1.01, 1.09), 1.02, (2 * np.pi / 16, 2 * np.pi / 6)
    first, second = (leg.quantile(0.5) for leg in law.marginals)
    along, across = (np.arange(-600, 600) + 0.5) * steps[0], (np.arange(2048)[:, None] + 0.5) * steps[1]
    cf = an.characteristic_function(MODELS["skewed"], (across, along - slope * across), 1, (1.01, 1.09))

    def integrand(x2):
        given = cf @ np.exp(-1j * np.outer(along, x2)) * np.exp(-1j * across * (first - slope * x2))
        return -(given / across).imag.sum(axis=0) * np.prod(steps) / (2 * np.pi**2)

    edges = second - np.append(np.geomspace(6, 1e-3, 60), 0)
    pieces = (integrate.fixed_quad(integrand, *ends, n=24)[0] for ends in itertools.pairwise(edges))
    assert law.copula(0.5, 0.5) == pytest.approx(0.25 + sum(pieces), abs=1e-9)


@pytest.mark.parametrize("most_cells", [table._MOST_CELLS, 0], ids=["refined", "left rough"])
def test_many_points_at_once_equal_each_alone(most_cells, monkeypatch):
    """Many points are read from a table, which must give way to the series where it is rough."""
    monkeypatch.setattr(table, "_MOST_CELLS", most_cells)
    factor = an.StochasticFactor(kappa=1, theta=0.1, sigma=0.4, rho=-0.5, v0=0.05, damping=2)
    law = an.JointLaw(an.Model([factor]), 0.5, (0.5, 1))
    scores = np.linspace(-4, 4, 16)
    v1, v2 = stats.norm.cdf([scores, scores + np.sin(7 * scores)])
    alone = [law.copula(*point) for point in zip(v1, v2, strict=True)]
    assert law.copula(v1, v2) == pytest.approx(alone, abs=law.error_estimate()["copula"])
    assert law.error_estimate()["copula"] < 1e-7
    assert law._joint._table.is_smooth.all() == bool(most_cells)
