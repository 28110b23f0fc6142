"""The survey of QuantLib and PyFENG."""

import importlib.metadata
import math
import os
import sys

import pytest
from ruamel.yaml import YAML

import analytic as an
import simlab
from simlab.io.shipped import EXPERIMENTS, named_files
from simlab.lab.store.conventions import overall_verdict
from simlab.lab.studies import find_study
from simlab.lab.studies._survey import books, tables
from simlab.lab.studies._survey.engines import ENTRIES, EXACT, Engine, Entry, Library
from simlab.validation.pricers.peers.forms import form_of
from tests.manual import ROOT

RESULT = ROOT / "results" / "reference" / "public-pricers"
TROUBLED = """
import os, time
import QuantLib as ql

def engine(process):
    volatility = process.blackVolatility().blackVol(1.0, 100.0)
    if volatility > 0.5:
        {trouble}
    return ql.AnalyticEuropeanEngine(process)
"""


def test_the_experiment_hunts_every_entry_at_its_default_settings():
    rows = YAML(typ="safe").load(named_files(EXPERIMENTS)["public-pricers"])["sweep"]["row"]["cases"]
    assert [row["engine"] for row in rows] == list(ENTRIES)
    assert len({entry.engine.name for entry in ENTRIES.values()}) >= 35
    for entry in ENTRIES.values():
        assert not entry.engine.arguments
        assert not entry.engine.options
        assert entry.control.library == entry.engine.library


@pytest.mark.parametrize(("module", "title"), [("QuantLib", "QuantLib"), ("pyfeng", "PyFENG")])
def test_it_stops_at_once_without_a_peer(module, title, cli, monkeypatch, tmp_path):
    pytest.importorskip("QuantLib")
    monkeypatch.setitem(sys.modules, module, None)
    status, text = cli("run", "public-pricers", "--out", tmp_path)
    assert status == 2
    assert f"the survey needs {title}, which is optional and is not installed" in " ".join(text.split())


def test_every_committed_failure_is_confirmed_and_is_not_our_adapters():
    survey = simlab.open_result(RESULT)
    assert survey.engine.values.tolist() == list(ENTRIES)
    assert (survey.cell_status == "ok").all()
    failed = survey.isel(row=(survey.hunt_outcome == "fail").values)
    assert (failed.control_verdict == "pass").all()
    is_right = (failed.lower - failed.tolerance <= failed.value) & (
        failed.value <= failed.upper + failed.tolerance
    )
    assert not is_right.any()


def test_the_report_says_how_to_price_a_spread_again_without_simlab():
    report = (RESULT / "report.md").read_text()
    assert all(meaning in report for meaning in tables.reading().meaning)
    a, b, d, t, gap = 0.5, 0.2, 0.3, 2, 0.5

    def covariance(u, v):
        return a**2 * t + b**2 * math.exp(-d * (u + v - 2 * t)) * (1 - math.exp(-2 * d * t)) / (2 * d)

    model = an.Model([an.DeterministicFactor(volatility=a), an.DeterministicFactor(volatility=b, damping=d)])
    pair = form_of(model, an.CalendarSpread(an.Future(100, t), an.Future(110, t + gap), -20, t))
    expected = covariance(t, t + gap) / math.sqrt(covariance(t, t) * covariance(t + gap, t + gap))
    assert pair.correlation == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
def test_a_few_rows_are_what_the_code_gives(tmp_path):
    """The whole takes a quarter of an hour. `nox -s results` runs it."""
    names = ["AnalyticEuropeanEngine", "BaroneAdesiWhaleyApproximationEngine", "HestonCos"]
    kept = simlab.open_result(RESULT).swap_dims(row="engine").sel(engine=names)
    installed = {f"{title} {importlib.metadata.version(title)}" for title in ("QuantLib", "PyFENG")}
    if set(kept.library.values) != installed:
        pytest.skip("the committed survey is of other versions")
    fresh = simlab.run({"study": "public-pricers", "sweep": {"engine": names}}, out=tmp_path, workers=1)
    assert overall_verdict(fresh) == "pass"
    for name in ("within", "hunt_outcome", "control_verdict"):
        assert fresh[name].values.tolist() == kept[name].values.tolist()
    (report,) = tmp_path.glob("*/report.md")
    assert "americans.png" in report.read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ("os.abort()", "killed by signal"),
        ("time.sleep(600)", "timed out"),
        ("raise ValueError('no')", "'no'"),
    ],
)
def test_an_engine_that_crashes_hangs_or_refuses_is_a_finding(trouble, words, monkeypatch, tmp_path):
    pytest.importorskip("QuantLib")
    (tmp_path / "troubled.py").write_text(TROUBLED.format(trouble=trouble))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(ROOT)]))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(Library, "__str__", lambda library: library.title)
    monkeypatch.setattr("simlab.hunting.probe.PATIENCE", 1)
    name, library = "AnalyticEuropeanEngine", Library("Troubled", "troubled", "quantlib_pricer")
    monkeypatch.setitem(
        ENTRIES, name, Entry(Engine(library, "engine"), books.BLACK, EXACT, ENTRIES[name].engine)
    )
    cell = find_study("public-pricers")(engine=name, examples=16, timeout=15).compute(0)
    assert (cell.hunt_outcome, cell.control_verdict) == ("fail", "pass")
    assert cell.no_price > 0
    assert words in cell.fault.item()
