"""Work in a new Python process: on today's code, or on the first release, taken from git."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.harness import timed

ROOT, RELEASE = Path(__file__).parents[2], "4a92971"
_TIMED = """
import json, time
def timed(work, repeats=1):
    laps = []
    for _ in range(repeats):
        start = time.perf_counter()
        remark = work()
        laps.append(time.perf_counter() - start)
    return min(laps), remark
"""


@functools.cache
def _released():
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    return folder


def python(*arguments, released=False, cache=None):
    """The seconds that the process lives, and what it prints. `cache` is numba's folder."""
    tree = _released().name if released else str(ROOT)
    environment = os.environ | {"PYTHONPATH": tree} | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    run = functools.partial(subprocess.check_output, [sys.executable, *arguments], cwd=tree, env=environment)
    return timed(run, 1, warm_up=False)


def timed_in_process(setting, work, repeats=1, released=False):
    """The best time of the expression `work` after the code `setting`, and its value."""
    script = f"{_TIMED}\n{setting}\nprint(json.dumps(timed(lambda: {work}, {repeats})))"
    return tuple(json.loads(python("-c", script, released=released)[1].splitlines()[-1]))
