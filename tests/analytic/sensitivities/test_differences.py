import math
import warnings

import numpy as np
import pytest
from scipy.stats import norm

import analytic as an
from analytic.rates import RateCurve
from analytic.sensitivities.differences import by_differences
from tests.reference import black

CALL = an.European(an.Future(100, 1), 100, 1)


def greeks_of(price):
    """Of a made-up function of the future's distance from 100, and whether there was a warning."""

    def repricer(model, product, rates):
        return lambda prices, rates: price(prices - 100)

    with warnings.catch_warnings(record=True, action="always") as warned:
        found = by_differences(black(0.01), CALL, RateCurve.of(0), repricer)
    return found["delta"].item(), found["gamma"].item(), bool(warned)


def normal_call(distance, deviation):
    return distance * norm.cdf(distance / deviation) + deviation * norm.pdf(distance / deviation)


@pytest.mark.parametrize("deviation", [1, 0.02, 1e-3])
def test_the_step_shrinks_to_clear_a_narrow_peak(deviation):
    delta, gamma, has_warned = greeks_of(lambda x: normal_call(x + deviation / 2, deviation))
    assert (delta, gamma) == pytest.approx((norm.cdf(0.5), norm.pdf(0.5) / deviation), rel=1e-5)
    assert not has_warned


def test_a_steep_price_with_no_curvature_still_shrinks_the_step():
    delta, _, has_warned = greeks_of(lambda x: norm.cdf(x / 0.01))
    assert delta == pytest.approx(norm.pdf(0) / 0.01, rel=1e-5)
    assert not has_warned


@pytest.mark.parametrize("wavelength", [3e-4, 1e-3, 2.3e-3, 7e-3])
@pytest.mark.parametrize("height", [1e-9, 1e-8, 1e-7])
def test_the_step_does_not_settle_on_a_ripple_in_the_prices(height, wavelength):
    def price(x):
        return normal_call(x + 0.01, 0.02) + height * np.cos(2 * math.pi * x / wavelength + 1)

    _, gamma, _ = greeks_of(price)
    assert gamma == pytest.approx(norm.pdf(0.5) / 0.02, rel=0.01)


@pytest.mark.slow
def test_a_spread_that_bends_as_sharply_as_its_inversion_ripples_warns():
    """3.4589 is from an inversion 1,000 times as tight. The ripple's own curvature gives 3.825."""
    dying = an.StochasticFactor(
        kappa=0.4286582292603684,
        theta=0.0028025628652169747,
        sigma=1.6253831033247377,
        rho=0.9539721264721498,
        v0=0.02691525218301643,
        damping=4.832872560216373,
    )
    model = an.Model(
        [dying, an.DeterministicFactor(volatility=0.0050029443222451885, damping=0.26294058183596725)]
    )
    near, far = an.Future(100, 1.0020464031238359), an.Future(95.4138498967502, 1.189202614017917)
    spread = an.CalendarSpread(near, far, 4.605517407757104, 0.07906046810692212, "put")
    with pytest.warns(an.AccuracyWarning, match="may be out by over 1%"):
        found = an.greeks(model, spread, 0.02834130056093209)
    assert found["gamma"][0, 0] == pytest.approx(3.4589, rel=0.01)
