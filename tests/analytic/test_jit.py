import os
import subprocess
import sys
from pathlib import Path

import pytest

CALLER = """
from analytic.jit import kernel
from toy.helper import twice

@kernel
def answer():
    return twice(21)
"""
HELPER = """
from analytic.jit import inline

@inline
def twice(x):
    return {} * x
"""


@pytest.fixture
def package(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/caller.py").write_text(CALLER)
    (tmp_path / "toy/helper.py").write_text(HELPER.format(2))
    return tmp_path / "toy"


def result_and_cache_hits(package, **environment):
    script = "from toy.caller import answer; print(answer(), len(answer.stats.cache_hits))"
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = {**inherited, "PYTHONPATH": str(Path(__file__).parents[2]), **environment}
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", script], cwd=package.parent, env=environment
    )
    return tuple(map(int, output.split()))


def test_cache_is_used_until_a_callee_changes_or_it_is_damaged(package):
    assert result_and_cache_hits(package) == (42, 0)
    assert result_and_cache_hits(package) == (42, 1)
    (package / "helper.py").write_text(HELPER.format(3))
    assert result_and_cache_hits(package) == (63, 0)
    for index in package.glob("__pycache__/*.nbi"):
        index.write_bytes(b"damaged")
    assert result_and_cache_hits(package) == (63, 0)


def test_runs_where_no_folder_is_writable(package):
    blocker = package / "__pycache__"
    blocker.touch()  # a file in a folder's place stops even root
    assert result_and_cache_hits(package, HOME=str(blocker), XDG_CACHE_HOME=str(blocker)) == (42, 0)
