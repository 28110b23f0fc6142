import math
import sys
from pathlib import Path

import pandas as pd
import pytest

import analytic as an
from simlab.market.books.families import family_named
from simlab.market.books.price_table import read_prices
from simlab.market.reading.options import ReadingOptions
from tests.reference import black

FUTURE = an.Future(80, 0.5)
HEADER = "kind,strike,expiry,future,price"
pytestmark = pytest.mark.usefixtures("empty_folder")


def book(heading, *cells):
    rows = (f"call,{75 + 5 * n},0.5,80,5,{cell}" for n, cell in enumerate(cells))
    return "\n".join([f"{HEADER},{heading}", *rows])


def read(text, model=None, names=("price",), **options):
    Path("book.csv").write_text(text, encoding="utf-8")
    model = model or family_named("black")
    return read_prices(Path("book.csv"), ReadingOptions.checked(**options), model, names)


def volatilities(found):
    return [entry.model.volatilities[0] for entry in found.entries]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (book("volatility", 0.35, 0.4), {}),
        (book("Vol", "35%", "40 %"), {}),
        (book("IV", 35, 40), {}),
        (book("Implied Vol (%)", 35, 40), {}),
        (book("sigma", 0.35, "40%"), {}),
        (book("vol (bp)", 3500, 4000), {"scale": {"volatility": 1e-4}}),
        (book("vol", 0.35, ""), {"constant": {"volatility": 0.4}}),
        (book("Vol,IV", "120,35", "75,40"), {"column": {"volatility": "IV"}}),
        (book("vol,volatility", "120,35", "75,40"), {}),
    ],
)
def test_volatilities_as_books_hold_them(text, options):
    assert volatilities(read(text, **options)) == pytest.approx([0.35, 0.4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (book("note", "a", "b"), "needs a column volatility"),
        (book("vol", 0.35, ""), "line 3: volatility is empty"),
        (book("vol", 0.35, "#N/A"), "line 3: volatility '#N/A' is not a number"),
        (book("vol", 0.35, -0.4), "line 3: volatility must not be negative"),
        (book("vol", 35, 40, -1), "line 4: volatility must not be negative"),
        (book("vol", 0.35, 40), "--percent volatility or --fraction volatility"),
        (book("vol", "1.5%", 2), "--percent volatility or --fraction volatility"),
        (book("Vol,IV", "120,35", "75,40"), "volatility=Vol or --column volatility=IV"),
        (book("Vol", 120, 2500), "line 3: volatility is read as 2,500%"),
        (book("vol (bp)", 85, 90), "yearly lognormal"),
        (book("vol,far_future,far_maturity", "0.3,,", "0.3,78,1"), "line 3: this calendar-spread reads 2"),
        (f"{HEADER},vol\nput,20,0.5,-37.63,60,0.9", "line 2: the future's price must be above 0.* lognormal"),
        (
            "kind,strike,expiry,spot,price,vol\nput,20,0.5,0,20,0.9",
            "spot's price must be above 0",
        ),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(text, message):
    with pytest.raises(an.InvalidArgument, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "model", "note"),
    [
        (book("vol", 0.35, 0), None, "The volatility of 1 row (line 3) is 0"),
        (book("vol", 1.2, 1.5), None, "read as 120.00% to 150.00%"),
        (book("vol (%)", 0.35, 0.4), None, "read as 0.35% to 0.40%"),
        (book("vol", 0.35, 0.4), black(0.3), "'vol' is not used"),
        (book("sigma", 0.35, 0.4), black(0.3), "'sigma' is not used"),
    ],
)
def test_what_may_surprise_is_noted(text, model, note):
    assert note in " ".join(read(text, model).notes)


def test_greeks_at_no_volatility_are_refused_by_line():
    with pytest.raises(an.InvalidArgument, match="line 3: volatility is 0"):
        read(book("vol,delta", "0.3,0.5", "0,1"), names=("price", "delta"))


def test_only_rows_of_one_volatility_become_one_product():
    entries = read(book("vol", 0.3, 0.4, 0.3)).entries
    assert [(each.product.strikes.tolist(), each.model) for each in entries] == [
        ([75, 85], black(0.3)),
        ([80], black(0.4)),
    ]


def test_one_volatility_serves_a_call_and_a_put_beside_it():
    found = read("strike,expiry,future,vol,call,put\n75,0.5,80,35%,10,5\n85,0.5,80,40%,6,11")
    rows = [
        (each.product.kind, each.values["price"].item(), *each.model.volatilities) for each in found.entries
    ]
    assert sorted(rows) == [("call", 6, 0.4), ("call", 10, 0.35), ("put", 5, 0.35), ("put", 11, 0.4)]


def test_the_futures_of_a_clearing_file_need_no_volatility():
    assert volatilities(read("kind,strike,expiry,price,vol\nF,,0.5,80,\ncall,80,0.5,5,0.3")) == [0.3]


def every_product():
    """A barrier that is watched at expiry alone is a spread of calls less digitals."""
    spot, call = an.Spot(50, 0.02), an.European(FUTURE, [80, 100], 0.5)
    on_future, on_spot = {"future": 80, "strike": 80}, {"spot": 50, "dividend": 0.02, "strike": 52}
    knock_out = -an.price(black(0.3), call, 0.03) @ [-1, 1]
    knock_out -= 20 * an.price(black(0.3), an.Digital(FUTURE, 100, 0.5), 0.03)
    rows = [
        ("european", on_spot, 0.2, an.European(spot, 52, 0.5)),
        ("digital", on_future, 0.45, an.Digital(FUTURE, 80, 0.5)),
        ("asian", on_future | {"dates": "0.25 0.5"}, 0.35, an.Asian(FUTURE, 80, [0.25, 0.5])),
        ("american", on_future | {"exercise_dates": 0.5}, 0.5, an.European(FUTURE, 80, 0.5)),
    ]
    found = [
        {"type": name, **terms, "vol": volatility, "price": an.price(black(volatility), product, 0.03)}
        for name, terms, volatility, product in rows
    ]
    barrier = {
        "type": "barrier",
        "dates": "0.5",
        "barrier": 100,
        "knock": "UO",
        "vol": 0.3,
        "price": knock_out,
    }
    return pd.DataFrame([*found, on_future | barrier]).assign(kind="call", expiry=0.5, rate=0.03)


def test_every_product_on_one_contract_is_judged_at_its_own_volatility(cli):
    table = every_product()
    options = ["--model", "Black-76", "--tolerance", 0.02, "--junit", "junit.xml"]
    table.to_csv("book.csv", index=False)
    assert cli("validate", "book.csv", *options)[0] == 0
    assert "volatility 0.45" in Path("junit.xml").read_text()
    table.assign(vol=table.vol * 2).to_csv("book.csv", index=False)
    assert "5 of 5 checks failed" in cli("validate", "book.csv", *options)[1]


def test_greeks_are_judged_at_each_rows_volatility(cli):
    rows = []
    for volatility in (0.25, 0.5):
        greeks = an.greeks(black(volatility), an.European(FUTURE, 90, 0.5))
        rows.append({"vol": volatility, "delta": greeks["delta"], "vega": greeks["vega"][0]})
    rows[1]["delta"] = rows[0]["delta"]
    pd.DataFrame(rows).assign(kind="call", strike=90, expiry=0.5, future=80).to_csv("book.csv", index=False)
    greeks = ["--greek", "delta=0.001", "--greek", "vega=1%", "--pricer", "analytic:price"]
    assert cli("validate", "book.csv", "--model", "black", *greeks, "--out", "out")[0] == 1
    failed = pd.read_csv("out/validation.csv").query("verdict != 'pass'")
    assert failed[["line", "greek", "volatility"]].values.tolist() == [[3, "delta", 0.5]]


def test_a_program_is_sent_each_rows_model(cli):
    Path("book.csv").write_text("kind,strike,expiry,future,vol\ncall,80,1,80,20%\ncall,80,1,80,40%")
    Path("at_the_money.py").write_text(
        "import json, math, sys\n"
        "for line in sys.stdin:\n"
        "    volatility = json.loads(line)['model']['factors'][0]['volatility']\n"
        f"    print(json.dumps({{'prices': [80 * math.erf(volatility / {math.sqrt(8)})]}}), flush=True)\n"
    )
    command = f"{sys.executable} at_the_money.py"
    status, printed = cli("validate", "book.csv", "--model", "black", "--command", command)
    assert status == 0, printed


def test_a_file_named_black_is_still_a_model_file_and_is_said_to_be(cli):
    Path("black").write_text("factors: [{volatility: 0.3}]")
    price = an.price(black(0.3), an.European(FUTURE, 80, 0.5))
    Path("book.csv").write_text(f"{HEADER},vol\ncall,80,0.5,80,{price},0.5")
    status, printed = cli("validate", "book.csv", "--model", "black")
    assert status == 0
    assert "is read as the file of that name" in printed
    assert cli("validate", "book.csv", "--model", "black-76")[0] == 1


def test_a_family_needs_a_book(cli):
    status, printed = cli("validate", "--model", "black", "--pricer", "analytic:price")
    assert status == 2
    assert "from a book" in printed
