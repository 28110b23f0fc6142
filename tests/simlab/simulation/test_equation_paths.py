"""A user's equations, from their trees to their paths."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analytic as an
import simlab
from analytic.equations.expression import evaluate
from analytic.jit import kernel
from analytic.rates import RateCurve
from simlab.simulation.equations import functions, probes, step
from simlab.simulation.equations.calculus import derivative
from simlab.simulation.equations.source import source_of
from simlab.simulation.equations.system import system_of
from simlab.simulation.models import dynamics_of
from simlab.simulation.noise import Run
from tests.equations import BACHELIER, CEV, INVERSE_BESSEL, SABR, heston

FUTURE = an.Future(100, 1)
EVERY_FUNCTION = (
    "tanh(x) + sin(x) * cos(t) + abs(x - 1)**1.7 + x**-2.5 + min(x, 1) / max(x**3, 2) + exp(-x) * log(x)"
)


def started(model, future=FUTURE, horizon=1.0):
    return dynamics_of(model).starting_from([future], RateCurve(0.0), horizon)


def by_grid(model, level, scheme="exact", count=16384):
    grid = simlab.MonteCarlo(steps_per_year=8, scheme=scheme)
    paths = started(model).paths([FUTURE], grid, Run(range(count), level=level))
    paths.advance(1.0)
    return paths.prices().reshape(paths.grids, -1)


@given(st.floats(0.1, 3).filter(lambda x: min(abs(x - 1), abs(x**3 - 2)) > 0.01))
def test_a_derivative_is_the_limit_of_differences(x):
    (_, other) = an.Equations(["dF = dW1", f"dx = ({EVERY_FUNCTION} + sqrt(x)**x) * dt"], {"x": 1}).terms
    up, down = (evaluate(other.drift, {"x": x + way * 1e-6, "t": 0.3}) for way in (1, -1))
    slope = evaluate(derivative(other.drift, "x"), {"x": x, "t": 0.3})
    assert slope == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("x", [0.3, 1.1, 2.5])
def test_a_kernel_computes_what_numpy_does(x):
    model = an.Equations(["dF = dW1", f"dx = ({EVERY_FUNCTION}) * dt"], {"x": x})
    found = simlab.simulate(model, FUTURE, 0.5, simlab.MonteCarlo(paths=1, steps_per_year=2, scheme="euler"))
    expected = x + 0.5 * evaluate(model.terms[1].drift, {"x": x, "t": 0.25})
    assert found.state.compute().item() == pytest.approx(expected, rel=1e-13)


def _special_values(x):
    return functions.log(x), functions.power(x, 0.3), functions.power(x, -0.3), functions.maximum(x, 0.0)


def test_its_functions_treat_special_values_as_numpy_does():
    compiled = kernel(_special_values)
    for x in np.array([0, -1, 1e-300, 1e300, np.inf, np.nan]):
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(
                compiled(x), [np.log(x), x**0.3, x**-0.3, np.maximum(x, 0)], rtol=1e-12
            )


def test_no_text_of_the_users_reaches_the_source_and_values_share_it():
    def source(name, value):
        model = an.Equations([f"dF = {name} * F**{value} * dW1"], {name: 2 * value})
        return source_of(system_of(model, is_spot=False), "milstein").text

    assert source("__import__", 0.31) == source("sigma", 0.77)
    assert not re.search(r"import|sigma|0\.77", source("__import__", 0.77))


def test_the_twin_gives_milsteins_changes_the_order_of_the_step():
    def size(level, scheme):
        coarse, *fine = by_grid(SABR, level, scheme, count=4096)
        return np.abs(np.mean(fine, axis=0) - coarse).mean()

    assert size(2, "exact") / size(1, "exact") == pytest.approx(0.25, abs=0.04)
    assert size(2, "euler") / size(1, "euler") == pytest.approx(0.5, abs=0.04)


def test_an_absorbed_price_keeps_its_mean_on_every_grid(monkeypatch):
    def gap(volatility):
        coarse = by_grid(CEV.with_parameters({"volatility": volatility}), level=0, count=2**19)
        assert coarse.min() == 0
        assert coarse.std() / coarse.size**0.5 < 0.45
        return abs(coarse.mean() - 100)

    assert gap(30) < 1.5
    monkeypatch.setattr(step, "_clearance", lambda own: 1.0)
    assert gap(30.01) > 3


def test_simulate_gives_each_contract_its_own_maturity_and_states():
    model = an.Equations(["dF = sqrt(T - t) * x * dW1", "dx = F * dt"], {"x": 1})
    futures, settings = [an.Future(0, 0.5), an.Future(-2, 1)], simlab.MonteCarlo(paths=4096)
    found = simlab.simulate(model, futures, [0, 0.5, 1], settings, expired="nan").compute()
    assert found.state.dims == ("path", "time", "contract", "variable")
    assert found.price.isnull().all("path").values.tolist() == [[False, False], [False, False], [True, False]]
    means = found.state.sel(variable="x", time=0.5).mean("path")
    assert (found.state.sel(time=0.5).std("path") / 64).max() < 0.003
    np.testing.assert_allclose(means, [1, 0], atol=0.01)
    alone = simlab.simulate(model, futures[1], [0, 0.5, 1], settings)
    np.testing.assert_array_equal(alone.price[:, :, 0], found.price[:, :, 1])


def test_a_path_does_not_depend_on_how_many_there_are():
    few, many = (simlab.simulate(SABR, FUTURE, [0.5, 1], simlab.MonteCarlo(paths=n)).price for n in (7, 9000))
    np.testing.assert_array_equal(few, many[:7])


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (
            an.Equations(heston().equations, heston(sigma=2).parameters),
            an.InvalidArgument,
            r"line 1\) gives NaN on a path, at v = -.*list it in absorbed or in truncated",
        ),
        (
            an.Equations(["dF = x * dW1", "dx = x**2 * dt + dW2"], {"x": 2}),
            an.AccuracyError,
            r"line 2\) explodes",
        ),
    ],
)
def test_a_path_that_fails_names_its_line(model, error, message):
    with pytest.raises(error, match=message):
        simlab.simulate(model, FUTURE, 1, simlab.MonteCarlo(paths=256, scheme="euler")).compute()


@pytest.mark.parametrize(
    ("model", "futures", "message"),
    [
        (CEV, an.Future(-1, 1), "must be at least 0"),
        (CEV, [an.Spot(1), FUTURE], "beside another underlying"),
        (an.Equations("dF = T * dW1"), an.Spot(1), "which a Spot lacks"),
        (an.Equations("dF = dW1", truncated=["F"]), FUTURE, "list it as absorbed"),
    ],
)
def test_what_the_equations_cannot_start_from_is_refused(model, futures, message):
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.simulate(model, futures, 1, simlab.MonteCarlo(), rate=0)


def test_probes_are_weighted_back_to_the_true_law():
    prices, weights = probes.weighted_prices(started(BACHELIER).contracts, [0.9, 1], 1.0, 8192, seed=0)
    assert weights.sum() == pytest.approx(1, abs=0.05)
    assert weights[prices[1, 0] > 100 + 5 * 30].sum() == pytest.approx(2.87e-7, rel=0.25)


def test_the_mean_that_a_strict_local_martingale_loses_is_measured():
    contracts = started(INVERSE_BESSEL, an.Future(1, 1)).contracts
    assert probes.lost_share(contracts, 1.0, 1.0, (1.0,)) == pytest.approx(0.3173, abs=0.04)
    assert started(INVERSE_BESSEL, an.Future(1, 1), horizon=0.01).lost_share < 1e-6


@pytest.mark.parametrize(("rho", "keeps_mean"), [(-0.5, True), (0.0, True), (0.5, False)])
def test_lognormal_sabr_keeps_its_mean_unless_its_correlation_is_positive(rho, keeps_mean):
    model = SABR.with_parameters({"a": 0.4, "beta": 1, "nu": 1, "rho": rho})
    assert started(model).keeps_prices_positive == keeps_mean
