"""A reading is judged by what it gives. `test_advice.py` follows the advice of each refusal."""

import numpy as np
import pandas as pd
import pytest

import analytic as an
import simlab
from tests.simlab.market.chains import (
    FUTURES,
    RATE,
    as_csv,
    chain,
    largest_error,
    out_of_the_money,
    slow_except,
    with_bids,
)

WHOLE = chain().drop(columns="iv")
SHAPES = {
    "both kinds": WHOLE,
    "out of the money": out_of_the_money(WHOLE),
    "bids and asks": with_bids(WHOLE),
    "puts": WHOLE[WHOLE.kind == "put"],
    "calls": WHOLE[WHOLE.kind == "call"],
}
TWO_SIDED = list(SHAPES)[:3]


@pytest.fixture
def read(saved):
    def market(rows, **options):
        return simlab.read_quotes(saved(as_csv(rows)), **{"rate": RATE, "exercise": "european"} | options)

    return market


def remarks(market):
    return " ".join(note for note in market.notes if "taken to mature" not in note)


@pytest.mark.parametrize("shape", slow_except(["both kinds", "out of the money"], SHAPES))
def test_a_right_chain_draws_no_remark(read, shape):
    market = read(SHAPES[shape])
    assert (remarks(market), largest_error(market) < 0.002) == ("", True)


@pytest.mark.parametrize("shape", slow_except(["out of the money"], TWO_SIDED))
@pytest.mark.parametrize("error", slow_except([0.6], [-0.6, 0.6, 8]))
def test_a_wrong_future_at_one_expiry_is_refused_and_parity_mends_it(read, shape, error):
    rows = SHAPES[shape]
    rows = rows.assign(future=rows.future + np.where(rows.expiry == 0.5, error, 0))
    with pytest.raises(an.InvalidArgument, match=f"forward of 79, not {79 + error:g}, .* --forward parity"):
        read(rows)
    assert "forward of 79, not" in remarks(read(rows, lenient=True))
    for given in (rows, rows.drop(columns="future")):
        market = read(given, forward="parity")
        assert {each.maturity: each.price for each in market.futures} == pytest.approx(FUTURES, abs=0.02)
        assert largest_error(market) < 0.002


def test_the_forward_is_compared_at_the_precision_of_the_quotes(read):
    rows = WHOLE[WHOLE.expiry == 0.25].assign(future=80.08)
    assert "forward of 80, not 80.08" in remarks(read(rows))
    assert remarks(read(with_bids(rows, spread=0.2))) == ""


def test_stale_prices_are_not_blamed_on_the_future(read):
    moves = np.random.default_rng(0).normal(0, 0.15, len(WHOLE))
    assert "forward" not in remarks(read(WHOLE.assign(price=(WHOLE.price + moves).round(2))))


def test_early_exercise_is_not_blamed_on_the_future(read):
    rows = chain([1.0], american=True)
    assert remarks(read(rows, exercise="american")) == ""
    assert "forward" not in remarks(read(rows))
    by_parity = read(rows, exercise="american", forward="parity")
    assert by_parity.futures[0].price == pytest.approx(77.5, abs=0.02)
    assert "valued as on a future" in remarks(by_parity)
    with pytest.raises(an.InvalidArgument, match=r"forward of 77\.5, not 78\.2"):
        read(rows.assign(future=78.2), exercise="american")


def test_a_missing_rate_is_not_blamed_on_the_future(read):
    market = read(WHOLE, rate=0, forward="parity")
    assert "discounted at 5.0%, not 0.0%" in remarks(market)
    assert market.futures[-1].price == pytest.approx(77.5, abs=0.02)


def test_an_expiry_for_which_parity_gives_no_forward_keeps_no_stated_one(read):
    market = read(WHOLE[(WHOLE.expiry < 1) | (WHOLE.kind == "put")], forward="parity")
    assert [each.maturity for each in market.futures] == [0.25, 0.5]
    assert market.dropped.reason.str.startswith("parity gives no forward").sum() == 9


@pytest.mark.parametrize("shape", slow_except(["puts"], [name for name in SHAPES if "bids" not in name]))
@pytest.mark.parametrize(
    ("unit", "advice"),
    [
        (100, "price=0.01 "),
        pytest.param(1000, "price=0.001 ", marks=pytest.mark.slow),
        pytest.param(0.01, "price=100 ", marks=pytest.mark.slow),
        pytest.param("future", "price=future", marks=pytest.mark.slow),
    ],
)
def test_prices_in_another_unit_are_refused_by_its_name(read, shape, unit, advice):
    rows = SHAPES[shape]
    prices = rows.price / rows.future if unit == "future" else rows.price * unit
    with pytest.raises(an.InvalidArgument, match=f"--scale {advice}"):
        read(rows.assign(price=prices))


@pytest.mark.parametrize(
    "heading", slow_except(["ImplVol"], ["iv", "mark_iv", "ImplVol", "Implied Volatility (mid)"])
)
def test_the_files_own_volatilities_show_a_wrong_expiry(read, heading):
    rows = chain([0.25]).rename(columns={"iv": heading})
    assert remarks(read(rows)) == ""
    with pytest.raises(an.InvalidArgument, match="disagree with their"):
        read(rows.assign(expiry=1 / 3))


def test_one_volatility_that_disagrees_is_noted(read):
    rows = chain([0.25])
    rows.loc[8, "iv"] = 0.34
    assert "1 row (line 10) disagree with their 'iv'" in remarks(read(rows))


@pytest.mark.parametrize("shape", slow_except(["both kinds"], TWO_SIDED))
def test_calls_that_are_puts_are_refused(read, shape):
    rows = SHAPES[shape]
    with pytest.raises(an.InvalidArgument, match="calls seem to be puts"):
        read(rows.assign(kind=rows.kind.map({"call": "put", "put": "call"})))


def test_a_break_beside_a_lone_put_is_noted(read):
    rows = out_of_the_money(WHOLE[(WHOLE.expiry == 0.25) & (WHOLE.strike >= 76)])
    assert remarks(read(rows)) == ""
    assert "smoothest on a forward of 80, not 78.4" in remarks(read(rows.assign(future=78.4)))


def black_chain(future, strikes, expiry, volatility):
    model = an.Model([an.DeterministicFactor(volatility=volatility)])
    sides = []
    for kind in ("call", "put"):
        prices = an.price(model, an.European(an.Future(future, expiry), strikes, expiry, kind), RATE)
        sides.append(pd.DataFrame({"kind": kind, "strike": strikes, "price": prices.round(5)}))
    return pd.concat(sides).assign(future=future, expiry=expiry)


def test_a_tiny_volatility_is_read_where_its_unit_is_confirmed(read):
    rows = black_chain(7.8, [7.79, 7.8, 7.81], 0.25, 0.002)
    calls = rows[rows.kind == "call"]
    for confirmed in (rows, calls.assign(iv=0.002)):
        assert read(confirmed).vanillas[0].volatility == pytest.approx(0.002, rel=0.01)
    with pytest.raises(an.InvalidArgument, match=r"volatilities near 0\.20%"):
        read(calls)


def test_volatilities_on_trading_days_are_not_refused(read):
    over_a_weekend = 0.3 * np.sqrt((4 / 365) / (2 / 252))
    assert remarks(read(black_chain(80, [78, 80, 82], 4 / 365, 0.3).assign(iv=over_a_weekend))) == ""


def test_one_volatility_for_all_strikes_need_only_hold_at_the_money(read):
    rows = out_of_the_money(WHOLE[(WHOLE.expiry == 0.25) & WHOLE.strike.isin([64, 68, 80])])
    assert largest_error(read(rows.assign(iv=0.3))) < 0.002
    with pytest.raises(an.InvalidArgument, match="disagree with their"):
        read(rows.assign(iv=0.22))


def test_a_table_that_loses_most_quotes_is_refused(read):
    rows = WHOLE.assign(expiry=np.where(WHOLE.expiry < 1, -WHOLE.expiry, 1))
    with pytest.raises(an.InvalidArgument, match="most quotes are lost, 36 of 54; line 2: expired"):
        read(rows)
    assert largest_error(read(rows, lenient=True)) < 0.002


@pytest.mark.parametrize("blank", slow_except(["N/A"], ["", "N/A", "-", 0]))
def test_strikes_that_nobody_quotes_are_no_loss(read, blank):
    prices = WHOLE.price.astype(object).where(WHOLE.strike.between(76, 84), blank)
    assert remarks(read(WHOLE.assign(price=prices))) == ""


def test_a_mid_with_no_bid_is_dropped(read):
    rows = with_bids(out_of_the_money(WHOLE[WHOLE.expiry == 0.25])).reset_index(drop=True)
    rows.loc[len(rows)] = {"expiry": 0.25, "future": 80, "strike": 150, "kind": "call", "bid": 0, "ask": 0.2}
    for given in (rows, rows.assign(mid=(rows.bid + rows.ask) / 2)):
        assert read(given).dropped.reason.tolist() == ["no bid"]
    assert read(given.replace({"bid": {0: np.nan}})).dropped.reason.tolist() == ["no bid"]


def test_american_quotes_are_converted_on_the_whole_curve(read, saved):
    rows = out_of_the_money(chain([1.0], american=True))
    ends = np.linspace(0, 1, 201)
    forwards = an.Steps(ends[1:], np.diff(ends * np.interp(ends, [0.1, 1], [0.12, 0.05])) / np.diff(ends))
    black = an.Model([an.DeterministicFactor(volatility=0.3)])
    options = [an.American(an.Future(row.future, 1), row.strike, 1, row.kind) for row in rows.itertuples()]
    rows["price"] = [an.price(black, each, forwards, method="finite-difference") for each in options]
    steep = saved("time,rate\n0.1,12%\n1,5%\n", "steep.csv")

    def errors(rate):
        quotes = read(rows, rate=rate, exercise="american").vanillas
        assert [each.rate for each in quotes] == pytest.approx([0.05, 0.05], abs=1e-15)
        return np.abs(np.concatenate([each.volatility for each in quotes]) - 0.3)

    assert errors(steep).max() < 1e-4
    assert errors(forwards).max() < 1e-4
    assert errors(0.05).max() > 1e-3


def test_an_american_quote_below_its_best_exercise_on_the_curve_is_dropped(saved):
    rows = "kind,strike,price\nput,100,11.9\nput,300,203\n"  # by waiting half a year, 200 is worth 210
    dip = saved("time,rate\n0.5,-10%\n1,0%\n", "dip.csv")
    terms = {"future": 100, "expiry": 1}
    market = simlab.read_quotes(saved(rows), rate=dip, exercise="american", constant=terms)
    assert market.dropped.reason.tolist() == ["price fixes no volatility on this curve of rates"]


def test_months_that_contradict_wtis_calendar_take_their_prices_and_not_its_dates(saved):
    rows = "contract,expiry,strike,vol\nSEP24,2024-08-27,2.6,30%\nOCT24,2024-09-25,2.6,29%\n"
    futures = saved("month,settle\nSEP24,2.61\nOCT24,2.63\n", "futures.csv")
    market = simlab.read_quotes(saved(rows), date="2024-04-02", futures=futures)
    assert market.futures == (an.Future(2.61, 147 / 365), an.Future(2.63, 176 / 365))
    assert "months are not WTI's" in remarks(market)
