import numpy as np
import pytest

import analytic as an
from simlab.market.forward_rates import DISCOUNT_ERROR, forward_rates
from simlab.market.reading.rates import ZeroRates

SPOT, FUTURE = an.Spot(100, 0.01), an.Future(100, 9)
TABLES = [
    ZeroRates(np.array(times, float), np.array(rates))
    for times, rates in [
        ([0.2, 1], [0.055, 0.04]),
        ([0, 0.5, 2], [-0.01, 0.08, 0.03]),
        ([1 / 365, 0.3, 0.6, 30], [0.05, 0.052, 0.052, 0.02]),
        ([1], [0.03]),
    ]
]


def largest_error(steps, table, times):
    return np.abs(steps.integral(times) - [time * table(time) for time in times]).max()


@pytest.mark.parametrize("for_theta", [False, True])
@pytest.mark.parametrize("table", TABLES)
def test_discount_factors_are_the_tables_on_every_date(table, for_theta):
    book = [
        an.Asian(SPOT, 100, [0, 0.1 + 0.2, 0.45, 0.9]),
        an.Barrier(SPOT, 100, 1.7, 120, [0.3, 1.3]),
        an.American(FUTURE, 100, 3, "put", [0.07, 0.77, 2.5]),
        an.European(FUTURE, 100, 8),
    ]
    steps = forward_rates(table, book, for_theta)
    assert largest_error(steps, table, [0.07, 0.3, 0.45, 0.77, 0.9, 1.3, 1.7, 2.5, 3, 8]) < 1e-15
    assert steps.values[0] == table(0)


@pytest.mark.parametrize("table", TABLES)
def test_exercise_at_any_time_has_a_close_curve_up_to_its_expiry(table):
    steps = forward_rates(
        table, [an.American(SPOT, 100, 1.5, "put"), an.European(SPOT, 100, 8)], for_theta=True
    )
    assert largest_error(steps, table, np.linspace(0, 1.5, 20_001)) <= DISCOUNT_ERROR
    assert steps.values[0] == table(0)
    assert sum(end > 1.5 for end in steps.ends) <= 2


def test_an_overnight_rate_leaves_room_for_a_bump_of_time():
    assert forward_rates(TABLES[2], [an.European(SPOT, 100, 1)], for_theta=True).ends == (0.5, 1)


def test_a_book_that_expires_today_has_todays_rate():
    assert forward_rates(TABLES[0], [an.European(SPOT, 100, 0)]).values == (0.055,)


def test_too_many_dates_are_refused():
    book = [an.Asian(SPOT, 100, np.linspace(0.01, 1 + n / 997, 900)) for n in range(30)]
    with pytest.raises(an.InvalidArgument, match="judge the book in parts"):
        forward_rates(TABLES[0], book)
