"""Advice is taken out of each message and typed after the command, and the result must then be right."""

import re
import shlex
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pytest

import analytic as an
from simlab.cli import validate
from simlab.market.quotes import market as quotes
from tests.simlab.market.chains import (
    as_csv,
    chain,
    largest_error,
    out_of_the_money,
    slow_except,
    smile,
    with_bids,
)

CASES = Path(__file__).parent / "cases"
_OPTION = r"--lenient|--[a-z-]+ (?:'[^']*'|[^\s,;()]*[^\s,;().:])"
ADVICE = re.compile(rf"(?:{_OPTION})(?: (?:{_OPTION}))*")  # options that stand side by side go together


class Case(NamedTuple):
    line: str
    files: dict[str, Any]  # text, a frame, or frames by sheet
    steps: list[str]  # for each message in turn, a pattern in the advice that is chosen
    is_right: Any
    blanks: dict[str, str] = {}


@pytest.fixture
def run(cli, empty_folder, monkeypatch):
    """Gives what a command has read, or None, and what it said. It stops before any fit or simulation."""
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    read, read_quotes = [], quotes.read_quotes

    def stop(result):
        read.append(result)
        raise SystemExit(0)

    monkeypatch.setattr(quotes, "read_quotes", lambda *given, **named: stop(read_quotes(*given, **named)))
    monkeypatch.setattr(validate, "_judge", lambda book, *_: stop(book))

    def call(line):
        status, printed = cli(*shlex.split(line))
        if status:
            assert status == 2, printed
            return None, printed
        return read[-1], " ".join(read[-1].notes)

    return call


def write(name, content):
    if isinstance(content, dict):
        book = openpyxl.Workbook()
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in (rows.columns, *rows.to_numpy()):
                sheet.append(list(row))
        book.save(name)
    else:
        Path(name).write_text(content if isinstance(content, str) else as_csv(content))


def volatilities(market):
    return np.concatenate([item.volatility for item in market.vanillas]).tolist()


def flat(volatility, count):
    return lambda market: volatilities(market) == pytest.approx([volatility] * count, abs=0.002)


def strikes(*expected):
    return lambda m: np.concatenate([q.product.strikes for q in m.vanillas]) == pytest.approx(expected)


def is_the_smile(market):
    return largest_error(market) < 0.002


def is_the_smile_at_400(market):
    expected = smile(np.concatenate([item.product.strikes for item in market.vanillas]) / 400)
    return volatilities(market) == pytest.approx(expected, abs=0.002)


def quoted(rows, steps, options="", blanks=None, is_right=is_the_smile, **files):
    others = {name.replace("_", "."): content for name, content in files.items()}
    rate = "" if "--rate" in options else "--rate 5%"
    return Case(f"calibrate q.csv {rate} {options}", {"q.csv": rows} | others, steps, is_right, blanks or {})


def priced(text, steps, product, options="", blanks=None, **files):
    others = {name.replace("_", "."): content for name, content in files.items()}
    line = f"validate p.csv --model black.yaml --tolerance 0.05 {options}"
    return Case(
        line, {"p.csv": text} | others, steps, lambda b: b.entries[0].product == product, blanks or {}
    )


def shipped(line, steps, is_right):
    return Case(f"calibrate {line} --date 2024-04-02", {}, steps, is_right)


WITH_IV = chain([0.25])
ONE, ALL = WITH_IV.drop(columns="iv"), chain().drop(columns="iv")
PUTS, NO_FUTURE = WITH_IV[WITH_IV.kind == "put"], ONE.drop(columns="future")
DAY, EXPIRY = "2024-04-02", "2024-07-02"  # a quarter of a year apart
DATED = ONE.assign(date=DAY, expiry=EXPIRY)
CURVE = pd.DataFrame({"maturity": [0.3], "future": [80]})
RATES = pd.DataFrame({"time": [0.5, 1], "rate": [0.05, 0.05]})
WRONG_MONTH = "wrong-month.csv --rate 5% --futures futures.csv"
AROUND_ZERO = np.array([-0.15, -0.05, 0, 0.05, 0.15])
HEAD = "kind,strike,expiry,future,price"
CALL = an.European(an.Future(80, 0.5), [85], 0.5)
ON_SPOT = an.European(an.Spot(80), [85], 0.5)

FOLLOWED = {
    "a spot for a future": shipped(
        "chain-on-a-spot.csv --rate 5% --constant future=200", ["--forward"], flat(0.2, 12)
    ),
    "no future, then no rate": shipped("chain-on-a-spot.csv", ["--forward", "--rate 5"], flat(0.2, 12)),
    "the wrong month": shipped(f"{WRONG_MONTH} --constant contract=CLN24", ["contract"], flat(0.3, 7)),
    "prices in the underlying": shipped("prices-in-the-underlying.csv --rate 0", ["--scale"], flat(0.8, 7)),
    "K/F - 1": shipped("moneyness-around-zero.csv", ["relative"], strikes(*70 * (1 + AROUND_ZERO))),
    "ln(K/F)": shipped("moneyness-around-zero.csv", ["log"], strikes(*70 * np.exp(AROUND_ZERO))),
    "a sheet of futures": shipped(
        "wrong-month.csv --constant expiry=3M --futures futures-two-sheets.xlsx --sheet South",
        ["South", "--lenient"],
        lambda market: market.futures == (an.Future(80, 0.3), an.Future(77, 1.05)),
    ),
    "the wrong month in a column": quoted(
        pd.read_csv(CASES / "wrong-month.csv").assign(contract="CLU24"),
        ["contract"],
        f"--futures futures.csv --date {DAY}",
        is_right=flat(0.3, 7),
    ),
    "a grid around 0": quoted(
        "expiry,future,-10%,ATM,10%\n3M,80,33%,30%,29%\n", ["relative"], is_right=strikes(72, 80, 88)
    ),
    "offsets in percent": quoted(
        "expiry,future,moneyness,vol\n3M,80,-10,33\n3M,80,10,29\n", ["relative"], is_right=strikes(72, 88)
    ),
    "a grid of levels": quoted(
        "expiry,future,90,100,110\n3M,80,33%,30%,29%\n", ["moneyness"], is_right=strikes(72, 80, 88)
    ),
    "a grid of prices": quoted(
        PUTS.pivot(index=["expiry", "future"], columns="strike", values="price").reset_index(),
        ["kind=call", "kind=put"],
    ),
    "a future a little off": quoted(ONE.assign(future=80.08), ["--forward"]),
    "a spot and cents": quoted(ALL.assign(future=78, price=100 * ALL.price), ["--scale", "--forward"]),
    "cents under parity": quoted(NO_FUTURE.assign(price=100 * ONE.price), ["--forward", "--scale"]),
    "bids in cents": quoted(with_bids(ALL.assign(price=100 * ALL.price), 10), ["--scale"]),
    "bids in the underlying": quoted(with_bids(ALL.assign(price=ALL.price / ALL.future), 0.001), ["--scale"]),
    "percent of the future": quoted(
        ONE.assign(strike=5 * ONE.strike, future=400, price=ONE.price / 0.8),
        ["--scale"],
        is_right=is_the_smile_at_400,
    ),
    "percent of a future near 100": quoted(ALL.assign(price=ALL.price / ALL.future * 100), ["--scale"]),
    "another currency": quoted(ONE.assign(price=0.8 * ONE.price), ["--scale"]),
    "a high rate that is left out": quoted(
        ALL.assign(price=ALL.price * np.exp(-0.4 * ALL.expiry)), ["--rate"], "--rate 0"
    ),
    "ten times, out of the money": quoted(out_of_the_money(ONE.assign(price=10 * ONE.price)), ["price=0.1"]),
    "logarithms above 0": quoted(
        "expiry,future,log moneyness,vol\n3M,80,0.6,33%\n", ["=log"], is_right=strikes(80 * np.exp(0.6))
    ),
    "offsets above 0": quoted(
        "expiry,future,moneyness,vol\n3M,80,5%,33%\n3M,80,20%,33%\n3M,80,60%,35%\n",
        ["relative"],
        is_right=strikes(84, 96, 128),
    ),
    "contracts of 42,000": quoted(ALL.assign(price=42_000 * ALL.price), ["--scale"]),
    "contracts of 5,000 by volatilities": quoted(PUTS.assign(price=5000 * PUTS.price), ["--scale"]),
    "a scale that is wrong": quoted(ONE.assign(price=1000 * ONE.price), ["--scale"], "--scale price=0.01"),
    "puts on a wrong future": quoted(PUTS.assign(future=78), ["future"]),
    "puts as calls": quoted(PUTS.drop(columns=["kind", "iv"]), ["kind=call", "kind=put"]),
    "stale prices": quoted(PUTS.assign(price=PUTS.price + 0.6), ["volatility"]),
    "months by volatilities": quoted(WITH_IV.assign(expiry=3), ["months"]),
    "days": quoted(ONE.assign(expiry=91, maturity=96), ["expiry=days", "maturity=days"]),
    "parts of days": quoted(ONE.assign(expiry=91.25, maturity=96.25), ["expiry=days", "maturity=days"]),
    "strikes in cents": quoted(ONE.assign(strike=100 * ONE.strike), ["strike=0.01"]),
    "a future in cents": quoted(ONE.assign(future=8000), ["future"]),
    "a table of futures in cents": quoted(
        NO_FUTURE, ["future=0.01"], "--futures f.csv", f_csv=CURVE.assign(future=8000)
    ),
    "ratios as strikes": quoted(ONE.assign(strike=ONE.strike / 80), ["moneyness"]),
    "ratios named as strikes": quoted(
        ONE.assign(strike=ONE.strike / 80).rename(columns={"strike": "Level"}),
        ["strike=HEADING", "moneyness"],
        blanks={"HEADING": "Level"},
    ),
    "a volume for a volatility": quoted(ONE.assign(Vol=120), ["volatility=$"]),
    "blank bids": quoted(
        ONE.rename(columns={"price": "last"}).assign(bid="-", ask="-"), ["price"], blanks={"HEADING": "last"}
    ),
    "bids as asks": quoted(with_bids(ONE).rename(columns={"bid": "ask", "ask": "bid"}), ["bid"]),
    "no bids": quoted(
        ONE.rename(columns={"price": "last"}).assign(bid=0, ask=0), ["price"], blanks={"HEADING": "last"}
    ),
    "a last trade for a maturity": quoted(DATED.assign(last_trade="2024-04-01"), ["maturity"]),
    "another commodity's code": quoted(DATED.assign(contract="CLK24"), ["contract"]),
    "all too cheap": quoted(ONE, ["--min-price"], "--min-price 50"),
    "no day": quoted(ONE.assign(expiry=EXPIRY), ["--date"], blanks={"YYYY-MM-DD": DAY}),
    "no future": quoted(PUTS.drop(columns="future"), ["--constant"], blanks={"PRICE": "80"}),
    "an unknown heading": quoted(
        ONE.rename(columns={"strike": "Basis"}), ["--column"], blanks={"HEADING": "Basis"}
    ),
    "a constant for a full column": quoted(ONE.assign(future=70), ["--column"], "--constant future=80"),
    "two columns of one name": quoted(pd.concat([ONE, ONE.future + 5], axis=1), ["#2"]),
    "a day that is none": quoted(ONE.assign(timestamp=[DAY, "2024-04-01"] * 9), ["--column"]),
    "two snapshots": quoted(
        pd.concat([ONE.assign(snap="9 am"), ONE.assign(snap="4 pm", price=ONE.price + 1)]), ["snap"]
    ),
    "two commodities": quoted(
        pd.concat([DATED.assign(code="LOQ24"), DATED.assign(code="NGQ24", future=2)]), ["--where"]
    ),
    "two commodities of futures": quoted(
        DATED.drop(columns="future").assign(contract="OHQ24"),
        ["--where"],
        "--futures f.csv",
        {"HEADING": "contract", "VALUE": "HO*"},
        f_csv="contract,maturity,future\nHOQ24,0.3,80\nRBQ24,0.3,70\n",
    ),
    "futures of another root": quoted(
        DATED.drop(columns="future").assign(contract="LOQ24"),
        ["--column"],
        "--futures f.csv",
        f_csv="contract,maturity,future\nWSQ24,2024-07-22,80\n",
    ),
    "two sheets of each": Case(
        "calibrate q.xlsx --futures f.xlsx --rate r.xlsx",
        {
            "q.xlsx": {"Old": NO_FUTURE.assign(price=1), "New": NO_FUTURE},
            "f.xlsx": {"Old": CURVE.assign(future=70), "Last day": CURVE},
            "r.xlsx": {"EUR": RATES.assign(rate=0.01), "USD": RATES},
        },
        ["New", "Last day", "USD"],
        is_the_smile,
    ),
    "a comma in the futures alone": quoted(
        NO_FUTURE, ["comma"], "--futures f.csv", f_csv="maturity;future\n4M;80,000\n"
    ),
    "two orders of dates": quoted(
        NO_FUTURE.assign(date="04/02/2024", expiry="07/02/2024"),
        ["month-first", "day-first"],
        "--futures f.csv",
        f_csv="maturity,future\n22/07/2024,80\n",
    ),
    "futures of WTI's root": quoted(
        DATED.drop(columns="future").assign(contract="WSQ24"),
        ["--column"],
        "--futures f.csv",
        f_csv="contract,maturity,future\nCLQ24,2024-07-22,80\n",
    ),
    "a rate in doubt": Case(
        "calibrate q.csv",
        {"q.csv": ONE.assign(rate=0.5)},
        ["--percent"],
        lambda m: m.vanillas[0].rate == 0.005,
    ),
    "months of rates": quoted(ONE, ["months"], "--rate r.csv", r_csv="time,rate\n1,7%\n3,5%\n12,2%\n"),
    "a price's heading": priced(
        "kind,strike,expiry,future,ours\ncall,85,0.5,80,3\n", ["--column"], CALL, blanks={"HEADING": "ours"}
    ),
    "a spot in cents": priced(f"{HEAD.replace('future', 'spot')}\ncall,85,0.5,8000,3\n", ["spot"], ON_SPOT),
    "a spot beside a future": priced(f"{HEAD},spot\ncall,85,0.5,81,3,80\n", ["future="], ON_SPOT),
    "a column of no use": priced(f"{HEAD},barrier\ncall,85,0.5,80,3,70\n", ["--column"], CALL),
    "a maturity in days": priced(f"{HEAD},maturity\ncall,85,0.5,80,3,182.5\n", ["days"], CALL),
    "dates in days": priced(
        "type,kind,strike,future,dates,price\nasian,call,85,80,73 146,3\n",
        ["days"],
        an.Asian(an.Future(80, 0.4), [85], [0.2, 0.4]),
    ),
    "an offset for a strike": priced(
        "kind,moneyness,expiry,future,price\ncall,6.25%,0.5,80,3\n", ["relative"], CALL
    ),
    "a Greek with no tolerance": Case(
        "validate p.csv --model black.yaml --tolerance 0.05",
        {"p.csv": f"{HEAD},gamma,delta\ncall,85,0.5,80,3,0.02,\n"},
        ["--greek"],
        lambda book: list(book.entries[0].values) == ["price", "gamma"],
    ),
    "yields for the standard book": Case(
        "validate --model black.yaml --tolerance 0.05 --pricer analytic:price --rate r.csv",
        {"r.csv": "tenor,yield\n1 Mo,0.02\n2 Yr,0.02\n"},
        ["--percent"],
        lambda book: book.entries[0].rate == pytest.approx(2e-4),
    ),
}

# One of each kind of advice. The rest are slow.
QUICK = {
    "a spot for a future",
    "the wrong month",
    "prices in the underlying",
    "K/F - 1",
    "a sheet of futures",
    "percent of a future near 100",
    "a high rate that is left out",
    "ten times, out of the money",
    "logarithms above 0",
    "offsets above 0",
    "puts on a wrong future",
    "puts as calls",
    "months by volatilities",
    "strikes in cents",
    "bids as asks",
    "two commodities",
    "two orders of dates",
    "a spot in cents",
    "a Greek with no tolerance",
}
assert FOLLOWED.keys() >= QUICK


@pytest.mark.parametrize("name", slow_except(QUICK, FOLLOWED))
def test_advice_works_when_it_is_followed(run, name):
    line, files, steps, is_right, blanks = FOLLOWED[name]
    for file, content in files.items():
        write(file, content)
    result, said = run(line)
    for step in steps:
        advice = [found for found in ADVICE.findall(said) if re.search(step, found)]
        assert advice, said
        for blank, value in blanks.items():
            advice[0] = advice[0].replace(blank, shlex.quote(value) if "*" in value else value)
        line += f" {advice[0]}"
        result, said = run(line)
    assert result, said
    assert is_right(result), line


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("zero-bids.csv --constant future=50 --constant kind=call --constant expiry=2024-05-02", [0.3] * 8),
        ("month-of-heating-oil.csv", [0.31, 0.3, 0.315]),
    ],
)
def test_files_that_need_no_advice(run, line, expected):
    market, _ = run(f"calibrate {line} --rate 0 --date {DAY}")
    assert volatilities(market) == pytest.approx(expected, abs=0.002)


def test_a_padded_format_is_no_percentage(run):
    book, _ = run("validate padded-format.xlsx --model black.yaml --tolerance 0.05")
    assert book.entries[0].rate == pytest.approx(0.035)


def test_a_breached_barriers_note_reaches_the_terminal_and_the_report(cli, tmp_path):
    options = ["--model", CASES / "black.yaml", "--rate", "5%", "--tolerance", 0.05, "--out", tmp_path]
    status, printed = cli("validate", CASES / "breached.csv", *options)
    assert status == 1
    for text in (printed, (tmp_path / "report.html").read_text()):
        assert "today is not watched" in " ".join(text.split())
