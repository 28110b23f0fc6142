"""Against real `dask scheduler` and `dask worker` processes on loopback, each in a folder of its own."""

import json
import socket
import subprocess
import threading
from pathlib import Path
from types import SimpleNamespace

import distributed
import psutil
import pytest
import xarray as xr

import analytic as an
import simlab

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SIMULATION = {
    "study": "pricing",
    "model": "skewed",
    "products": {
        "type": "european",
        "future": {"price": 100, "maturity": 1},
        "expiry": 1,
        "strike": [90, 110],
    },
    "monte_carlo": {"paths": 300_000, "steps_per_year": 12},
}


@pytest.fixture
def cluster(start, until, tmp_path_factory):
    def dask(*arguments):
        folder = tmp_path_factory.mktemp("node")
        return start("dask", *arguments, *LOOPBACK, cwd=folder, stdout=subprocess.DEVNULL)

    file = Path("scheduler.json").absolute()
    scheduler = dask("scheduler", "--port", 0, "--scheduler-file", file)
    until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    workers = [dask("worker", address, "--nthreads", 2, "--no-nanny") for _ in range(2)]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        for process in (scheduler, *workers):
            assert {item.laddr.ip for item in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}
        yield SimpleNamespace(address=address, client=client, scheduler=scheduler, workers=workers)


def tasks_run(cluster):
    return sum(cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_one_worker_two_workers_and_a_cluster_agree(cluster):
    swept = SIMULATION | {"sweep": {"rate": [0, 0.01, 0.02], "monte_carlo.scheme": ["euler", "qe"]}}
    expected = simlab.run(swept, out=None, workers=1)
    xr.testing.assert_identical(simlab.run(swept, out=None, workers=2), expected)
    xr.testing.assert_identical(simlab.run(swept, out=None, scheduler=cluster.address), expected)
    assert tasks_run(cluster) == 6

    alone = simlab.run(SIMULATION, out=None)
    with distributed.Client(cluster.address):
        xr.testing.assert_identical(simlab.run(SIMULATION, out=None), alone)
    assert tasks_run(cluster) > 6 + 2, "one cell spreads its blocks over the active client's cluster"


def test_a_lost_worker_data_files_and_warnings(cluster, cli, write_toy, tmp_path):
    Path("level.txt").write_text("10")
    cases = [{"x": x, "act": ["pass", "warn", "raise"][x % 3]} for x in range(60)]
    cases[30]["die_once"] = str(tmp_path / "died")
    file = write_toy(data="level.txt", pause=0.01, sweep={"case": {"cases": cases}})
    assert cli("run", file, "--scheduler", cluster.address, "--out", "remote")[0] == 3
    assert sorted(worker.poll() is None for worker in cluster.workers) == [False, True]
    cli("run", file, "--workers", 1, "--out", "local")
    xr.testing.assert_identical(simlab.open_result("remote"), simlab.open_result("local"))


def test_the_scheduler_holds_only_a_few_tasks(cluster):
    from distributed.diagnostics.plugin import SchedulerPlugin

    class Peak(SchedulerPlugin):
        name = "peak"

        def start(self, scheduler):
            self.scheduler, scheduler.peak = scheduler, 0

        def transition(self, *arguments, **options):
            self.scheduler.peak = max(self.scheduler.peak, len(self.scheduler.tasks))

    cluster.client.register_plugin(Peak())
    experiment = {"study": "toy", "estimated": 1, "sweep": {"x": range(500)}}  # too dear to share a task
    data = simlab.run(experiment, out=None, scheduler=cluster.address)
    assert data.level.values.tolist() == list(range(500))
    assert 0 < cluster.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.peak) < 50


def test_workers_with_other_code_are_refused(cluster, monkeypatch):
    monkeypatch.setattr("simlab.lab.run.cluster.code_version", lambda: "another")
    with pytest.raises(an.InvalidArgument, match="Install the same simlab"):
        simlab.run({"study": "toy"}, scheduler=cluster.address)


def test_a_lost_scheduler_leaves_a_folder_that_resumes(cluster, cli, write_toy, until):
    def stop_the_scheduler():
        until(lambda: any(Path("results").glob("toy/cells/[!.]*")))
        cluster.scheduler.kill()

    file = write_toy(pause=0.2, sweep={"x": list(range(60))})
    threading.Thread(target=stop_the_scheduler, daemon=True).start()
    status, output = cli("run", file, "--scheduler", cluster.address)
    assert status == 3
    assert "connection to the dask scheduler was lost\nFinished cells are kept" in output
    assert cli("run", file, "--workers", 2)[0] == 0


def test_a_scheduler_that_does_not_answer(cli, write_toy, monkeypatch):
    monkeypatch.setattr("simlab.lab.run.cluster._CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        status, output = cli("run", write_toy(), "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}")
    assert (status, "cannot be reached" in output) == (2, True)
