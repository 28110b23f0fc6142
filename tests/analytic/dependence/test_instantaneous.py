from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import analytic as an
from tests.reference import MODELS

FIRST, SECOND = MODELS["table1"].factors


def correlation(*factors):
    return an.InstantaneousCorrelation(an.Model(factors), 1.0, (1.0, 2.0))


def test_the_papers_mean():
    law = correlation(FIRST, SECOND)
    assert law.mean() == pytest.approx(0.8574986, abs=1e-7)
    assert law.std() == pytest.approx(0.0554745, abs=1e-7)


@pytest.mark.parametrize("sigma", [0, 1e-12, 1e-8, 1e-6, 1e-4])
def test_the_papers_mean_without_volatility_of_variance(sigma):
    law = correlation(replace(FIRST, sigma=sigma), replace(SECOND, sigma=sigma))
    assert law.mean() == pytest.approx(0.8618999, abs=1e-7)
    assert law.std() <= sigma


def exact_variances(factor, rng, size):
    f = factor.as_stochastic()
    if f.sigma == 0:
        return np.full(size, f.v0)
    scale = f.sigma**2 * (-np.expm1(-f.kappa) / f.kappa if f.kappa else 1) / 4
    count = rng.poisson(f.v0 * np.exp(-f.kappa) / scale / 2, size)
    return 2 * scale * rng.standard_gamma(2 * f.kappa * f.theta / f.sigma**2 + count)


@pytest.mark.parametrize(
    "factors",
    [
        (FIRST, SECOND),
        MODELS["wti_like"].factors,
        (replace(FIRST, sigma=3), replace(SECOND, sigma=2)),
        (replace(FIRST, kappa=0, sigma=0.6), replace(SECOND, kappa=0, sigma=0.5)),
        (an.DeterministicFactor(volatility=0.3), SECOND),
        (replace(FIRST, sigma=1e-4), SECOND),
    ],
)
def test_law_agrees_with_exact_samples(factors):
    law, rng, size = correlation(*factors), np.random.default_rng(1), 400_000
    rho = law.at(np.stack([exact_variances(factor, rng, size) for factor in factors], axis=-1))
    error = rho.std() / np.sqrt(size)
    assert error < 2e-4
    assert abs(rho.mean() - law.mean()) < 4 * error
    assert law.std() == pytest.approx(rho.std(), rel=0.01)
    levels = np.array([0.7, 0.8, 0.9, 0.99])
    np.testing.assert_allclose(law.cdf(levels), (rho[:, None] <= levels).mean(axis=0), atol=2 / np.sqrt(size))


def test_density_is_the_slope_of_the_distribution_function():
    law = correlation(*MODELS["skewed"].factors)
    assert quad(law.pdf, 0.86, 0.95)[0] == pytest.approx(law.cdf(0.95) - law.cdf(0.86), abs=1e-10)
    assert law.pdf([-1, 0.2, 1, 2]).tolist() == [0, 0, 0, 0]
    assert law.cdf([-1, 0.2, 1, 2]).tolist() == [0, 0, 1, 1]


def test_one_factor_is_perfectly_correlated():
    law = correlation(FIRST)
    assert (law.mean(), law.std()) == (pytest.approx(1), 0)
    with pytest.raises(ValueError, match="no density"):
        law.pdf(0.9)


def test_three_factors_have_values_but_no_exact_law():
    law = correlation(*MODELS["mixed"].factors)
    assert 0 < law.at([0.1, 0.1, 0.1]) < 1
    with pytest.raises(ValueError, match="at most 2 factors"):
        law.mean()
