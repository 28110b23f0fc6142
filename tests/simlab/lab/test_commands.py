import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import analytic as an
import simlab
from simlab.io import shipped

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize(
    ("acts", "status"),
    [
        (["pass", "warn"], 0),
        (["pass", "fail"], 1),
        (["raise", "inconclusive", "fail"], 1),
        (["pass", "inconclusive"], 3),
        (["pass", "raise"], 3),
        (["raise"], 3),
    ],
)
def test_exit_status(cli, write_toy, acts, status):
    assert cli("run", write_toy(sweep={"act": acts}))[0] == status
    assert cli("report", "results")[0] == status


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.yaml"], "no such file"),
        (["run", "toy.yaml", "--workers", "0"], "workers must be at least 1"),
        (["run", "toy.yaml", "--workers", "99999"], "workers must be at most"),
        (["run", "toy.yaml", "--workers", "1", "--scheduler", ""], "cannot both be given"),
        (["run", "toy.yaml", "--out", "toy.yaml"], "toy.yaml"),
        (["run", "toy.yaml", "twin.yaml"], "is also the name of toy.yaml"),
        (["run"], "Missing argument"),
        (["report", "."], "there is no result.nc here"),
        (["report", "toy.yaml"], "is not a simlab result"),
        (["diff", "toy.yaml", "toy.yaml", "--alpha", "2"], "alpha must lie"),
    ],
)
def test_bad_input(cli, write_toy, arguments, message):
    write_toy()
    Path("twin.yaml").write_text("study: toy\nname: TOY")
    status, output = cli(*arguments)
    assert (status, "Traceback" in output) == (2, False)
    assert message in output


def test_a_set_runs_its_members(cli, write_toy, monkeypatch, tmp_path):
    monkeypatch.setattr(shipped, "EXPERIMENTS", tmp_path)
    write_toy("one", sets="paper", description="The first")
    write_toy("two", sets=["paper"], act="fail")
    write_toy("three")
    status, output = cli("run", "paper", "one")
    assert status == 1
    assert "[1/2] one: 1 cell; checks: 2 pass\n[2/2] two: 1 cell; checks: 2 fail\n" in output
    assert sorted(path.name for path in Path("results").iterdir()) == ["one", "two"]
    assert "did you mean 'paper'?" in cli("run", "papre")[1]
    listing = " ".join(cli("list")[1].split())
    assert all(words in listing for words in ("one paper The first", "pricing Prices", "table1"))
    with pytest.raises(an.InvalidArgument, match="is a set"):
        simlab.run("paper")


def test_a_dry_run_lists_cells_and_cost_and_writes_nothing(cli, write_toy):
    status, output = cli("run", write_toy(estimated=600, sweep={"x": [1, 2]}), "--dry-run")
    assert (status, Path("results").exists()) == (0, False)
    assert "2 of 2 cells to compute, roughly 20 CPU minutes" in output
    cli("run", write_toy(estimated=600, x=2))
    output = cli("run", write_toy(estimated=600, sweep={"x": [1, 2]}), "--dry-run")[1]
    assert [line.endswith("cached") for line in output.splitlines()[1:3]] == [False, True]
    assert "1 of 2 cells to compute, roughly 10 CPU minutes" in output


def test_help_imports_nothing_heavy():
    code = "import atexit, sys, simlab.cli; atexit.register(lambda: print(*sys.modules)); simlab.cli.main()"
    words = subprocess.run(
        [sys.executable, "-c", code, "--help"], capture_output=True, text=True
    ).stdout.split()
    assert {"run", "list", "report", "diff"} <= set(words)
    assert not {"numpy", "pydantic", "numba", "pandas", "matplotlib"} & set(words)


@pytest.mark.parametrize("terminal", ["1", "0"])
def test_progress_shows_on_a_terminal_and_in_a_log(cli, write_toy, monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1") if terminal == "1" else monkeypatch.delenv("FORCE_COLOR", False)
    monkeypatch.setattr("simlab.progress._FIRST_LOG_SECONDS", 0)
    output = cli("run", write_toy("first", estimated=1), write_toy("second", estimated=0.5))[1]
    assert "1 of 2 cells" in output
    assert "[1/2] first: 1 cell; checks: 2 pass" in output
    assert "[2/2] second: 1 cell; checks: 2 pass" in output
    assert ("\x1b" in output) == (terminal == "1")


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        ({}, 0, "none moved"),
        ({"seed": 1}, 0, "none moved"),
        ({"sweep": {"x": [2, 1, 3]}}, 0, "value: 2 values are only in B"),
        ({"y": 1e-4}, 1, "level: 2 of 2 values moved"),
        ({"y": 0.2}, 1, "value: 4 of 4 values moved"),
        ({"act": "fail"}, 1, "verdict: 4 of 4 values moved"),
        ({"act": "raise"}, 1, "2 more cells crashed in B"),
        ({"sweep": {"x": [1]}}, 1, "value: 2 of 4 values missing from B"),
        ({"sweep": {"y": [1]}}, 1, "A sweeps x, but B sweeps y"),
    ],
)
def test_diff(cli, write_toy, change, status, message):
    baseline = {"sweep": {"x": [1, 2]}}
    cli("run", write_toy(**baseline), "--out", "a")
    cli("run", write_toy(**baseline | change), "--out", "b")
    found, output = cli("diff", "a", "b/toy/result.nc")
    assert (found, message in output) == (status, True), output
    assert ("value: 4 of 4 values moved" in output) == (change == {"y": 0.2})


def test_diff_of_folders_and_its_tolerances(cli, write_toy):
    cli("run", write_toy("one", x=1), write_toy("two"), "--out", "a")
    cli("run", write_toy("one", x=1.001), "--out", "b")
    assert cli("diff", "a/one", "b")[0] == 1
    assert cli("diff", "a/one", "b", "--rtol", "0.01")[0] == 0
    assert cli("diff", "b", "a", "--atol", "0.01")[0] == 0
    assert "two: only in A" in cli("diff", "a", "b", "--atol", "0.01")[1]


def test_diff_raises_no_alarm_over_thousands_of_reseeded_values(cli, write_toy):
    for seed in (0, 1):
        cli("run", write_toy(points=list(range(20_000)), seed=seed), "--out", seed)
    assert cli("diff", 0, 1)[0] == 0


def test_a_later_format_is_refused():
    xr.Dataset(attrs={"format": 2, "sweep_dimensions": "[]"}).to_netcdf("result.nc", engine="h5netcdf")
    with pytest.raises(an.InvalidArgument, match=r"has format 2.*upgrade"):
        simlab.open_result(".")


def test_the_shipped_reports_are_kept_apart_from_a_users_results(cli, write_toy):
    cli("run", write_toy("shipped", act="fail"), "--out", "results/reference")
    assert f"there are results in {Path('results/reference')}" in cli("report", "results")[1]
    cli("run", write_toy("mine"))
    assert cli("report", "results")[0] == cli("diff", "results", "results/mine")[0] == 0
    assert simlab.open_result("results").identical(simlab.open_result("results/mine"))

    status, output = cli("run", write_toy("reference"))
    assert (status, "--out" in output) == (2, True)
    assert [path.name for path in Path("results/reference").iterdir()] == ["shipped"]
    assert cli("run", "reference.yaml", "--out", "elsewhere")[0] == 0
