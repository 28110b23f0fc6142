"""Books under `--model bachelier`, whose futures and strikes may be at or below 0."""

from pathlib import Path

import openpyxl
import pytest

import analytic as an
from analytic.named_models import bachelier, black
from simlab.io.models import read_model
from simlab.market.books.families import family_named
from simlab.market.books.price_table import read_prices
from simlab.market.reading.options import ReadingOptions

HEADER = "kind,strike,expiry,future,price"
PUT = an.European(an.Future(-37.63, 0.5), [-5], 0.5, "put")
pytestmark = pytest.mark.usefixtures("empty_folder")


def read(text, model=None, **options):
    Path("book.csv").write_text(text, encoding="utf-8")
    model = model or family_named("bachelier")
    return read_prices(Path("book.csv"), ReadingOptions.checked(**options), model)


def products(book):
    return [entry.product for entry in book.entries]


def test_the_family_is_the_shipped_model():
    shipped = read_model("bachelier").build()
    assert family_named("Bachelier").model(shipped.parameters["volatility"]) == shipped


@pytest.mark.parametrize(
    "spelling",
    [
        "-{}",
        "({})",
        "\u2212{}",
        "\u2013{}",
        "{}-",
        "-${}",
        "$-{}",
        "(${})",
        "$({})",
        "$ ({})",
        "'-{}",
        "- {}",
    ],
)
def test_every_spelling_of_a_minus(spelling):
    book = read(f"{HEADER},vol\nput,{spelling.format(5)},0.5,{spelling.format(37.63)},40,60")
    assert products(book) == [PUT]


def test_with_decimal_commas():
    assert products(read("kind;strike;expiry;future;price;vol\nput;(5,0);0,5;-37,63;40;60")) == [PUT]


def test_from_a_workbook():
    workbook = openpyxl.Workbook()
    workbook.active.append([*HEADER.split(","), "vol"])
    workbook.active.append(["put", -5, 0.5, -37.63, 40, 60])
    workbook.active["D2"].number_format = "0.00;(0.00)"
    workbook.save("book.xlsx")
    book = read_prices(Path("book.xlsx"), ReadingOptions.checked(), family_named("bachelier"))
    assert products(book) == [PUT]


@pytest.mark.parametrize("price", [-37.63, 0])
def test_from_a_table_of_futures(price):
    Path("futures.csv").write_text(f"maturity,price\n0.5,{price}\n1,20")
    book = read("kind,strike,expiry,price,vol\nput,-5,0.5,40,60", futures=Path("futures.csv"))
    assert products(book) == [PUT.rewritten(futures=[an.Future(price, 0.5)])]


def test_a_clearing_files_future_is_told_from_an_option_struck_at_zero():
    book = read("type,strike,maturity,price,vol\n,0,0.5,-37.63,\namerican put,0,0.5,40,60")
    assert products(book) == [an.American(PUT.future, [0], 0.5, "put")]


def test_lists_of_prices_and_barriers():
    book = read(
        "type,kind,strike,expiry,future,price,vol,dates,past,barrier,knock\n"
        "asian,call,-5,,-37.63,1,60,0.25 0.5,-3 (4) 0,,\n"
        "barrier,call,-50,0.5,-37.63,1,60,0.5,,0,up-and-out"
    )
    average, barrier = products(book)
    assert average.past == (-3, -4, 0)
    assert barrier.barrier == 0


def test_a_strip_under_a_model_file():
    text = "type,kind,strike,dates,futures,maturities,price\nasian,call,-5,0.25 0.75,-37.63 -20,0.5 1,1"
    (average,) = products(read(text, bachelier(60)))
    assert average.futures == (an.Future(-37.63, 0.5), an.Future(-20, 1))


@pytest.mark.parametrize(
    ("heading", "cell", "options", "meant"),
    [
        ("volatility", 35, {}, 35),
        ("vol", 0.35, {}, 0.35),
        ("sigma", 4, {}, 4),
        ("Normal Vol", 2500, {}, 2500),
        ("vol (cents)", 3500, {}, 35),
        ("vol (bp)", 85, {"scale": {"volatility": 0.01}}, 0.85),
        ("black_vol,bachelier_vol", "0.4,35", {}, 35),
    ],
)
def test_a_normal_volatility_is_read_as_it_is_written(heading, cell, options, meant):
    book = read(f"{HEADER},{heading}\nput,20,0.5,18,4,{cell}", **options)
    assert book.model() == bachelier(meant)


@pytest.mark.parametrize(
    ("heading", "cell", "options", "cause"),
    [
        ("vol", "35%", {}, "line 2: volatility 35% is a percentage.*unit of the prices.*--model black"),
        ("vol (%)", 35, {}, "names another unit"),
        ("vol (lognormal)", 0.35, {}, "names another unit"),
        ("vol (daily)", 2, {}, "names another unit"),
        ("vol", 35, {"percent": ["volatility"]}, "does not apply"),
        ("black_vol", 0.35, {}, "needs a column volatility"),
        ("iv,normal_vol", "0.4,35", {}, "several columns"),
        ("vol", "(35)", {}, "must not be negative"),
    ],
)
def test_a_volatility_in_another_unit_is_refused(heading, cell, options, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        read(f"{HEADER},{heading}\nput,20,0.5,18,4,{cell}", **options)


@pytest.mark.parametrize("model", [None, bachelier(60)])
@pytest.mark.parametrize(("future", "strike"), [(0.01, 20), (20, 0.01), (0, 20), (-37.63, 20), (-0.5, -40)])
def test_strikes_within_reach_are_not_taken_for_another_scale(model, future, strike):
    (option,) = products(read(f"{HEADER},vol\nput,{strike},0.5,{future},4,60", model))
    assert (option.future.price, *option.strikes) == (future, strike)


def test_strikes_in_cents_are_still_found():
    with pytest.raises(an.InvalidArgument, match=r"--scale strike=0\.01"):
        read(f"{HEADER},vol\nput,-4000,0.5,-37.63,4,60")


def test_moneyness_of_a_negative_future_is_refused():
    with pytest.raises(an.InvalidArgument, match="moneyness needs a price above 0"):
        read("kind,moneyness,expiry,future,price,vol\nput,0.9,0.5,-37.63,4,60")


@pytest.mark.parametrize("model", [family_named("black"), black(0.9)])
def test_a_lognormal_model_says_why_it_refuses(model):
    with pytest.raises(an.InvalidArgument, match=r"line 2: .* got -37.63: the model is lognormal.*bachelier"):
        read(f"{HEADER},vol\nput,20,0.5,(37.63),60,0.9", model)
