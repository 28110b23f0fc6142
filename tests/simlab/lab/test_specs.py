import json
from pathlib import Path

import jsonschema
import pytest

import analytic as an
import simlab
from simlab.io import shipped
from simlab.io.document import read_document
from simlab.lab.run.plan import plan
from simlab.lab.spec.schema import experiment_schema
from simlab.lab.spec.sources import find_experiments
from tests.simlab.lab.toy import ROOT

GOOD = """\
name: example
study: pricing
model:
  factors:
    - {kappa: 1.0, theta: 0.16, sigma: 0.25, rho: -0.3, v0: 0.16, damping: 0.1}
    - {volatility: 0.3, damping: 2.0}
rate: 0.03
products:
  - type: european
    future: {price: 100, maturity: 1.0}
    expiry: 1.0
    strike: [80, 100, 120]
    kind: call
monte_carlo: {paths: 1000000, steps_per_year: 52, scheme: qe-m, seed: 7}
sweep:
  model.factors.0.sigma:
    - 0.25
    - 0.5
"""
SWEEP = GOOD[GOOD.index("  model.factors.0") :]
SHIPPED = shipped.named_files(shipped.EXPERIMENTS)


def cells(text):
    Path("e.yaml").write_text(text)
    return plan(*find_experiments("e.yaml"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1000000", "1e6"),
        ("1000000", "1_000_000"),
        ("qe-m", "QE_M"),
        ("call", "Call"),
        ("european", "European"),
        ("pricing", "Pricing"),
        ("kappa: 1.0", "kappa: 1"),
        ("rate: 0.03", "rate: '0.03'"),
        ("    kind: call\n", ""),
        ("name: example", "name: other\ndescription: words"),
        ("sigma: 0.25", "sigma: 9"),
        ("  factors:", "  description: words\n  factors:"),
    ],
)
def test_spelling_changes_no_cell(old, new):
    assert old in GOOD
    assert cells(GOOD.replace(old, new)) == cells(GOOD)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate:", "rat:", "7: rat: unknown key; did you mean 'rate'?"),
        ("sweep:", "sweeps:", "15: sweeps: unknown key; did you mean 'sweep'?"),
        ("study:", "stuyd:", "2: stuyd: unknown key; did you mean 'study'?"),
        ("kappa", "kapa", "5: model.factors.0.kapa: unknown key; did you mean 'kappa'?"),
        ("volatility", "volatilty", "6: model.factors.1.volatilty: unknown key; did you mean 'volatility'?"),
        ("pricing", "prising", "did you mean 'pricing'?"),
        ("european", "europian", "9: products.0.type: must be one of"),
        ("rho: -0.3", "rho: -1.3", "5: model.factors.0.rho: must lie strictly between -1 and 1"),
        ("theta: 0.16, ", "", "5: model.factors.0.theta: is required"),
        ("expiry: 1.0", "expiry: 2", "11: products.0.expiry: 2.0 is after"),
        ("0.03", "3%", "7: rate: must be a valid number"),
        ("0.03", "0,03", "7: rate: must be a valid number"),
        ("0.03", "true", "7: rate: must be a number, got true"),
        ("0.03", "nan", "7: rate: must be a finite number"),
        ("1000000", "1,000,000", "14: a comma separates values"),
        ("[80, 100, 120]", "[1,100, 1,200]", "12: a comma separates values"),
        ("1000000", "2.5", "14: monte_carlo.paths: must be a valid integer"),
        ("1000000", "1e15", "14: monte_carlo.paths: must be less than or equal to 100000000000"),
        ("qe-m", "milstein", "14: monte_carlo.scheme: must be 'euler', 'qe'"),
        ("1.0}\n    expiry: 1.0", "2e4}\n    expiry: 2e4", "14: monte_carlo: asks for 1.04e+06 steps"),
        pytest.param(
            GOOD[GOOD.index("european") : GOOD.index("    future")],
            f"american\n    exercise_dates: {[day / 5001 for day in range(1, 5002)]}\n",
            "8: products: would have 5,001 exercise dates; the limit is 5,000",
            id="too many exercise dates",
        ),
        pytest.param(
            SWEEP,
            f"  products.0.strike: [{list(range(1, 1001))}]\n  rate: {{linear: [0, 1], points: 100000}}",
            "sweep: the result would hold at least 300,000,000 values; the limit is 200,000,000",
            id="too large a result",
        ),
        ("rate: 0.03", "method: countour", "did you mean 'contour'?"),
        ("name: example", "format: 2", "1: format: is 2, but this simlab reads up to 1"),
        ("- 0.5", "- -0.5", "18: sweep.model.factors.0.sigma.1: must be at least 0"),
        ("- 0.5", "- 0.250", "16: sweep.model.factors.0.sigma: holds the same value twice"),
        ("0.sigma", "0.sigm", "16: sweep.model.factors.0.sigm: unknown key; did you mean 'sigma'?"),
        ("model.factors.0", "model.factor.0", "there is no item 0"),
        ("model.factors.0", "modle.factors.0", "did you mean 'model'?"),
        ("factors.0", "factors.2", "there is no item 2 in a list of 2"),
        ("factors.0", "factors", "name its item first"),
        (SWEEP, "  rate: 0.1", "16: sweep.rate: must be a list of values"),
        (SWEEP, "  rate: []", "16: sweep.rate: needs at least one value"),
        (SWEEP, "  rate.x: [1]", "'x' is not a part of the value 0.03"),
        (SWEEP, "  rate: {log: [0, 1], points: 3}", "16: sweep.rate.log: needs both ends above 0"),
        (SWEEP, "  rate: {linear: [0, 1], point: 3}", "did you mean 'points'?"),
        (SWEEP, "  rate: {linear: [0, 1], points: 1e12}", "less than or equal to 200000"),
        (SWEEP, "  rate: [1]\n  c: {cases: [{rate: 2}]}", "17: sweep.c: rate is swept twice"),
        (SWEEP, "  a/b: {cases: [{rate: 2}]}", "hold no `/`"),
        (SWEEP, "  products.0.future.maturity: [1, 0.5]", "in the cell with products.0.future.maturity=0.5"),
        (
            SWEEP,
            "  rate: {linear: [0, 1], points: 1000}\n  seed: {linear: [1, 1000], points: 1000}",
            "17: sweep.seed: brings the sweep to 1,000,000 cells; the limit is 200,000",
        ),
    ],
)
def test_a_mistake_gets_file_line_and_field_before_any_work(cli, old, new, message):
    assert old in GOOD
    Path("e.yaml").write_text(GOOD.replace(old, new))
    status, output = cli("run", "e.yaml")
    assert (status, "Traceback" in output, Path("results").exists()) == (2, False, False)
    assert output.startswith("simlab: e.yaml:")
    assert message in output


@pytest.mark.parametrize(
    "name", ["../up", "/root", "a/b", "a\\b", "..", ".", "", "C:x", "nul", "a\nb", "x" * 300]
)
def test_a_name_is_one_plain_folder(name):
    with pytest.raises(an.InvalidArgument, match="name: must be a plain folder name"):
        simlab.run({"study": "toy", "name": name})
    assert not list(Path().iterdir())


def test_a_model_file_is_found_beside_the_experiment_and_can_be_swept():
    inline = cells(GOOD)
    model = GOOD[GOOD.index("  factors") : GOOD.index("rate")]
    Path("desk").mkdir()
    Path("desk/m.yaml").write_text(model + "  calibration: {date: 2020-07-22}")
    Path("desk/e.yaml").write_text(GOOD.replace("\n" + model, " m.yaml\n"))
    assert plan(*find_experiments("desk/e.yaml")) == inline

    Path("desk/m.yaml").write_text(model.replace("2.0", "-2"))
    with pytest.raises(an.InvalidArgument, match=r"m.yaml:3: factors.1.damping: must be at least 0"):
        plan(*find_experiments("desk/e.yaml"))


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs" / "experiment.schema.json").read_text())
    assert published == experiment_schema(), "run: simlab schema > docs/experiment.schema.json"


def test_the_schema_tells_good_files_from_bad():
    validator = jsonschema.Draft202012Validator(experiment_schema())
    validator.check_schema(validator.schema)
    for old, new, valid in [
        ("", "", True),
        ("[80, 100, 120]", "80", True),
        (SWEEP, "  d: {sobol: 8, over: {rate: [0, 1], seed: {log: [1, 9], whole: true}}}", True),
        ("kappa", "kapa", False),
        ("rate:", "rat:", False),
        ("european", "bermudan", False),
        (SWEEP, "  rate: 3", False),
    ]:
        Path("e.yaml").write_text(GOOD.replace(old, new))
        assert validator.is_valid(read_document(Path("e.yaml")).data) == valid, new
    for path in SHIPPED.values():
        validator.validate(read_document(path).data)


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_experiments_are_valid_and_described(name):
    (experiment,) = find_experiments(name)
    assert experiment.name == name
    assert experiment.header.description
    assert plan(experiment)
