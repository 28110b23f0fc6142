import numpy as np
import pytest
from scipy import stats

import analytic as an
from simlab.estimators.dependence import MEASURES, dependence_measures, empirical_copula
from tests.reference import lognormal_pair


def pair(correlation, size, seed):
    x, y = np.random.default_rng(seed).standard_normal((2, size))
    return x, correlation * x + np.sqrt(1 - correlation**2) * y


def test_concordance_equals_scipys():
    x, y = pair(0.6, 5000, 1)
    found = dependence_measures(np.exp(x), y)
    assert found["kendall_tau"].value == pytest.approx(stats.kendalltau(x, y).statistic, abs=1e-12)
    assert found["spearman_rho"].value == pytest.approx(stats.spearmanr(x, y).statistic, abs=2e-4)


@pytest.mark.parametrize("correlation", [-0.5, 0.9, 0.999])
def test_standard_errors_match_the_scatter(correlation):
    law, levels, runs = an.JointLaw(lognormal_pair(1, 1, correlation), 1, (1, 1)), [0.3, 0.5], 200
    truths = np.array([*(getattr(law, name)() for name in MEASURES), *law.copula(levels, levels)])
    found = []
    for seed in range(runs):
        x, y = pair(correlation, 8000, seed)
        found.append(
            [*dependence_measures(x, y).values(), *zip(*empirical_copula(x, y, levels, levels), strict=True)]
        )
    values, errors = np.transpose(found, (2, 0, 1))
    scores = (values - truths) / errors
    assert errors.max() < 0.012
    assert np.abs(scores.mean(axis=0)).max() < 4 / np.sqrt(runs)
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=4 / np.sqrt(2 * runs))


def test_a_million_samples_give_the_gaussian_closed_forms():
    found = dependence_measures(*pair(0.9, 1_000_000, 2))
    rho = 6 / np.pi * np.arcsin(0.45)
    for name, truth in zip(MEASURES, (2 / np.pi * np.arcsin(0.9), rho, rho), strict=False):
        assert abs(found[name].value - truth) < 4 * found[name].std_error < 2e-3


@pytest.mark.parametrize("x2", [np.arange(999.0), np.full(1000, np.nan), np.ones(1000)])
def test_unusable_samples_are_refused(x2):
    with pytest.raises(an.InvalidArgument, match="x2"):
        dependence_measures(np.arange(1000.0), x2)
