import numpy as np
import pytest

import analytic as an
import simlab
from simlab.market.calendar.contracts import Contract
from simlab.market.curve import smooth_curve
from tests import made_up_market as made_up
from tests.made_up_market import QUOTES, REPORT_HEAD, report_row

SMALL_REPORT = (
    REPORT_HEAD
    + "NG Natural Gas Futures\n"
    + report_row("JLY24", 2.5)
    + "CL Light Sweet Crude Oil Futures\n"
    + report_row("JLY24", 80, last="80.10A")
    + report_row("AUG24", 79.5, last="")
    + report_row("SEP24", "----")
    + "LO JLY24 Light Sweet Crude Oil Option CALL\n"
    + report_row(0, 80)
    + report_row(10000, 0.45, mark="B")
    + report_row(15000, "CAB")
    + report_row(16000, "")
    + report_row(8000, 5.25, last="")
    + "TOTAL                                   12\n"
    + "LO1 JLY24 Crude Oil Weekly 1 Option CALL\n"
    + report_row(8500, 1)
    + "LO SEP24 Light Sweet Crude Oil Option PUT\n"
    + report_row(7000, 2)
    + "7A JLY24 Crude Oil Financial Calendar Spread Option - 1 Mon PUT\n"
    + report_row(-25, 0.11)
    + "WA JLY24 WTI Calendar Spread Option - 1 Month PUT\n"
    + report_row(-25, 0.11)
    + report_row(0, 0.17)
    + "*** END OF REPORT ***\n"
)


def volatilities(market):
    return np.concatenate([item.volatility for item in market.vanillas])


def reasons(market):
    return dict(zip(market.dropped.line, market.dropped.reason, strict=True))


def test_american_prices_are_read_and_converted(saved):
    market = simlab.read_quotes(saved(QUOTES))
    first = market.vanillas[0]
    assert (market.date, len(market.dropped), market.notes) == (made_up.TODAY, 0, ())
    assert first.product == an.European(an.Future(80.25, 68 / 365), [70, 80], 63 / 365, "put")
    lognormal = an.Model([an.DeterministicFactor(volatility=first.volatility[1])])
    american = an.American(first.product.future, 80, 63 / 365, "put")
    assert an.price(lognormal, american, 0.04, method="andersen-lake") == pytest.approx(4.62)


def test_contract_codes_give_the_same_quotes_as_dates(saved):
    coded = QUOTES.replace("expiry,futures_expiry", "Contract").replace("2024-05-16,2024-05-21", "CLM4")
    coded = coded.replace("2025-02-14,2025-02-20", "MAR25")
    expected = volatilities(simlab.read_quotes(saved(QUOTES)))
    for text in (coded, coded.replace("Contract", "expiry")):
        assert (volatilities(simlab.read_quotes(saved(text))) == expected).all()


def test_volatilities_by_moneyness_need_no_futures_price(saved):
    market = simlab.read_quotes(saved("T,Moneyness,Implied Vol\n0.5,90%,40%\n0.5,110%,35%\n"))
    assert [(item.product.kind, round(item.product.strikes[0], 9)) for item in market.vanillas] == [
        ("put", 90),
        ("call", 110),
    ]
    assert volatilities(market) == pytest.approx([0.4, 0.35])
    assert "future of 100" in market.notes[0]


def test_one_day_is_chosen_and_futures_come_from_a_second_table(saved):
    vols = saved("date,contract,moneyness,vol\n2024-03-13,c2,1.1,0.3\n2024-03-14,c2,1.1,0.35\n")
    futures = saved("date,contract,settle\n2024-03-13,c2,70\n2024-03-14,c2,80\n", "futures.csv")
    with pytest.raises(an.InvalidArgument, match="2024-03-13, 2024-03-14: choose one with --date"):
        simlab.read_quotes(vols)
    market = simlab.read_quotes(vols, date="2024-03-14", futures=futures)
    assert market.vanillas[0].product == an.European(an.Future(80, 39 / 365), [1.1 * 80], 34 / 365)
    assert reasons(market) == {2: "dated 2024-03-13"}


def test_spreads_bids_asks_and_weights_in_a_table(saved):
    text = "contract,future,far_future,strike,type,bid,ask,weight\n"
    text += "JUL24,80,79.5,-0.25,put,0.1,0.12,4\nJUL24,80,,85,call,3,3.5,1\nJUL24,80,,90,call,2,1,1\n"
    market = simlab.read_quotes(saved(text), date=made_up.TODAY, rate=0.05)
    (spread,) = market.spreads
    assert spread.product == an.CalendarSpread(
        an.Future(80, 98 / 365), an.Future(79.5, 130 / 365), [-0.25], 96 / 365, "put"
    )
    assert (spread.price, spread.weight) == (pytest.approx(0.11), 4)
    assert market.vanillas[0].price == 3.25
    assert reasons(market) == {4: "the bid is above the ask"}

    american = simlab.read_quotes(saved(text), date=made_up.TODAY, exercise="american", rate=0.05)
    assert 3.24 < american.vanillas[0].price < 3.249
    assert reasons(american)[2] == "an American spread cannot be converted"


def test_each_dropped_quote_is_listed_with_its_reason(saved):
    rows = {
        "1,1.1,100,100,call,12": None,
        "1,1.1,100,100,call,12.5": "repeats an earlier line",
        "1,1.1,100,90,put,7": None,
        "1,1.1,100,90,call,17": "the other side is quoted",
        "1,1.1,100,50,call,49": "price is not above its lower bound 50",
        "1,1.1,100,40,put,41": "price is not below its upper bound 40",
        "1,1.1,100,300,call,0.01": "time value is under 0.05",
        "1,1.1,100,0,call,99": "strike is not above 0",
        "1,1.1,-37,20,call,1": "futures price is not above 0",
        "0,1.1,100,100,call,1": "expired",
        ",1.1,100,100,call,1": "expiry is empty",
        "2,1.1,100,100,call,15": "expires after its future",
        "90,95,100,100,call,15": "over 30 years away",
        "1,1.1,100,120,call,n/a": "price 'n/a' is not a number",
    }
    market = simlab.read_quotes(saved("\n".join(["expiry,maturity,future,strike,type,price", *rows])))
    expected = {line: reason for line, reason in enumerate(rows.values(), 2) if reason}
    assert reasons(market).keys() == expected.keys()
    assert all(expected[line] in reason for line, reason in reasons(market).items())
    assert volatilities(market).size == 2
    assert [note.split("--")[1][:4] for note in market.notes] == ["scal", "exer", "rate"]


def test_rates_are_flat_or_a_zero_curve(saved):
    curve = saved("Tenor;Zero rate (%)\n1Y;3,0\n6M;5,0\n", "curve.csv")
    expected = {0.01: [0.01] * 2, "2,5%": [0.025] * 2, curve: [0.05, 0.05 - 0.04 * (337 / 365 - 0.5)]}
    for rate, rates in expected.items():
        assert [
            item.rate for item in simlab.read_quotes(saved(QUOTES), rate=rate).vanillas[::2]
        ] == pytest.approx(rates)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (QUOTES, {"rate": 4}, "write 4% or 400%"),
        (QUOTES, {"rate": "four"}, "rate must be a number or the path"),
        (QUOTES.replace("0.04\n", "0.6\n"), {}, "--percent rate or --fraction rate"),
        (QUOTES, {"date": "2024-03-15"}, "date 2024-03-15 is not in"),
        (QUOTES, {"date": "03/04/2024"}, "year-month-day"),
        (QUOTES, {"select": "all", "expiries": [1]}, "nothing to choose"),
        (QUOTES, {"moneyness": [90, 100]}, "fractions of the futures price"),
        (QUOTES, {"min_price": 50}, "no usable quote among 6; line 2: time value"),
        (QUOTES.replace("date,", "note,"), {}, "give --date"),
        (QUOTES.replace(",future,", ",note,"), {}, "needs a column future"),
        (QUOTES.replace(",type,", ",note,"), {}, "needs a column kind"),
        ("date,contract,strike,kind,price\n2024-03-14,CLN24,,,80", {}, "has no option"),
        ("expiry,future,strike,vol\n1,80,80,0.3", {"forward": "parity"}, "needs prices and strikes"),
        (SMALL_REPORT, {"forward": "parity"}, "forward is for tables"),
        ("contract,moneyness,vol\nCLZ5,1,0.3", {}, "needs --date"),
        (
            SMALL_REPORT.replace("FINAL POST-CLEARING", "PRELIMINARY"),
            {},
            "is a preliminary report of 03/14/24",
        ),
        (SMALL_REPORT + SMALL_REPORT.replace("03/14", "03/15"), {}, "one report a file"),
        (SMALL_REPORT.replace("CL Light", "BZ Brent"), {}, r"no section of WTI futures \(CL\)"),
        (SMALL_REPORT.replace("     ", " "), {}, "lost its fixed-width columns"),
        (SMALL_REPORT, {"date": "2024-03-15"}, "the report of 2024-03-14"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_named(saved, text, options, message):
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.read_quotes(saved(text), **options)


@pytest.mark.parametrize(
    "text",
    [SMALL_REPORT, "\ufeff" + SMALL_REPORT.replace(" ", "\xa0").replace("\n", "\r\n")],
    ids=["issued", "copied"],
)
def test_a_settlement_report(saved, text):
    market = simlab.read_quotes(saved(text), rate=0)
    (calls,), (puts,) = market.vanillas, market.spreads
    july, august = an.Future(80, 98 / 365), an.Future(79.5, 130 / 365)
    assert market.futures == (july, august)
    assert (calls.product, calls.price.tolist()) == (an.European(july, [80, 100], 92 / 365), [5.25, 0.45])
    assert puts.product == an.CalendarSpread(july, august, [-0.25, 0], 96 / 365, "put")
    assert puts.price.tolist() == [0.11, 0.17]
    assert reasons(market) == {
        11: "strike is not above 0",
        13: "settled at cabinet, below one tick",
        14: "no settlement",
        20: "the future CLU24 has no settlement",
        24: "WA repeats a 7A quote",
    }


def test_a_report_cut_short_is_noted(saved):
    assert "cut short" in simlab.read_quotes(saved(SMALL_REPORT.rpartition("***")[0][:-18])).notes[0]


def test_a_full_chain_gives_the_papers_grid_unless_told_otherwise(saved):
    path = saved(made_up.report())
    market = simlab.read_quotes(path, rate=made_up.RATE)
    months = [Contract(2024, 6), Contract(2024, 10), Contract(2025, 4), Contract(2026, 4), Contract(2028, 4)]
    assert list(dict.fromkeys(item.product.future for item in market.vanillas)) == list(
        map(made_up.future, months)
    )
    last = np.concatenate([item.product.strikes / item.product.future.price for item in market.vanillas[-2:]])
    assert last == pytest.approx([0.6, 0.8, 0.9, 1, 1.1, 1.2, 1.5], abs=0.02)
    for item in market.vanillas + market.spreads:
        assert item.price == pytest.approx(an.price(made_up.MODEL, item.product, item.rate), abs=0.0051)
    kept = sum(item.price.size for item in market.vanillas + market.spreads)
    assert kept + len(market.dropped) == made_up.report().count("UNCH") - 52
    assert sum(item.price.size for item in market.spreads) == 6

    (chosen,) = simlab.read_quotes(path, expiries=[1.5], moneyness=[1.1, 1.3]).vanillas
    assert (chosen.product.future, chosen.product.strikes.tolist()) == (
        made_up.future(Contract(2025, 10)),
        [82.5, 97.5],
    )
    assert volatilities(simlab.read_quotes(path, select="all")).size > 250


def test_the_smooth_curve_follows_the_futures():
    futures = [made_up.future(Contract(2024, 5) + months) for months in range(60)]
    curve = smooth_curve(futures, until=2.5)
    assert curve[-1].maturity == 3
    assert [f.price for f in curve] == pytest.approx(
        [70 + 11 * np.exp(-f.maturity / 2) for f in curve], abs=0.05
    )
    assert {future.price for future in smooth_curve([an.Future(80, 1)], until=1)} == {80}
