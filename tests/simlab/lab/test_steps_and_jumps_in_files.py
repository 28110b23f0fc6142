import json
from pathlib import Path

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.io.codec import decode, encode
from simlab.io.models import read_model, write_model
from tests.reference import FOLDER, WIDER_MODELS

WRITTEN = json.loads((FOLDER / "damped/wider_models.json").read_text())
BOTH = an.Model([*WIDER_MODELS["seasonal"].factors, an.JumpFactor(4, 0.25, 0.3, 6)])
CALL, PUT = an.European(an.Future(100, 1.05), [100.0], 1), an.American(an.Future(100, 0.3), 100, 0.25, "put")
RESULT = Path(__file__).parents[3] / "results" / "reference" / "seasonal-correlation"


@pytest.mark.parametrize("name", WIDER_MODELS)
def test_a_model_file_is_read_as_written_and_reads_back(name):
    Path("given.yaml").write_text(json.dumps({"factors": WRITTEN[name]}))
    write_model(Path("saved.yaml"), WIDER_MODELS[name])
    assert read_model("given.yaml").build() == read_model("saved.yaml").build() == WIDER_MODELS[name]


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (
            "volatility:\n    ends: [1, 2]\n    values: [1, -1]",
            r":4: .*volatility\.values\.1: must be at least 0",
        ),
        ("volatility: {ends: [1, 2], values: [1]}", r"volatility\.values: must be as many as ends, 2, got 1"),
        ("volatility: {ends: [1, 2], values: [1, 1], period: 1}", "period: must be the last of ends"),
        ("volatility: [0.1, 0.2]", "volatility: must be one number, or steps written as"),
        ("{volatility: 0.1, damping: {ends: [1], values: [1]}}", "damping: must be a valid number"),
        ("{intensity: 1, mean: 0}", r":2: factors\.0\.deviation: is required"),
        ("{intensity: 1, mean: 0, sigma: 1}", "sigma: unknown key; choose from intensity, mean, deviation"),
    ],
)
def test_a_bad_factor_is_refused_with_its_place(factor, message):
    Path("bad.yaml").write_text(f"factors:\n- {factor}\n")
    with pytest.raises(an.InvalidArgument, match=message):
        read_model("bad.yaml")


@pytest.mark.usefixtures("no_figures")
def test_a_step_and_a_jump_can_be_swept_and_stored():
    sweep = {"model.factors.0.theta.values.1": [0.1, 0.3], "model.factors.2.intensity": [0, 4]}
    data = simlab.run({"name": "both", "study": "pricing", "model": BOTH, "products": CALL, "sweep": sweep})
    for cell in np.ndindex(2, 2):
        changes = {key.removeprefix("model."): sweep[key][n] for key, n in zip(sweep, cell, strict=True)}
        assert data.analytic.values[cell] == an.price(BOTH.with_parameters(changes), CALL)
    stored = simlab.open_result("results/both")
    assert stored.identical(data)


def test_a_simulations_dataset_keeps_its_model():
    found = simlab.price(BOTH, CALL, simlab.MonteCarlo(paths=2000))
    assert decode(an.Model, json.loads(found.attrs["model"])) == decode(an.Model, encode(BOTH)) == BOTH


def test_an_american_is_simulated_and_has_no_formula():
    fields = {"study": "pricing", "model": BOTH, "products": [CALL, PUT], "monte_carlo": {"paths": 4000}}
    data = simlab.run(fields, out=None)
    assert np.isnan(data.analytic).values.tolist() == [False, True]
    assert np.isfinite(data.value).all()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"study": "pricing", "products": PUT}, "no formula under Steps or a JumpFactor; add monte_carlo"),
        ({"study": "validation", "products": PUT}, "no formula under Steps or a JumpFactor; name a pricer"),
        ({"study": "american"}, "Steps or a JumpFactor, which the American formulas do not take"),
        ({"study": "correlation-density"}, "has Steps"),
        ({"study": "correlation-density", "model": WIDER_MODELS["spikes"]}, "has a JumpFactor"),
        ({"study": "synthetic-calibration"}, "has Steps"),
        ({"study": "seasonal-correlation", "model": "table1"}, "has no seasons"),
    ],
)
def test_a_study_refuses_a_model_before_any_work(fields, message):
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.run({"model": BOTH} | fields, out=None)


def test_the_standard_book_and_its_template_take_steps_and_jumps(cli):
    openpyxl = pytest.importorskip("openpyxl")
    write_model(Path("both.yaml"), BOTH)
    status, text = cli("validate", "--model", "both.yaml", "--template", "book.xlsx")
    assert status == 0, text
    listed = dict(openpyxl.load_workbook("book.xlsx")["model"].values)
    assert listed.items() >= (BOTH.parameters | {"factors.0.theta.ends.1": 0.75}).items()


def test_the_shipped_result_has_a_seasonal_correlation():
    """Against the same model with no seasons, it is low at the end of each winter and high after summer."""
    data = simlab.open_result(RESULT)
    for name in ("monthly_correlation", "correlation"):
        excess = data[name].sel(parameters="seasonal") - data[name].sel(parameters="averaged")
        assert (excess.sel(month=[3, 15]) < -0.01).all()
        assert (excess.sel(month=[9, 21]) > 0.01).all()
