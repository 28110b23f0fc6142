import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from analytic.jit import announce
from simlab.cli import main

# A first call compiles kernels, so examples have no deadline.
settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=300)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session", autouse=True)
def _compiling_announced():
    """Here, and not in the output of whichever test first needs a kernel."""
    announce()


@pytest.fixture(scope="session")
def market_data():
    """The folder of real WTI data, which is licensed and so is not part of the project."""
    if not (folder := os.environ.get("SIMLAB_MARKET_DATA")):
        pytest.skip("real market data is not distributed; set SIMLAB_MARKET_DATA to its folder")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and returns its exit status and all that it printed."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, "".join(capsys.readouterr())

    return call


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """The working folder, and an import path that the test may extend."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)
