"""A verdict is about the user's pricer and payoff as they are now, whatever they depend on."""

import functools
import importlib
import json
import sys
from pathlib import Path

import psutil
import pytest

import analytic as an
import simlab
from simlab.lab.studies.validation import Validation

pytestmark = pytest.mark.usefixtures("no_figures")

BLACK = an.Model([an.DeterministicFactor(volatility=0.3)])
FUTURE = an.Future(100, 0.25)
CALL = an.European(FUTURE, [100], 0.25)
RIGHT = an.black_price(CALL, 0.3).item()
CHECK = {"name": "t", "study": "validation", "model": BLACK, "products": CALL, "tolerance": 0.3}
FILE = """\
study: validation
model: {factors: {volatility: 0.3}}
products: {type: european, future: {price: 100, maturity: 0.25}, strike: 100, expiry: 0.25}
tolerance: 0.3
"""
FROM_A_FILE = "def price(model, product, rate):\n    return float(open('price.txt').read())\n"


def right(model, product, rate):
    return RIGHT


def off_by(error, model, product, rate):
    return RIGHT + error


class Desk:
    def __init__(self, error):
        self.error = error

    def price(self, model, product, rate):
        return RIGHT + self.error

    __call__ = price


def verdicts(out=None, workers=None, **fields):
    return simlab.run(CHECK | fields, out=out, workers=workers).verdict.values.ravel().tolist()


@pytest.mark.parametrize("workers", [None, pytest.param(1, marks=pytest.mark.slow)])
def test_the_very_object_is_judged(workers):
    wrong = [
        functools.wraps(right)(lambda *arguments, rate: RIGHT + 1),
        lambda model, product, rate: RIGHT + 1,
        functools.partial(off_by, 1),
        Desk(1).price,
        Desk(1),
    ]
    good = [right, lambda model, product, rate: RIGHT, functools.partial(off_by, 0), Desk(0).price, Desk(0)]
    assert verdicts(workers=workers, sweep={"pricer": good + wrong}) == ["pass"] * 5 + ["fail"] * 5


@pytest.fixture
def simulations(monkeypatch):
    seeds, compute = [], Validation.compute
    monkeypatch.setattr(Validation, "compute", lambda study, seed: seeds.append(seed) or compute(study, seed))
    return seeds


@pytest.mark.parametrize("pricer", ["desk_of_files:price", "desk_of_files.py:price"])
def test_a_simulation_is_reused_only_for_the_same_answers(cli, simulations, pricer):
    Path("desk_of_files.py").write_text(FROM_A_FILE)
    Path("e.yaml").write_text(f"{FILE}pricer: {pricer}")

    def run(price, *options):
        Path("price.txt").write_text(str(price))
        status, output = cli("run", "e.yaml", *options)
        return status, "reused 1 cell from the cache, as the pricer gave the same answers" in output

    assert [run(RIGHT), run(RIGHT), run(RIGHT + 1), run(RIGHT + 1)] == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert len(simulations) == 2
    assert simulations[0] == simulations[1], "a changed pricer meets the same paths"
    assert "cached, if the pricer's answers are the same" in cli("run", "e.yaml", "--dry-run")[1]
    assert run(RIGHT + 1, "--fresh") == (1, False)


def test_an_exception_is_reported_and_never_cached():
    replies = iter([ConnectionError("the server is down"), RIGHT])

    def flaky(model, product, rate):
        if isinstance(reply := next(replies), Exception):
            raise reply
        return reply

    failed = simlab.run(CHECK | {"pricer": flaky})
    assert (failed.verdict, failed.reason) == ("fail", "raised ConnectionError: the server is down")
    assert not list(Path("results/t").glob("cells/*"))
    assert verdicts("results", pricer=flaky) == ["pass"]


def test_a_stale_import_is_not_judged(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("desk_pricer.py").write_text("import desk_helper\ndef price(*_, rate): return desk_helper.PRICE")
    Path("desk_helper.py").write_text(f"PRICE = {RIGHT}")
    assert verdicts("results", pricer="desk_pricer:price") == ["pass"]
    Path("desk_helper.py").write_text("PRICE = 0")
    with pytest.raises(an.InvalidArgument, match="changed on disk since it was imported"):
        verdicts("results", pricer="desk_pricer:price")
    for name in ("desk_helper", "desk_pricer"):
        importlib.reload(sys.modules[name])
    assert verdicts("results", pricer="desk_pricer:price") == ["fail"]


def test_a_program_is_started_once_in_the_experiments_folder_and_asked_on_every_run(cli):
    Path("desk").mkdir()
    Path("desk/program.py").write_text(
        "import os, sys\n"
        "print(os.getpid(), file=open('starts.txt', 'a'), flush=True)\n"
        "for line in sys.stdin: print('{\"prices\": [%s]}' % open('price.txt').read(), flush=True)\n"
    )
    command = json.dumps([sys.executable, "program.py", 7])
    Path("desk/e.yaml").write_text(f"{FILE}command: {command}\nsweep: {{seed: [1, 2]}}")
    assert cli("run", "desk/e.yaml", "--dry-run")[0] == 0
    for price, status in ((RIGHT, 0), (RIGHT + 1, 1)):
        Path("desk/price.txt").write_text(str(price))
        assert cli("run", "desk/e.yaml")[0] == status
    starts = Path("desk/starts.txt").read_text().split()
    assert [psutil.pid_exists(int(process)) for process in starts] == [False, False]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("pricer: math:root", "e.yaml:5: pricer: cannot import math:root"),
        ("pricer: <lambda>", "e.yaml:5: pricer: function <lambda> has no name"),
        ("pricer: 3", "e.yaml:5: pricer: must have the form"),
        ("command: ./absent --fast", "e.yaml:5: command: the program './absent' was not found"),
        ("command: {arguments: cat, timeout: 0}", "e.yaml:5: command.timeout: must be greater than 0"),
        ("command: cat\npricer: analytic:price", "e.yaml:5: command: cannot go with a pricer"),
    ],
)
def test_a_pricer_that_cannot_be_had_is_refused_at_once(cli, lines, message):
    Path("e.yaml").write_text(FILE + lines)
    status, output = cli("run", "e.yaml", "--dry-run")
    assert (status, message in output) == (2, True), output


def test_a_subclass_is_not_run_as_its_parent():
    class Doubled(an.European):
        def payoff(self, prices):
            return 2 * super().payoff(prices)

    with pytest.raises(an.InvalidArgument, match="holds a Doubled"):
        verdicts(products=Doubled(FUTURE, 100, 0.25))


def test_failed_checks_name_their_likely_cause():
    def undiscounted(model, product, rate):
        return an.price(model, product)

    fields = {"products": an.European(FUTURE, [80, 100, 120], 0.25), "rate": 0.1, "tolerance": 0.02}
    data = simlab.run(CHECK | fields | {"sweep": {"pricer": [an.price, undiscounted]}}, out=None)
    assert ((data.likely_cause != "") == (data.verdict == "fail")).all()
    assert "discount" in data.likely_cause[1, 0].item()
