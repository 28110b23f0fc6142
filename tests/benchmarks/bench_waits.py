"""How long a user waits, on two cores. A cold run starts with no compiled kernels."""

import sys
import tempfile

import psutil

from tests.benchmarks.harness import Row, alone, faster, peak_memory, timed
from tests.benchmarks.processes import RELEASE, python

CORES = 2
SETTING = """
import analytic as an, simlab
model = an.Model([an.StochasticFactor(kappa=1, theta=0.16, sigma=0.25, rho=-0.3, v0=0.16, damping=0.1)])
call = an.European(an.Future(100, 1), [90, 100, 110], 1)
"""
FIRST_PRICES = {  # with the targets, cold and warm
    "formula": ("an.price(model, call)", 3, None),
    "simulation": ("simlab.price(model, call, simlab.MonteCarlo(paths=100_000))", None, 2),
}
MANY_PATHS = "simlab.price(model, call, simlab.MonteCarlo(paths=1e8))"


def first_prices(line, released):
    """Cold, and warm."""
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (python("-c", SETTING + line, released=released, cache=cache)[0] for _ in range(6))
    return (cold,), (min(warm),)


def paper(released):
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as out:
        return python("-m", "simlab.cli", "run", "paper", "--out", out, released=released, cache=cache)[:1]


def rows():
    yield alone("`simlab --help`", min(python("-m", "simlab.cli", "--help")[0] for _ in range(3)))
    for route, (line, *targets) in FIRST_PRICES.items():
        times = zip(
            ("cold", "warm"), first_prices(line, False), first_prices(line, True), targets, strict=True
        )
        for state, ours, theirs, target in times:
            yield faster(f"A first price by {route}, {state}", RELEASE, ours, theirs, target)
    yield faster("`simlab run paper`, cold", RELEASE, paper(False), paper(True), 1.5)
    process = psutil.Popen([sys.executable, "-c", SETTING + MANY_PATHS])
    seconds, peak = timed(lambda: peak_memory(process, process.wait), 1, warm_up=False)
    assert process.returncode == 0
    yield Row("Peak memory for 100 million paths", "", f"{seconds:.0f} s", "", peak / 1e9, "GB", at_most=1)
