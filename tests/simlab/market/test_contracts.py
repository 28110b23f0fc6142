import datetime

import pandas as pd
import pytest

from simlab.market.calendar.business_days import business_days
from simlab.market.calendar.contracts import Contract, front_contract, parse_contract

day = datetime.date.fromisoformat


@pytest.mark.parametrize(
    ("contract", "last_trade", "option", "spread"),
    [
        (Contract(2024, 5), "2024-04-22", "2024-04-17", "2024-04-19"),  # the 25th is a Thursday
        (Contract(2024, 6), "2024-05-21", "2024-05-16", "2024-05-20"),  # a Saturday
        (Contract(2025, 1), "2024-12-19", "2024-12-16", "2024-12-18"),  # Christmas
        (Contract(2025, 2), "2025-01-21", "2025-01-15", "2025-01-17"),  # the 20th is a holiday
    ],
)
def test_expiries_follow_the_rules(contract, last_trade, option, spread):
    expiries = contract.last_trade, contract.option_expiry, contract.spread_expiry
    assert expiries == (day(last_trade), day(option), day(spread))


def test_the_front_contract_rolls_after_its_last_day():
    assert front_contract(day("2024-12-19")) == Contract(2025, 1)
    assert front_contract(day("2024-12-20")) == Contract(2025, 2)


@pytest.mark.parametrize(
    "code",
    [
        "CLZ5",
        "clz15",
        "Z2015",
        "LOZ5",
        "CLZ5 Comdty",
        "DEC15",
        "Dec-15",
        "December 2015",
        "2015-12",
        "c1",
        "CL01",
        day("2015-12-01"),
    ],
)
def test_contract_codes(code):
    assert parse_contract(code, day("2015-10-29")) == Contract(2015, 12)


def test_other_codes():
    today = day("2019-10-29")
    assert [str(parse_contract(code, today)) for code in ("JLY20", "CLF1", "c14")] == [
        "CLN20",
        "CLF21",
        "CLF21",
    ]
    assert {
        parse_contract(code, today) for code in ("CLA5", "NGZ5", "c0", "DEC", "2015-13", 0.25, today)
    } == {None}


def test_last_trading_days_match_the_exchanges(market_data):
    table = pd.read_csv(market_data / "history/cl_expiry_table.csv")
    ours = [
        str(Contract(year, month).last_trade) for year, month in zip(table.Year, table.Month, strict=True)
    ]
    assert ours == table["Last.Trade"].tolist()


@pytest.mark.parametrize("date", ["2007-01-02", "2012-10-29", "2012-10-30", "2018-12-05", "2025-01-09"])
def test_energy_traded_on_some_days_that_stocks_did_not(date):
    assert business_days(day(date), day(date)) == [day(date)]


@pytest.mark.parametrize("date", ["2004-06-11", "2024-03-29", "2024-06-19", "2025-01-20"])
def test_other_closures_are_the_stock_exchanges(date):
    assert business_days(day(date), day(date)) == []


def test_business_days_are_those_with_a_settlement(market_data):
    settled = [day(date) for date in pd.read_csv(market_data / "history/wti_futures_curve_daily.csv").date]
    assert business_days(settled[0], settled[-1]) == settled
