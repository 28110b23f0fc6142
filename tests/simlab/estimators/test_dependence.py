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
    assert found["kendall_tau"] == pytest.approx(stats.kendalltau(x, y).statistic, abs=1e-12)
    assert found["spearman_rho"] == pytest.approx(stats.spearmanr(x, y).statistic, abs=2e-4)


@pytest.mark.parametrize("correlation", [-0.5, 0.9, 0.999])
def test_a_batch_is_unbiased(correlation):
    law, levels, runs = an.JointLaw(lognormal_pair(1, 1, correlation), 1, (1, 1)), np.array([0.3, 0.5]), 200
    truths = np.array([*(getattr(law, name)() for name in MEASURES), *law.copula(levels, levels)])
    pairs = (pair(correlation, 8000, seed) for seed in range(runs))
    found = [[*dependence_measures(x, y).values(), *empirical_copula(x, y, levels, levels)] for x, y in pairs]
    assert stats.sem(found).max() < 8e-4
    assert (np.abs(np.mean(found, axis=0) - truths) < 4 * stats.sem(found)).all()


@pytest.mark.parametrize("x2", [np.arange(999.0), np.full(1000, np.nan), np.ones(1000)])
def test_unusable_samples_are_refused(x2):
    with pytest.raises(an.InvalidArgument, match="x2"):
        dependence_measures(np.arange(1000.0), x2)
