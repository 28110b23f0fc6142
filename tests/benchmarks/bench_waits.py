"""How long a user waits, on two cores. A cold run starts with no compiled kernels."""

import os
import subprocess
import sys
import tempfile

import psutil

import analytic as an
import simlab
from tests.benchmarks.harness import Row, alone, peak_memory, timed
from tests.reference import MODELS

CORES = 2
SETTING = """
import analytic as an, simlab
model = an.Model([an.StochasticFactor(kappa=1, theta=0.16, sigma=0.25, rho=-0.3, v0=0.16, damping=0.1)])
call = an.European(an.Future(100, 1), [90, 100, 110], 1)
"""
FIRST_PRICES = {
    "formula": "an.price(model, call)",
    "simulation": "simlab.price(model, call, simlab.MonteCarlo(paths=100_000))",
}
MANY_PATHS = "simlab.price(model, call, simlab.MonteCarlo(paths=1e8))"


def python(*arguments, cache=None):
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    return timed(lambda: subprocess.check_output([sys.executable, *arguments], env=environment), 1, False)


def rows():
    yield alone("`simlab --help`", min(python("-m", "simlab.cli", "--help")[0] for _ in range(3)))
    for route, line in FIRST_PRICES.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, *warm = (python("-c", SETTING + line, cache=cache)[0] for _ in range(3))
        yield alone(f"A first price by {route}, cold", cold, at_most=15)
        yield alone("The same, warm", min(warm), at_most=2)
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as out:
        yield alone(
            "`simlab run paper`, cold",
            python("-m", "simlab.cli", "run", "paper", "--out", out, cache=cache)[0],
            at_most=120,
        )
    smile = an.European(an.Future(100, 1), [70, 80, 90, 100, 110, 120, 130], 1)
    for tolerance, target in ((0.005, 10), (0.001, 60)):
        seconds, report = timed(
            lambda t=tolerance: simlab.validate(an.price, MODELS["skewed"], smile, tolerance=t), 1
        )
        yield alone(
            f"`validate`, seven one-year strikes of `skewed`, at {tolerance}", seconds, report.verdict, target
        )
    process = psutil.Popen([sys.executable, "-c", SETTING + MANY_PATHS])
    seconds, peak = timed(lambda: peak_memory(process, process.wait), 1, warm_up=False)
    assert process.returncode == 0
    yield Row("Peak memory for 100 million paths", "", f"{seconds:.0f} s", "", peak / 1e9, "GB", at_most=1)
