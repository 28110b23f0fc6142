"""`simlab validate BOOK.csv --model bachelier`, from the file to the verdict."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import analytic as an
from tests import bachelier

RATE, DATES = 0.03, np.array([0.125, 0.25, 0.375, 0.5])
pytestmark = pytest.mark.usefixtures("empty_folder")
slow = pytest.mark.slow

BELOW_ZERO = [  # future, strike, expiry, volatility, kind
    (-37.63, -50, 0.1, 90, "put"),
    (-37.63, 0, 0.25, 60, "call"),
    (0, -5, 0.5, 25, "put"),
    (20.43, 10, 1, 18, "put"),
]
ABOVE_ZERO = [
    (60, 50, 0.25, 25, "put"),
    (62, 70, 0.5, 22, "call"),
    (65, 65, 1, 18, "put"),
    (80, 95, 1, 20, "call"),
]


def write(rows, pricer=bachelier.european, name="book.csv", **columns):
    book = pd.DataFrame(rows, columns=["future", "strike", "expiry", "volatility", "kind"])
    prices = [pricer(*row[:4], RATE, row[4]) for row in rows]
    book.assign(rate=RATE, price=prices, **columns).to_csv(name, index=False)
    return book


def test_right_prices_pass_and_one_that_is_off_fails_at_its_line(cli):
    write(BELOW_ZERO)
    status, printed = cli("validate", "book.csv", "--model", "bachelier", "--out", "report")
    assert status == 0, printed
    assert "Bachelier's model, at its own volatility" in printed
    assert "-37.63" in Path("report/report.html").read_text()

    book = pd.read_csv("book.csv")
    book.loc[1, "price"] += 0.02
    book.to_csv("book.csv", index=False)
    assert cli("validate", "book.csv", "--model", "bachelier", "--out", "second")[0] == 1
    checks = pd.read_csv("second/validation.csv")
    assert checks[checks.verdict == "fail"].line.tolist() == [3]
    assert checks.volatility.tolist() == [90, 60, 25, 18]


def test_americans_pass(cli):
    write(BELOW_ZERO, bachelier.american, exercise="american")
    status, printed = cli("validate", "book.csv", "--model", "bachelier")
    assert status == 0, printed


@slow
def test_digitals_and_averages_pass(cli):
    def average(price, strike, expiry, *terms):
        return bachelier.asian(price, strike, 2 * expiry * DATES, *terms)

    write(BELOW_ZERO, bachelier.digital, "digitals.csv", type="digital")
    write(BELOW_ZERO, average, "averages.csv", type="asian", fixings=4)
    for name in ("digitals.csv", "averages.csv"):
        status, printed = cli("validate", name, "--model", "bachelier")
        assert status == 0, printed


@slow
@pytest.mark.parametrize(("scale", "status"), [(1, 0), (1.1, 1)])
def test_greeks_are_judged(cli, scale, status):
    def slope(row, place, order=1, step=1e-3):
        moved = [np.add(row[:4], way * step * np.eye(4)[place]) for way in (-1, 0, 1)]
        down, middle, up = (bachelier.european(*each, RATE, row[4]) for each in moved)
        return (up - down) / (2 * step) if order == 1 else (up - 2 * middle + down) / step**2

    rows = BELOW_ZERO[1:3]
    greeks = {"delta": (0, 1), "gamma": (0, 2), "vega": (3, 1)}
    columns = {name: [scale * slope(row, *how) for row in rows] for name, how in greeks.items()}
    write(rows, **columns, theta=[-scale * slope(row, 2) for row in rows])
    tolerances = [word for name in [*greeks, "theta"] for word in ("--greek", f"{name}=3%")]
    found, printed = cli("validate", "book.csv", "--model", "bachelier", "--out", "report", *tolerances)
    assert found == status, printed
    checks = pd.read_csv("report/validation.csv")
    assert set(checks[checks.greek != "price"].verdict) == {"fail" if status else "pass"}


def blacks(volatility_of):
    def price(future, strike, expiry, volatility, rate, kind):
        option = an.European(an.Future(future, expiry), strike, expiry, kind)
        return an.black_price(option, volatility_of(volatility, future), rate)

    return price


def relative(future, strike, expiry, volatility, *terms):
    return bachelier.european(future, strike, expiry, volatility * abs(future) / 100, *terms)


@pytest.mark.parametrize(
    ("pricer", "cause"),
    [
        (
            blacks(lambda normal, _: normal / 100),
            "Black's model, with the normal volatility taken for Black's, in",
        ),
        pytest.param(blacks(lambda normal, future: normal / future), "over the price taken", marks=slow),
        pytest.param(relative, "a volatility taken in percent of the price", marks=slow),
    ],
)
def test_a_volatility_of_the_wrong_kind_is_named(cli, pricer, cause):
    write(ABOVE_ZERO, pricer)
    status, printed = cli("validate", "book.csv", "--model", "bachelier")
    assert status == 1
    assert cause in " ".join(printed.split())


def test_a_model_file_with_equations_judges_a_book(cli):
    write([(*row[:3], 30, row[4]) for row in BELOW_ZERO])
    Path("normal.yaml").write_text("equations: [dF = width * dW1]\nparameters: {width: 30}\n")
    status, printed = cli("validate", "book.csv", "--model", "normal.yaml")
    assert status == 0, printed
    assert "'volatility' is not used" in printed


@pytest.mark.parametrize("curve", ["", "curve: [{price: -37.63, maturity: 0.1}, {price: -5, maturity: 2}]"])
def test_the_standard_book_under_equations(cli, curve):
    Path("normal.yaml").write_text(f"equations: [dF = 30 * dW1]\n{curve}")
    assert (
        cli("validate", "--model", "normal.yaml" if curve else "bachelier", "--template", "book.xlsx")[0] == 0
    )
    book = pd.read_excel("book.xlsx")
    deviations = (book.strike - book.future) / (30 * book.expiry**0.5)
    assert -1.6 < deviations.min() < -1.3
    assert 1.4 < deviations.max() < 2.2


@slow
def test_a_barrier_below_zero_and_a_spot_pass(cli):
    """By reflection, this knock-out is a call less that on the mirrored future."""
    call, mirrored = (bachelier.european(price, -30, 0.5, 25, RATE) for price in (-37.63, -100 + 37.63))
    on_spot = bachelier.european(-10, 0, 0.5, 25, RATE, carry=RATE - 0.1)
    Path("book.csv").write_text(
        "type,kind,future,spot,dividend,strike,expiry,barrier,knock,dates,vol,rate,price\n"
        f"barrier,call,(37.63),,,(30),0.5,(50),down-and-out,continuous,25,{RATE},{call - mirrored}\n"
        f"european,call,,-10,10%,0,0.5,,,,25,{RATE},{on_spot}\n"
    )
    status, printed = cli("validate", "book.csv", "--model", "bachelier", "--tolerance", 0.01)
    assert status == 0, printed
