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


def run(package, script, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = {**inherited, "PYTHONPATH": str(Path(__file__).parents[2]), **environment}
    command = [sys.executable, "-B", "-c", script]
    return subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True
    )


def result_and_cache_hits(package, **environment):
    """A compilation is announced, and leaves the garbage collector running."""
    script = (
        "import gc, toy.caller as c; print(c.answer(), len(c.answer.stats.cache_hits)); assert gc.isenabled()"
    )
    ended = run(package, script, **environment)
    result, hits = map(int, ended.stdout.split())
    assert ended.stderr.count("compiling kernels") == 1 - hits
    return result, hits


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


def test_workers_announce_their_compiling_once_between_them(package, tmp_path):
    script = """
import loky
pools = [loky.ProcessPoolExecutor(1) for _ in range(2)]
work = "from toy.caller import answer; answer(); answer.recompile()"
print([job.result() for job in [pool.submit(exec, work) for pool in pools]])
"""
    assert (
        run(package, script, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stderr.count("compiling kernels") == 1
    )
