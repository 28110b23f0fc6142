import pandas as pd
import pytest

import analytic as an
from tests.reference import MODELS

NEAR, FAR = an.Future(100, 0.3), an.Future(98, 0.8)
OPTIONS = [
    an.European(NEAR, 110, 0.25),
    an.CalendarSpread(NEAR, FAR, -1, 0.25, "put"),
    an.European(NEAR, 90, 0.25, "put"),
    an.European(NEAR, 100, 0.25),
]


@pytest.fixture
def table():
    def row(option):
        terms = {"kind": option.kind, "expiry": 0.25, "strike": option.strike, "future": 100, "maturity": 0.3}
        legs = {"type": "european"}
        if isinstance(option, an.CalendarSpread):
            legs = {"type": "calendar-spread", "far_future": 98, "far_maturity": 0.8}
        return terms | legs | {"rate": 0.03, "price": an.price(MODELS["table1"], option, 0.03)}

    return pd.DataFrame(map(row, OPTIONS)).astype(object)


@pytest.fixture
def judge(cli, tmp_path):
    def call(table, *options, **form):
        table.to_csv(tmp_path / "prices.csv", index=False, **form)
        return cli("validate", tmp_path / "prices.csv", "--model", "table1", "--tolerance", 0.02, *options)

    return call


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}])
def test_right_prices_pass(judge, table, form):
    assert judge(table.infer_objects(), **form)[0] == 0


@pytest.mark.parametrize("wrong", [9.99, "NaN", "#VALUE!", "-nan(ind)"])
def test_a_wrong_price_fails_on_its_own_line(judge, table, tmp_path, wrong):
    table.loc[2, "price"] = wrong
    assert judge(table, "--out", tmp_path / "out")[0] == 1
    checks = pd.read_csv(tmp_path / "out/validation.csv").set_index("line")
    assert checks.verdict.to_dict() == {2: "pass", 3: "pass", 4: "fail", 5: "pass"}
    assert (tmp_path / "out/validation.png").stat().st_size > 1000


def test_too_small_a_budget_is_inconclusive(judge, table):
    status, text = judge(table, "--budget", 10)
    assert status == 3
    assert "budget" in text


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("strike", "high", "strike"),
        ("expiry", 0.5, "expir"),
        ("type", "asian", "type"),
        ("price", None, "price"),
    ],
)
def test_no_row_is_dropped_quietly(judge, table, column, value, message):
    table.loc[2, column] = value
    status, text = judge(table)
    assert status == 2
    assert message in text
    assert "line 4" in text
