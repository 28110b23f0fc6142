"""Made-up quotes in the layouts of vendors and exchanges. The day is 2024-03-14."""

import datetime
import re

import numpy as np
import pytest
from scipy.stats import norm

import analytic as an
import simlab
from simlab.io.tables.format import TableFormat
from simlab.market.history import read_history

DAY = "2024-03-14"
JULY = {"date": DAY, "constant": {"contract": "CLN24", "future": 80}}
# The same three quotes in every layout: expiry in days, future, strike, kind and price.
EXPECTED = [(92, 80, 70, "put", 1.45), (92, 80, 85, "call", 3.1), (92, 80, 95, "call", 0.95)]
PLAIN = "date,contract,future,strike,kind,price\n" + "".join(
    f"{DAY},CLN24,80,{strike},{kind},{price}\n" for _, _, strike, kind, price in EXPECTED
)


def quotes(market, column="price"):
    return sorted(
        (round(365 * p.expiry), p.future.price, round(strike, 9), p.kind, round(value, 9))
        for item in market.vanillas
        for p in [item.product]
        for strike, value in zip(p.strikes.tolist(), getattr(item, column).tolist(), strict=True)
    )


def said(market):
    return " ".join(market.reading + market.notes)


LAYOUTS = {
    "labels like footers": (
        "desk,strike,type,price\nTotal return,70,P,1.45\nAverage price,85,C,3.1\n#2 book,95,C,0.95\n",
        JULY,
        "3 rows under the header",
    ),
    "one expiry": ("strike,type,premium\n70,P,1.45\n85,C,3.1\n95,C,0.95\n", JULY, "contract = CLN24"),
    "premium for a contract": (
        'Strike,Type,Last,Premium\n70,Put,1.45,"1,450.00"\n85,Call,3.10,"3,100.00"\n95,Call,0.95,950.00\n',
        JULY,
        "'Premium' is 1000 times 'Last'",
    ),
    "stale trades": (
        "strike,type,last,bid,ask\n70,put,4,1.4,1.5\n85,call,3,3.05,3.15\n95,call,0.2,0.9,1\n",
        JULY,
        "mid of bid and ask, and not 'last'",
    ),
    "bids and asks in cents": (
        "strike,type,bid,ask\n70,put,140,150\n85,call,305,315\n95,call,90,100\n",
        JULY | {"scale": {"price": 0.01}},
        "ask (times 0.01)",
    ),
    "calls beside puts": (
        "Type,Last,Volume,Strike,Type,Last,Volume\nCall,11.45s,N/A,70,Put,1.45s,9\nCall,3.10s,4,85,Put,8.10s,1\n"
        'Call,0.95s,4,95,Put,15.95s,N/A\n"As of 03-14-2024 05:00pm"\n',
        JULY,
        "3 rows with 6 entries",
    ),
    "puts under a title": (
        "Puts,,,Calls,\nBid,Ask,Strike,Bid,Ask\n1.4,1.5,70,,\n,,85,3.05,3.15\n,,95,0.9,1\n",
        JULY,
        "on the left are taken as the puts'",
    ),
    "named sides": (
        "strike,Call Settle,Put Settle\n70,,1.45\n85,3.1,\n95,0.95,\n",
        JULY,
        "price from 'settle'",
    ),
    "clearing file": (
        "BizDt,StrkPx,MMY,MatDt,PutCall,SettlePrice,UndlyMMY\n"
        + "".join(
            f"{DAY},{row}\n"
            for row in (
                ",202407,2024-06-20,,80,",
                "70,202407,2024-06-14,0,1.45,202407",
                "85,202407,2024-06-14,1,3.1,202407",
                "95,202407,2024-06-14,1,0.95,202407",
            )
        ),
        {},
        "Taken as futures, for having no strike and no kind: 1 row (line 2)",
    ),
    "another commodity's codes": (
        PLAIN.replace("contract", "contract,expiry").replace("CLN24", "RBN24,2024-06-14"),
        {},
        "taken to mature at the expiry",
    ),
    "months with no commodity": (PLAIN.replace("CLN24", "JUL24"), {}, "dated by NYMEX's rules for WTI"),
    "unknown headings": (
        PLAIN.replace("strike,kind,price", "Basis,Art,Kurs"),
        {"column": {"strike": "Basis", "kind": "Art", "price": "Kurs"}},
        "price from 'Kurs'",
    ),
    "two days": (
        PLAIN.replace("date", "settle_date") + "2024-03-13,CLN24,79,70,put,1.6\n",
        {"date": DAY},
        "date from 'settle_date'",
    ),
    "two commodities": (PLAIN + f"{DAY},NGN24,2.2,2,put,0.1\n", {"where": "contract=CL*"}, "(line 5)"),
    "strikes in cents": (re.sub(r"80,(\d+)", r"80,\g<1>00", PLAIN), {"scale": "strike=0.01"}, "times 0.01"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_quotes_and_says_how(saved, name):
    text, options, remark = LAYOUTS[name]
    market = simlab.read_quotes(saved(text), **options)
    assert quotes(market) == EXPECTED
    assert remark in said(market)


def with_column(heading, *blocks):
    """`PLAIN`'s rows once for each (label, future, change in price)."""
    rows = (
        f"{label},{DAY},2024-06-14,{future},{strike},{kind},{price + change}"
        for label, future, change in blocks
        for _, _, strike, kind, price in EXPECTED
    )
    return "\n".join([f"{heading},date,expiry,future,strike,kind,price", *rows])


REFUSED = {
    "--scale strike=0.01": LAYOUTS["strikes in cents"][0],
    "--scale strike=0.001": "expiry,future,strike,vol\n0.5,2.5,2250,35%\n0.5,2.5,2750,33%\n",
    "--column moneyness=strike": "expiry,future,strike,vol\n0.5,80,0.9,35%\n0.5,80,1.1,33%\n",
    "--scale price=FACTOR": "expiry,future,strike,kind,price\n0.5,80,70,P,1450\n0.5,80,85,C,3100\n",
    "disagree with their 'iv'": "expiry,future,strike,kind,price,iv\n3,80,70,P,1.45,34%\n3,80,85,C,3.1,32%\n",
    "line 3: no futures price": LAYOUTS["clearing file"][0].replace(",80,", ",n/a,"),
    "--scale expiry=months": "tenor,moneyness,vol\n1,100,37\n6,100,34\n18,100,30\n",
    "--constant expiry=DATE.*--constant future=PRICE": LAYOUTS["one expiry"][0],
    "two quotes for one option.* differ under snapshot": with_column(
        "snapshot", ("am", 80, 0), ("pm", 80, 0.1)
    ),
    "far different prices for one future.* differ under oil": with_column("oil", ("A", 80, 0), ("B", 60, 0)),
    "options on CL, RB: .*contract=CL": LAYOUTS["another commodity's codes"][0]
    + f"{DAY},CLN24,2024-06-14,80,75,P,3",
    "'RBN24' is not a code of WTI's": PLAIN.replace("CLN24", "RBN24"),
    "strike=headings or --column moneyness=headings": "expiry,future,90,100,110\n1M,80,40%,38%,37%\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_numbers_that_make_no_sense_together_are_refused(saved, message):
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.read_quotes(saved(REFUSED[message]))


def test_other_products_are_not_fitted_as_vanillas(saved):
    text = "type,kind,expiry,future,strike,price\nvanilla,put,0.25,80,70,1.45\nasian,put,0.25,80,75,1\n"
    assert "of the type asian" in simlab.read_quotes(saved(text)).dropped.reason.item()


def test_futures_with_no_maturity_still_make_a_curve(saved):
    market = simlab.read_quotes(saved("expiry,future,strike,vol\n0.5,80,80,35%\n1.5,74,74,30%\n"))
    assert market.futures == (an.Future(80, 0.5), an.Future(74, 1.5))


def test_a_grid_by_moneyness(saved):
    market = simlab.read_quotes(saved("Expiry,Future,90%,100%,110%\n73D,80,41,38,37\n1Y,70,35,33,\n"))
    assert quotes(market, "volatility") == [
        (73, 80, 72, "put", 0.41),
        (73, 80, 80, "call", 0.38),
        (73, 80, 88, "call", 0.37),
        (365, 70, 63, "put", 0.35),
        (365, 70, 70, "call", 0.33),
    ]


def test_a_grid_by_delta_has_blacks_strikes(saved):
    market = simlab.read_quotes(saved("Expiry,Future,10DP,25DP,ATM,25DC\n3M,80,46,41,37,36\n"))
    strikes, volatilities = np.array([(row[2], row[4]) for row in quotes(market, "volatility")]).T
    assert (volatilities.tolist(), strikes[2]) == ([0.46, 0.41, 0.37, 0.36], 80)
    call_deltas = norm.cdf(np.log(80 / strikes) / (volatilities / 2) + volatilities / 4)
    assert call_deltas[[0, 1, 3]] == pytest.approx([0.9, 0.75, 0.25])
    assert "undiscounted delta" in said(market)


def test_a_grid_of_days_by_strike(saved):
    path = saved(",85.0,95.0\n20240313,3.3,\n20240314,3.1,0.95\n")
    with pytest.raises(an.InvalidArgument, match="--constant kind=call"):
        simlab.read_quotes(path, **JULY)
    market = simlab.read_quotes(path, date=DAY, constant=JULY["constant"] | {"kind": "call"})
    assert quotes(market) == EXPECTED[1:]


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("symbol,settle_date,close\nCLN24,20240313,79\nCLN24,20240314,80\n", "not of 2024-03-14"),
        (
            "contract,expiry_date,future_price\nCLY00 (Cash),2024-03-14,81\nCLN24 (Jul '24),2024-06-20,80\n",
            "cash",
        ),
        ("date,CLM24,CLN24\n2024-03-14,80.5,80\n", "1 row with 2 entries"),
        ("contract,settle\nNGN24,2.2\nCLN24,80\n", "other commodities"),
        ("contract,settle\nCLN24,80\nTotal,80\n", "as footers"),
    ],
)
def test_tables_of_futures(saved, text, remark):
    market = simlab.read_quotes(saved(PLAIN), column="future=", futures=saved(text, "futures.csv"))
    assert (quotes(market), remark in said(market)) == (EXPECTED, True)


def test_options_reach_the_table_of_futures(saved):
    futures = saved("Monat,Kurs\nCLN24,8000\n", "futures.csv")
    column = {"future": "", "futures.contract": "Monat", "futures.future": "Kurs"}
    market = simlab.read_quotes(saved(PLAIN), futures=futures, column=column, scale={"futures.future": 0.01})
    assert quotes(market) == EXPECTED


def test_yields_near_zero_are_not_taken_for_fractions(saved):
    rates = saved("tenor,yield\n1 Mo,0.02\n6 Mo,0.02\n2 Yr,0.05\n", "rates.csv")
    with pytest.raises(an.InvalidArgument, match=r"0.05% or 5%; say which with --percent rate"):
        simlab.read_quotes(saved(PLAIN), rate=rates)
    assert simlab.read_quotes(saved(PLAIN), rate=rates, percent="rate").vanillas[0].rate == pytest.approx(
        2e-4
    )


def test_rates_with_one_row_a_day(saved):
    rates = saved("Date,1 Mo,6 Mo,1 Yr\n03/13/2024,4.1,4.1,4\n03/14/2024,5.2,5.2,5\n", "rates.csv")
    assert simlab.read_quotes(saved(PLAIN), rate=rates).vanillas[0].rate == pytest.approx(0.052)


@pytest.mark.parametrize(
    "text",
    [
        "datetime,CLJ2024,CLK2024\n2024-03-20 00:00:00,81,80\n2024-03-21 00:00:00,,79\n",
        "date,symbol,close\n2024-03-20,CLJ4,81\n2024-03-20,CLK4,80\n2024-03-21,CLK4,79\n",
        "date,M1,M2\n2024-03-20,81,80\n2024-03-21,79,\n",
    ],
)
def test_a_history_by_contract_rolls_on_the_last_trade(saved, text):
    prices, _ = read_history(saved(text), TableFormat())
    assert prices.index.tolist() == [datetime.date(2024, 3, 20), datetime.date(2024, 3, 21)]
    assert prices.fillna(0).to_dict("list") == {1: [81, 79], 2: [80, 0]}


def test_a_historys_advice_is_in_an_experiments_terms(saved):
    path = saved("date,M1,M2\n03/04/2024,81,80\n03/05/2024,80,79\n")
    with pytest.raises(an.InvalidArgument, match=r"2024-03-04 \(date_order: month-first\)"):
        read_history(path, TableFormat())
    assert read_history(path, TableFormat(date_order="month-first"))[0].index[0] == datetime.date(2024, 3, 4)
