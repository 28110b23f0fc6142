"""The default's accuracy, as docs/averages.md states it. `pytest -m slow -s` prints the figures.

The gap above the bound is simulated directly, as it has far less variance than the price. Few paths add to
it, so each figure is a mean over nine nearby strikes.
"""

import warnings

import numpy as np
import pytest

import analytic as an
import simlab
from analytic.average.lower_bound import LowerBound
from analytic.average.schedule import Schedule
from simlab.io.models import read_model
from tests.reference import MODELS, WIDER_MODELS, black, heston

CASES = {name: MODELS[name] for name in ("table1", "skewed", "wti_like")} | {
    **{name: read_model(name).build() for name in ("wti-2020-07-22", "wti-2020-07-22-joint")},
    **{name: WIDER_MODELS[name] for name in ("spikes", "seasonal")},
    "high volatility": black(0.8),
    "strong damping": black(0.9, 3),
    "positive rho": heston(1, 0.1, 1, 0.6, 0.1),
    "andersen I": heston(0.5, 0.04, 1, -0.9, 0.04),
    "no variance yet": heston(2, 0.1, 1, -0.7, 0, 1.0),
}
# The dates, the number of contracts and the slope of their log-prices.
PERIODS = [
    (np.arange(1, 22) / 252, 2, -0.2),
    (0.25 + np.arange(21) / 252, 1, 0),
    (np.arange(1, 13) / 12, 12, -0.07),
    (np.arange(1, 53) / 52, 12, 0.3),
    (np.array([0.1, 2]), 1, 0),
    (np.arange(1, 37) / 12, 36, 0),
    (np.arange(1, 11) / 2, 1, 0),
]
LOG_STRIKES = np.array([-0.7, -0.3, 0, 0.2, 0.6])[:, None] + np.linspace(-0.05, 0.05, 9)  # a root year


def simulated_gaps(model, call):
    (forwards, maturities), dates, count = call.fixings(0), np.array(call.dates), len(call.dates)
    bound = LowerBound(Schedule(model, dates, maturities, np.full(count, 1 / count)))
    levels = bound.best_levels(forwards, call.strikes)[0]
    paths = 300_000 if count * len(call.futures) < 200 else 100_000
    settings = simlab.MonteCarlo(paths=paths, steps_per_year=max(24, int(24 / call.expiry)))
    blocks = simlab.simulate(model, call.futures, dates, settings, expired="nan").price.data.blocks.ravel()
    fixings = np.concatenate(
        [block.compute()[:, np.arange(count), call.fixed_contracts()] for block in blocks]
    )
    excess, is_above = (
        fixings.mean(axis=1) - call.strikes[:, None],
        np.log(fixings / forwards).mean(axis=1) > levels[:, None],
    )
    gaps = (np.maximum(excess, 0) - excess * is_above).reshape(*call.shape, -1).mean(axis=1)
    return gaps.mean(axis=1), gaps.std(axis=1) / np.sqrt(paths)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_default_is_within_half_a_cent_unless_it_warns(name):
    model, errors = CASES[name], []
    for dates, contracts, slope in PERIODS:
        maturities = np.linspace(0, dates[-1], contracts + 1)[1:] + 0.01
        strip = [an.Future(100 * np.exp(slope * maturity), maturity) for maturity in maturities]
        call = an.Asian(strip, 100 * np.exp(np.sqrt(dates.mean()) * LOG_STRIKES), dates)
        for strikes, gap, noise in zip(call.strike, *simulated_gaps(model, call), strict=True):
            some = an.Asian(strip, strikes, dates)
            with warnings.catch_warnings(record=True, action="always", category=an.AccuracyWarning) as heard:
                found = (an.price(model, some) - an.price(model, some, method="lower-bound")).mean()
            if not heard:
                assert noise < 0.002
                errors.append(abs(found - gap))
    print(f"\n{name}: {len(errors)} of 35 with no warning; errors at most {max(errors):.4f}")
    assert len(errors) >= 15
    assert max(errors) < 0.005
