import dataclasses

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.lab.study import MonteCarloSpec
from tests.reference import MODELS

NEAR, FAR = an.Future(100.0, 0.5), an.Future(98.0, 1.0)
CALL = an.European(NEAR, [90.0, 110.0], 0.5)
SPREAD = an.CalendarSpread(NEAR, FAR, [-1.0, 2.0], 0.25, "put")


def run(**fields):
    return simlab.run({"study": "pricing", "model": MODELS["table1"], "rate": 0.03, **fields}, out=None)


def test_formulas_are_those_of_analytic_price():
    products = [CALL, SPREAD, an.American(FAR, 105.0, 1.0, "put")]
    data = run(products=products, sweep={"model": ["table1", "wti_like"]})
    assert data.type.values.tolist() == ["european"] * 2 + ["calendar-spread"] * 2 + ["american"]
    assert data.strike.values.tolist() == [90, 110, -1, 2, 105]
    for name in ("table1", "wti_like"):
        expected = np.hstack([an.price(MODELS[name], product, 0.03) for product in products])
        np.testing.assert_array_equal(data.analytic.sel(model=name), expected)


def test_a_method_can_be_chosen():
    expected = an.price(MODELS["table1"], SPREAD, 0.03, method="kirk")
    np.testing.assert_array_equal(run(products=SPREAD, method="Kirk").analytic, expected)


def test_a_simulated_cell_replays_from_its_recorded_seed():
    settings = simlab.MonteCarlo(paths=50_000, scheme="qe-m", estimator="antithetic", seed=7)
    data = run(products=CALL, monte_carlo=settings)
    replay = simlab.price(
        MODELS["table1"], CALL, dataclasses.replace(settings, seed=data.cell_seed.item()), 0.03
    )
    np.testing.assert_array_equal(data.value, replay.value)
    assert (abs(data.value - data.analytic) < 4 * data.std_error).all()
    assert (data.std_error < 0.1).all()


def test_files_have_every_setting_of_a_simulation_with_its_default():
    assert MonteCarloSpec().build() == simlab.MonteCarlo()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"products": CALL, "analytic": False}, "nothing would be priced"),
        ({"products": an.AmericanCalendarSpread(NEAR, FAR, 1.0, 0.5)}, "have no formula"),
        ({"products": CALL, "monte_carlo": {"paths": 5, "estimator": "antithetic"}}, "paths: must be even"),
    ],
)
def test_what_cannot_be_priced_is_refused_at_once(fields, message):
    with pytest.raises(an.InvalidArgument, match=message):
        run(**fields)
