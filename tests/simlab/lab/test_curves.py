import json
from pathlib import Path

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.lab.studies import find_study
from simlab.validation.report.descriptions import describe, rebuild
from tests.reference import MODELS

STEEP, WRITTEN = an.Steps([0.5, 1], [0.01, 0.09], 1), {"ends": [0.5, 1], "values": [0.01, 0.09], "period": 1}
AVERAGE = an.Asian(an.Spot(100), [100.0], [0.5, 1.5], average="geometric")


def run(**fields):
    return simlab.run({"study": "pricing", "model": "table1", "products": AVERAGE, **fields}, out=None)


def price(rate):
    return an.price(MODELS["table1"], AVERAGE, rate).item()


def test_a_curve_is_the_same_cell_as_an_object_or_as_written():
    given, written = run(rate=STEEP), run(rate=WRITTEN)
    assert given.analytic.item() == written.analytic.item() == price(STEEP)
    assert given.cell_seed == written.cell_seed != run(rate=0.05).cell_seed


def test_curves_and_their_values_can_be_swept():
    assert run(sweep={"rate": [0.05, WRITTEN]}).analytic.values.ravel().tolist() == [
        price(0.05),
        price(STEEP),
    ]
    swept = run(rate=WRITTEN, sweep={"rate.values.1": [0.01, 0.09]})
    np.testing.assert_allclose(swept.analytic.values.ravel(), [price(0.01), price(STEEP)])


@pytest.mark.usefixtures("no_figures")
def test_another_curve_is_not_taken_from_the_cache():
    for last in (0.09, 0.03):
        fields = {"study": "pricing", "model": "table1", "products": AVERAGE}
        steps = an.Steps([0.5, 1], [0.01, last])
        assert simlab.run(fields | {"rate": steps}, out="results").analytic.item() == price(steps)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("{ends: [1, 0.5], values: [0, 0]}", r":4: rate\.ends: must be times above 0"),
        ("{ends: [1], value: [0]}", r":4: rate\.value: unknown key; did you mean 'values'"),
        ("{ends: [1], values: [900]}", "overflows the discount factor"),
        ("true", ":4: rate: must be a number"),
    ],
)
def test_a_bad_curve_is_refused_with_its_line(rate, message):
    product = {"type": "european", "future": {"price": 1, "maturity": 1}, "strike": 1, "expiry": 1}
    Path("bad.yaml").write_text(
        f"study: pricing\nmodel: table1\nproducts: {json.dumps(product)}\nrate: {rate}\n"
    )
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.run("bad.yaml", out=None)


@pytest.mark.parametrize(
    "name", ["american", "average-methods", "implied-correlation", "spread-methods", "vanilla-validation"]
)
def test_every_study_with_a_rate_takes_a_curve(name):
    assert find_study(name).model_validate({"model": "table1", "rate": WRITTEN}).rate == STEEP


@pytest.mark.parametrize("rate", [0.03, STEEP, [0.03, STEEP]])
def test_a_reports_rates_come_back_as_they_were_given(rate):
    assert rebuild(describe({"rate": rate})) == {"rate": rate}
