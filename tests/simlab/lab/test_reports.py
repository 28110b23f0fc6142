import html
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt

import simlab
from simlab.lab.results.plots import default_figures
from simlab.lab.results.report import cases
from simlab.reporting.markdown import escaped

AWKWARD = [
    "=1+1",
    "@SUM(A1)",
    "-2+3",
    "<b>bold</b> &amp; [link](x) ![image](y)",
    "a|b *c* _d_ `e` ~~f~~ \\",
    r"$\nonsense$ costs $5",
    "# heading",
    "1. item",
    "> quote",
    "[bold red]rich[/] 原油",
]


def files(folder):
    return {path.name for path in Path(folder).iterdir() if path.is_file() and path.name != ".lock"}


def test_a_run_writes_its_files_and_report_redraws_them(cli, write_toy):
    status, output = cli("run", write_toy(x=1))
    assert (status, "Own table" in output, str(Path("results/toy/report.md")) in output) == (0, True, True)
    drawn = {"result.csv", "result-scalars.csv", "own.png", "report.md", "report.html"}
    assert files("results/toy") == drawn | {"result.nc", "timings.nc"}
    before = {name: Path("results/toy", name).read_bytes() for name in drawn}

    Path("copy").mkdir()
    for name in ("result.nc", "timings.nc"):
        shutil.copy(f"results/toy/{name}", "copy")
    Path("toy.yaml").unlink()
    assert cli("report", "copy")[0] == 0
    assert {name: Path("copy", name).read_bytes() for name in drawn} == before


def test_a_swept_report_leads_with_what_failed_and_replaces_only_its_own_files(cli, write_toy):
    cli("run", write_toy())
    Path("results/toy/mine.png").touch()
    cli("run", write_toy(sweep={"act": ["pass", "warn", "inconclusive", "raise", "fail"]}))
    assert files("results/toy") >= {"mine.png", "verdicts.png", "value.png", "cells.csv"}
    assert "own.png" not in files("results/toy")
    lines = Path("results/toy/report.md").read_text().splitlines()
    assert lines[2] == "**Fail**: 5 cells, 1 crashed, 1 warned; checks: 2 fail, 2 inconclusive, 4 pass."
    assert [line for line in lines if line.startswith("## ")][:4] == [
        "## Failed checks (2)",
        "## Crashed cells (1)",
        "## Inconclusive checks (2)",
        "## Warnings (1)",
    ]


def test_a_fault_in_a_figure_costs_no_result(cli, write_toy):
    status, output = cli("run", write_toy(act="misdraw"))
    assert (status, "figures could not be made: KeyError" in output) == (3, True)
    assert files("results/toy") >= {"result.nc", "result.csv", "value.png", "report.md"}


@pytest.mark.usefixtures("no_figures")
def test_csv_is_tidy_and_has_no_padding():
    data = simlab.run({"study": "toy", "sweep": {"x": [1, 2], "points": [[1], [2, 3]]}})
    table = pd.read_csv("results/experiment/result.csv")
    assert list(table) == ["x", "points", "point", "verdict", "value", "std_error"]
    expected = data.value.to_series().dropna()
    assert table.set_index(["x", "points", "point"]).value.to_dict() == pytest.approx(expected.to_dict())


@pytest.mark.parametrize(
    ("sweep", "lines", "images", "label"),
    [
        ({"x": {"log": [1, 10], "points": 3}}, 2, 0, "x"),
        ({"x": [1, 2], "y": [3]}, 2, 0, "x"),
        ({"x": [1, 2], "note": ["a", "b"]}, 0, 2, "x"),
        ({"x": [1, 2], "y": [1, 2], "note": ["a", "b"]}, 0, 4, "x"),
        ({"d": {"random": 4, "over": {"y": [0, 1]}}}, 2, 0, "y"),
    ],
)
def test_default_plots_suit_the_sweep(run_toy, sweep, lines, images, label):
    figure = dict(default_figures(run_toy(sweep=sweep)))["value"]
    assert sum(len(axes.lines) for axes in figure.axes) == lines
    assert sum(len(axes.images) for axes in figure.axes) == images
    assert figure.axes[0].get_xlabel() == label


def test_a_heat_map_puts_each_value_at_its_labels(run_toy):
    axes = dict(default_figures(run_toy(sweep={"x": [1, 2, 3], "y": [10, 20]})))["level"].axes[0]
    assert axes.images[0].get_array().tolist() == [[11, 12, 13], [21, 22, 23]]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["10", "20"]


@pytest.mark.parametrize("text", [*AWKWARD, "---", "+ item", "2) item"])
def test_text_stays_text_in_markdown(text):
    _, paragraph, _ = MarkdownIt().enable("strikethrough").parse(escaped(text))
    assert [(token.type, token.content) for token in paragraph.children] == [("text", text)]


def test_text_stays_text_in_figures_spreadsheets_and_the_terminal(cli, write_toy):
    status, output = cli("run", write_toy(description="a\n# b", sweep={"note": ["\x1b[2J", *AWKWARD]}))
    assert (status, "\x1b" in output) == (0, False)
    assert "\n# b" not in Path("results/toy/report.md").read_text(encoding="utf-8")
    notes = pd.read_csv("results/toy/cells.csv").note.tolist()
    assert notes[1:] == [f"'{text}" for text in AWKWARD[:3]] + AWKWARD[3:]
    assert simlab.open_result("results").note.values.tolist()[1:] == AWKWARD
    assert cli("run", write_toy(note=r"$\nonsense$"))[0] == 0


@pytest.mark.usefixtures("no_figures")
def test_the_page_lists_every_check_and_its_experiment_runs_again(cli, write_toy):
    status, output = cli(
        "run",
        write_toy(sweep={"act": ["pass", "raise", "fail"], "x": list(range(25))}),
        "--junit",
        "ci/junit.xml",
    )
    assert 'name="toy" tests="125" failures="50" errors="25"' in Path("ci/junit.xml").read_text()
    assert (status, output.splitlines()[-1].startswith("Next: open results")) == (1, True)
    page = Path("results/toy/report.html").read_text(encoding="utf-8")
    assert re.findall(r'<tr data-verdict="(\w+)"', page)[-100:] == ["fail"] * 50 + ["pass"] * 50
    experiment, command = map(html.unescape, re.findall("<code>(.*?)</code>", page, re.DOTALL))
    first = simlab.open_result("results/toy")
    Path("experiment.yaml").write_text(experiment, encoding="utf-8")
    cli(*command.split()[1:], "--out", "again")
    assert simlab.open_result("again/toy").value.identical(first.value)


@pytest.mark.filterwarnings("ignore:1 of 3 cells crashed")
def test_junit_cases_cover_checks_crashes_and_faults(run_toy):
    data = run_toy(points=[1], sweep={"act": ["pass", "raise", "inconclusive"]})
    assert [case[:2] for case in cases(data, ["no figure"])] == [
        ("check: act pass, point 1", "pass"),
        ("check: act inconclusive, point 1", "inconclusive"),
        ("cell: act raise", "crashed"),
        ("report", "inconclusive"),
    ]
    assert [case[:2] for case in cases(run_toy().drop_vars("verdict"), [])] == [("cell: ran", "pass")]
