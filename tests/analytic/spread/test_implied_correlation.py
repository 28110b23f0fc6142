import dataclasses

import numpy as np
import pytest

import analytic as an
from tests.reference import MODELS, lognormal_pair

SHIFTS = np.array([-10, -5, -2.5, 0, 2.5, 5, 10])
SMILE = an.CalendarSpread(an.Future(100, 0.5), an.Future(98, 1.0), 2 + SHIFTS, 0.5)


@pytest.mark.parametrize("kind", ["call", "put"])
def test_deterministic_factors_give_a_flat_smile_at_their_correlation(kind):
    model = an.Model(an.DeterministicFactor(volatility=0.35, damping=damping) for damping in (0.1, 2))
    option = dataclasses.replace(SMILE, kind=kind)
    implied = an.implied_correlation(model, option, an.price(model, option, 0.03), 0.03)
    np.testing.assert_allclose(implied, an.JointLaw(model, 0.5, (0.5, 1)).pearson_correlation(), atol=1e-6)


@pytest.mark.parametrize("correlation", [-0.8, 0, 0.6, 0.999])
def test_the_margins_come_from_the_model_and_the_correlation_from_the_price(correlation):
    prices = an.price(lognormal_pair(0.4, 0.3, correlation), SMILE)
    implied = an.implied_correlation(lognormal_pair(0.4, 0.3, 0.2), SMILE, prices)
    np.testing.assert_allclose(implied, correlation, atol=1e-6)


@pytest.mark.parametrize("name", ["skewed", "wti_like"])
def test_calls_and_puts_agree_and_lie_between_the_frechet_prices(name):
    model, put = MODELS[name], dataclasses.replace(SMILE, kind="put")
    found = []
    for option in (SMILE, put):
        prices, (lowest, highest) = an.price(model, option, 0.03), an.frechet_prices(model, option, 0.03)
        assert ((lowest < prices) & (prices < highest)).all()
        found.append(an.implied_correlation(model, option, prices, 0.03))
    np.testing.assert_allclose(*found, atol=1e-8)
    assert np.ptp(found[0]) > 1e-3


def test_the_frechet_prices_are_those_at_correlations_of_one_and_minus_one():
    bounds = an.frechet_prices(lognormal_pair(0.4, 0.3, 0.2), SMILE)
    for bound, correlation in zip(bounds, (1, -1), strict=True):
        np.testing.assert_allclose(bound, an.price(lognormal_pair(0.4, 0.3, correlation), SMILE), atol=1e-6)


@pytest.mark.parametrize(("side", "nudge", "named"), [(0, -0.01, "lower bound"), (1, 0.01, "upper bound")])
def test_a_price_beyond_a_frechet_bound_has_no_correlation(side, nudge, named):
    call = dataclasses.replace(SMILE, strike=2)
    bound = an.frechet_prices(MODELS["table1"], call)[side]
    with pytest.warns(an.NoSolutionWarning, match=f"{named} {bound:.10g}.*Fréchet"):
        implied = an.implied_correlation(MODELS["table1"], call, [bound + nudge, bound - nudge])
    assert np.isnan(implied[0])
    assert -1 < implied[1] < 1
