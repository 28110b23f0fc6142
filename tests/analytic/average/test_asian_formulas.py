import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr

import analytic as an
from tests import quantlib
from tests.reference import MODELS, asian, black, heston, rows

METHODS = ["conditional", "lower-bound", "turnbull-wakeman"]
FUTURE, SPOT, RATE, STRIKES = an.Future(100, 5), an.Spot(100, 0.01), 0.04, np.array([80.0, 100, 125])
DATES = np.arange(30, 361, 30) / 365


def test_reference_values():
    for row in rows("damped/asian"):
        model, call = MODELS[row.model], asian(row.schedule, row.strike)
        geometric = asian(row.schedule, row.strike, average="geometric")
        assert an.price(model, geometric, row.rate) == pytest.approx(row.geometric_call, abs=2e-9)
        assert an.price(model, call, row.rate, method="lower-bound") == pytest.approx(
            row.lower_bound, abs=2e-8
        )
        assert an.price(model, call, row.rate) == pytest.approx(row.arithmetic_call, abs=row.accuracy)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("past", [(), (90, 104, 111)])
def test_quantlib_agrees_on_a_spot(kind, past):
    model = heston(1.5, 0.06, 0.5, -0.6, 0.09)
    geometric = an.Asian(SPOT, STRIKES, DATES, kind, "geometric", past)
    process = quantlib.heston_process(model, 100, RATE, dividend=SPOT.dividend)
    theirs = quantlib.prices(geometric, ql.AnalyticDiscreteGeometricAveragePriceAsianHestonEngine(process))
    assert an.price(model, geometric, RATE) == pytest.approx(theirs, abs=1e-4)

    arithmetic = an.Asian(SPOT, STRIKES, DATES, kind, past=past)
    engine = ql.TurnbullWakemanAsianEngine(quantlib.black_process(100, 0.3, RATE, SPOT.dividend))
    ours = an.price(black(0.3), arithmetic, RATE, method="turnbull-wakeman")
    assert ours == pytest.approx(quantlib.prices(arithmetic, engine), abs=1e-10)


def two_lognormal_fixings(volatility, first, last, strikes):
    """Given the first fixing, the call is Black's on the second."""
    scores, step = np.linspace(-9, 9, 20_001, retstep=True)
    early, late = volatility * math.sqrt(first), volatility * math.sqrt(last - first)
    fixed = 100 * np.exp(early * scores - early**2 / 2)
    needed = 2 * strikes[:, None] - fixed
    d1 = np.log(fixed / needed.clip(1e-300)) / late + late / 2
    return (
        (fixed * ndtr(d1) - needed * ndtr(d1 - late))
        / 2
        @ np.exp(-(scores**2) / 2)
        * step
        / math.sqrt(2 * math.pi)
    )


@pytest.mark.parametrize("volatility", [0.2, 0.4, 0.6, 1.0, 1.5])
@pytest.mark.parametrize("dates", [(0.5, 1), (0.1, 2)])
def test_the_default_is_within_its_accuracy_or_warns(volatility, dates, recwarn):
    strikes = 100 * np.exp(volatility * np.linspace(-2, 2, 9))
    for strike, exact in zip(strikes, two_lognormal_fixings(volatility, *dates, strikes), strict=True):
        recwarn.clear()
        call = an.Asian(FUTURE, strike, dates)
        found, bound = (an.price(black(volatility), call, method=name) for name in (None, "lower-bound"))
        assert bound <= exact + 1e-7
        assert volatility > 1 or abs(found - exact) <= max(0.3 * (exact - bound), 1e-4)
        assert abs(found - exact) < 0.005 or recwarn.pop(an.AccuracyWarning)
        assert volatility > 0.2 or not recwarn


def test_with_no_second_moment_the_default_warns_and_turnbull_wakeman_refuses():
    model, call = heston(0.1, 0.1, 2, 0.9, 0.1), an.Asian(FUTURE, 100, [1, 2, 3])
    with pytest.warns(an.AccuracyWarning, match=r"strike 100 may be out by .*simlab\.price"):
        assert an.price(model, call) > an.price(model, call, method="lower-bound") + 0.1
    with pytest.raises(an.AccuracyError, match="infinite"):
        an.price(model, call, method="turnbull-wakeman")


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("underlying", [FUTURE, SPOT])
def test_one_fixing_to_come_is_a_european(underlying, method):
    model, vanilla = MODELS["wti_like"], an.European(underlying, 3 * STRIKES - 190, 1, "put")
    for dates, past in (([1], [90, 100]), ([0, 1], [90])):
        found = an.price(model, an.Asian(underlying, STRIKES, dates, "put", past=past), RATE, method=method)
        assert found == pytest.approx(an.price(model, vanilla, RATE) / 3, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_past_fixings_can_make_exercise_certain(method):
    strikes, terms = np.array([10, 75, 110]), {"dates": [0.1, 0.2], "past": [150, 150]}
    call, put = (
        an.price(MODELS["skewed"], an.Asian(FUTURE, strikes, kind=kind, **terms), RATE, method=method)
        for kind in ("call", "put")
    )
    assert call - put == pytest.approx(math.exp(-0.2 * RATE) * (125 - strikes), abs=1e-12)
    assert put[0] == put[1] == 0 < put[2]


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
def test_with_no_variance_it_pays_what_it_is_sure_to(average):
    for model, dates in ((black(0.0), DATES), (MODELS["skewed"], [0])):
        assert an.price(model, an.Asian(FUTURE, STRIKES, dates, average=average)) == pytest.approx([20, 0, 0])


def test_a_spot_is_a_strip_of_futures_that_mature_on_the_dates():
    strip = [SPOT.observed_on(date, RATE) for date in DATES]
    on_spot, on_strip = (
        an.price(MODELS["skewed"], an.Asian(each, STRIKES, DATES), RATE) for each in (SPOT, strip)
    )
    assert on_spot == pytest.approx(on_strip, abs=1e-12)


def test_merging_fixings_hardly_moves_the_gap(monkeypatch):
    dates = np.arange(1, 25) / 12
    model, call = black(0.6, 3), an.Asian([an.Future(100, date) for date in dates], [90, 100, 110], dates)
    merged, bound = (an.price(model, call, method=name) for name in (None, "lower-bound"))
    monkeypatch.setattr("analytic.average.conditional._MOST_MERGED", 24)
    assert merged - bound == pytest.approx(an.price(model, call) - bound, rel=0.05)


def test_an_explosion_before_the_last_interval_is_seen():
    """The closed form's rounding once left D complex, and the series then ran on past the pole."""
    model = heston(1.2, 0.17, 4, -0.5, 0.17)
    for power in np.linspace(2.5, 6, 15):
        assert an.moment_strip(model, 3, 3)[1] < power
        with pytest.raises(an.InvalidArgument, match="explodes"):
            an.characteristic_function(model, [0, -1j * power], [2.9, 3], [3, 3])


def test_limits_and_methods_are_checked_first():
    with pytest.raises(an.InvalidArgument, match=r"limit .* is 1000"):
        an.price(MODELS["skewed"], an.Asian(FUTURE, 100, np.linspace(0, 1, 1001)))
    with pytest.raises(an.InvalidArgument, match="method must be one of contour"):
        an.price(MODELS["skewed"], an.Asian(FUTURE, 100, DATES, average="geometric"), method="lower-bound")
