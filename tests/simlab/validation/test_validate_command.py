import hashlib
import shlex
import sys
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import analytic as an
from simlab.validation.engine.judge import Judge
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
        ("type", "swing", "type"),
        ("price", None, "price"),
    ],
)
def test_no_row_is_dropped_quietly(judge, table, column, value, message):
    table.loc[2, column] = value
    status, text = judge(table)
    assert status == 2
    assert message in text
    assert "line 4" in text


def test_rows_labelled_like_footers_are_judged(judge, table):
    table.insert(0, "book", ["Hedging", "Total return", "Average price", "#4 book"])
    table.loc[1:, "price"] = 55
    status, text = judge(table)
    assert (status, "3 of 4 checks failed" in text) == (1, True)


def test_the_page_names_its_input_and_replays(judge, cli, table, tmp_path):
    assert judge(table, "--out", tmp_path / "out", "--junit", tmp_path / "junit.xml", "--seed", 4)[0] == 0
    page = (tmp_path / "out/report.html").read_text()
    assert hashlib.sha256((tmp_path / "prices.csv").read_bytes()).hexdigest() in page
    assert "4 rows under the header on line 1" in page
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().attrib["tests"] == "4"
    (replay,) = (line for line in (tmp_path / "out/report.md").read_text().splitlines() if "--seed 4" in line)
    assert cli(*shlex.split(replay)[1:], "--out", tmp_path / "again")[0] == 0
    assert (tmp_path / "again/validation.csv").read_bytes() == (tmp_path / "out/validation.csv").read_bytes()


@pytest.mark.usefixtures("empty_folder")
def test_a_pricer_needs_no_price_column(judge, table, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import analytic\ndef price(model, product, rate): return analytic.price(model, product)"
    )
    assert judge(table.drop(columns="price"), "--pricer", "analytic:price")[0] == 0
    status, text = judge(table, "--pricer", "mine.py:price", "--rate", "10%")
    assert (status, "The table's prices are not judged" in text) == (1, True)


def test_a_program_prices_the_standard_book(cli):
    program = """import sys\nfor line in sys.stdin: print('{"prices": [99, 99, 99]}', flush=True)"""
    status, text = cli(
        "validate", "--model", "table1", "--command", shlex.join([sys.executable, "-c", program])
    )
    assert (status, "24 of 24 checks failed" in text) == (1, True)


def test_a_template_is_filled_in_and_read_back(cli, tmp_path):
    path, model = tmp_path / "book.xlsx", ("--model", "table1")
    assert cli("validate", "--template", path, *model)[0] == 0
    assert "nothing in its column price" in cli("validate", path, *model)[1]
    workbook = openpyxl.load_workbook(path)
    for *terms, price in workbook["prices"].iter_rows(min_row=2):
        _, kind, expiry, maturity, future, strike, rate = (cell.value for cell in terms)
        price.value = an.price(
            MODELS["table1"], an.European(an.Future(future, maturity), strike, expiry, kind), rate
        )
    workbook.save(path)
    assert "exists" in cli("validate", "--template", path, *model)[1]
    status, text = cli("validate", path, *model, "--tolerance", 0.1)
    assert (status, "24 of 24 checks passed" in text, "taken as" in text) == (0, True, False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give a table of prices, --pricer or --command"),
        ("--pricer analytic:price --exercise american", "need a book"),
        ("--pricer analytic:prize", "there is no prize"),
        ("--template book.xlsx --pricer analytic:price", "only writes a book"),
        ("--pricer analytic:price --greek delta=0.1", "needs a book"),
        ("book.csv --greek charm=0.1", "--greek must be one of"),
        ("--template book.ods", "ends in .xlsx or .csv"),
    ],
)
@pytest.mark.usefixtures("empty_folder")
def test_options_that_do_not_go_together(cli, line, message):
    status, text = cli("validate", "--model", "table1", *line.split())
    assert (status, message in text) == (2, True)


def test_ctrl_c_gives_the_report_so_far(judge, table, tmp_path, monkeypatch):
    def interrupted(trial):
        raise KeyboardInterrupt

    monkeypatch.setattr(Judge, "run", interrupted)
    status, text = judge(table, "--out", tmp_path / "out", "--junit", tmp_path / "junit.xml")
    assert (status, "4 of 4 checks are inconclusive" in text) == (130, True)
    assert pd.read_csv(tmp_path / "out/validation.csv").line.tolist() == [2, 3, 4, 5]
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().attrib["errors"] == "4"


def test_stopping_at_a_failure_leaves_hard_checks_open(judge, table):
    table.loc[0, "price"] = 9
    status, text = judge(table, "--tolerance", 1e-5, "--stop-at-failure", "--no-progress")
    assert (status, "1 of 4 checks failed, and 3 are inconclusive" in text) == (1, True)


def test_a_book_of_several_products_is_judged_line_by_line(judge, tmp_path):
    """A barrier that is never reached leaves a vanilla, and an average of one fixing is one too."""
    vanilla = an.price(MODELS["table1"], OPTIONS[0], 0.03)
    digital = an.price(MODELS["table1"], an.Digital(NEAR, 110, 0.25), 0.03)
    terms = {"kind": "call", "strike": 110, "expiry": 0.25, "future": 100, "maturity": 0.3, "price": vanilla}
    rows = [
        {"type": "barrier", "barrier": 900, "knock": "up-and-out", "fixings": 2},
        {"type": "barrier", "barrier": 900, "knock": "up-and-in", "fixings": 2},
        {"type": "digital", "price": digital},
        {"type": "asian", "fixings": 1},
        {"type": "asian", "fixings": 3},
    ]
    book = pd.DataFrame([terms | row for row in rows])
    assert judge(book, "--rate", 0.03, "--tolerance", 0.1, "--junit", tmp_path / "junit.xml")[0] == 1
    failed = ElementTree.parse(tmp_path / "junit.xml").findall(".//testcase[failure]")
    assert [case.attrib["name"].split()[3] for case in failed] == ["3,", "6,"]


def test_greeks_are_judged_in_the_prices_report(judge, table, tmp_path):
    deltas = [an.greeks(MODELS["table1"], option, 0.03)["delta"] for option in OPTIONS]
    table["delta"] = [deltas[0], " ".join(map(str, deltas[1])), deltas[2] + 0.05, None]
    assert "Not judged, for lack of a tolerance: delta" in judge(table)[1]
    assert judge(table, "--greek", "delta=0.01", "--out", tmp_path / "out")[0] == 1
    checks = pd.read_csv(tmp_path / "out/validation.csv")
    assert checks.greek.value_counts().to_dict() == {"price": 4, "delta": 4}
    assert checks[checks.verdict != "pass"][["line", "greek"]].to_numpy().tolist() == [[4, "delta"]]
    assert judge(table.drop(columns="price")[:3], "--greek", "delta=30%")[0] == 0
