"""The shipped experiments, small in the quick tests and whole in the slow ones."""

import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import simlab
from simlab.io.shipped import EXPERIMENTS, named_files
from simlab.lab.store.conventions import overall_verdict
from simlab.lab.studies import find_study

RESULTS = Path(__file__).parents[3] / "results" / "reference"
# To run whole, so each has a test of a part.
TOO_LONG = {"validator-audit", "equations-audit", "public-pricers"}
CASE = {"model": "table1", "tolerance": 0.05, "budget": 1e6, "scheme": "exact"}
SMALL = {
    "american": {
        "model": {"factors": [{"volatility": 0.35}]},
        "expiries": [0.25, 0.5],
        "moneyness": [0.9, 1.1],
        "monte_carlo": {"paths": 8000, "steps_per_year": 12},
    },
    "average-methods": {"months": [1, 2], "accuracy": 0.02},
    "copula": {"tolerance": 0.03},
    "correlation-density": {"monte_carlo": {"paths": 50_000}},
    "dependence": {"tolerance": 0.05},
    "feller-sweep": {"tolerance": 0.1},
    "implied-correlation": {"tolerance": 0.05},
    "scheme-bias": {"model": "skewed", "paths": 5000, "steps_per_year": [2, 4]},
    "seasonal-correlation": {"months": 3, "tolerance": 0.05},
    "spread-methods": {"model": "table1", "tolerance": 0.05},
    "validator-audit": {"cases": 60, "budget": 2e7, "least_decided": 0.75},
    "validator-power": {"seeds": 1, "alpha": 0.001, "cases": {"easy": CASE}},
    "vanilla-validation": {"model": "table1", "tolerance": 0.1},
}


@pytest.mark.parametrize("name", SMALL)
def test_a_small_run_passes_and_draws_its_figures(name, tmp_path):
    fields = YAML(typ="safe").load(named_files(EXPERIMENTS)[name]) | SMALL[name]
    fields.pop("sweep", None)
    data = simlab.run(fields, out=tmp_path, workers=1)
    assert data.cell_status == "ok", data.cell_message.item()
    assert overall_verdict(data) == (None if name in ("scheme-bias", "average-methods") else "pass")
    figures = list((tmp_path / name).glob("*.png"))
    assert figures
    assert all(figure.name in (tmp_path / name / "report.md").read_text() for figure in figures)


@pytest.mark.parametrize("has_quantlib", [True, False])
def test_the_american_report_says_which_pricers_are_off_and_which_it_lacks(has_quantlib, monkeypatch):
    if not has_quantlib:
        monkeypatch.setitem(sys.modules, "QuantLib", None)
    fields = SMALL["american"] | {"expiries": [1], "moneyness": [1], "tick": 0.01}
    study = find_study("american")
    data = study(**fields).compute(0)
    swept = data.expand_dims(rate=[0.05]).assign(cell_status=("rate", ["ok"]))
    swept.attrs["sweep_dimensions"] = '["rate"]'
    off = dict(study.tables(swept))["Where pricers are off by over half a tick"].droplevel(0).off
    assert (off["Barone-Adesi-Whaley"], off["Andersen-Lake"]) == ("1 of 1", "0 of 1")
    assert off["Bjerksund-Stensland"] == (
        "1 of 1" if has_quantlib else "needs QuantLib, which is not installed"
    )


def test_the_whole_audit_keeps_to_alpha_and_decides_nine_in_ten():
    audit = simlab.open_result(RESULTS / "validator-audit")
    assert audit.missed.size == 5000
    assert audit.missed.sum() <= 0.001 * audit.missed.size
    assert (audit.outcome != "inconclusive").mean() >= 0.9


def test_the_audit_of_equations_keeps_to_alpha():
    audit = simlab.open_result(RESULTS / "equations-audit")
    assert audit.missed.size == 600
    assert audit.missed.sum() <= 1
    assert overall_verdict(audit) == "pass"


@pytest.mark.slow
def test_a_fresh_part_of_the_audit_passes(tmp_path):
    """The whole takes longer than all the other slow tests together. `nox -s results` runs it."""
    data = simlab.run({"study": "validator-audit", "cases": 300, "seed": 100}, out=tmp_path)
    assert overall_verdict(data) == "pass"


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", sorted({path.parent.name for path in RESULTS.glob("*/result.nc")} - TOO_LONG)
)
def test_the_committed_results_are_what_the_code_gives(name, cli, tmp_path):
    assert cli("run", name, "--out", tmp_path)[0] == 0
    status, text = cli("diff", RESULTS / name, tmp_path / name)
    assert status == 0, text


def test_implied_correlation_smiles_have_the_papers_seven_shifts():
    assert find_study("implied-correlation")(model="table1").shifts == [-10, -5, -2.5, 0, 2.5, 5, 10]
