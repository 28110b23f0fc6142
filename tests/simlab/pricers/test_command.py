import fcntl
import gc
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import termios
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import analytic as an
import simlab
from simlab.validation.pricers.process import PricerError
from tests.reference import MODELS

BLACK = an.Model([an.DeterministicFactor(volatility=0.2)])
EXAMPLE = Path(__file__).parents[3] / "examples/pricer.cpp"

# It answers with the strikes themselves, but first does something else on a strike of 13.
PROGRAM = """
import json, os, subprocess, sys, time
def reply(prices): print(json.dumps({{"prices": prices}}), flush=True)
def child(**options):
    print(subprocess.Popen(["sleep", "60"], **options).pid, file=open("pids", "a"), flush=True)
print(os.getpid(), file=open("pids", "a"), flush=True)
for line in sys.stdin:
    strikes = json.loads(line)["product"]["strike"]
    if strikes[0] == 13:
{}
    reply(strikes)
"""


def option(strike):
    return an.European(an.Future(100, 1), strike, 1)


@pytest.fixture
def program(tmp_path):
    def build(mischief="pass", timeout=30):
        text = PROGRAM.format(textwrap.indent(mischief, " " * 8))
        return simlab.Command([sys.executable, "-ISc", text], timeout, cwd=tmp_path)

    return build


def started(folder):
    return [int(pid) for pid in (folder / "pids").read_text().split()]


def survivors(folder):
    def is_alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 10  # a signal takes a moment to arrive
    while (left := list(filter(is_alive, started(folder)))) and time.monotonic() < deadline:
        time.sleep(0.01)
    return left


def test_one_process_serves_every_request_in_the_strikes_shape(program, tmp_path):
    strikes = [90.0, [90.0, 110.0], [[1.0, 2.0], [3.0, 4.0]], list(np.arange(20.0, 30_000))]
    with program() as pricer, ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda strike: pricer(BLACK, option(strike)).tolist(), strikes)) == strikes
    assert len(started(tmp_path)) == 1
    assert survivors(tmp_path) == []


def test_a_request_is_spelled_as_in_an_experiment(program, tmp_path):
    with program("open('request', 'w').write(line)") as pricer:
        pricer(BLACK, option(13), rate=0.03)
    product = {"future": {"price": 100, "maturity": 1}, "strike": [13], "expiry": 1, "kind": "call"}
    assert json.loads((tmp_path / "request").read_text()) == {
        "model": {"factors": [{"volatility": 0.2, "damping": 0}]},
        "product": {"type": "european", **product},
        "rate": 0.03,
    }


@pytest.mark.parametrize(
    ("mischief", "cause"),
    [
        ("sys.exit('no licence')", "exited with status 1 with no reply.*no licence"),
        ("os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("child(); sys.exit(3)", "exited with status 3"),  # the child holds the pipes open
        ("print('{\"prices\": [1', end=''); sys.exit()", "in the middle of"),
        ("print('Welcome', flush=True); continue", "'Welcome', which is not JSON"),
        ("os.write(1, b'\\xff\\x00\\n'); continue", "not JSON"),
        ("print('[' * 10**5, flush=True); continue", "not JSON"),
        ("reply(['1', 2]); continue", "not ."),
        ("reply([True, 2]); continue", "not ."),
        ("reply([1]); continue", "1 prices, not 2"),
        ("reply([1, 2, 3]); continue", "3 prices, not 2"),
        ("os.write(1, b'{\"prices\": [1, 2]}\\n' * 2); continue", "one line, and no more"),
        ("while True: os.write(1, b'x' * 2**16)", "flooded its standard output"),
        ("while True: os.write(1, b'x\\n' * 2**16)", "one line, and no more"),
        ("while True: os.write(2, b'x' * 2**16)", "flooded its standard error"),
    ],
)
def test_a_fault_names_its_cause_and_spares_the_next_request(program, tmp_path, mischief, cause):
    with program(mischief) as pricer:
        with pytest.raises(PricerError, match=cause) as fault:
            pricer(BLACK, option([13, 14]))
        assert len(str(fault.value)) < 500
        assert survivors(tmp_path) == []
        assert pricer(BLACK, option(90)) == 90


def test_a_hang_ends_with_all_that_the_program_started(program, tmp_path):
    pricer = program("child(); child(start_new_session=True); time.sleep(60)", timeout=2)
    with pytest.raises(PricerError, match="no reply in 2 s"):
        pricer(BLACK, option(13))
    assert len(started(tmp_path)) == 3
    assert survivors(tmp_path) == []


def test_a_late_second_reply_is_not_taken_for_the_next(program):
    with program("reply(strikes); time.sleep(0.5)") as pricer:
        assert pricer(BLACK, option(13)) == 13
        with pytest.raises(PricerError, match="unasked"):
            pricer(BLACK, option(90))
        assert pricer(BLACK, option(91)) == 91


@pytest.mark.parametrize(
    "habit",
    [
        "reply(strikes); time.sleep(0.1); sys.exit()",
        "os.write(2, b'x' * 2**20)",
        "os.write(1, b'\\r\\n\\xef\\xbb\\xbf')",
    ],
)
def test_harmless_habits_are_no_fault(program, habit):
    with program(habit) as pricer:
        assert [pricer(BLACK, option(13)) for _ in range(3)] == [13] * 3


def test_a_program_may_exit_after_each_reply_on_macos(program, monkeypatch):
    """There FIONREAD is always 0 at a pipe's writing end: see `pipe_ioctl` in XNU's sys_pipe.c."""
    ioctl = fcntl.ioctl

    def as_on_macos(file, request, *arguments):
        is_writing_end = fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE == os.O_WRONLY
        if request == termios.FIONREAD and is_writing_end:
            return bytes(4)
        return ioctl(file, request, *arguments)

    monkeypatch.setattr(fcntl, "ioctl", as_on_macos)
    with program("reply(strikes); time.sleep(0.02); sys.exit()") as pricer:
        assert [pricer(BLACK, option(13)) for _ in range(4)] == [13] * 4


@pytest.fixture
def short_silences(monkeypatch):
    monkeypatch.setattr("simlab.validation.pricers.process._SILENCE", 0.1)


@pytest.mark.usefixtures("short_silences")
@pytest.mark.parametrize(
    "body",
    [
        "for line in sys.stdin.readlines(): print(answer(line), flush=True)",
        "sys.stdout.write(answer(sys.stdin.read()))",  # with no newline
        "for line in sys.stdin: print(answer(line))",  # with no flush
    ],
)
def test_a_program_may_reply_only_at_the_end_of_its_input(body):
    answer = "def answer(text): return json.dumps({'prices': json.loads(text)['product']['strike']})"
    strikes = [90.0, list(np.arange(20.0, 30_000)), 110.0]
    with simlab.Command([sys.executable, "-ISc", f"import json, sys\n{answer}\n{body}"], 30) as pricer:
        assert [pricer(BLACK, option(strike)).tolist() for strike in strikes] == strikes


@pytest.mark.usefixtures("short_silences")
def test_a_slow_program_keeps_its_input(program, tmp_path):
    with program("time.sleep(0.5)") as pricer:
        assert [pricer(BLACK, option(strike)) for strike in (13, 90)] == [13, 90]
    assert len(started(tmp_path)) == 1


@pytest.mark.usefixtures("short_silences")
def test_a_slow_program_may_read_ahead_and_leave_with_its_input(program):
    with program(
        "import threading; threading.Timer(0.6, reply, [strikes]).start(); sys.stdin.read(); os._exit(0)"
    ) as pricer:
        assert pricer(BLACK, option(13)) == 13


def test_an_error_fails_its_checks_and_keeps_the_program(program, tmp_path):
    with program("print(json.dumps({'error': 'no such strike'}), flush=True); continue") as pricer:
        data = simlab.validate(pricer, BLACK, [option([13, 14]), option(90)]).dataset
    assert ["no such strike" in reason for reason in data.reason.values] == [True, True, False]
    assert data.verdict.values.tolist() == ["fail"] * 3
    assert len(started(tmp_path)) == 1


def test_a_copy_has_its_own_process_which_ends_with_it(program, tmp_path):
    with program("child()") as pricer:
        pricer(BLACK, option(90))
        copy = pickle.loads(pickle.dumps(pricer))
    assert copy(BLACK, option(13)) == 13
    del copy
    gc.collect()
    assert len(started(tmp_path)) == 3
    assert survivors(tmp_path) == []


@pytest.mark.slow
def test_nothing_outlives_a_killed_python(program, tmp_path):
    pricer = program("child(); os.kill(os.getppid(), 9); time.sleep(60)")
    call = "import pickle, sys; pricer, *case = pickle.load(sys.stdin.buffer); pricer(*case)"
    ended = subprocess.run([sys.executable, "-c", call], input=pickle.dumps((pricer, BLACK, option(13))))
    assert ended.returncode == -signal.SIGKILL
    assert survivors(tmp_path) == []


def test_no_shell_reads_the_arguments(tmp_path):
    with pytest.raises(PricerError, match=r"\$HOME; > a b"):
        simlab.Command("echo $HOME; > 'a b'", cwd=tmp_path)(BLACK, option(90))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "must be a program"),
        ("", "must be a program"),
        ("'open", "cannot be split"),
        (["echo", 1], r"command\[1\]"),
        (["./absent"], "not found"),
        (["./notes.txt"], "not executable"),
        (["notes.txt"], r"write \./notes\.txt"),
    ],
)
def test_a_bad_command_is_refused_at_once(tmp_path, arguments, message):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.Command(arguments, cwd=tmp_path)


@pytest.mark.skipif(not shutil.which("c++"), reason="there is no C++ compiler")
def test_the_example_in_cpp(tmp_path):
    subprocess.run(["c++", "-std=c++17", "-O1", "-o", tmp_path / "pricer", EXAMPLE], check=True)
    puts = an.European(an.Future(100, 1.25), [70, 100, 140], 1, "put")
    with simlab.Command(["./pricer"], cwd=tmp_path) as pricer:
        rising = an.StochasticFactor(kappa=1, theta=0.5, sigma=0.3, rho=0, v0=0.02, damping=0.0043)
        for model in (BLACK, an.Model([rising]), *MODELS.values()):
            assert pricer(model, puts, 0.03) == pytest.approx(an.price(model, puts, 0.03), abs=5e-4)
        assert simlab.validate(pricer, MODELS["table1"], option([90, 110]), tolerance=0.05).verdict == "pass"
        with pytest.raises(PricerError, match="only European"):
            pricer(BLACK, an.American(puts.future, 100, 1))


def test_a_program_gets_a_curve_only_if_one_was_given(program, tmp_path):
    pricer = program('print(json.dumps(json.loads(line)["rate"]), file=open("rates", "a"), flush=True)')
    for rate in (0.03, an.Steps([0.5, 1], [0.01, 0.09])):
        pricer(BLACK, option(13), rate)
    sent = list(map(json.loads, (tmp_path / "rates").read_text().splitlines()))
    assert sent == [0.03, {"ends": [0.5, 1], "values": [0.01, 0.09], "period": None}]
