"""`simlab validate --rate FILE`."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import analytic as an
import simlab
from simlab.validation import Report, validate_greeks

CASES = Path(__file__).parents[1] / "market" / "cases"
BLACK = an.Model([an.DeterministicFactor(volatility=0.25)])
AVERAGE = "type,kind,strike,spot,dates,average\nasian,call,100,100,0.2 0.4 0.6 0.8 1,geometric\n"


@pytest.fixture
def judge(cli, empty_folder):
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    Path("average.csv").write_text(AVERAGE)

    def call(*words):
        status, said = cli("validate", "--model=black.yaml", "--tolerance=0.05", "--rate=rates.csv", *words)
        return status, " ".join(said.split())

    return call


def stored():
    return Report(xr.load_dataset("out/validation.nc"))


def test_prices_on_the_curve_pass(judge):
    status, said = judge("curve-right.csv")
    assert status == 0
    assert "4 of 4 checks passed" in said


def test_prices_at_the_zero_rate_fail_and_are_named(judge):
    status, said = judge("curve-ignored.csv")
    assert status == 1
    assert "3 fail, 1 pass" in said
    assert "flattened at the zero rate" in said


@pytest.mark.parametrize(
    ("flags", "verdict", "phrase"),
    [([], "fail", "sent only the zero rate"), (["--send-curve"], "pass", "sent that curve")],
)
def test_the_report_and_its_replay_keep_what_was_sent(judge, flags, verdict, phrase):
    _, said = judge("average.csv", "--pricer", "analytic:price", "--out", "out", *flags)
    report = stored()
    assert report.verdict == verdict
    assert phrase in said
    assert phrase in Path("out/report.html").read_text()
    assert ("--send-curve" in report.dataset.attrs["command"]) == bool(flags)
    again = simlab.validate(an.price, **report.arguments()).dataset
    for name in ("value", "lower", "upper"):
        assert again[name].values.tolist() == report.dataset[name].values.tolist()


def test_a_program_gets_a_number_unless_the_curve_is_asked_for(judge):
    Path("echo.py").write_text(
        "import sys\nfor line in sys.stdin:\n"
        "    open('request.json', 'w').write(line)\n"
        "    print('{\"prices\": [7.5445]}', flush=True)\n"
    )

    def sent(*flags):
        assert judge("average.csv", "--command", f"'{sys.executable}' echo.py", *flags)[0] == 0
        return json.loads(Path("request.json").read_text())["rate"]

    assert sent() == pytest.approx(0.04, abs=1e-15)
    assert sent("--send-curve")["values"] == pytest.approx([0.055, 0.0475, 0.04, 0.0325, 0.025])


def test_a_curve_is_sent_only_from_a_table_to_a_pricer(judge):
    assert "--send-curve needs a pricer" in judge("curve-right.csv", "--send-curve")[1]
    assert "needs a table of zero" in judge("--pricer=analytic:price", "--send-curve", "--rate=4%")[1]


def test_the_standard_book_needs_only_zero_rates(judge):
    assert "24 of 24 checks passed" in judge("--pricer", "analytic:price")[1]


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        ("product.retimed(lambda t: t * 365 / 360), rate", "a year of 360 days"),
        ("product, math.log1p(rate)", "compounded yearly"),
    ],
)
def test_a_pricer_of_flat_rates_is_diagnosed_under_a_table(judge, call, phrase):
    Path("mine.py").write_text(
        f"import math, analytic\ndef price(model, product, rate):\n    return analytic.price(model, {call})\n"
    )
    status, said = judge("--pricer", "mine.py:price", "--tolerance", 0.005)
    assert status == 1
    assert phrase in said


def test_theta_and_rho_are_judged_on_the_curve(judge):
    call, forwards = an.European(an.Spot(100), 100, 1), an.Steps([0.2, 1], [0.055, 0.03625])
    rows = [
        {"kind": "call", "strike": 100, "expiry": 1, "spot": 100}
        | {name: float(an.greeks(BLACK, call, rate)[name]) for name in ("theta", "rho")}
        for rate in (forwards, 0.04)
    ]
    pd.DataFrame(rows).to_csv("greeks.csv", index=False)
    _, said = judge("greeks.csv", "--greek", "theta=0.05", "--greek", "rho=0.2", "--out", "out")
    assert stored().dataset.verdict.values.tolist() == ["pass", "pass", "fail", "pass"]
    assert "today's short rate" in said
    assert validate_greeks(an.greeks, **stored().arguments()).dataset.value[0] == pytest.approx(
        rows[1]["theta"]
    )
