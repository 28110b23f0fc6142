import functools
import subprocess
import sys
from itertools import groupby

import numpy as np
import pytest

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab.estimators.group import Group
from simlab.estimators.moment_bounds import has_moment
from simlab.estimators.regression import Regression
from simlab.estimators.samplers.products import sampler_for
from simlab.simulation.models import dynamics_of
from simlab.simulation.noise import Run
from tests.reference import MODELS, heston, rows

NEAR, FAR = an.Future(100, 0.26), an.Future(98, 0.34)
CALLS = an.European(NEAR, [85, 100, 115], 0.25)
SPREADS = an.CalendarSpread(NEAR, FAR, [0, 2, 4.5], 0.25, "put")
EXPLOSIVE = heston(0.5, 0.09, 1, 0.5, 0.09)


@pytest.mark.parametrize("product", [CALLS, SPREADS], ids=["vanilla", "spread"])
@pytest.mark.parametrize("control", [False, True])
@pytest.mark.parametrize("estimator", ["plain", "antithetic", "conditional"])
def test_intervals_cover_at_their_stated_rate(product, estimator, control):
    runs, size = 600, 4096
    mc = simlab.MonteCarlo(estimator=estimator, control=control, steps_per_year=16, seed=5)
    dynamics = dynamics_of(MODELS["skewed"])
    group, wanted = Group(dynamics, [sampler_for(dynamics, product, RateCurve(0.0), mc)]), np.ones(3, bool)
    drawn = (next(group.draw(mc, Run(range(n * size, (n + 1) * size)), wanted)) for n in range(runs))
    batches = [Regression.of(samples.values, samples.controls) for samples in drawn]
    truth, truth_error = functools.reduce(Regression.merge, batches).estimate()
    values, errors = np.transpose([batch.estimate() for batch in batches], (1, 0, 2))
    assert truth_error.max() < 0.012
    coverage = (np.abs(values - truth) < 1.96 * errors).mean(axis=0)
    assert np.abs(coverage - 0.95).max() < 4 * np.sqrt(0.95 * 0.05 / runs)


def test_the_default_is_the_most_efficient():
    errors = {
        name: simlab.price(MODELS["skewed"], CALLS, simlab.MonteCarlo(paths=20_000, estimator=name)).std_error
        for name in ("auto", "plain", "antithetic")
    }
    assert (5 * errors["auto"] < np.minimum(errors["plain"], errors["antithetic"])).all()


@pytest.mark.parametrize("estimator", ["plain", "conditional"])
@pytest.mark.parametrize("name", MODELS)
def test_reference_spreads(name, estimator):
    table = [row for row in rows("damped/spread") if row.model == name and 0 <= row.strike < 12]
    for (horizon, near, far), group in groupby(table, lambda r: (r.horizon, r.maturity1, r.maturity2)):
        strikes, calls = np.transpose([(row.strike, row.call) for row in group])
        spread = an.CalendarSpread(an.Future(100, near), an.Future(98, far), strikes, horizon)
        mc = simlab.MonteCarlo(paths=40_000, steps_per_year=200, estimator=estimator, seed=2)
        result = simlab.price(MODELS[name], spread, mc, rate=0.03)
        assert result.std_error.max() < (0.05 if estimator == "plain" else 0.005)
        assert (np.abs(result.value - calls) < 4 * result.std_error).all()


@pytest.mark.parametrize("strike", [-147, -98, -5, 0])
@pytest.mark.filterwarnings("ignore:.*too few paths")
def test_a_spread_call_is_a_put_on_the_reversed_spread(strike):
    mc = simlab.MonteCarlo(paths=20_000)
    call = simlab.price(MODELS["skewed"], an.CalendarSpread(NEAR, FAR, strike, 0.25), mc)
    put = simlab.price(MODELS["skewed"], an.CalendarSpread(FAR, NEAR, -strike, 0.25, "put"), mc)
    assert call.std_error < 0.002
    assert abs(call.value - put.value) <= 4 * (call.std_error + put.std_error) + 1e-9


def test_a_singular_spread_is_unbiased():
    model = an.Model([an.DeterministicFactor(volatility=0.4)])
    result = simlab.price(model, an.CalendarSpread(NEAR, FAR, 2.1, 0.25), simlab.MonteCarlo())
    assert result.std_error < 1e-4
    assert (
        abs(result.value - an.black_price(an.European(an.Future(2, 1), 2.1, 0.25), 0.4))
        < 4 * result.std_error
    )


def test_infinite_variance_is_avoided_by_default_and_flagged_otherwise():
    call = an.European(an.Future(100, 5), 120, 5)
    result = simlab.price(EXPLOSIVE, call, simlab.MonteCarlo(paths=50_000))
    assert result.std_error < 0.1
    assert abs(result.value - an.price(EXPLOSIVE, call)) < 4 * result.std_error
    with pytest.warns(an.AccuracyWarning, match="infinite variance"):
        simlab.price(EXPLOSIVE, call, simlab.MonteCarlo(paths=1000, estimator="plain"))


@pytest.mark.parametrize("model", [EXPLOSIVE, MODELS["wti_like"], MODELS["skewed"]])
def test_moment_check_agrees_with_the_analytic_strip(model):
    upper = an.moment_strip(model, 2, 2.1)[1]
    assert has_moment(dynamics_of(model), 0.95 * upper, 2, 2.1)
    assert not has_moment(dynamics_of(model), 1.001 * upper, 2, 2.1)


def test_a_strike_that_no_path_reaches_is_flagged():
    with pytest.warns(an.AccuracyWarning, match=r"too few paths reach the strikes \[400.0\]"):
        simlab.price(
            MODELS["table1"], an.European(NEAR, [100, 400], 0.25), simlab.MonteCarlo(estimator="plain")
        )


def test_a_nan_payoff_is_an_error():
    with pytest.raises(an.AccuracyError, match="NaN"):
        Regression.of(np.array([[1.0, np.nan, 2.0]]))


def test_merged_moments_equal_those_of_the_whole():
    values, controls = np.random.default_rng(0).normal(size=(2, 3, 1000))
    merged = Regression.of(values[:, :300], controls[:, :300]).merge(
        Regression.of(values[:, 300:], controls[:, 300:])
    )
    np.testing.assert_allclose(merged.estimate(), Regression.of(values, controls).estimate(), rtol=1e-10)


@pytest.mark.parametrize("strike", [90, [90, 110], [[90, 110], [95, 99]]])
def test_at_expiry_the_price_is_the_payoff_in_the_strikes_shape(strike):
    result = simlab.price(MODELS["mixed"], an.European(NEAR, strike, 0), simlab.MonteCarlo(paths=1000))
    np.testing.assert_array_equal(result.value.values, np.maximum(100.0 - np.array(strike), 0), strict=True)
    assert not result.std_error.any()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
def test_a_hundred_million_paths_stay_under_a_gigabyte():
    """ru_maxrss would not do: a child starts with its parent's peak."""
    script = """
import analytic as an, simlab
from simlab.simulation.models import dynamics_of
from analytic.rates import RateCurve
from tests.reference import MODELS
simlab.price(MODELS["skewed"], an.European(an.Future(100, 1), [90, 110], 1), simlab.MonteCarlo(paths=1e8))
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""
    assert 1024 * int(subprocess.check_output([sys.executable, "-c", script])) < 1e9
