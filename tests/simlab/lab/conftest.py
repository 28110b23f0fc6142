import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import simlab
from simlab.lab import studies
from tests.simlab.lab import toy


@pytest.fixture(autouse=True)
def _with_the_toy_study(empty_folder, monkeypatch):
    monkeypatch.setattr(studies, "find_study", toy.find_study)


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a small run's time."""
    monkeypatch.setattr("simlab.lab.results.presentation._rendered", lambda figures: [])


@pytest.fixture
def run_toy():
    """The result of an experiment on the toy study, with nothing written."""
    return lambda **fields: simlab.run({"study": "toy", **fields}, out=None)


@pytest.fixture
def write_toy():
    """Writes NAME.yaml, an experiment on the toy study."""

    def write(name="toy", **fields):
        Path(f"{name}.yaml").write_text(json.dumps({"study": "toy", **fields}, indent=1))
        return f"{name}.yaml"

    return write


@pytest.fixture
def start():
    """Starts `python -m ...` in a session of its own, and ends it with the test."""
    processes = []

    def launch(module, *arguments, **options):
        paths = os.pathsep.join(filter(None, [str(toy.ROOT), os.environ.get("PYTHONPATH")]))
        process = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": paths},
            start_new_session=True,
            text=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | options,
        )
        processes.append(process)
        return process

    yield launch
    for process in processes:
        process.kill()
        process.communicate(timeout=60)


@pytest.fixture
def until():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.02)

    return wait
