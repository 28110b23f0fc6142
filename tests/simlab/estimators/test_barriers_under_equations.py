"""Barriers that are watched at every moment, under a user's equations, against known values."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import norm

import analytic as an
import simlab

BACHELIER = an.Equations(["dF = volatility * dW1"], parameters={"volatility": 30})
CEV = an.Equations(["dF = a * F**beta * dW1"], parameters={"a": 3, "beta": 0.5}, absorbed=["F"])
FUTURE = an.Future(100, 1)


def sabr(a, beta, rho):
    equations = ["dF = a * F**beta * dW1", "da = nu * a * (rho * dW1 + sqrt(1 - rho**2) * dW2)"]
    parameters = {"a": a, "beta": beta, "nu": 0.6, "rho": rho}
    return an.Equations(equations, parameters=parameters, absorbed=["F"] if beta else [])


def verdicts(model, barrier, truth, tolerance, rate=0.0):
    return [
        simlab.validate(
            lambda *_, rate, price=price: price, model, barrier, rate, tolerance=tolerance
        ).verdict
        for price in (truth, truth + 2.5 * tolerance)
    ]


def normal_call(future, strike):
    moneyness = (future - strike) / 30
    return 30 * (moneyness * norm.cdf(moneyness) + norm.pdf(moneyness))


@pytest.mark.parametrize("future", [-37.63, 0])
def test_under_bachelier_one_step_is_exact(future):
    """By reflection, with a rebate on the chance 2 N(-distance) of a hit."""
    barrier = an.Barrier(an.Future(future, 1), -40, 1, -50, knock="down-and-out", rebate=2)
    truth = normal_call(future, -40) - normal_call(-100 - future, -40) + 4 * norm.cdf((-50 - future) / 30)
    assert verdicts(BACHELIER, barrier, truth, 0.005) == ["pass", "fail"]
    assert simlab.price(BACHELIER, barrier, accuracy=0.01).bias == 0


@pytest.mark.slow
def test_black_as_an_equation_has_blacks_prices():
    model = an.Equations(["dF = s * F * dW1"], parameters={"s": 0.3})
    barrier = an.Barrier(an.Spot(80, 0.01), [70, 80], 1, 100, rebate=10)
    truth = an.price(an.Model([an.DeterministicFactor(volatility=0.3)]), barrier, 0.1)
    assert verdicts(model, barrier, truth, 0.005, 0.1) == ["pass", "fail"]


def cev_knock_out(barrier, low, high, rate, carry, cells):
    """By central differences in the price, and exactly in time. Both ends hold their values."""
    prices, width = np.linspace(low, high, cells + 1), (high - low) / cells
    generator = np.zeros((cells + 1, cells + 1))
    for n in range(1, cells):
        diffusion, drift = 9 * prices[n] / 2 / width**2, carry * prices[n] / 2 / width
        generator[n, n - 1 : n + 2] = diffusion - drift, -2 * diffusion - rate, diffusion + drift
    other_end = 0 if barrier.is_up else -1
    generator[other_end, other_end] = -rate
    payoffs = np.where(barrier.is_beyond(prices), barrier.rebate, barrier.intrinsic(prices)[0])
    return np.interp(100, prices, expm(generator) @ payoffs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("underlying", "knock", "level", "ends"),
    [
        (FUTURE, "down-and-out", 85, (85, 385)),
        (an.Spot(100, 0.01), "up-and-out", 130, (0, 130)),
    ],
)
def test_under_cev_it_agrees_with_finite_differences(underlying, knock, level, ends):
    barrier = an.Barrier(underlying, 100, 1, level, knock=knock, rebate=1)
    carry, cells = 0.04 * underlying.grows_with_rate, ends[1] - ends[0]
    truth = cev_knock_out(barrier, *ends, 0.05, carry, cells)
    assert verdicts(CEV, barrier, truth, 0.05, 0.05) == ["pass", "fail"]


@pytest.mark.slow
def test_under_any_martingale_a_call_struck_at_its_barrier_is_worth_the_gap():
    """No control may give it away, so the bridges alone must find it."""
    barrier, plain = (
        an.Barrier(FUTURE, 90, 1, 90, knock="down-and-out"),
        simlab.MonteCarlo(paths=4096, control=False),
    )
    found = simlab.price(sabr(3, 0.5, -0.5), barrier, plain, accuracy=0.05)
    assert abs(found.value - 10) < 4 * found.std_error + found.bias < 0.25


@pytest.mark.slow
def test_under_normal_sabr_with_no_correlation_a_knock_in_is_the_mirrored_put():
    model, knock_in = sabr(20, 0, 0), an.Barrier(FUTURE, 95, 1, 90, knock="down-and-in")
    put = simlab.price(model, an.European(FUTURE, 85, 1, "put"), accuracy=0.004).value.item()
    assert verdicts(model, knock_in, put, 0.06) == ["pass", "fail"]


def test_an_absorbed_price_never_reaches_a_barrier_below_zero():
    model = an.Equations(["dF = 80 * dW1"], parameters={}, absorbed=["F"])
    put = an.Barrier(an.Future(100, 1), 100, 1, -1e-6, kind="put", knock="down-and-out")
    found = simlab.price(model, put, simlab.MonteCarlo(paths=2**14))
    vanilla = 31.755  # by reflection, Bachelier's call at 100 less that at 300. A barrier at 0 leaves 10.625
    assert found.std_error < 0.3
    assert abs(found.value - vanilla) < 4 * found.std_error
