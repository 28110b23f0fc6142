import numpy as np
import pytest

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab.estimators.group import Group
from simlab.estimators.samplers.products import sampler_for
from simlab.simulation.models import dynamics_of
from simlab.simulation.noise import Run
from tests.reference import heston

MONTHS = np.arange(1, 13) / 12
HESTON, DAMPED = heston(1.5, 0.04, 0.6, -0.7, 0.04), heston(1.5, 0.09, 0.4, -0.9, 0.09, damping=3)
EXACT = simlab.MonteCarlo(paths=8192, steps_per_year=48, scheme="exact")


def drawn(model, products, paths):
    samplers = [sampler_for(dynamics_of(model), each, RateCurve.of(0.0), EXACT) for each in products]
    group = Group(samplers[0].dynamics, samplers)
    return list(group.draw(EXACT, Run(range(paths)), np.ones(group.size, bool)))


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
def test_hedges_take_out_most_of_the_noise(average):
    """With the other controls alone the error is 0.009."""
    asian = an.Asian(an.Future(100, 1), 100, MONTHS, average=average)
    found = simlab.price(HESTON, asian, EXACT)
    assert found.std_error < 0.0045
    assert abs(found.value - an.price(HESTON, asian)) < 4 * found.std_error


@pytest.mark.parametrize("futures", [[an.Future(100, 0.5), an.Future(90, 1.5)], an.Spot(100, 0.02)])
def test_a_roll_to_another_contract_is_no_gain(futures):
    (samples,) = drawn(DAMPED, [an.Asian(futures, 95, MONTHS)], 32_768)
    errors = samples.controls.std(axis=1) / np.sqrt(32_768)
    assert errors.max() < 0.01
    assert (np.abs(samples.controls.mean(axis=1)) <= 4 * errors).all()


def test_fixings_give_the_same_samples_as_they_pass_and_when_kept():
    """Among three, the snapshots are kept. The last tile of paths and the last block of dates are short."""
    asian = an.Asian([an.Future(100, 0.5), an.Future(90, 1.5)], [90, 100], MONTHS, average="geometric")
    (alone,), (among_three, *_) = drawn(DAMPED, [asian], 7000), drawn(DAMPED, [asian] * 3, 7000)
    np.testing.assert_array_equal(alone.values, among_three.values)
    np.testing.assert_array_equal(alone.controls, among_three.controls)
