import numpy as np
import pytest

import analytic as an
from simlab import validation
from simlab.estimators.dependence import MEASURES
from tests.reference import MODELS

MODEL, DATES = MODELS["skewed"], (0.25, (0.25, 0.75))
LAW = an.JointLaw(MODEL, *DATES)
POINTS = np.array([[0.2, 0.5, 0.9], [0.3, 0.5, 0.8]])

pytestmark = pytest.mark.parametrize(("error", "verdict"), [(0, "pass"), (0.03, "fail")])


def test_characteristic_function(error, verdict):
    def claim(*arguments):
        return an.characteristic_function(*arguments) + 1j * error

    report = validation.validate_characteristic_function(claim, MODEL, 5 * POINTS, *DATES, tolerance=0.01)
    assert report.dataset.verdict.values.tolist() == ["pass"] * 3 + [verdict] * 3


def test_distribution_function(error, verdict):
    x = POINTS - 0.6
    joint = validation.validate_distribution_function(LAW.cdf(*x) + error, MODEL, x, *DATES, tolerance=0.01)
    margin = validation.validate_distribution_function(
        lambda x: LAW.marginals[1].cdf(x) - error, MODEL, x[0], 0.25, 0.75, tolerance=0.01
    )
    assert joint.verdict == margin.verdict == verdict


def test_copula(error, verdict):
    report = validation.validate_copula(
        lambda *v: LAW.copula(*v) - error, MODEL, POINTS, *DATES, tolerance=0.01
    )
    assert report.verdict == verdict


def test_dependence_measures(error, verdict):
    claims = {name: getattr(LAW, name)() - error for name in MEASURES}
    report = validation.validate_dependence(claims, MODEL, *DATES, tolerance=0.01)
    assert report.dataset.verdict.values.tolist() == [verdict] * 4
