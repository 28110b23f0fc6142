import runpy
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import special

from simlab.simulation import elementary

RNG = np.random.default_rng(0)


def evaluate(function, *arrays):
    return numba.vectorize(lambda x: function(x))(*arrays)


def test_log_ratio():
    top, bottom = np.exp(RNG.uniform(-300, 300, (2, 100_000)))
    top[:50_000] = bottom[:50_000] * RNG.uniform(0.5, 2, 50_000)
    ours = numba.vectorize(lambda a, b: elementary.log_ratio(a, b))(top, bottom)
    np.testing.assert_allclose(ours, np.log(top / bottom), rtol=2e-15, atol=3e-16)


def test_exp():
    x = np.concatenate([RNG.uniform(-708, 709, 50_000), RNG.normal(size=50_000)])
    np.testing.assert_allclose(evaluate(elementary.exp, x), np.exp(x), rtol=1e-15)
    with np.errstate(all="ignore"):
        limits = evaluate(elementary.exp, np.array([-np.inf, -1e300, 0, 1e300, np.nan]))
    np.testing.assert_array_equal(limits, [0, 0, 1, np.inf, np.nan])


@pytest.mark.slow
def test_the_coefficients_are_those_of_the_script():
    script = runpy.run_path(str(Path(__file__).parents[3] / "scripts/fit_elementary.py"))
    for name, fitted in script["coefficients"]().items():
        assert getattr(elementary, name) == fitted


def test_normal_cdf():
    x = np.linspace(-37, 9, 100_001)
    assert (np.abs(evaluate(elementary.normal_cdf, x) / special.ndtr(x) - 1) < 5e-15 + 5e-16 * x * x).all()
