"""However the work is shared out or cut short, the result is the same."""

import os
import re
import signal
import sys
import time
from pathlib import Path

import filelock
import psutil
import pytest
import xarray as xr

import simlab
from simlab.lab.run import work
from simlab.lab.run.dispatch import Dispatcher
from simlab.lab.run.local import Backend
from simlab.lab.run.runner import make_jobs
from simlab.lab.spec.sources import find_experiments

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals"),
]

TOY = "tests.simlab.lab.toy"
INTERRUPTED = "simlab: interrupted\nFinished cells are kept. Run the same command again to resume.\n"
SLOW = {"pause": 0.05, "sweep": {"x": list(range(40))}}


def without_progress(output):
    return re.sub(r"(?m)^(\d+ of \d+ cells|simlab: compiling).*\n", "", output)


def finished():
    return len(list(Path("results/toy/cells").glob("[!.]*")))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_losing_a_worker_changes_nothing(tmp_path):
    cases = [{"x": x} for x in range(30)]
    cases[11]["die_once"] = str(tmp_path / "died")
    experiment = {"study": "toy", "sweep": {"case": {"cases": cases}}}
    data = simlab.run(experiment, out=None, workers=2)
    assert Path("died").exists()
    xr.testing.assert_identical(data, simlab.run(experiment, out=None))


@pytest.mark.slow
def test_a_cell_that_always_kills_its_worker_takes_no_other_with_it():
    cases = [{"x": x, "act": "die" if x == 3 else "pass"} for x in range(20)]
    with pytest.warns(UserWarning, match="1 of 20 cells crashed.*worker process died"):
        data = simlab.run({"study": "toy", "sweep": {"case": {"cases": cases}}}, out=None, workers=1)
    assert data.level.dropna("case").values.tolist() == [x for x in range(20) if x != 3]


def test_a_batch_that_proves_slow_hands_back_the_rest(run_toy, monkeypatch):
    whole = run_toy(sweep={"x": range(10)})
    monkeypatch.setattr(work, "_BATCH_SECONDS", 0)
    xr.testing.assert_identical(run_toy(sweep={"x": range(10)}), whole)


@pytest.mark.parametrize("stop", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)])
def test_a_stopped_run_resumes(start, until, cli, write_toy, run_toy, stop):
    file = write_toy(**SLOW)
    process = start(TOY, "run", file, "--workers", 1)
    until(lambda: finished() >= 3)
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    assert not [socket for member in family for socket in member.net_connections()], "nothing may listen"
    if stop == signal.SIGINT:
        os.killpg(process.pid, stop)  # as a terminal does
        output = process.communicate(timeout=60)[0]
        assert process.returncode == 130
        assert without_progress(output) == INTERRUPTED
    else:
        process.kill()
    until(lambda: not any(map(is_alive, family)))

    kept = finished()
    assert 3 <= kept < 40
    Path("results/toy/cells/.left-behind.partial").touch()
    assert f"({40 - kept} computed)" in cli("run", file)[1]
    assert not list(Path().rglob("*.partial"))
    xr.testing.assert_equal(simlab.open_result("results/toy"), run_toy(**SLOW))


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 0.05, 0.5])
def test_ctrl_c_while_workers_start_prints_no_traceback(start, until, write_toy, delay):
    process = start(TOY, "run", write_toy(**SLOW), "--workers", 2)
    children = psutil.Process(process.pid).children
    until(lambda: any("popen_loky" in " ".join(child.cmdline()) for child in children()))
    time.sleep(delay)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate(timeout=60)[0]
    assert (process.returncode, without_progress(output)) == (130, INTERRUPTED)


@pytest.mark.slow
def test_two_runs_on_one_folder_take_turns(start, write_toy, run_toy):
    file = write_toy(**SLOW)
    Path("results/toy").mkdir(parents=True)
    with filelock.FileLock("results/toy/.lock"):
        runs = [start(TOY, "run", file) for _ in range(2)]
        for process in runs:
            assert "waiting for another run" in process.stdout.readline()
        assert finished() == 0
    outputs = sorted(process.communicate(timeout=120)[0].rpartition("(")[2] for process in runs)
    assert outputs == ["0 computed)\n", "40 computed)\n"]
    xr.testing.assert_equal(simlab.open_result("results/toy"), run_toy(**SLOW))


@pytest.mark.slow
def test_a_real_failure_to_write_leaves_a_folder_that_resumes(start, cli, write_toy):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))  # room for a cell, but not for the result

    file = write_toy(sweep={"x": [1, 2]})
    process = start(TOY, "run", file, preexec_fn=limit)
    assert "result.nc: File too large\nFinished cells are kept" in process.communicate(timeout=120)[0]
    assert process.returncode == 3
    assert "(0 computed)" in cli("run", file)[1]


@pytest.mark.slow
def test_a_script_needs_no_main_guard(start):
    Path("script.py").write_text(
        "import simlab\n"
        "product = dict(type='european', future=dict(price=1, maturity=1), expiry=1, strike=1)\n"
        "spec = dict(study='pricing', model='table1', products=product, sweep=dict(rate=[0, 1]))\n"
        "print(simlab.run(spec, out=None, workers=2).cell_status.values)\n"
    )
    assert without_progress(start("script").communicate(timeout=300)[0]) == "['ok' 'ok']\n"


def test_two_workers_do_not_meet_a_study_together():
    """They would both compile its kernels."""
    experiments = [*find_experiments("wti-dependence"), *find_experiments("american")]
    tasks = [task for job in make_jobs(experiments, None) for task in job.tasks()]
    order = [task.experiment.name for task in Dispatcher(tasks, Backend(2)).waiting]
    assert sorted(order[:2]) == ["american", "wti-dependence"]
