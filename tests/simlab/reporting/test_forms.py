"""A validation on a terminal, in a notebook, as JUnit and on disk."""

import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from rich.cells import cell_len

import analytic as an
import simlab
from simlab.cli._terminal import show_table
from simlab.reporting.junit import Case, write_junit
from simlab.validation import Report
from simlab.validation.report import display, labels


def test_text_fits_the_terminal_whatever_the_labels(mixed, many):
    labels = {f"a_long_label_{n}": ("check", [f"{n}{'原油' * 20 * at}" for at in range(7)]) for n in range(8)}
    for report in (mixed, many, Report(mixed.dataset.assign_coords(labels))):
        lines = str(report).splitlines()
        assert max(map(cell_len, lines)) <= 100
        assert all(line.isprintable() for line in lines)
        assert {"strike", "verdict", "value"} <= set(
            next(line for line in lines if "error to" in line).split()
        )


@pytest.mark.parametrize(
    ("checks", "ending"),
    [
        ([0, 1], "Verdict: pass. 2 of 2 checks passed. Next: Nothing here needs a fix."),
        (
            [0, 3],
            "1 of 2 checks is inconclusive. Next: This is not a pass. Run it again with a budget of 2e+11",
        ),
        ([3, 6], "Verdict: fail. 1 of 2 checks failed, and 1 is inconclusive. Next: Start with check 1"),
    ],
)
def test_text_ends_with_the_verdict_and_the_next_step(mixed, checks, ending):
    assert ending in " ".join(str(Report(mixed.dataset.isel(check=checks))).splitlines()[-3:])


def test_a_long_table_is_cut_to_its_worst_rows(many):
    assert re.search(r"^ *1999  fail ", str(many), re.MULTILINE)
    assert "1,970 more checks" in str(many)


def test_a_label_that_does_not_apply_is_blank(mixed):
    greeks = ("check", ["", "delta", "", "", "", "", ""])
    data = mixed.dataset.assign_coords(greek=greeks, barrier=("check", np.full(7, np.nan)))
    first, second, *_ = (case.name for case in display.cases(data))
    assert not re.search("nan|barrier|, ,|, $", first)
    assert second.endswith("delta")


def test_checks_are_named_by_the_labels_that_tell_them_apart(mixed):
    data = mixed.dataset.isel(check=[4, 4, 4])
    unlike = {
        "far_maturity": [3.0, 3.0, 4.0],
        "barrier": [1.0, 1.0, 2.0],
        "by": ["factor 0", "factor 1", "factor 1"],
    }
    data = data.assign_coords({name: ("check", values) for name, values in unlike.items()})
    assert labels.telling(data) == ["by", "far_maturity"]
    assert "Start with check 0 (far_maturity 3, factor 0)" in display.next_step(data, "fail", False)


def test_the_page_gives_terms_that_no_label_has(mixed, tmp_path):
    mixed.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "near (price 100, maturity 2); far (price 98, maturity 3); strike 1; expiry 1; kind call" in page


def test_a_pass_for_a_bound_says_so_in_every_form():
    model, call = an.Model([an.DeterministicFactor(volatility=0.3)]), an.European(an.Future(100, 1), 90, 1)
    report = simlab.validate(lambda model, product, rate: 0.0, model, call, bound="lower")
    assert report.verdict == "pass"
    for text in (str(report), report._repr_html_(), display.cases(report.dataset)[0].message):
        assert "judged only as lower bounds" in text


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"budget_needed": np.nan}, "See to the reason"),
        ({"upper": np.inf}, "a wider tolerance will not help"),
    ],
)
def test_no_budget_is_advised_where_none_is_known_to_help(mixed, change, advice):
    data = mixed.dataset.isel(check=[3]).assign({name: ("check", [value]) for name, value in change.items()})
    assert advice in display.next_step(data, "inconclusive", False)


@pytest.mark.parametrize("tolerance", [0.005, 0.02, 0.04])
@pytest.mark.parametrize("size", [13, 1e6])
def test_a_logarithmic_axis_is_marked_whatever_its_range(mixed, tolerance, size):
    columns = dict.fromkeys(["error_lower", "error", "error_upper"], size * tolerance)
    columns |= {"tolerance_lower": -tolerance, "tolerance_upper": tolerance}
    data = mixed.dataset.isel(check=[4]).assign({name: ("check", [x]) for name, x in columns.items()})
    (axes,) = Report(data).plot().axes
    assert axes.get_xscale() == "symlog"
    assert {-tolerance, 0, tolerance} <= set(axes.get_xticks())


def test_a_wide_table_on_the_terminal_still_says_which_cell_it_is_of(capsys):
    show_table(pd.DataFrame({"model.factors.0.rho": [0.5, 0.5]} | {f"column_{n}": [1, 2] for n in range(20)}))
    lines = capsys.readouterr().out.splitlines()
    assert "In these rows: model.factors.0.rho 0.5" in lines
    assert max(map(len, lines)) <= 100


def test_junit_has_a_case_for_each_check_and_inconclusive_is_an_error(mixed, tmp_path):
    write_junit(tmp_path / "new/junit.xml", {"book <1>": display.cases(mixed.dataset)})
    root = ElementTree.parse(tmp_path / "new/junit.xml").getroot()
    outcomes = [case[0].tag for case in root.iter("testcase")]
    assert outcomes == [*["system-out"] * 3, "error", *["failure"] * 3]
    for element in (root, root[0]):
        assert [element.get(name) for name in ("tests", "failures", "errors")] == list("731")
    assert mixed.dataset.attrs["pricer"] in root[0][6][0].get("message")


def test_junit_keeps_to_the_schema_that_jenkins_checks(tmp_path):
    """The required attributes, the optional ones and the children are among those of xUnit's junit-10.xsd."""
    totals, outcome = {"name", "tests", "failures", "errors"}, (set(), {"type", "message"}, set())
    schema = {
        "testsuites": (set(), totals | {"time"}, {"testsuite"}),
        "testsuite": (totals, {"skipped", "time", "timestamp"}, {"testcase", "properties"}),
        "testcase": ({"name"}, {"classname", "time"}, {"failure", "error", "skipped", "system-out"}),
        "failure": outcome,
        "error": outcome,
        "system-out": (set(), set(), set()),
    }
    cases = [Case("a", verdict, "why") for verdict in ("pass", "fail", "inconclusive")]
    write_junit(tmp_path / "junit.xml", {"full": cases, "empty": []})
    elements = list(ElementTree.parse(tmp_path / "junit.xml").iter())
    assert {element.tag for element in elements} == set(schema)
    for element in elements:
        required, optional, children = schema[element.tag]
        assert required <= set(element.attrib) <= required | optional
        assert {child.tag for child in element} <= children


def test_junit_names_are_distinct_and_an_unknown_verdict_is_no_pass(tmp_path):
    write_junit(tmp_path / "junit.xml", {"s": [Case("a\ud800", "pass"), Case("a", "crashed", "\uffff")]})
    cases = ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
    assert [(case.get("name"), case[0].tag) for case in cases] == [("a", "system-out"), ("a (2)", "error")]


def test_a_notebook_gets_a_short_fragment_that_leaves_its_page_alone(mixed, many):
    fragment = mixed._repr_html_()
    assert not re.search("<(script|body|html)", fragment)
    assert fragment.count("<img") == 1
    assert all(".simlab" in line for line in fragment.splitlines() if "{ " in line and line.endswith("}"))
    assert many._repr_html_().count("<tr data-verdict") == 20


def test_the_saved_replay_gives_the_same_checks(tmp_path, monkeypatch):
    model = an.Model([an.DeterministicFactor(volatility=0.3)])
    report = simlab.validate(an.price, model, an.European(an.Future(100, 1), 90, 1), 0.02, seed=5)
    report.save(tmp_path)
    monkeypatch.chdir(tmp_path)
    *setup, call = re.findall(
        r"^    (.*)", (tmp_path / "report.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    names = {"pricer": an.price}
    exec("\n".join(setup), names)
    assert eval(call, names).dataset.identical(report.dataset)


def test_matplotlib_and_jinja_load_only_when_used():
    code = "import sys, simlab.reporting.folder, simlab.reporting.drawing; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "jinja2"} & set(loaded)
