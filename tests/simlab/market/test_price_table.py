import datetime
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest

import analytic as an
from analytic.products import product_types
from analytic.products.base import Dates, Kind, OptionOnOne, Strike, check_dates
from analytic.products.underlyings import Underlying
from simlab.market.books.price_table import read_prices
from simlab.market.reading.options import ReadingOptions
from tests.reference import MODELS

NEAR, FAR = an.Future(80, 0.6), an.Future(78, 1.1)
VANILLA = {"kind": "put", "strike": 75, "expiry": 0.5, "future": 80, "maturity": 0.6}
SPREAD = VANILLA | {"strike": -1, "far_future": 78, "far_maturity": 1.1}
ASIAN = VANILLA | {"type": "asian", "expiry": ""}
ON_SPOT = {"future": "", "maturity": "", "spot": 80, "dividend": "2%"}
MAY = {"type": "asian", "kind": "call", "strike": 80, "contract": "MAY24", "future": 80, "far_future": 79}


@pytest.fixture
def read(saved):
    def book(*rows, names=("price",), **options):
        rows = [{"price": 1} | row for row in rows]
        header = list(dict.fromkeys(name for row in rows for name in row))
        lines = [header, *([str(row.get(name, "")) for name in header] for row in rows)]
        path = saved("\n".join(map(",".join, lines)))
        return read_prices(path, ReadingOptions.checked(**options), MODELS["table1"], names)

    return book


ROWS = [
    (
        VANILLA | {"type": "barrier", "barrier": 60, "knock": "Down & In", "fixings": 2},
        an.Barrier(NEAR, [75], 0.5, 60, [0.25, 0.5], "put", "down-and-in"),
    ),
    (VANILLA, an.European(NEAR, [75], 0.5, "put")),
    (VANILLA | {"type": "Binary"}, an.Digital(NEAR, [75], 0.5, "put")),
    (VANILLA | ON_SPOT | {"exercise": "american"}, an.American(an.Spot(80, 0.02), [75], 0.5, "put")),
    (VANILLA | {"type": "american", "exercise_dates": "3M 6M"}, an.American(NEAR, [75], 0.5, "put", [0.25])),
    (SPREAD, an.CalendarSpread(NEAR, FAR, [-1], 0.5, "put")),
    (SPREAD | {"type": "American spread"}, an.AmericanCalendarSpread(NEAR, FAR, [-1], 0.5, "put")),
    (ASIAN | {"start": 0.25, "end": 0.5, "fixings": 3}, an.Asian(NEAR, [75], [0.25, 0.375, 0.5], "put")),
    (ASIAN | ON_SPOT | {"expiry": 1, "fixings": 2}, an.Asian(an.Spot(80, 0.02), [75], [0.5, 1], "put")),
    (
        ASIAN | {"start": -0.5, "end": 0.25, "fixings": 4, "past_average": 77, "average": "Geometric"},
        an.Asian(NEAR, [75], [0, 0.25], "put", "geometric", [77, 77]),
    ),
    (
        ASIAN
        | {
            "future": "",
            "maturity": "",
            "futures": "80 78",
            "maturities": "0.6 1.1",
            "dates": "0.5 1",
            "past": "70 71",
        },
        an.Asian([NEAR, FAR], [75], [0.5, 1], "put", past=[70, 71]),
    ),
]


def test_each_product_is_read_alone_and_among_the_others(read):
    rows, products = zip(*ROWS, strict=True)
    assert [entry.product for entry in read(*rows).entries] == list(products)
    for row, product in ROWS:
        assert read({name: cell for name, cell in row.items() if cell != ""}).entries[0].product == product


def test_a_payoff_names_its_function_beside_the_table(read, saved):
    saved("def swap(prices):\n    return prices[:, -1, 0] - prices[:, -1, 1]\n", "own.py")
    row = SPREAD | {
        "type": "payoff",
        "function": "own.py:swap",
        "dates": "0.25 0.5",
        "kind": "",
        "strike": "",
    }
    first, second = read(row, row | {"price": 2}).entries
    assert (first.product.futures, first.product.dates) == ((NEAR, FAR), (0.25, 0.5))
    assert first.product.payoff(np.array([[[5.0, 3.0]]])) == 2
    assert (first.values["price"], second.values["price"], second.lines) == (1, 2, [3])


@dataclass(frozen=True, eq=False)
class Corridor(OptionOnOne):
    type_name = "corridor"

    future: Underlying
    strike: Strike
    expiry: float
    width: float
    watch_dates: Dates
    kind: Kind = "call"
    side: Literal["in-and-paid", "out-and-paid"] = "in-and-paid"
    lots: int = 1
    capped: bool = False
    weights: tuple[float, ...] | None = None

    def __post_init__(self):
        super().__post_init__()
        self._set(watch_dates=check_dates("watch_dates", self.watch_dates), weights=tuple(self.weights or ()))


def test_a_new_product_is_read_by_its_fields(read, monkeypatch):
    monkeypatch.setitem(product_types(), "corridor", Corridor)
    row = VANILLA | {"type": "corridor", "Width": 5}
    own = {"watch dates": "0.1 0.5", "side": "Out & Paid", "lots": 3, "capped": "yes", "weights": "1 2"}
    book = read(row | own, row | {"fixings": 2}, VANILLA)
    assert [entry.product for entry in book.entries[:2]] == [
        Corridor(NEAR, [75], 0.5, 5, [0.1, 0.5], "put", "out-and-paid", 3, True, (1, 2)),
        Corridor(NEAR, [75], 0.5, 5, [0.25, 0.5], "put"),
    ]
    assert "The side of 1 row (line 3) is not given, and is taken as in-and-paid." in book.notes
    with pytest.raises(an.InvalidArgument, match=r"needs a column width \(or --constant width=VALUE"):
        read(VANILLA | {"type": "corridor", "fixings": 2})
    with pytest.raises(
        an.InvalidArgument, match="line 2: width is given, but this european has no use for it"
    ):
        read(VANILLA | {"width": 5})


def days_from(today, product):
    return [today + datetime.timedelta(round(365 * date)) for date in product.dates]


def test_a_contract_month_is_the_exchanges_average(read, saved):
    """In May 2024 the 27th is a holiday, and June's future last trades on the 21st."""
    today = datetime.date(2024, 3, 14)
    (entry,) = read(MAY, date=today).entries
    assert [day.day for day in days_from(today, entry.product)] == [
        day for day in range(1, 32) if datetime.date(2024, 5, day).weekday() < 5 and day != 27
    ]
    assert entry.product.futures == (an.Future(80, 68 / 365), an.Future(79, 98 / 365))
    assert entry.product.fixed_contracts() == [0] * 15 + [1] * 7

    futures = saved("contract,settle\nCLK24,81\nCLM24,80\nCLN24,79\n", "futures.csv")
    by_code = {"kind": "call", "strike": 80, "contract": "AOK24"}
    assert read(by_code, date=today, futures=futures).entries[0].product == entry.product
    by_dates = by_code | {"type": "asian", "contract": "", "start": "2024-05-01", "end": "2024-05-31"}
    assert read(by_dates, date=today, futures=futures).entries[0].product == entry.product


def test_a_month_that_has_begun_needs_its_past_fixings(read):
    with pytest.raises(an.InvalidArgument, match="16 of the dates are before today, and past has 0"):
        read(MAY, date="2024-05-23")
    for row in (MAY, MAY | {"future": 79, "far_future": ""}):
        product = read(row | {"past_average": 81}, date="2024-05-23").entries[0].product
        assert (product.past, len(product.dates), product.futures) == (
            (81,) * 16,
            6,
            (an.Future(79, 28 / 365),),
        )


def test_every_option_reaches_every_kind_of_row(read, saved):
    rates = saved("time,rate\n0.5,2%\n1,3%\n", "rates.csv")
    futures = saved("maturity,future\n0.6,80\n1.1,78\n", "futures.csv")
    rows = [{k: v for k, v in row.items() if "future" not in k} for row in (VANILLA, SPREAD)]
    book = read(
        *rows, rows[1] | {"type": "calendar-spread"}, exercise="american", rate=rates, futures=futures
    )
    spread = an.AmericanCalendarSpread(NEAR, FAR, [-1], 0.5, "put")
    assert [entry.product for entry in book.entries] == [an.American(NEAR, [75], 0.5, "put"), spread, spread]
    assert [entry.rate for entry in book.entries] == pytest.approx([0.02] * 3)
    assert "not used for 1 row (line 2)" in read(VANILLA | {"type": "european"}, exercise="american").notes[0]
    with pytest.raises(an.InvalidArgument, match="exercise is american, and there is no such digital"):
        read(VANILLA | {"type": "digital"}, exercise="american")


def test_a_scale_reaches_both_legs(read):
    in_cents = SPREAD | {"future": 8000, "far_future": 7800}
    assert read(in_cents, scale="future=0.01").entries[0].product.futures == (NEAR, FAR)


def test_rows_that_differ_in_strike_alone_make_one_product(read):
    rows = [VANILLA | {"strike": 60 + n // 4, "expiry": 0.1 * (1 + n % 4), "price": n} for n in range(200)]
    book = read(*rows, rows[0] | {"price": 200})
    assert [entry.product.strikes.size for entry in book.entries] == [50, 50, 50, 50, 1]
    assert all((entry.values["price"] + 2 == entry.lines).all() for entry in book.entries)


def test_rows_of_other_days_are_named(read):
    book = read(VANILLA | {"date": "2024-03-13"}, VANILLA | {"date": "2024-03-14"}, date="2024-03-14")
    assert (book.entries[0].lines, "as not of 2024-03-14 (line 2)" in book.notes[0]) == ([3], True)


def test_greeks_have_the_shapes_of_the_formulas(read):
    greeks = {"delta": -0.3, "vega_1": 10, "vega_2": 4, "theta": "#NUM!", "rho": 1}
    rows = VANILLA | greeks, SPREAD | {"delta": "-0.4 0.3"}
    book = read(*rows, names=["price", "delta", "vega", "theta"])
    vanilla, spread = (entry.values for entry in book.entries)
    assert (vanilla["vega"].tolist(), np.isnan(vanilla["theta"])) == ([[10, 4]], [True])
    assert (spread["delta"].tolist(), list(spread)) == ([[-0.4, 0.3]], ["price", "delta"])
    assert "Not judged, for lack of a tolerance: rho (--greek rho=0.001)." in book.notes
    assert "vega is blank, and so is not judged, in 1 row (line 3)." in book.notes
    with pytest.raises(an.InvalidArgument, match="vega needs 2 values here, one for each factor"):
        read(VANILLA | {"vega": 14}, names=["vega"])
    with pytest.raises(an.InvalidArgument, match="--greek names gamma, but"):
        read(VANILLA, names=["gamma"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (VANILLA | {"type": "swing"}, "type 'swing' is none of"),
        (VANILLA | {"product": "WTI Asian option"}, "type 'wti-asian' is none of"),
        (VANILLA | {"type": "spread"}, "a spread needs far_maturity and far_future"),
        (SPREAD | {"type": "digital"}, "a far leg is given, but this digital has none"),
        (VANILLA | {"type": "call"}, "kind is put, but type says call"),
        (VANILLA | {"kind": ""}, "kind is empty"),
        (VANILLA | {"strike": -5}, "strike must be above 0"),
        (VANILLA | {"strike": ""}, "strike is empty"),
        (VANILLA | {"expiry": -1}, "expired"),
        (VANILLA | {"dividend": 0.02}, "dividend is given, but this european has no use"),
        (VANILLA | {"start": 0.1}, "start is given, but this european has no use"),
        (ASIAN, "needs dates, or start, end and fixings"),
        (ASIAN | {"end": 0.5, "fixings": 1e9}, "fixings must be a whole number from 1 to 5,000"),
        (ASIAN | {"dates": "0.2 0.4", "expiry": 0.5}, "paid on its last date"),
        (ASIAN | {"dates": "0.2 0.4", "fixings": 3}, "fixings is given, but"),
        (ASIAN | {"dates": "0.2 soon"}, "is not a list of dates"),
        (ASIAN | {"dates": "0.2 0.9"}, "after the last maturity"),
        (MAY | {"far_future": ""}, "reads CLM24 and CLN24"),
        (VANILLA | {"type": "payoff", "function": "absent:f", "dates": 0.5}, "cannot import absent:f"),
    ],
)
def test_a_row_that_cannot_be_judged_is_refused_by_its_line(read, row, message):
    with pytest.raises(an.InvalidArgument, match=f"line 3: .*{message}"):
        read(VANILLA | {"strike": 70}, row, date="2024-03-14")


def test_strikes_in_another_unit_are_refused(read):
    with pytest.raises(an.InvalidArgument, match=r"--scale strike=0.01"):
        read(VANILLA | {"strike": 7500})
    assert read(VANILLA | {"strike": 7500}, scale="strike=1").entries[0].product.strikes == 7500


BARRIER = VANILLA | {"type": "barrier", "barrier": 60, "knock": "down-and-out", "fixings": 2}


def test_only_a_table_of_rates_gives_a_book_a_curve(read, saved):
    steep, row = saved("time,rate\n0.1,5.5%\n1,4%\n", "steep.csv"), BARRIER | ON_SPOT | {"rate": "9%"}
    book = read(row, rate=steep)
    assert book.entries[0].rate == pytest.approx(0.055 - 0.015 * 0.4 / 0.9)
    assert book.curve().integral(0.25) == pytest.approx(0.25 * (0.055 - 0.015 * 0.15 / 0.9))
    assert read(row).curve() is None
    assert read(row, rate="4%").curve() is None


@pytest.mark.parametrize(
    ("change", "is_noted"),
    [
        ({}, False),
        ({"barrier": 80}, True),
        ({"knock": "up-and-in"}, True),
        ({"barrier": 85, "fixings": "", "dates": "0 0.5"}, False),
    ],
)
def test_a_barrier_that_is_breached_today_but_not_watched_is_noted(read, change, is_noted):
    assert any("today is not watched" in note for note in read(BARRIER | change).notes) == is_noted


ALWAYS = VANILLA | {"type": "barrier", "barrier": 60, "knock": "down-and-out"}


@pytest.mark.parametrize(
    "said",
    [{}, {"dates": "Continuous"}, {"fixings": "continuous"}, {"monitoring": "continuous", "dates": ""}],
)
def test_a_barrier_with_no_dates_is_watched_at_every_moment(read, said):
    book = read(ALWAYS | said | {"rebate": 2}, BARRIER)
    always, dated = (entry.product for entry in book.entries)
    assert always == an.Barrier(NEAR, [75], 0.5, 60, None, "put", "down-and-out", 2)
    assert (dated.dates, dated.rebate) == ((0.25, 0.5), 0)
    assert ("watched at every moment" in " ".join([*book.notes, *book.reading])) == (not said)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (BARRIER | {"monitoring": "continuous"}, "fixings says"),
        (ALWAYS | {"monitoring": "discrete"}, "needs dates"),
        (ALWAYS | {"monitoring": "daily"}, "needs dates"),
        (ALWAYS | {"monitoring": "weekly", "start": "2024-06-03"}, "weekly needs dates or fixings"),
        (ALWAYS | {"monitoring": "often"}, "continuous or discrete"),
        (ALWAYS | {"rebate": -1}, "rebate"),
        (VANILLA | {"rebate": 1}, "rebate is given"),
        (ASIAN | {"past": "70 71", "expiry": 0.5}, "needs dates"),
    ],
)
def test_watching_or_a_rebate_that_makes_no_sense_is_refused(read, row, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        read(row)


@pytest.mark.parametrize(
    "row",
    [
        ASIAN | {"dates": "-0.2 -0.1", "past": "70 72"},
        ASIAN
        | {"start": -0.5, "end": -0.1, "fixings": 4, "past_average": 71, "future": "", "maturity": -0.1},
        ASIAN | {"past": "70 72", "expiry": 0},
        ASIAN | {"dates": "-0.1 0", "past": 62},
        MAY | {"kind": "put", "strike": 75, "past_average": 71, "date": "2024-06-03"},
    ],
)
def test_an_average_that_is_all_fixed_is_its_known_cash(read, row):
    (entry,) = read(row).entries
    assert an.price(entry.model, entry.product, 0.05) == pytest.approx([4])


def test_a_table_of_rates_is_followed_wherever_a_barrier_may_be_hit(read, saved):
    steep = saved("time,rate\n0.1,1%\n1,9%\n", "steep.csv")
    dated, always = (read(row | {"rebate": 2}, rate=steep).curve() for row in (BARRIER, ALWAYS))
    assert dated.integral(0.25) == pytest.approx(0.25 * (0.01 + 0.08 * 0.15 / 0.9), abs=1e-12)
    assert always.integral(0.3) == pytest.approx(0.3 * (0.01 + 0.08 * 0.2 / 0.9), abs=1e-7)


@pytest.mark.parametrize("often", ["Daily", "quarterly"])
def test_a_barriers_dates_may_have_their_frequency_beside_them(read, often):
    assert read(BARRIER | {"monitoring": often}).entries[0].product.dates == (0.25, 0.5)
